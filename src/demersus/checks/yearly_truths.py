"""The true values of yearly quantities, in the fitted years and in one simulated future for each draw."""

from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array

from demersus.checks.draws import state_at
from demersus.colony.dynamics import Trajectory
from demersus.colony.projection import ByProcess, future_noise, prey_met, projected_series, run_future
from demersus.colony.region import Region
from demersus.colony.stacks import Labelled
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


@jax.jit
def yearly_truths(world: World, positions: Array, numbers: Array) -> tuple[list[Labelled], list[Labelled]]:
    """Of the fitted years and of the future ones, with the draws first. A draw's luck depends on its number alone."""
    truths: tuple[list[Labelled], list[Labelled]] = jax.lax.map(lambda one: _at_draw(world, *one), (positions, numbers))
    return truths


def _at_draw(world: World, position: Array, number: Array) -> tuple[list[Labelled], list[Labelled]]:
    region, future_years = world.region, world.prey.shape[-1]
    state = state_at(region, position, world.mode)
    past = [*region.series(state), _of_every_colony(region, state.trajectory)]
    if not future_years:
        return _chosen(past, world.wanted), []
    noise = future_noise(region, jax.random.fold_in(world.key, number), (future_years,))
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
