"""Resightings of marked birds as an observation of the colony's survival (eq. 23)."""

import dataclasses
from typing import Self

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Scalar

from demersus.colony.dynamics import Trajectory
from demersus.inference.pytree import pytree, static
from demersus.tags.histories import Histories, Totals, simulate_histories, summarise
from demersus.tags.likelihood import expected_alive, log_likelihood

Yearly = Float[Array, " year"]


@pytree
class Resightings:
    """Marked birds survive as the colony does, with extra (transient) mortality in the year after marking.

    Totals are laid out on the colony's years.
    """

    estimated_years: tuple[int, ...] = static()
    """Indices of the years that have a resighting rate. In others no bird is resighted."""
    transient_years: tuple[tuple[str, int], ...] = static()
    """The input and the index of each year of marking that has a transient mortality of its own."""
    matched: bool = static()
    """Whether resighting rates are set so that expected resightings equal those observed, not estimated."""
    totals: Totals

    def rates(self, inputs: dict[str, Array], colony: Trajectory) -> tuple[Yearly, Yearly, Yearly]:
        """Survival, survival of newly marked birds, and resighting, in each year."""
        year = np.arange(len(colony.survival))
        transient = inputs["transient_mortality"]
        for key, index in self.transient_years:
            transient = jnp.where(year == index, inputs[key], transient)
        first_survival = colony.survival * jnp.exp(-transient)
        if self.matched:
            alive = expected_alive(self.totals, colony.survival, first_survival)
            resighting = jnp.minimum(self.totals.resighted / jnp.where(alive > 0, alive, 1.0), 1 - 1e-9)
        else:
            resighting = (year[:, None] == np.array(self.estimated_years)).astype(float) @ inputs["resighting"]
        return colony.survival, first_survival, resighting

    def negative_log_likelihood(self, inputs: dict[str, Array], colony: Trajectory) -> Scalar:
        return -log_likelihood(self.totals, *self.rates(inputs, colony)) / inputs["c_hat"]

    def series(self, name: str, inputs: dict[str, Array], colony: Trajectory) -> dict[str, Yearly]:
        survival, first_survival, resighting = self.rates(inputs, colony)
        expected = expected_alive(self.totals, survival, first_survival) * resighting
        watched = np.isin(np.arange(len(survival)), self.estimated_years)
        return {
            f"{name}_resighting": jnp.where(watched, resighting, jnp.nan),
            f"{name}_resighted": jnp.where(watched, expected, jnp.nan),
        }

    def draw_histories(self, inputs: dict[str, Array], colony: Trajectory, random: np.random.Generator) -> Histories:
        """Histories of as many birds as were marked, independent of one another and none lost on capture."""
        survival, first_survival, resighting = (np.asarray(rate) for rate in self.rates(inputs, colony))
        return simulate_histories(np.asarray(self.totals.marked), survival, first_survival, resighting, random)

    def simulate(self, inputs: dict[str, Array], colony: Trajectory, random: np.random.Generator) -> Self:
        return dataclasses.replace(self, totals=summarise(self.draw_histories(inputs, colony, random)))
