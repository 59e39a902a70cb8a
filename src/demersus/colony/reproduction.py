"""Reproductive success: beta-distributed about a curve of prey (eqs. 15 to 20)."""

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln, ndtr
from jax.typing import ArrayLike
from jaxtyping import Array, Float, Scalar

from demersus.colony.process import Realised, contrasts, imbalance
from demersus.colony.relationships import Relationship
from demersus.inference.parameters import Values
from demersus.inference.pytree import pytree, static

_GRID = 256
MARGIN = 1e-4
"""Yearly success, as a share of its maximum, stays this far from 0 and 1."""


def _shapes(mean: Array, sd: Scalar) -> tuple[Array, Array]:
    """The beta distribution with this mean and SD (eq. 18); NaN where there is none."""
    concentration = mean * (1 - mean) / sd**2 - 1
    concentration = jnp.where(concentration > 0, concentration, jnp.nan)
    return mean * concentration, (1 - mean) * concentration


def beta_quantile(z: Array, alpha: Array, beta: Array) -> Array:
    """The beta distribution's value at the quantile of a standard normal z, so that scenarios can share their draws.

    Quantiles are summed on a grid of the logit, once for each distribution, and interpolated.
    """
    alpha, beta = (
        shape.reshape(*[1] * (z.ndim - shape.ndim), *shape.shape) for shape in jnp.broadcast_arrays(alpha, beta)
    )
    steps = jnp.sinh(jnp.linspace(-3.3, 3.3, _GRID)).reshape(-1, *[1] * z.ndim)
    logits = jnp.log(alpha / beta) + jnp.sqrt(1 / alpha + 1 / beta + alpha**-2 + beta**-2) * steps
    density = jax.nn.softmax(
        alpha * logits - (alpha + beta) * jax.nn.softplus(logits) + jnp.log1p(steps**2) / 2, axis=0
    )
    below = jnp.cumsum(density, axis=0) - density / 2
    wanted, low = ndtr(z), jnp.zeros(jnp.broadcast_shapes(z.shape, alpha.shape), int)

    def at(table: Array, index: Array) -> Array:
        return jnp.take_along_axis(table, index[None], axis=0)[0]

    for stride in _GRID // 2 >> np.arange(_GRID.bit_length() - 1):
        low = jnp.where(at(below, low + stride) < wanted, low + stride, low)
    low = jnp.minimum(low, _GRID - 2)
    weight = jnp.clip((wanted - at(below, low)) / (at(below, low + 1) - at(below, low) + 1e-300), 0, 1)
    return jax.nn.sigmoid((1 - weight) * at(logits, low) + weight * at(logits, low + 1))


def _shift_odds(odds: Float[Array, " year"], total: Scalar) -> Float[Array, " year"]:
    """The probabilities that sum to `total` and whose odds are proportional to `odds`.

    The sum is concave in the common factor, so Newton's method from below cannot overshoot. Two last steps carry
    the first and second derivatives, so that the loop itself need not be differentiated.
    """

    def newton(factor: Scalar, odds: Array, total: Scalar) -> Scalar:
        failure = 1 / (1 + factor * odds)
        return factor + (total - jnp.sum(1 - failure)) / jnp.sum(odds * failure**2)

    held_odds, held_total = jax.lax.stop_gradient((odds, total))
    below = held_total / (len(odds) - held_total) / held_odds.mean()  # By Jensen's inequality.
    _, factor = jax.lax.while_loop(
        lambda pair: pair[1] > pair[0] * (1 + 1e-3),
        lambda pair: (pair[1], newton(pair[1], held_odds, held_total)),
        (jnp.zeros(()), below),
    )
    factor = newton(newton(factor, odds, total), odds, total)
    return 1 - 1 / (1 + factor * odds)


@pytree
class BetaReproduction:
    """H_y = maximum x H*_y, with H*_y beta-distributed about the curve."""

    relationship: Relationship = static()
    varies: bool = static()
    balanced: bool = static()
    prey: Float[np.ndarray, " year"]
    weight: float

    @property
    def size(self) -> int:
        return len(self.prey) if self.varies else 0

    def _mean(self, values: Values, prey: Array | np.ndarray) -> Array:
        return self.relationship(prey, **values.get("reproduction.relationship", {}))

    def curve(self, values: Values, prey: Float[Array, " point"]) -> Float[Array, " point"]:
        return jnp.broadcast_to(values["reproduction"]["maximum"] * self._mean(values, prey), prey.shape)

    def realise(self, values: Values, coordinates: Float[Array, " coordinate"]) -> Realised:
        maximum, sd = values["reproduction"]["maximum"], values["reproduction"]["sd"]
        expected = self.curve(values, jnp.asarray(self.prey))
        if not self.varies:
            return Realised(expected, {"reproduction": expected, "expected_reproduction": expected}, {}, jnp.zeros(()))
        mean, years, span = self._mean(values, self.prey), len(self.prey), 1 - 2 * MARGIN
        spread = 4 * sd  # On the logit scale.
        if self.balanced:
            total = (expected.sum() + imbalance(coordinates[-1], self.weight)) / maximum
            odds = mean / (1 - mean) * jnp.exp(spread * contrasts(coordinates[:-1]))
            unit = _shift_odds(odds, (total - years * MARGIN) / span)
            slope = unit * (1 - unit)
            log_jacobian = jnp.log(slope).sum() - jnp.log(maximum * slope.sum()) + (years - 1) * jnp.log(spread)
        else:
            unit = 1 - 1 / (1 + mean / (1 - mean) * jnp.exp(spread * coordinates))
            log_jacobian = jnp.log(spread * unit * (1 - unit)).sum()
        share = MARGIN + span * unit
        alpha, beta = _shapes(mean, sd)
        log_beta = gammaln(alpha) + gammaln(beta) - gammaln(alpha + beta)
        prior = log_beta - (alpha - 1) * jnp.log(share) - (beta - 1) * jnp.log(1 - share)
        objective = {"reproduction_effects": prior.sum()}
        if self.balanced:
            objective["reproduction_balance"] = 0.5 * coordinates[-1] ** 2
        success = maximum * share
        series = {
            "reproduction": success,
            "expected_reproduction": expected,
            "reproduction_residual": success - expected,
        }
        return Realised(success, series, objective, log_jacobian)

    def redraw(self, values: Values, key: Array) -> Float[Array, " year"]:
        return self.draw(values, None, jnp.asarray(self.prey), self.noise(key, self.prey.shape), self.balanced)

    def noise(self, key: Array, shape: tuple[int, ...]) -> Array:
        return jax.random.normal(key, shape)

    def draw(self, values: Values, fitted: Realised | None, prey: Array, noise: Array, centred: ArrayLike) -> Array:
        if not self.varies:
            return self.curve(values, prey) + 0 * noise
        mean = self._mean(values, prey)
        # Prey outside the fitted range can take the mean to where no beta distribution has this SD.
        sd = jnp.minimum(values["reproduction"]["sd"], 0.99 * jnp.sqrt(mean * (1 - mean)))
        share = beta_quantile(noise, *_shapes(mean, sd))
        return values["reproduction"]["maximum"] * jnp.clip(share, MARGIN, 1 - MARGIN)
