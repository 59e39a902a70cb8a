"""Futures of a fit, with new random effects and the uncertainty of the fit itself.

A colony of typical years is not a typical colony. Survival near its limit loses more in a bad year than it gains in a
good one, and the losses compound. So the path with random effects zero can lie far above the median of these futures.
"""

from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Array, Float

from demersus.analyses.colony.fit import Fit
from demersus.analyses.colony.model import StudyModel
from demersus.analyses.colony.quantities import future_prey, growth_of
from demersus.analyses.colony.setup import ColonyRun
from demersus.checks.draws import mode_and_draws, state_at
from demersus.colony.projection import NOISES, Noise, noise_of_runs, project
from demersus.colony.region import Region
from demersus.colony.stacks import by_colony
from demersus.inference.points import at_points

_RUNS = 4000


class Futures(NamedTuple):
    """Of one colony."""

    projected: dict[str, Float[np.ndarray, "draw scenario year"]]
    growth: Float[np.ndarray, "draw scenario"]
    """The last projected size over the size in the reference year."""


def futures_at(
    model: StudyModel, positions: np.ndarray, mode: np.ndarray | None, noise: str, seed: int
) -> list[Futures]:
    """By colony, with one future for each position. `mode` is as `state_at` takes it."""
    key = jax.random.fold_in(jax.random.key(seed), 1)
    prey = future_prey(model)
    luck = noise_of_runs(model.region, key, np.arange(len(positions)), prey.shape[-1])
    fitted, future = at_points(_futures, (model.region, prey, mode, NOISES.index(noise)), (positions, luck))
    count = len(model.colonies)
    paths = zip(model.colonies, by_colony(fitted, count, axis=1), by_colony(future, count, axis=2), strict=True)
    return [Futures(projected, growth_of(colony, series, projected)) for colony, series, projected in paths]


def can_simulate(fit: Fit) -> bool:
    """A joint mode is too far from its posterior for draws about it to help."""
    return fit.model.has_history and fit.model.problem.marginal and fit.mode.stationary


def simulated_futures(run: ColonyRun, fit: Fit) -> list[Futures]:
    """From the normal approximation. Every fit of a run meets the same future years."""
    settings = fit.model.settings.projection
    assert settings is not None
    count = run.request.amount(_RUNS, quick=1000)
    positions = mode_and_draws(fit.model.problem, fit.mode, count, run.random("simulated projection"))
    return futures_at(fit.model, positions, positions[0], settings.noise, run.request.seed)


def base_futures(run: ColonyRun) -> list[Futures]:
    return simulated_futures(run, run.fit)


def _futures(fixed: tuple[Region, Array, Array | None, Array], draw: tuple[Array, Noise]) -> Any:
    """The fitted years, and a future for each scenario of prey. Every scenario meets the same random numbers."""
    (region, prey, mode, noise_code), (position, noise) = fixed, draw
    state = state_at(region, position, mode)
    return region.series(state), jax.lax.map(lambda scenario: project(region, state, scenario, noise, noise_code), prey)
