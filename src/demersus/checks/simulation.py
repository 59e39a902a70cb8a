"""Data simulated from a colony model, with the design of the real data."""

import dataclasses
from collections.abc import Iterator
from operator import itemgetter
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Array

from demersus.checks.draws import states_at
from demersus.colony.problem import Problem
from demersus.colony.region import Region
from demersus.inference.pytree import in_batches


class Simulated(NamedTuple):
    model: Region
    """With the simulated data in place of the real."""
    truth: list[dict[str, np.ndarray]]
    """Each colony's yearly quantities."""


def simulate(
    problem: Problem, positions: np.ndarray, random: np.random.Generator, *, anew: bool, mode: np.ndarray | None = None
) -> Iterator[Simulated]:
    """A data set for each position at which the model is defined. With `anew`, all random effects are drawn again.

    `mode` is as for `states_at`.
    """
    region, keys = problem.model, None
    if anew:
        positions = np.where(problem.random, random.standard_normal(positions.shape), positions)
        keys = random.integers(2**31, size=len(positions))
    fixed = jax.device_put((region, mode))
    every = in_batches(lambda *batch: _states(batch, *fixed), positions, keys)
    for at in range(len(positions)):
        states = jax.tree.map(itemgetter(at), every)
        if all(np.isfinite(colony.numbers).all() and (colony.numbers > 0).all() for _, colony, _ in states):
            colonies = tuple(
                dataclasses.replace(
                    model,
                    observations={
                        owner: one.simulate(values[owner], colony, random) for owner, one in model.observations.items()
                    },
                )
                for model, (values, colony, _) in zip(region.colonies, states, strict=True)
            )
            yield Simulated(dataclasses.replace(region, colonies=colonies), [series for *_, series in states])


@jax.jit
def _states(batch: tuple[Array, Array | None], region: Region, mode: Array | None) -> Any:
    def one(draw: Any) -> Any:
        position, seed = draw
        states = states_at(region, position, mode) if seed is None else region.states(position, jax.random.key(seed))
        return [
            (state.values, state.colony, model.series(state))
            for model, state in zip(region.colonies, states, strict=True)
        ]

    return jax.lax.map(one, batch)
