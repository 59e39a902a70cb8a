"""The likelihood of censored chick lifetimes (eq. 2), with each nest's frailty integrated out.

The integral is adaptive Gauss-Hermite quadrature. A linear predictor is the log hazard if lifetimes are exponential,
and the mean of the log lifetime if they are lognormal.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import erfc, logsumexp
from jaxtyping import Array, Bool, Float, Int, Scalar

from demersus.inference.pytree import pytree, static

_CENTRING_STEPS = 5


@pytree
class Lifetimes:
    """A unit is the chicks of one nest that share a row of `matrix`. Exponential lifetimes are summed by unit.

    A position is the coefficients of `matrix`, then any frailty's SD, then the logarithm of any lognormal SD.
    """

    lognormal: bool = static()
    nodes: int = static()
    """1 if there is no frailty."""
    nests: int = static()
    matrix: Float[np.ndarray, "cell column"]
    cell: Int[np.ndarray, " unit"]
    nest: Int[np.ndarray, " unit"]
    rank: Int[np.ndarray, " unit"]
    """The unit's place within its nest."""
    partners: Int[np.ndarray, "rank unit"]
    """The cell of the unit of each rank in the same nest."""
    unit: Int[np.ndarray, " record"]
    days: Float[np.ndarray, " record"]
    deaths: Float[np.ndarray, " record"]

    @property
    def extras(self) -> int:
        return (self.nodes > 1) + self.lognormal

    def log_likelihood(self, predictor: Float[Array, " unit"], extras: Float[Array, " extra"]) -> Scalar:
        given = self._lognormal(predictor, jnp.exp(extras[-1])) if self.lognormal else self._exponential(predictor)
        if self.nodes == 1:
            return given(jnp.zeros((1, self.nests))).sum()

        def integrand(z: Array) -> Array:
            return given(extras[0] * z) - z**2 / 2

        def newton(centre: Array, _: None) -> tuple[Array, Array]:
            ones = jnp.ones_like(centre)
            slope, bend = jax.jvp(lambda z: jax.jvp(integrand, (z,), (ones,))[1], (centre,), (ones,))
            slope, bend = jax.lax.stop_gradient((slope, jnp.maximum(-bend, 1.0)))
            return centre + jnp.clip(slope / bend, -1, 1), bend

        centre, bends = jax.lax.scan(newton, jnp.zeros((1, self.nests)), length=_CENTRING_STEPS)
        points, weights = np.polynomial.hermite_e.hermegauss(self.nodes)
        log_weights = np.log(weights / weights.sum()) + points**2 / 2
        width = bends[-1] ** -0.5
        return (logsumexp(integrand(centre + width * points[:, None]) + log_weights[:, None], 0) + jnp.log(width)).sum()

    def _by_nest(self, values: Array, nest: Array | np.ndarray) -> Array:
        return jnp.zeros((*values.shape[:-1], self.nests)).at[..., nest].add(values)

    def _exponential(self, predictor: Array) -> Callable[[Array], Array]:
        """The log likelihood of each nest, as a function of its frailty."""
        base, deaths, hazard = (
            self._by_nest(values, self.nest)
            for values in (self.deaths * predictor, jnp.asarray(self.deaths), self.days * jnp.exp(predictor))
        )
        return lambda frailty: base + deaths * frailty - hazard * jnp.exp(frailty)

    def _lognormal(self, predictor: Array, sd: Scalar) -> Callable[[Array], Array]:
        nest, log_days = jnp.asarray(self.nest)[self.unit], jnp.log(self.days)
        residual = log_days - predictor[self.unit]

        def given(frailty: Array) -> Array:
            z = (residual - frailty[:, nest]) / sd
            near = jnp.minimum(z, 25.0)  # Beyond this the tail underflows, and its logarithm is all but -z^2/2.
            alive = jnp.log(erfc(near / 2**0.5) / 2) + (near**2 - z**2) / 2
            return self._by_nest(jnp.where(self.deaths > 0, -(z**2) / 2 - jnp.log(sd) - log_days, alive), nest)

        return given


@jax.jit
def score_and_information(model: Lifetimes, position: Array) -> tuple[Array, Array]:
    """The gradient and minus the Hessian. Nests are independent, so one pass gives the units of each rank at once."""
    columns = model.matrix.shape[1]
    point = ((model.matrix @ position[:columns])[model.cell], position[columns:])
    (by_unit, by_extra), bend = jax.linearize(jax.grad(model.log_likelihood, (0, 1)), *point)
    rows = model.matrix[model.cell]

    def of_rank(total: Array, rank: tuple[Array, Array]) -> tuple[Array, None]:
        curvature = bend(1.0 * (model.rank == rank[0]), 0 * point[1])[0]
        return total + rows.T @ (curvature[:, None] * model.matrix[rank[1]]), None

    ranks = (jnp.arange(len(model.partners)), jnp.asarray(model.partners))
    main = jax.lax.scan(of_rank, jnp.zeros((columns, columns)), ranks)[0]
    mixed, corner = jax.vmap(lambda direction: bend(0 * point[0], direction))(jnp.eye(model.extras))
    hessian = jnp.block([[main, (mixed @ rows).T], [mixed @ rows, corner]])
    return jnp.concatenate([by_unit @ rows, by_extra]), -hessian


@pytree
class SurvivalPosterior:
    """Flat priors on coefficients and uniform priors on SDs. Effects other than the frailty are sampled, non-centred.

    A position is those effects and the coefficients, then the frailty's SD and the lognormal SD, then the other SDs.
    """

    lifetimes: Lifetimes
    member: Bool[np.ndarray, "column term"]

    def solution(self, position: Any) -> Any:
        """The coefficients of the matrix, along the last axis."""
        columns, terms = self.member.shape
        sds = position[..., position.shape[-1] - terms :]
        return position[..., :columns] * (sds @ self.member.T + 1 - self.member.sum(axis=1))

    def energy(self, position: Array) -> tuple[Scalar, Scalar]:
        model, columns = self.lifetimes, len(self.member)
        extras = position[columns : columns + model.extras]
        extras = jnp.append(extras[:-1], jnp.log(extras[-1])) if model.lognormal else extras
        fit = model.log_likelihood((model.matrix @ self.solution(position))[model.cell], extras)
        return 0.5 * (self.member.sum(axis=1) * position[:columns] ** 2).sum() - fit, jnp.zeros(())
