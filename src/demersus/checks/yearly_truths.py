"""The true values of yearly quantities, in the fitted years and in one simulated future for each draw."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from demersus.checks.draws import state_at
from demersus.colony.dynamics import Trajectory
from demersus.colony.projection import ByProcess, Noise, noise_of_runs, prey_met, projected_series, run_future
from demersus.colony.region import Region
from demersus.colony.stacks import Labelled
from demersus.inference.points import at_points
from demersus.inference.pytree import pytree, static

OF_EVERY_COLONY = ("pairs", "fledging", "survival_age=0")
"""Beside those of `Region.sizes`."""
PREY_ROW = "prey {}"
"""The name of the future values of an index, by its place among those that act on a colony."""


@pytree
class World:
    """What is the same in all draws."""

    region: Region
    prey: ByProcess
    kind_of_noise: int
    key: Array
    mode: Any
    """As `state_at` takes it."""
    wanted: tuple[str, ...] = static()
    """Names of yearly quantities."""


def yearly_truths(world: World, positions: np.ndarray) -> tuple[list[Labelled], list[Labelled]]:
    """Of the fitted years and of the future ones, with the draws first. A draw's luck depends on its number alone."""
    years = world.prey.shape[-1]
    luck = noise_of_runs(world.region, world.key, np.arange(len(positions)), years) if years else None
    truths: tuple[list[Labelled], list[Labelled]] = at_points(_at_draw, world, (positions, luck))
    return truths


def _at_draw(world: World, draw: tuple[Array, Noise]) -> tuple[list[Labelled], list[Labelled]]:
    position, noise = draw
    region, future_years = world.region, world.prey.shape[-1]
    state = state_at(region, position, world.mode)
    past = [*region.series(state), _of_every_colony(region, state.trajectory)]
    if not future_years:
        return _chosen(past, world.wanted), []
    trajectory, of_rates = run_future(region, state, world.prey, noise, world.kind_of_noise)
    future = [*projected_series(region, state, trajectory, of_rates), _of_every_colony(region, trajectory)]
    for stack, prey in zip(region.vitals, prey_met(region, state, world.prey, noise, world.kind_of_noise), strict=True):
        future.append(stack.labelled({PREY_ROW.format(row): one for row, one in enumerate(jnp.unstack(prey, axis=1))}))
    return _chosen(past, world.wanted), _chosen(future, world.wanted)


def _of_every_colony(region: Region, colonies: Trajectory) -> Labelled:
    values = (colonies.pairs, colonies.fledged, colonies.rates.first_year_survival[:, :, 0])
    return region.labelled(dict(zip(OF_EVERY_COLONY, values, strict=True)))


def _chosen(results: list[Labelled], wanted: tuple[str, ...]) -> list[Labelled]:
    chosen = []
    for result in results:
        names = {member.name for member in result.members}
        arrays = {end: array for end, array in result.arrays.items() if any(name + end in wanted for name in names)}
        chosen.append(Labelled(result.members, arrays))
    return chosen
