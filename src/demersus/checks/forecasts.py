"""Forecasts of what will be observed, with the uncertainty of the fit, of new years and of the observations."""

from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Array, Float

from demersus.checks.draws import state_at
from demersus.checks.predictions import Prediction
from demersus.colony.dynamics import Trajectory
from demersus.colony.indices import AGE_ENDING, ANY_AGE, Index, age_ending
from demersus.colony.observation import DRIFT, VARIANCE, Observation
from demersus.colony.projection import Noise, noise_of_runs, project
from demersus.colony.region import Region
from demersus.colony.stacks import by_colony
from demersus.inference.points import at_points

ByDraw = dict[str, Float[np.ndarray, "draw year"]]


class Outlook(NamedTuple):
    """One colony's yearly quantities, by name."""

    fitted: ByDraw
    future: ByDraw
    variances: dict[str, Float[np.ndarray, " draw"]]
    """The square of the SD that the inputs give each index, without its CV."""

    def prediction(self, name: str, index: Index, year: int, ahead: int) -> Prediction:
        """Of the values that the `index` has in one of its years, which is `ahead` of the last fitted one."""
        endings = map(age_ending, index.ages or [ANY_AGE])
        by_row = index.by_row({ending: self.future[name + ending][:, ahead - 1] for ending in endings})
        return Prediction.of(index, year, by_row, self.variances[name])


def forecast(
    region: Region,
    positions: np.ndarray,
    mode: np.ndarray | None,
    prey: Float[np.ndarray, "draw colony process year"],
    noise: int,
    seed: int,
) -> list[Outlook]:
    """A future for each position. `mode` is as for `state_at`, and `noise` is a position in `NOISES`."""
    luck = noise_of_runs(region, jax.random.key(seed), np.arange(len(positions)), prey.shape[-1])
    results = at_points(_forecast, (region, mode, noise), (positions, prey, luck))
    fitted, future, errors = (by_colony(result, region.colonies, axis=1) for result in results)
    return list(map(_outlook, fitted, future, errors))


def _outlook(fitted: ByDraw, future: ByDraw, errors: dict[str, np.ndarray]) -> Outlook:
    indices = [name.removesuffix(VARIANCE) for name in errors if name.endswith(VARIANCE)]
    drifts = {name: errors.get(name.partition(AGE_ENDING)[0] + DRIFT, 1.0) for name in future}
    return Outlook(
        fitted={name: fitted[name] for name in future},
        future={name: values * drifts[name] for name, values in future.items()},
        variances={index: errors[index + VARIANCE] for index in indices},
    )


def _forecast(fixed: tuple[Region, Array | None, Array], draw: tuple[Array, Array, Noise]) -> Any:
    """The fitted years, the future, and the errors with which it will be observed."""
    (region, mode, noise_code), (position, prey, noise) = fixed, draw

    def errors_of(observation: Observation, inputs: dict[str, Array], colony: Trajectory) -> dict[str, Array]:
        return observation.forecast_errors(inputs, prey.shape[-1])

    state = state_at(region, position, mode)
    future = project(region, state, prey, noise, noise_code)
    return region.series(state), future, region.observe(errors_of, state.estimates, state.trajectory)
