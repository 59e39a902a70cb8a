"""Rates as `[rates]` states them: each by age, in one of the forms of `rate_forms`."""

import dataclasses
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from demersus.colony import year_effects
from demersus.colony.covariates import SIZE
from demersus.colony.gaps import Gaps, estimated_prey
from demersus.colony.impacts import Change, Impact
from demersus.colony.process import Process, Realised
from demersus.colony.rate_forms import Conditions, RateForm
from demersus.colony.rates import RATES, Density, Rates, as_fields
from demersus.colony.vitals import NOISES, Future, Series, VitalInputs
from demersus.colony.year_effects import YearEffects
from demersus.inference.parameters import Values
from demersus.inference.pytree import pytree, static

_STREAM_OF_YEARS = 2**31 - 2


class Reported(NamedTuple):
    """A rate at the first age of a class."""

    name: str
    rate: str
    cell: int


class Curve(NamedTuple):
    name: str
    reported: Reported
    source: int
    """As `Covariate` has it. The grid of the colony's size is the last."""


class Span(NamedTuple):
    """1 where a rate acts, and 0 where it does not."""

    fitted: Float[np.ndarray, " year"]
    future: float

    def under(self, conditions: Conditions) -> Any:
        return self.fitted[: conditions.prey.shape[1], None] if conditions.like is None else self.future


@pytree
class StatedRates:
    """A `RateSource`. The owner of a rate's inputs is `rates.NAME`."""

    plus_group: int = static()
    reported: tuple[Reported, ...] = static()
    drawn_curves: tuple[Curve, ...] = static()
    forms: dict[str, RateForm]
    effects: YearEffects | None
    female_share: float
    prey: Float[np.ndarray, "index year"]
    usual_size: float
    """Of the colony, for its curves of prey."""
    gaps: dict[int, Gaps] = dataclasses.field(default_factory=dict)
    """By index, for those that lack some years."""
    spans: dict[str, Span] = dataclasses.field(default_factory=dict)
    """By rate, for those that act only in some years."""

    processes: ClassVar[tuple[Process, ...]] = ()
    broadcasts: ClassVar[bool] = False

    def fitted(self, inputs: VitalInputs, key: Array | None) -> tuple[tuple[Realised, ...], Rates]:
        """Its random effects are all inputs, so a `key` has none to draw."""
        values = inputs.values
        effects = self.effects.fitted(values[year_effects.OWNER]) if self.effects else None
        return (), self._rates(values, Conditions(self._fitted_prey(values), effects))

    def typical(self, values: Values) -> Rates:
        return self._rates(values, Conditions(self._fitted_prey(values)[:, :1]))

    def noise(self, key: Array, keys: Array, shape: tuple[int, ...]) -> tuple[Array | None, Array]:
        """The year effects, and the fitted year that each new one takes after. That is the same at all colonies."""
        like = jax.random.randint(jax.random.fold_in(key, _STREAM_OF_YEARS), shape, 0, self.prey.shape[1])
        return self.effects.noise(key, shape) if self.effects else None, like

    def future(self, values: Values, fitted: tuple[Realised, ...], future: Future) -> tuple[Series, Rates, Any]:
        prey, (like, varies) = self.future_prey(values, future), self._takes_after(future)
        normals, years = future.noise[0] if future.noise else 0.0, future.prey.shape[1]
        effects = None
        if self.effects is not None:
            normals = jnp.where(varies, normals, jnp.zeros((len(self.effects.streams), years)))
            effects = self.effects.future(values[year_effects.OWNER], normals)
        rates = self._rates(values, Conditions(prey, effects, like, varies))
        return {}, rates, None if future.gains is None else self._closure(future.gains)

    def future_prey(self, values: Values, future: Future) -> Float[Array, "index year"]:
        """Prey that is NaN is that of a fitted year drawn at random or, without noise, their mean."""
        fitted_prey, (like, _) = self._fitted_prey(values), self._takes_after(future)
        given = future.prey[: len(fitted_prey)]
        return jnp.where(jnp.isnan(given), (fitted_prey[:, None] * like).sum(axis=-1), given)

    def _takes_after(self, future: Future) -> tuple[Float[Array, "year fitted_year"], Array]:
        """The weight of each fitted year in each future one, and whether those vary."""
        varies = jnp.asarray(future.noise is not None) & (future.kind != NOISES.index("none"))
        chosen_years = future.noise[1] if future.noise else jnp.zeros(future.prey.shape[1], int)
        count = self.prey.shape[1]
        return jnp.where(varies, jax.nn.one_hot(chosen_years, count), 1 / count), varies

    def series(self, rates: Rates) -> Series:
        return {reported.name: self._of(reported, rates) for reported in self.reported}

    def estimated_prey(self, values: Values) -> Series:
        return estimated_prey(self.gaps.values(), values)

    def curves(self, values: Values, grids: Array) -> dict[str, Array]:
        """Other prey is at its mean, and trends are at their last value. A rate that has ended is as when it acted."""
        acting = dataclasses.replace(self, spans={})
        points, fitted_prey = grids.shape[1], self._fitted_prey(values)
        like = jnp.full((points, fitted_prey.shape[1]), 1 / fitted_prey.shape[1])
        curves = {}
        for name, reported, source in self.drawn_curves:
            is_varied = np.arange(len(fitted_prey))[:, None] == source
            grid = grids[len(fitted_prey) if source == SIZE else source]
            prey = jnp.where(is_varied, grid, fitted_prey.mean(axis=1, keepdims=True))
            size = grid if source == SIZE else jnp.full(points, self.usual_size)
            curves[name] = self._of(reported, acting._rates(values, Conditions(prey, like=like)).at_size(size))
        return curves

    def _of(self, reported: Reported, rates: Rates) -> Float[Array, " year"]:
        by_cell = rates.from_age_0(reported.rate, self.plus_group)
        return by_cell.reshape(len(by_cell), -1)[:, reported.cell]

    def _fitted_prey(self, values: Values) -> Float[Array, "index year"]:
        return jnp.stack(
            [self.gaps[row].filled(values) if row in self.gaps else one for row, one in enumerate(self.prey)]
        )

    def _rates(self, values: Values, conditions: Conditions) -> Rates:
        ones = jnp.ones((conditions.prey.shape[1], 1))
        fields: dict[str, Any] = {"female_share": self.female_share * ones}
        density = []
        for name, form in self.forms.items():
            rate, slopes = form.stated(values.get(f"rates.{name}", {}), conditions)
            if name in self.spans:
                rate *= self.spans[name].under(conditions)
            fields |= self._as_fields(name, rate)
            for covariate, slope in slopes:
                by_year = jax.tree.map(lambda constant: constant * ones[:, 0], covariate)
                for field, part in self._as_fields(name, slope).items():
                    density.append(Density(field, by_year, part, form.room * ones))
        return Rates(**fields, maxima={name: self._maximum(name) * ones for name in RATES}, density=tuple(density))

    def _maximum(self, name: str) -> Array:
        room = self.forms[name].room if name in self.forms else 0.0
        return jnp.where(room > 0, 1 / jnp.where(room > 0, room, 1), jnp.inf)

    def _as_fields(self, name: str, by_cell: Array) -> dict[str, Any]:
        return as_fields(
            name, by_cell.reshape(len(by_cell), -1, self.plus_group + 1) if name == "movement" else by_cell
        )

    def _closure(self, gains: Float[Array, "process year"]) -> Impact:
        """No closure acts on the survival of adults."""
        _, of_fledging, of_first_year = gains[:, :, None]
        is_age_0 = np.arange(self.plus_group + 1) == 0
        times = {"fledging": of_fledging + 0 * is_age_0, "survival": jnp.where(is_age_0, of_first_year, 1)}
        return Impact({name: Change(factor, 0 * factor) for name, factor in times.items()})
