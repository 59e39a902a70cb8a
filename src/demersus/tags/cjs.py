"""The Cormack-Jolly-Seber model with survival and resighting linear on the logit scale."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, Scalar

from demersus.inference.pytree import pytree
from demersus.tags.histories import Totals
from demersus.tags.likelihood import expected_totals, log_likelihood


@pytree
class Linear:
    """A rate for each class and occasion, each of which points to one of the distinct rows of a design matrix."""

    matrix: Float[np.ndarray, "row coordinate"]
    rows: Int[np.ndarray, "class occasion"]
    applies: Bool[np.ndarray, "class occasion"]


@pytree
class Cjs:
    """Survival is for one unit of time, and is raised to the length of each interval."""

    totals: Totals
    survival: Linear
    resighting: Linear
    intervals: Float[np.ndarray, " occasion"]
    c_hat: float
    prior_weight: float
    """0 for maximum likelihood and 1 for the posterior."""

    @property
    def size(self) -> int:
        return self.survival.matrix.shape[1] + self.resighting.matrix.shape[1]

    def _logits(self, position: Array) -> tuple[Array, Array]:
        split = self.survival.matrix.shape[1]
        return self.survival.matrix @ position[:split], self.resighting.matrix @ position[split:]

    def rates(self, position: Array) -> tuple[Array, Array]:
        """The chance of surviving each interval, and of being seen at each occasion, by class."""
        phi, p = self._logits(position)
        survival = jnp.exp(jax.nn.log_sigmoid(phi)[self.survival.rows] * self.intervals)
        return survival, jnp.where(self.resighting.applies, jax.nn.sigmoid(p)[self.resighting.rows], 0.0)

    def energy(self, position: Array) -> tuple[Scalar, Scalar]:
        """The prior is the logistic density of each distinct logit, to the power of parameters over logits.

        That is uniform on each rate when every rate is free, and is the same however the formula is coded.
        """
        survival, resighting = self.rates(position)
        fit = jax.vmap(log_likelihood)(self.totals, survival, survival, resighting).sum()
        prior = sum(
            linear.matrix.shape[1] * jnp.mean(jax.nn.log_sigmoid(logits) + jax.nn.log_sigmoid(-logits))
            for linear, logits in zip((self.survival, self.resighting), self._logits(position), strict=True)
        )
        return -fit / self.c_hat - self.prior_weight * prior, jnp.zeros(())


@jax.jit
def expected_information(model: Cjs, position: Array) -> Float[Array, "coordinate coordinate"]:
    """Fisher's information at `position`, given the birds that were released at each occasion."""
    totals = jax.vmap(expected_totals)(model.totals.marked + model.totals.released, *model.rates(position))
    gradient = jax.grad(lambda x: dataclasses.replace(model, totals=totals).energy(x)[0])
    return jax.lax.map(lambda direction: jax.jvp(gradient, (position,), (direction,))[1], jnp.eye(len(position)))
