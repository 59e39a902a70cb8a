"""Resightings of marked birds as an observation of the colony's survival (eq. 23)."""

import dataclasses
from typing import Self

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Scalar

from demersus.colony.dynamics import Trajectory
from demersus.inference.parameters import picked
from demersus.inference.pytree import pytree, static
from demersus.tags.histories import Totals, simulate_histories, summarise
from demersus.tags.likelihood import expected_alive, log_likelihood

Yearly = Float[Array, " year"]


@pytree
class Resightings:
    """Marked birds survive as the colony does, with extra (transient) mortality in the year after marking.

    Totals are by class and by the colony's years. Classes differ in the years in which they were looked for.
    """

    estimated_years: tuple[int, ...] = static()
    """Indices of the years that have a resighting rate. In others no bird is resighted."""
    transient_years: tuple[tuple[str, int], ...] = static()
    """The input and the index of each year of marking that has a transient mortality of its own."""
    matched: bool = static()
    """Whether resighting rates are set so that expected resightings equal those observed, not estimated."""
    totals: Totals
    watched: Bool[np.ndarray, "class year"]

    def rates(self, inputs: dict[str, Array], colony: Trajectory) -> tuple[Yearly, Yearly, Yearly]:
        """Survival, survival of newly marked birds, and resighting of birds that are looked for, in each year."""
        year = np.arange(len(colony.survival))
        transient = inputs["transient_mortality"]
        for key, index in self.transient_years:
            transient = jnp.where(year == index, inputs[key], transient)
        first_survival = colony.survival * jnp.exp(-transient)
        if self.matched:
            alive = self._findable(colony.survival, first_survival)
            resighting = jnp.minimum(self.totals.resighted.sum(axis=0) / jnp.where(alive > 0, alive, 1.0), 1 - 1e-9)
        else:
            source = np.full(len(year), -1)
            source[list(self.estimated_years)] = range(len(self.estimated_years))
            resighting = picked(inputs["resighting"], source.tolist())
        return colony.survival, first_survival, resighting

    def _findable(self, survival: Yearly, first_survival: Yearly) -> Yearly:
        alive = jax.vmap(expected_alive, (0, None, None))(self.totals, survival, first_survival)
        return (alive * self.watched).sum(axis=0)

    def negative_log_likelihood(self, inputs: dict[str, Array], colony: Trajectory) -> Scalar:
        survival, first_survival, resighting = self.rates(inputs, colony)
        by_class = jax.vmap(log_likelihood, (0, None, None, 0))
        return -by_class(self.totals, survival, first_survival, resighting * self.watched).sum() / inputs["c_hat"]

    def series(self, name: str, inputs: dict[str, Array], colony: Trajectory) -> dict[str, Yearly]:
        survival, first_survival, resighting = self.rates(inputs, colony)
        estimated = np.isin(np.arange(len(survival)), self.estimated_years)
        return {
            f"{name}_resighting": jnp.where(estimated, resighting, jnp.nan),
            f"{name}_resighted": jnp.where(estimated, self._findable(survival, first_survival) * resighting, jnp.nan),
        }

    def simulate(self, inputs: dict[str, Array], colony: Trajectory, random: np.random.Generator) -> Self:
        """As many birds as were marked, independent of one another and none lost on capture."""
        survival, first_survival, resighting = (np.asarray(rate) for rate in self.rates(inputs, colony))
        classes = [
            summarise(simulate_histories(marked, survival, first_survival, resighting * watched, random))
            for marked, watched in zip(np.asarray(self.totals.marked), np.asarray(self.watched), strict=True)
        ]
        return dataclasses.replace(self, totals=Totals(*map(np.stack, zip(*classes, strict=True))))
