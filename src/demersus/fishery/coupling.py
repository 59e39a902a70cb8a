"""Colonies under the fish that a fishery leaves."""

import functools
from contextlib import AbstractContextManager
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from demersus.colony.projection import ByProcess, Noise, future_noise, project
from demersus.colony.region import Region, State
from demersus.colony.stacks import across_colonies
from demersus.fishery.loop import Paths
from demersus.fishery.quick_keys import quick_key
from demersus.inference.pytree import over_last_axis


class PreyLink(NamedTuple):
    """How a prey index follows the stocks, in each of the colony's projected years."""

    known: Float[np.ndarray, " year"]
    """The index, where real data give it; otherwise NaN."""
    survey: np.ndarray
    """The position, among the simulated years, of the survey that acts."""
    factors: dict[str, Float[np.ndarray, " sampled_year"]]
    """By path of the fishery, the index that one unit of it gave in each year that shares are resampled from."""

    @classmethod
    def apart_from_the_stocks(cls, known: Float[np.ndarray, " year"]) -> Self:
        """Its NaN stay, and the colony's rates say what they stand for."""
        return cls(known, np.zeros(len(known), int), {})

    def along(
        self, paths: Paths, uniforms: Float[np.ndarray, "year trajectory"]
    ) -> Float[np.ndarray, "year trajectory"]:
        """All stocks take their share from the same past year."""
        if not self.factors:
            return np.tile(self.known[:, None], uniforms.shape[1])
        simulated = np.zeros((len(self.known), uniforms.shape[1]))
        for name, factors in self.factors.items():
            sampled_years = (uniforms[self.survey] * len(factors)).astype(int)
            simulated += paths[name][self.survey] * factors[sampled_years]
        return np.where(np.isnan(self.known[:, None]), simulated, self.known[:, None])


class ColonyFutures(NamedTuple):
    """Fitted colonies, and the random numbers of their futures by year, replicate and trajectory."""

    region: Region
    state: State
    noise: Noise

    def sizes(self, prey: ByProcess, quantity: str, noise_code: int, gains: ByProcess | None = None) -> Array:
        """By colony, year, replicate and trajectory. The last axis of the prey and of any gains is the trajectory."""
        with _precision(self.region):
            return _future_sizes(self, prey, gains, quantity, noise_code)


def start_futures(
    region: Region, positions: np.ndarray, seed: int, quantity: str, shape: tuple[int, int, int]
) -> tuple[ColonyFutures, Float[np.ndarray, "colony year 1 position"]]:
    """The futures, and the fitted sizes. There is one position, or one for each trajectory."""
    state, sizes = jax.device_get(_fitted_states_and_sizes(region, positions, quantity))
    with _precision(region):
        region, state = jax.device_put((region, state))
        return ColonyFutures(region, state, _future_noise(region, quick_key(seed), shape)), sizes


def _precision(region: Region) -> AbstractContextManager[Any]:
    """Logit-normal futures take single precision, which is four times faster and errs by under 0.001%.

    The other processes have sums that cancel, and whole birds must be exact, so they keep double precision.
    """
    return jax.enable_x64(not (region.standard_normal and region.broadcasts))


_future_noise = jax.jit(future_noise, static_argnames="shape")


@functools.partial(jax.jit, static_argnames="quantity")
def _fitted_states_and_sizes(region: Region, positions: Array, quantity: str) -> Any:
    """Each array ends with an axis of 1 for the replicates, and then that of the positions."""

    def state_and_sizes(position: Array) -> Any:
        state = region.state(position)
        sizes = across_colonies(region.series(state), quantity)
        return state._replace(trajectory=None), sizes  # type: ignore[arg-type]

    by_position = jax.lax.map(state_and_sizes, positions)
    return jax.tree.map(lambda array: _with_replicate_axis(jnp.moveaxis(array, 0, -1)), by_position)


@functools.partial(jax.jit, static_argnames=("quantity", "noise_code"))
def _future_sizes(
    futures: ColonyFutures, prey: ByProcess, gains: ByProcess | None, quantity: str, noise_code: int
) -> Array:
    def sizes(state: State, prey: Array, noise: Noise, gains: Array | None) -> Array:
        return across_colonies(project(futures.region, state, prey, noise, noise_code, gains), quantity)

    prey, gains = jax.tree.map(_with_replicate_axis, (prey, gains))
    if not futures.region.broadcasts:
        return over_last_axis(over_last_axis(sizes))(futures.state, prey, futures.noise, gains)
    if not futures.region.standard_normal:
        return sizes(futures.state, prey, futures.noise, gains)

    # These futures need so little arithmetic that memory sets their pace, and one replicate fits the processor's cache.
    def of_replicate(number: Array) -> Array:
        noise = jax.tree.map(lambda of_all: jax.lax.dynamic_index_in_dim(of_all, number, -2), futures.noise)
        return sizes(futures.state, prey, noise, gains)[:, :, 0]

    replicates = jax.tree.leaves(futures.noise)[0].shape[-2]
    return jnp.moveaxis(jax.lax.map(of_replicate, jnp.arange(replicates)), 0, 2)


def _with_replicate_axis(by_trajectory: Array) -> Array:
    return by_trajectory[..., None, :]
