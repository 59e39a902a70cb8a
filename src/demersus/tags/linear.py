"""Rates that are linear on the logit scale, laid out as a likelihood needs them."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, Scalar

from demersus.inference.gathering import gathered
from demersus.inference.pytree import pytree, static

Coordinates = Float[Array, " coordinate"]
_IMPOSSIBLE = -1e3
"""The log odds of a move that cannot be made. It is finite, so that no gradient is undefined."""


@pytree
class Linear:
    """A rate for each cell, such as a class of birds at an occasion. Each points to a row of a design matrix."""

    matrix: Float[np.ndarray, "row coordinate"]
    """Its rows are distinct."""
    rows: Int[np.ndarray, "*cell"]
    applies: Bool[np.ndarray, "*cell"]
    effects: int = static(default=0)
    """How many of the last coordinates are random effects."""
    is_identity: bool = static(default=False)
    """Whether the matrix is, which saves multiplying by it."""

    @property
    def size(self) -> int:
        return self.matrix.shape[1]

    def chances(self, coordinates: Coordinates) -> Float[Array, "*cell"]:
        """0 where the rate does not apply."""
        return jnp.where(self.applies, gathered(jax.nn.sigmoid(_predictors(self, coordinates)), self.rows), 0.0)

    def log_chances(self, coordinates: Coordinates) -> Float[Array, "*cell"]:
        """Meaningless where the rate does not apply."""
        return gathered(jax.nn.log_sigmoid(_predictors(self, coordinates)), self.rows)

    def log_prior(self, coordinates: Coordinates) -> Scalar:
        """The logistic density of each distinct logit, to the power of parameters over logits.

        That is uniform on each rate when every rate is free, and is the same however the formula is coded.
        """
        fixed = self.size - self.effects
        logits = self.matrix[:, :fixed] @ coordinates[:fixed]
        return fixed * jnp.mean(2 * jax.nn.log_sigmoid(logits) - logits)


@pytree
class Multinomial:
    """Where the survivors of each cell go. A choice is one distinct set of chances of all the destinations."""

    matrix: Float[np.ndarray, "row coordinate"]
    """The log odds of a destination against the reference, which is staying wherever a bird can."""
    odds_rows: Int[np.ndarray, "choice state"]
    has_odds: Bool[np.ndarray, "choice state"]
    is_reference: Bool[np.ndarray, "choice state"]
    choices: Int[np.ndarray, "*cell"]
    effects: int = static(default=0)
    is_identity: bool = static(default=False)

    @property
    def size(self) -> int:
        return self.matrix.shape[1]

    def chances(self, coordinates: Coordinates) -> Float[Array, "*cell state"]:
        return gathered(jnp.exp(self._log_shares(coordinates)), self.choices)

    def log_prior(self, coordinates: Coordinates) -> Scalar:
        """As `Linear.log_prior`, with the uniform Dirichlet density in place of the logistic."""
        if not self.size:
            return jnp.zeros(())
        possible = self.has_odds | self.is_reference
        fixed = self.size - self.effects
        log_shares = self._log_shares(jnp.where(np.arange(self.size) < fixed, coordinates, 0.0))
        return fixed / self.has_odds.sum() * jnp.where(possible, log_shares, 0.0).sum()

    def _log_shares(self, coordinates: Coordinates) -> Float[Array, "choice state"]:
        log_odds = jnp.where(self.is_reference, 0.0, _IMPOSSIBLE)
        if self.size:
            log_odds = jnp.where(self.has_odds, gathered(_predictors(self, coordinates), self.odds_rows), log_odds)
        return jax.nn.log_softmax(log_odds, axis=-1)


def _predictors(rate: Linear | Multinomial, coordinates: Coordinates) -> Float[Array, " row"]:
    return coordinates if rate.is_identity else rate.matrix @ coordinates
