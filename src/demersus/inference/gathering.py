"""Indexing by any array, with a gradient that leaves a loop free to compile to one kernel.

JAX's own gradient of `values[index]` is a scatter, which makes a small model's sampler several times slower. Here it is
a loop. Unlike a `Selection`, this needs nothing worked out beforehand, and a gradient through it can be differentiated.
"""

from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array

_MOST_IN_A_LOOP = 20_000
"""With more indices than this the scatter's fixed cost no longer matters."""


def gathered(rows: Array, index: Any) -> Array:
    """`rows[index]`, for indices from 0 that are all in range."""
    if not 0 < index.size <= _MOST_IN_A_LOOP:
        return rows[index]
    flat: Array = _gathered(rows, jnp.ravel(index))
    return flat.reshape(index.shape + rows.shape[1:])


def _rows(rows: Array, index: Array) -> Array:
    return rows.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


@jax.custom_jvp
def _added_to(totals: Array, index: Array, parts: Array) -> Array:
    def add_one(totals: Array, part: tuple[Array, Array]) -> tuple[Array, None]:
        place, values = part
        total = jax.lax.dynamic_index_in_dim(totals, place, allow_negative_indices=False) + values
        return jax.lax.dynamic_update_index_in_dim(totals, total, place, 0, allow_negative_indices=False), None

    return jax.lax.scan(add_one, totals, (index, parts))[0]


@_added_to.defjvp
def _change_in_totals(given: tuple[Array, Array, Array], changes: tuple[Array, Any, Array]) -> tuple[Array, Array]:
    totals, index, parts = given
    return totals.at[index].add(parts), changes[0].at[index].add(changes[2])


_gathered = jax.custom_vjp(_rows)
_gathered.defvjp(
    lambda rows, index: (_rows(rows, index), (jnp.zeros_like(rows), index)),
    lambda saved, slopes: (_added_to(*saved, slopes), None),
)
