"""Everything that is reported about a colony, at many positions at once."""

from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Array, Float

from demersus.analyses.colony.build import StudyColony
from demersus.analyses.colony.model import StudyModel, places_of_inputs
from demersus.analyses.colony.start import usual_size
from demersus.colony.projection import project
from demersus.colony.region import Region
from demersus.colony.stacks import Labelled, by_colony, by_colony_and_process
from demersus.colony.vitals import VitalInputs, Vitals
from demersus.inference.points import at_points

Positions = Float[np.ndarray, "point coordinate"]
_CURVE_POINTS = 101


class Quantities(NamedTuple):
    """Arrays by name, with the positions along their first axis."""

    inputs: dict[str, Any]
    objective: dict[str, Any]
    series: dict[str, Any]
    """By fitted year."""
    curves: dict[str, Any]
    """By point of `curve_grid`."""
    projected: dict[str, Any]
    """By scenario and future year, with random effects zero."""
    growth: Any
    """By scenario: the colony in the last projected year over the colony in the reference year."""
    spared: Any
    overall: dict[str, Any]
    """Means over the fitted years."""
    first_growth: Any
    """The growth that the first year's curves would settle to."""


def curve_grid(colony: StudyColony) -> tuple[np.ndarray, ...]:
    """The levels of each index, and perhaps then of the colony's size, at which curves are reported."""
    if colony.settings.rates is not None:
        return _grids_of_formulas(colony)
    grids = []
    for settings, future in zip(colony.settings.vitals.values(), colony.scenarios.prey, strict=True):
        seen = np.nan_to_num(colony.prey[settings.prey].at(colony.years)) if settings.prey else np.zeros(1)
        fitted_top = max(1.0, seen.max())
        top = np.clip(future.max(initial=0), fitted_top, 2 * fitted_top)
        grids.append(np.linspace(0, _up_to_a_tenth(top), _CURVE_POINTS))
    return tuple(grids)


def _grids_of_formulas(colony: StudyColony) -> tuple[np.ndarray, ...]:
    """Over the values that were fitted or are projected."""
    ranges = []
    for name, future in zip(colony.acting_prey, colony.scenarios.prey, strict=True):
        known = colony.prey[name].values.loc[colony.years[0] - colony.prey[name].settings.lag :] if name else []
        values = np.append(known, future[np.isfinite(future)])
        ranges.append((values.min(), values.max()) if len(values) else (0, 1))
    first_size = usual_size(colony.settings.colony)
    counts = [np.nanmax(colony.data[name]) for name in colony.settings.sizes if name in colony.data]
    ranges.append((0.1 * first_size, max(2 * first_size, *counts, 0)))
    return tuple(np.linspace(low, high, _CURVE_POINTS) for low, high in ranges)


def _up_to_a_tenth(level: float) -> float:
    """A level that passes a tenth only by the rounding of its reference stays at that tenth."""
    return float(np.ceil(10 * level - 1e-3) / 10)


def future_prey(model: StudyModel) -> Float[np.ndarray, "scenario colony process year"]:
    return np.moveaxis(by_colony_and_process([colony.scenarios.prey for colony in model.colonies]), 2, 0)


def evaluate(model: StudyModel, positions: Positions) -> list[Quantities]:
    """By colony."""
    grids = by_colony_and_process([curve_grid(colony) for colony in model.colonies])
    evaluated: _Evaluated = at_points(_at_position, (model.region, grids, future_prey(model)), positions)
    count = len(model.colonies)
    terms = by_colony(evaluated.terms, count, axis=1)
    series = by_colony(evaluated.series, count, axis=1)
    curves = by_colony(evaluated.curves, count, axis=1)
    projected = by_colony(evaluated.projected, count, axis=2)
    return [
        Quantities(
            inputs=_inputs(colony, model.places[number], positions),
            objective=_objective(terms[number]),
            series=series[number],
            curves=curves[number],
            projected=projected[number],
            growth=growth_of(colony, series[number], projected[number]),
            spared=evaluated.spared[:, number],
            overall=overall(colony, series[number]),
            first_growth=evaluated.first_growth[:, number],
        )
        for number, colony in enumerate(model.colonies)
    ]


def _objective(terms: dict[str, np.ndarray]) -> dict[str, Any]:
    """The total, which has no name, and the terms that are reported."""
    reported = {name: term for name, term in terms.items() if name != "overkill"}
    return {"": sum(terms.values())} | reported


def _inputs(colony: StudyColony, colony_places: list[int], positions: Positions) -> dict[str, np.ndarray]:
    return {
        parameter.name: positions[:, places] if parameter.years else positions[:, places[0]]
        for parameter, places in places_of_inputs(colony, colony_places)
    }


def overall(colony: StudyColony, series: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Growth is that of the breeders, from the first year with a count to the last.

    The mean of a rate is over the years in which it acts.
    """
    first, last = _counted_span(colony)
    breeders = series["breeding_females"]
    growth = (breeders[:, last] / breeders[:, first]) ** (1 / max(last - first, 1))
    acting = colony.rates.acting_years
    means = {name: series[of][:, acting.get(of, slice(None))].mean(axis=1) for name, of in colony.rates.means.items()}
    return {"mean_survival": series["survival"].mean(axis=1), "growth_rate": growth} | means


def _counted_span(colony: StudyColony) -> tuple[int, int]:
    """As indices of the years. With fewer than two counts, it is all the years."""
    has_count = np.zeros(len(colony.years), dtype=bool)
    for name in colony.settings.sizes:
        if name in colony.data:
            has_count |= ~np.isnan(colony.data[name])
    counted = np.flatnonzero(has_count)
    if len(counted) < 2:
        return 0, len(colony.years) - 1
    return counted[0], counted[-1]


def growth_of(colony: StudyColony, series: dict[str, np.ndarray], projected: dict[str, np.ndarray]) -> np.ndarray:
    """The last projected size over the size in the reference year, for each position and scenario."""
    scenarios = colony.scenarios
    sizes = series[scenarios.quantity]
    if not scenarios.names:
        return np.zeros((len(sizes), 0))
    return projected[scenarios.quantity][..., -1] / sizes[:, scenarios.reference_year - colony.years[0], None]


class _Evaluated(NamedTuple):
    terms: list[Labelled]
    series: list[Labelled]
    curves: list[Labelled]
    projected: list[Labelled]
    spared: Float[Array, "colony year"]
    first_growth: Float[Array, " colony"]


def _at_position(fixed: tuple[Region, Array, Array], position: Array) -> _Evaluated:
    region, grids, futures = fixed
    state = region.state(position)
    projected = jax.lax.map(lambda prey: project(region, state, prey), futures) if futures.size else []
    curves, growths = [], []
    for stack in region.vitals:
        curves.append(stack.labelled(stack.map(_curves, state.estimates, stack.from_colonies(grids))))
        growths.append(stack.map(_first_growth, state.estimates, stack.from_colonies(state.trajectory.breeders)))
    spared = state.trajectory.spared
    return _Evaluated(region.terms(state), region.series(state), curves, projected, spared, region.joined(growths))


def _curves(vitals: Vitals, inputs: VitalInputs, grids: Array) -> dict[str, Array]:
    return vitals.source.curves(inputs.values, grids)


def _first_growth(vitals: Vitals, inputs: VitalInputs, breeders: Array) -> Array:
    return vitals.first_growth(inputs.values, breeders[0])
