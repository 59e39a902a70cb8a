"""Rates as the papers give them: a curve of prey for each process, with one survival for all ages but the first."""

import dataclasses
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jaxtyping import Array

from demersus.colony.gaps import Gaps, estimated_prey
from demersus.colony.process import PROCESSES, Process, Realised
from demersus.colony.rates import MONTHS, Rates
from demersus.colony.vitals import NOISES, Future, Series, VitalInputs
from demersus.inference.parameters import Values
from demersus.inference.pytree import pytree, with_trailing_axes


@pytree
class Curves:
    """A `RateSource`. Each process meets one prey index."""

    processes: tuple[Process, ...]
    """In the order of `PROCESSES`."""
    gaps: dict[str, Gaps] = dataclasses.field(default_factory=dict)
    """By process, where its prey index lacks some years."""

    broadcasts: ClassVar[bool] = True

    def fitted(self, inputs: VitalInputs, key: Array | None) -> tuple[tuple[Realised, ...], Rates]:
        values, realised = inputs.values, []
        for number, process in enumerate(self._with_gaps_filled(values)):
            if key is None:
                realised.append(process.realise(values, inputs.coordinates[number]))
            else:
                redrawn = process.redraw(values, jax.random.fold_in(key, number))
                realised.append(Realised.without_effects(redrawn, {}))
        return tuple(realised), _rates(values, *(process.rate for process in realised))

    def typical(self, values: Values) -> Rates:
        processes = self._with_gaps_filled(values)
        return _rates(values, *(process.curve(values, jnp.asarray(process.prey[:1])) for process in processes))

    def noise(self, key: Array, keys: Array, shape: tuple[int, ...]) -> tuple[Array, ...]:
        return tuple(process.noise(keys[number], shape) for number, process in enumerate(self.processes))

    def future(self, values: Values, fitted: tuple[Realised, ...], future: Future) -> tuple[Series, Rates, None]:
        prey, noise, kind, gains = future
        by_process = []
        for number, (section, process) in enumerate(zip(PROCESSES, self.processes, strict=False)):
            rate = process.curve(values, prey[number])
            if noise is not None:
                balanced = jnp.asarray(kind == NOISES.index("balanced"))
                drawn = process.draw(values, fitted[number], prey[number], noise[number], balanced)
                rate = jnp.where(kind == NOISES.index("none"), rate, drawn)
            if gains is not None:
                rate = jnp.minimum(rate * gains[number], values[section].get("maximum", jnp.inf))
            by_process.append(rate)
        by_process = jnp.broadcast_arrays(*by_process)
        return dict(zip(PROCESSES.values(), by_process, strict=False)), _rates(values, *by_process), None

    def future_prey(self, values: Values, future: Future) -> Array:
        return future.prey

    def series(self, rates: Rates) -> Series:
        return {}

    def estimated_prey(self, values: Values) -> Series:
        return estimated_prey(self.gaps.values(), values)

    def curves(self, values: Values, grids: Array) -> dict[str, Array]:
        by_process = zip(PROCESSES.values(), self.processes, grids, strict=False)
        return {f"expected_{rate}": process.curve(values, grid) for rate, process, grid in by_process}

    def _with_gaps_filled(self, values: Values) -> list[Process]:
        """The processes, with the prey of years without a survey filled in."""
        processes: list[Any] = list(self.processes)
        for number, section in enumerate(PROCESSES):
            if section in self.gaps:
                processes[number] = dataclasses.replace(processes[number], prey=self.gaps[section].filled(values))
        return processes


def _rates(values: Values, mortality: Array, fledged: Array, first_year: Any = 1.0) -> Rates:
    """A chick needs its mother to live until the peak of breeding (eq. 2)."""
    inputs = values["reproduction"]
    zeros = with_trailing_axes(jnp.zeros(len(mortality)), mortality.ndim)
    by_year = {
        "survival": jnp.exp(-mortality),
        "first_year_survival": first_year * jnp.exp(-mortality * inputs["month"] / MONTHS),
        "fledging": fledged,
        "female_share": zeros + inputs["female_share"],
    }
    if "breeding_probability" in inputs:
        by_year["breeding"] = zeros + inputs["breeding_probability"]
    if "carrying_capacity" in inputs:
        by_year["crowding"] = zeros + 1 / inputs["carrying_capacity"]
    alike_at_all_ages: dict[str, Any] = {name: rate[:, None] for name, rate in by_year.items()}
    return Rates(**alike_at_all_ages, maxima={"fledging": zeros[:, None] + inputs["maximum"]})
