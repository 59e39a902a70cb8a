"""Resightings of marked birds as an observation of the colony's survival (eq. 23)."""

import dataclasses
from typing import ClassVar, Self

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Scalar

from demersus.colony.dynamics import Trajectory
from demersus.inference.pytree import pytree, static
from demersus.inference.selection import picked
from demersus.tags.histories import Totals, simulate_totals
from demersus.tags.likelihood import expected_alive, log_likelihood

Yearly = Float[Array, " year"]
ByClass = Float[Array, "class year"]
_HIGHEST_RESIGHTING = 1 - 1e-9


@pytree
class Resightings:
    """Marked birds survive as the colony does, with extra (transient) mortality in the year after marking.

    Totals are by class and by the colony's years. Classes differ in the years in which they were looked for, and
    in the year of hatching where that is known. Birds marked as chicks first have the first-year survival.
    """

    estimated_years: tuple[int, ...] = static()
    """Indices of the years that have a resighting rate. In others no bird is resighted."""
    transient_years: tuple[tuple[str, int], ...] = static()
    """The input and the index of each year of marking that has a transient mortality of its own."""
    matched: bool = static()
    """Whether resighting rates are set so that expected resightings equal those observed, not estimated."""
    totals: Totals
    watched: Bool[np.ndarray, "class year"]
    ages: Float[np.ndarray, "class year"] | None = None
    """Where some birds were marked at a known age. It is NaN for the others."""
    first_marking: int = static(default=0)
    """The index of a year before which the totals are all 0."""

    log_constant: ClassVar[float] = 0.0
    sample_size: ClassVar[int] = 0

    @property
    def matched_parameters(self) -> int:
        return len(self.estimated_years) if self.matched else 0

    @property
    def counts(self) -> Float[np.ndarray, " year"]:
        return np.where(self._estimated, self.totals.resighted.sum(axis=0), np.nan)

    @property
    def _estimated(self) -> Bool[np.ndarray, " year"]:
        return np.isin(np.arange(self.watched.shape[1]), self.estimated_years)

    def rates(self, inputs: dict[str, Array], colony: Trajectory) -> tuple[ByClass, ByClass, Yearly]:
        """The survival of newly marked birds, how visible each class is, and the resighting of fully visible birds."""
        first_survival = self._first_survival(inputs, colony)
        visible = self._visible(inputs)
        if self.matched:
            findable = self._findable(colony, first_survival, visible)
            share_found = self.totals.resighted.sum(axis=0) / jnp.where(findable > 0, findable, 1.0)
            return first_survival, visible, jnp.minimum(share_found, _HIGHEST_RESIGHTING)
        input_of_year = np.full(len(colony.survival), -1)
        input_of_year[list(self.estimated_years)] = range(len(self.estimated_years))
        return first_survival, visible, picked(inputs["resighting"], input_of_year.tolist())

    def _first_survival(self, inputs: dict[str, Array], colony: Trajectory) -> ByClass:
        years = np.arange(len(colony.survival))
        transient = inputs["transient_mortality"]
        for key, year in self.transient_years:
            transient = jnp.where(years == year, inputs[key], transient)
        of_adults = jnp.broadcast_to(self._survival(colony) * jnp.exp(-transient), self.watched.shape)
        if self.ages is None:
            return of_adults
        return jnp.where(self.ages == 0, colony.rates.first_year_survival[:, 0], of_adults)

    def _survival(self, colony: Trajectory) -> Float[Array, "*class year"]:
        """After the first year. Birds of unknown age count in the plus group."""
        if self.ages is None or colony.rates.survival.shape[1] == 1:
            return colony.survival
        plus_group = colony.rates.survival.shape[1]
        ages = jnp.clip(jnp.nan_to_num(self.ages, nan=plus_group), 1, plus_group)
        return ((ages[..., None] == np.arange(1, plus_group + 1)) * colony.rates.survival).sum(axis=-1)

    def _visible(self, inputs: dict[str, Array]) -> ByClass:
        visible = 1.0 * jnp.asarray(self.watched)
        if self.ages is None or "resighting_age" not in inputs:
            return visible
        grown = (jnp.nan_to_num(self.ages) - inputs["resighting_age"]) / inputs["resighting_age_scale"]
        return visible * jnp.where(jnp.isnan(self.ages), 1, jax.nn.sigmoid(grown))

    def _findable(self, colony: Trajectory, first_survival: ByClass, visible: ByClass) -> Yearly:
        survival = self._survival(colony)
        alive = jax.vmap(expected_alive, (0, _class_axis(survival), 0))(self.totals, survival, first_survival)
        return (alive * visible).sum(axis=0)

    def negative_log_likelihood(self, inputs: dict[str, Array], colony: Trajectory) -> Scalar:
        first_survival, visible, resighting = self.rates(inputs, colony)
        survival = self._survival(colony)
        yearly = (self.totals, survival, first_survival, resighting * visible)
        studied = jax.tree.map(lambda values: values[..., self.first_marking :], yearly)
        return -jax.vmap(log_likelihood, (0, _class_axis(survival), 0, 0))(*studied).sum() / inputs["c_hat"]

    def series(self, inputs: dict[str, Array], colony: Trajectory) -> dict[str, Yearly]:
        first_survival, visible, resighting = self.rates(inputs, colony)
        resighted = self._findable(colony, first_survival, visible) * resighting
        return {
            "_resighting": jnp.where(self._estimated, resighting, jnp.nan),
            "_resighted": jnp.where(self._estimated, resighted, jnp.nan),
        }

    def projected(self, inputs: dict[str, Array], colony: Trajectory) -> dict[str, Float[Array, " year"]]:
        return {}

    def forecast_errors(self, inputs: dict[str, Array], horizon: int) -> dict[str, Array]:
        return {}

    def simulate(self, inputs: dict[str, Array], colony: Trajectory, random: np.random.Generator) -> Self:
        """As many birds as were marked. They share their fates in groups of c-hat, which multiplies the variance."""
        first_survival, visible, resighting = jax.device_get(_rates(self, inputs, colony))
        survival = np.broadcast_to(self._survival(colony), visible.shape)
        group_size = float(inputs["c_hat"])
        real_groups = jax.tree.map(lambda total: total / group_size, self.totals)
        marked = np.floor(real_groups.marked + random.random(visible.shape))
        groups = simulate_totals(marked, survival, resighting * visible, random, first_survival, real_groups)
        return dataclasses.replace(self, totals=jax.tree.map(lambda total: total * group_size, groups))


def _class_axis(survival: Array) -> int | None:
    return 0 if survival.ndim > 1 else None


_rates = jax.jit(Resightings.rates)
