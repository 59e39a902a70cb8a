"""Colonies under the fish that a fishery leaves."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from demersus.colony.projection import FuturePrey, future_noise, project
from demersus.colony.region import Region
from demersus.fishery.loop import Paths


class PreyLink(NamedTuple):
    """How a prey index follows the stocks, in each of the colony's projected years."""

    known: Float[np.ndarray, " year"]
    """The index, where real data give it; otherwise NaN."""
    survey: np.ndarray
    """The position, among the simulated years, of the survey that acts."""
    factors: dict[str, Float[np.ndarray, " sampled_year"]]
    """By path of the fishery, the index that one unit of it gave in each year that shares are resampled from."""

    def along(
        self, paths: Paths, uniforms: Float[np.ndarray, "year trajectory"]
    ) -> Float[np.ndarray, "year trajectory"]:
        """Both species take their share from the same past year."""
        total = np.zeros((len(self.known), uniforms.shape[1]))
        for name, factors in self.factors.items():
            total += paths[name][self.survey] * factors[(uniforms[self.survey] * len(factors)).astype(int)]
        return np.where(np.isnan(self.known[:, None]), total, self.known[:, None])


@functools.partial(jax.jit, static_argnames=("quantity", "shape"))
def begin(
    region: Region, positions: Array, key: Array, quantity: str, shape: tuple[int, int, int]
) -> tuple[Any, Any, Array]:
    """For futures by year, replicate and trajectory: the states, the noise, and the fitted sizes by colony.

    There is one position, or one for each trajectory.
    """

    def fitted(position: Array) -> Any:
        states = region.states(position)
        sizes = jnp.stack(
            [colony.series(state)[quantity] for colony, state in zip(region.colonies, states, strict=True)]
        )
        return [state._replace(colony=None) for state in states], sizes  # type: ignore[arg-type]

    states, sizes = jax.tree.map(lambda leaf: jnp.moveaxis(leaf, 0, -1)[..., None, :], jax.lax.map(fitted, positions))
    return states, future_noise(region, key, shape), sizes


@functools.partial(jax.jit, static_argnames=("quantity", "kind"))
def sizes_under(
    region: Region, states: Any, noise: Any, prey: list[FuturePrey], quantity: str, kind: int
) -> list[Array]:
    """Each colony by year, replicate and trajectory, from prey by year and trajectory."""
    spread = jax.tree.map(lambda index: index[:, None], prey)
    return [series[quantity] for series in project(region, states, spread, noise, kind)]
