"""Forecasts of what will be observed, with the uncertainty of the fit, of new years and of the observations."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Array, Float

from demersus.checks.draws import states_at
from demersus.colony.indices import ERROR_INPUTS, Index
from demersus.colony.model import part_name
from demersus.colony.projection import FuturePrey, future_noise, project
from demersus.colony.region import Region
from demersus.inference.pytree import in_batches

ByDraw = dict[str, Float[np.ndarray, "draw year"]]


class Outlook(NamedTuple):
    """One colony's yearly quantities, by name."""

    fitted: ByDraw
    future: ByDraw
    variances: dict[str, Float[np.ndarray, " draw"]]
    """Of each index's logarithm, without its CV."""

    def lognormal(self, index: str, ahead: int, cv: float) -> tuple[float, float]:
        """The mean and SD of the logarithm of an index, `ahead` years after the last fitted one."""
        logs = np.log(self.future[index][:, ahead - 1])
        logs = logs[np.isfinite(logs)]
        return float(logs.mean()), float(np.sqrt(logs.var() + self.variances[index].mean() + cv**2))


def forecast(
    region: Region, positions: np.ndarray, mode: np.ndarray | None, prey: Sequence[FuturePrey], noise: int, seed: int
) -> list[Outlook]:
    """A future for each position, under prey by draw and year. `mode` is as for `states_at`, and
    `noise` is a position in `NOISES`.
    """
    fixed = jax.device_put((region, mode, jax.random.key(seed), noise))
    found = in_batches(lambda *batch: _forecast(batch, *fixed), positions, np.arange(len(positions)), list(prey))
    return [Outlook(*own) for own in found]


@jax.jit
def _forecast(batch: Any, region: Region, mode: Array | None, key: Array, noise: Array) -> Any:
    def one(draw: Any) -> Any:
        position, number, prey = draw
        states = states_at(region, position, mode)
        futures = project(
            region, states, prey, future_noise(region, jax.random.fold_in(key, number), prey[0][0].shape), noise
        )
        found = []
        for colony, state, future in zip(region.colonies, states, futures, strict=True):
            indices = {owner: own for owner, own in colony.observations.items() if isinstance(own, Index)}
            variances = {part_name(owner): sum(state.values[owner][k] ** 2 for k in ERROR_INPUTS) for owner in indices}
            for owner, index in indices.items():
                future[part_name(owner)] *= index.drift(state.values[owner], len(prey[0][0]))
            found.append(
                ({name: own for name, own in colony.series(state).items() if name in future}, future, variances)
            )
        return found

    return jax.lax.map(one, batch)
