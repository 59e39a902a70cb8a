"""Data simulated from a colony model, with the design of the real data."""

from collections.abc import Iterator
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Array

from demersus.checks.draws import state_at
from demersus.colony.observation import Observation
from demersus.colony.problem import Problem
from demersus.colony.region import Region
from demersus.colony.stacks import Labelled, Member, by_colony
from demersus.inference.pytree import in_batches


class Simulated(NamedTuple):
    model: Region
    """With the simulated data in place of the real."""
    observations: dict[Member, Observation]
    truth: list[dict[str, np.ndarray]]
    """Each colony's yearly quantities."""


def simulate(
    problem: Problem, positions: np.ndarray, random: np.random.Generator, *, anew: bool, mode: np.ndarray | None = None
) -> Iterator[Simulated]:
    """A data set for each position at which the model is defined. With `anew`, all random effects are drawn again.

    An age may be empty only if it is so at every position, as in a colony that lives on immigrants. `mode` is as for
    `state_at`.
    """
    region = problem.model
    seeds = None
    if anew:
        positions = np.where(problem.random, random.standard_normal(positions.shape), positions)
        seeds = random.integers(2**31, size=len(positions))
    fixed = jax.device_put((region, mode))
    truths = in_batches(lambda *batch: _truths(batch, *fixed), positions, seeds)
    is_always_empty = ~(truths[0] > 0).any(axis=0) & (truths[0] > 0).any(axis=(0, -1))[..., None]
    for draw in range(len(positions)):
        numbers, series, observed = _row(truths, draw)
        if np.isfinite(numbers).all() and ((numbers > 0) | is_always_empty).all():
            drawn = _draw_observations(region, observed, random)
            by_stack = [_stacked(drawn, stack.members) for stack in region.observations]
            yield Simulated(region.with_observations(by_stack), drawn, by_colony(series, region.colonies))


def _draw_observations(
    region: Region, observed: list[Labelled], random: np.random.Generator
) -> dict[Member, Observation]:
    """Colony by colony."""
    unstacked = {}
    for stack, given in zip(region.observations, observed, strict=True):
        for row, member in enumerate(stack.members):
            unstacked[member] = _row((stack.parts, given.arrays["inputs"], given.arrays["colony"]), row)
    drawn = {}
    for member in sorted(unstacked, key=attrgetter("colony")):
        observation, inputs, colony = unstacked[member]
        drawn[member] = observation.simulate(inputs, colony, random)
    return drawn


def _row(arrays: Any, row: int) -> Any:
    return jax.tree.map(itemgetter(row), arrays)


def _stacked(observations: dict[Member, Observation], members: tuple[Member, ...]) -> Any:
    return jax.tree.map(lambda *arrays: np.stack(arrays), *(observations[member] for member in members))


@jax.jit
def _truths(batch: tuple[Array, Array | None], region: Region, mode: Array | None) -> Any:
    """For each draw: the birds, every yearly quantity, and what each observation is given."""

    def for_draw(draw: Any) -> Any:
        position, seed = draw
        state = state_at(region, position, mode) if seed is None else region.state(position, jax.random.key(seed))
        observed = region.observe(
            lambda _, inputs, colony: {"inputs": inputs, "colony": colony}, state.estimates, state.trajectory
        )
        return state.trajectory.numbers, region.series(state), observed

    return jax.lax.map(for_draw, batch)
