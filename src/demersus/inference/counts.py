"""Binomial and Poisson numbers as quantiles of a standard normal, so that two scenarios can share their luck.

A library's sampler cannot do that: by rejection, a small change in a chance gives an unrelated number. Small means
are summed exactly. Larger ones take the Cornish-Fisher expansion, whose distribution function errs by under 0.0005.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax.scipy.special import ndtr
from jaxtyping import Array

_LARGEST_EXACT = 30.0
_MOST_TERMS = 100
"""The chance of a number above this is under 1e-22, at the largest mean that is summed."""


def _of_whole_batches(elementwise: Callable[..., Array]) -> Callable[..., Array]:
    """Under `jax.vmap` it is given the whole batch, so that it can still skip the sums that no element needs."""
    function = jax.custom_batching.custom_vmap(elementwise)

    @function.def_vmap
    def of_batch(_: int, are_batched: list[bool], *arrays: Array) -> tuple[Array, bool]:
        batches = [array if is_batched else array[None] for array, is_batched in zip(arrays, are_batched, strict=True)]
        axes = max(batch.ndim for batch in batches)
        return function(*(jnp.expand_dims(batch, range(1, 1 + axes - batch.ndim)) for batch in batches)), True

    return function


@_of_whole_batches
def poisson_quantile(normal: Array, mean: Array) -> Array:
    sd = jnp.sqrt(jnp.maximum(mean, 1))
    expanded = mean + sd * normal + (normal**2 - 1) / 6 - (normal**3 + 2 * normal) / (72 * sd)
    return _summed_if_small(normal, mean, expanded, lambda: jnp.exp(-mean), lambda count: mean / (count + 1))


@_of_whole_batches
def binomial_quantile(normal: Array, trials: Array, chance: Array) -> Array:
    """It rises with the trials, the chance and the normal."""
    is_common = chance > 0.5
    rare = jnp.clip(jnp.where(is_common, 1 - chance, chance), 0, 0.5)
    rare_count = _rare_quantile(jnp.where(is_common, -normal, normal), trials, rare)
    return jnp.where(is_common, trials - rare_count, rare_count)


def _rare_quantile(normal: Array, trials: Array, chance: Array) -> Array:
    mean, spread = trials * chance, chance * (1 - chance)
    sd = jnp.sqrt(jnp.maximum(trials * spread, 1))
    third_order = ((1 + 2 * spread) * normal**3 + (2 - 14 * spread) * normal) / (72 * sd)
    expanded = mean + sd * normal + (1 - 2 * chance) * (normal**2 - 1) / 6 - third_order

    def ratio(count: Array) -> Array:
        return (trials - count) / (count + 1) * chance / (1 - chance)

    count = _summed_if_small(normal, mean, expanded, lambda: jnp.exp(trials * jnp.log1p(-chance)), ratio)
    return jnp.minimum(count, trials)


def _summed_if_small(
    normal: Array, mean: Array, expanded: Array, chance_of_none: Callable[[], Array], ratio: Callable[[Array], Array]
) -> Array:
    """`ratio` gives the chance of one more than a count, over the chance of that count."""
    is_small, rounded = mean <= _LARGEST_EXACT, jnp.maximum(jnp.floor(expanded + 0.5), 0)

    def goes_on(state: tuple[Array, Array, Array]) -> Array:
        count, _, left = state
        return (left > 0) & (count < _MOST_TERMS)

    def add_one(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        count, chance, left = state
        following = chance * ratio(count)
        return count + goes_on(state), following, jnp.where(left > 0, left - following, left)

    def summed() -> Array:
        none = jnp.broadcast_to(chance_of_none(), expanded.shape)
        first = (jnp.zeros_like(expanded), none, jnp.where(is_small, ndtr(normal) - none, 0))
        count, _, _ = jax.lax.while_loop(lambda state: goes_on(state).any(), add_one, first)
        return jnp.where(is_small, count, rounded)

    quantile: Array = jax.lax.cond(is_small.any(), summed, lambda: rounded)
    return quantile
