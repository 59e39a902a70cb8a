"""The coordinates of `colony.steering` for a study's fit. At the mode they are the position itself."""

from collections.abc import Callable

import jax
import numpy as np
from jaxtyping import Array, Int

from demersus.analyses.colony.build import StudyColony
from demersus.analyses.colony.fit import Fit
from demersus.analyses.colony.model import StudyModel, places_of_inputs
from demersus.analyses.colony.quantities import Quantities, evaluate
from demersus.colony.steering import SD_FOR_ONE_BIRD, Memory, SteeredRegion, steering_toward
from demersus.colony.vitals import LUCK
from demersus.inference.parameters import Parameter
from demersus.inference.points import at_points
from demersus.inference.selection import Selection

_STEP = 1e-5
_NOT_PUSHED = -1


def steered_region(fit: Fit) -> SteeredRegion | None:
    """None if the fit has nothing to steer by."""
    model, breeders = fit.model, _series(fit.values, "breeding_females")
    of_luck, of_survival = _years_of(model, _is_luck), _years_of(model, _is_effect_on_survival)
    pushed = np.maximum(of_luck, of_survival)
    if (pushed == _NOT_PUSHED).all():
        return None
    is_of_survival = 1.0 * (of_survival != _NOT_PUSHED)
    memory = _memory(model)
    raising = is_of_survival if memory is None else np.asarray(memory.innovations(fit.mode.position, is_of_survival))
    raised = _series(evaluate(model, fit.mode.position[None] + _STEP * raising), "survival")[0]
    leverage = np.maximum(np.log(raised / _series(fit.values, "survival")) / _STEP, 0)
    if model.settings.colony.demographic_noise:
        leverage += SD_FOR_ONE_BIRD / np.sqrt(breeders)
    steering = steering_toward(breeders, _series(fit.errors, "breeding_females"), leverage)
    selection = Selection.of(np.where(pushed == _NOT_PUSHED, breeders.size, pushed), breeders.size + 1)
    return SteeredRegion(model.region, steering, selection, is_of_survival if is_of_survival.any() else None, memory)


def _memory(model: StudyModel) -> Memory | None:
    """None if no pushed effect is autocorrelated. The first year of a series has none before it."""
    size = len(model.labels)
    fixed, estimated = np.zeros(size), np.full(size, size)
    for colony, colony_places in zip(model.colonies, model.places, strict=True):
        places = {parameter.name: its_places for parameter, its_places in places_of_inputs(colony, colony_places)}
        values = {parameter.name: parameter.value for parameter in colony.parameters}
        for effects, autocorrelation in colony.rates.local_survival_effects.items():
            if autocorrelation in places:
                estimated[places[effects][1:]] = places[autocorrelation][0]
            elif autocorrelation is not None:
                fixed[places[effects][1:]] = values[autocorrelation]
    return Memory(fixed, Selection.of(estimated, size + 1)) if fixed.any() or (estimated < size).any() else None


def _is_luck(parameter: Parameter, *_: object) -> bool:
    return (parameter.owner, parameter.key) == (LUCK, "of_on_time")


def _is_effect_on_survival(parameter: Parameter, colony: StudyColony) -> bool:
    return parameter.name in colony.rates.local_survival_effects


def _years_of(model: StudyModel, is_pushed: Callable[[Parameter, StudyColony], bool]) -> Int[np.ndarray, " coordinate"]:
    """For each such coordinate, its place among all the colonies' years."""
    count, years = len(model.years), np.full(len(model.labels), _NOT_PUSHED)
    for number, (colony, colony_places) in enumerate(zip(model.colonies, model.places, strict=True)):
        for parameter, places in places_of_inputs(colony, colony_places):
            if is_pushed(parameter, colony):
                years[places] = number * count + np.arange(count)
    return years


def _series(by_colony: list[Quantities], name: str) -> np.ndarray:
    """The last two axes are the colony and the year."""
    return np.stack([quantities.series[name] for quantities in by_colony], axis=-2)


def steered_spread(fit: Fit, steered: SteeredRegion) -> np.ndarray:
    """The mode's `spread` in those coordinates."""
    spread = np.nan_to_num(fit.mode.spread)
    if not spread.size:
        return spread
    breeders = _series(evaluate(fit.model, fit.mode.position + _STEP * spread.T), "breeding_females")
    return spread - np.nan_to_num(_pushes(steered, fit.mode.position, breeders)).T / _STEP


def positions_of(steered: SteeredRegion, by_chain: np.ndarray) -> np.ndarray:
    positions = at_points(SteeredRegion.position, steered, by_chain.reshape(-1, by_chain.shape[-1]))
    return np.reshape(positions, by_chain.shape)


@jax.jit
def _pushes(steered: SteeredRegion, position: Array, breeders: Array) -> Array:
    return jax.vmap(lambda of_one: steered.pushes(position, of_one))(breeders)
