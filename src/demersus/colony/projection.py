"""The colony after its last fitted year, under given prey."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from demersus.colony.dynamics import run_years
from demersus.colony.indices import Index
from demersus.colony.model import ColonyModel, State, colony_series, part_name

NOISES = ("balanced", "unbalanced", "none")
"""How future years vary about the curves: with the curves as their mean, as eqs. 7 and 17 stand, or not at all."""


class FuturePrey(NamedTuple):
    """The prey index that each process meets in each future year, along the last axis."""

    survival: Any
    reproduction: Any


def project(
    model: ColonyModel, state: State, prey: FuturePrey, key: Array | None = None, noise: Array | int = 0
) -> dict[str, Float[Array, " year"]]:
    """Yearly quantities by name. Without a key the random effects are zero; `noise` is a position in `NOISES`.

    Future years have no events.
    """
    processes = (model.mortality, model.reproduction)
    rates = [process.curve(state.values, index) for process, index in zip(processes, prey, strict=True)]
    if key is not None:
        centred = jnp.asarray(noise == NOISES.index("balanced"))
        for at, (process, own_key) in enumerate(zip(processes, jax.random.split(key), strict=True)):
            drawn = process.draw(state.values, prey[at], own_key, centred)
            rates[at] = jnp.where(noise == NOISES.index("none"), rates[at], drawn)
    colony, _ = run_years(state.numbers_after, model.rates(state.values, *rates), jnp.asarray(model.maturity))
    series = colony_series(colony) | {"mortality": rates[0], "reproduction": rates[1]}
    for owner, observation in model.observations.items():
        if isinstance(observation, Index):
            series[part_name(owner)] = observation.expected(state.values[owner], colony)
    return series
