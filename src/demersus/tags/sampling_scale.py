"""The scale on which a tag model's posterior is sampled, where it is nearer to normal than on that of its logits.

This is a change of variables with its Jacobian, so it changes how fast the chains mix and not what they converge to.
Two things slow a sampler of logits.

- A rate that may be near 0 or 1 has a long tail on the logit scale. Those tails are drawn in, much as by a probit.
- Where only survival times resighting is well known, as in the last interval, the two lie on a thin, bent ridge. Such a
  pair is sampled as that product, and as the share of its logarithm that is due to survival.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int, Scalar
from scipy import special

from demersus.inference.pytree import pytree
from demersus.inference.target import Vector
from demersus.tags.model import TagModel

_STRETCH = 0.1
"""The logit is x * sqrt(1 + _STRETCH * x**2)."""
_RIDGE_CORRELATION = -0.5


@pytree
class OnSamplingScale:
    model: TagModel
    survivals: Int[np.ndarray, " pair"]
    resightings: Int[np.ndarray, " pair"]
    """The coordinates of each pair. The first holds its product, and the second its share."""
    interval: float
    """Survival enters the product over an interval of this length."""

    def energy(self, position: Array) -> tuple[Scalar, Scalar]:
        """The Jacobian is part of the objective, so that the mode is the middle of what is sampled."""
        logits, log_jacobian = self.as_logits(position)
        objective, adjustment = self.model.energy(logits)
        return objective - log_jacobian, adjustment

    def as_logits(self, position: Array) -> tuple[Array, Scalar]:
        """The model's own position, and the log Jacobian."""
        factor = jnp.sqrt(1 + _STRETCH * position**2)
        logits = position * factor
        log_jacobian = jnp.log(2 * factor - 1 / factor).sum()

        # A mask stands in for indexing, whose scatters would slow the sampler.
        is_paired = jnp.stack([self.survivals, self.resightings])[..., None] == np.arange(len(logits))
        product, share = jnp.where(is_paired, logits, 0).sum(axis=-1)
        log_product = jax.nn.log_sigmoid(product)
        log_rates = log_product * jnp.stack([jax.nn.sigmoid(share) / self.interval, jax.nn.sigmoid(-share)])
        log_complements = jnp.log(-jnp.expm1(log_rates))
        of_pairs = jnp.log(log_rates.prod(axis=0) / -log_product) + log_product - product - log_complements.sum(axis=0)
        paired = jnp.where(is_paired, (log_rates - log_complements)[..., None], 0).sum(axis=(0, 1))
        return jnp.where(is_paired.any(axis=(0, 1)), paired, logits), log_jacobian + of_pairs.sum()

    def from_logits(self, logits: Vector) -> Vector:
        log_survival = special.log_expit(logits[self.survivals]) * self.interval
        log_resighting = special.log_expit(logits[self.resightings])
        log_product = log_survival + log_resighting
        paired = logits.copy()
        paired[self.survivals] = log_product - np.log(-np.expm1(log_product))
        paired[self.resightings] = np.log(log_survival / log_resighting)
        return paired * np.sqrt(2 / (1 + np.sqrt(1 + 4 * _STRETCH * paired**2)))


def on_sampling_scale(
    model: TagModel, rate_of_coordinates: np.ndarray, spread: Float[np.ndarray, "coordinate coordinate"]
) -> OnSamplingScale:
    """`spread` is a root of the logits' covariance. The most strongly opposed coordinates are paired first."""
    directions = spread / np.linalg.norm(spread, axis=1, keepdims=True)
    can_pair = np.outer(rate_of_coordinates == "survival", rate_of_coordinates == "resighting")
    correlations = np.where(can_pair, directions @ directions.T, 0.0)
    pairs = []
    while correlations.min() < _RIDGE_CORRELATION:
        survival, resighting = np.unravel_index(correlations.argmin(), correlations.shape)
        pairs.append((survival, resighting))
        correlations[survival] = correlations[:, resighting] = 0
    survivals, resightings = np.array(pairs, int).reshape(-1, 2).T
    return OnSamplingScale(model, survivals, resightings, float(model.intervals[-2]))
