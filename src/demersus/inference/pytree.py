"""Frozen dataclasses that JAX can take as arguments, and compiled functions applied to trees of any length.

Fields marked `static()` are a model's structure, and changing one recompiles. All others are numbers, so
variants of a model that differ only in those share one compilation.
"""

import dataclasses
import math
import operator
from collections.abc import Callable
from typing import Any, TypeVar, dataclass_transform

import jax
import jax.numpy as jnp
import numpy as np

T = TypeVar("T")
_BATCH = 128


def static(**default: Any) -> Any:
    """Mark a field as structure. Its value must be hashable."""
    return dataclasses.field(metadata={"static": True}, **default)


@dataclass_transform(frozen_default=True, field_specifiers=(static,))
def pytree(cls: type[T]) -> type[T]:
    """Make `cls` a frozen dataclass and register it with JAX."""
    return jax.tree_util.register_dataclass(dataclasses.dataclass(frozen=True, eq=False)(cls))


def over_rows(function: Callable[..., Any]) -> Callable[..., Any]:
    """`jax.vmap`, which a single row does without, since that compiles sooner."""

    def mapped(*arguments: Any) -> Any:
        if len(jax.tree.leaves(arguments)[0]) > 1:
            return jax.vmap(function)(*arguments)
        only_row = jax.tree.map(lambda array: jnp.asarray(array)[0], arguments)
        return jax.tree.map(lambda array: jnp.asarray(array)[None], function(*only_row))

    return mapped


def over_last_axis(function: Callable[..., Any]) -> Callable[..., Any]:
    """`jax.vmap` over the last axis of every array, where one of length 1 is the same for all."""

    def mapped(*arguments: Any) -> Any:
        leaves, structure = jax.tree.flatten(arguments)
        size = max(leaf.shape[-1] for leaf in leaves)
        axes = [-1 if leaf.shape[-1] == size else None for leaf in leaves]
        leaves = [leaf if axis else leaf[..., 0] for leaf, axis in zip(leaves, axes, strict=True)]
        return jax.vmap(lambda flat: function(*jax.tree.unflatten(structure, flat)), (axes,), -1)(leaves)

    return mapped


def with_trailing_axes(array: Any, ndim: int) -> Any:
    """`array` with axes of length 1 added at its end, until it has `ndim`."""
    return array.reshape(array.shape + (1,) * (ndim - array.ndim))


def in_batches(function: Callable[..., Any], *arrays: Any, size: int = _BATCH) -> Any:
    """Apply a compiled function to batches of one size, padding the last, and join the results."""
    count = len(jax.tree.leaves(arrays)[0])
    padded_count = math.ceil(count / size) * size
    rows_by_batch = np.minimum(np.arange(padded_count), count - 1).reshape(-1, size)
    pieces = [function(*jax.tree.map(operator.itemgetter(rows), arrays)) for rows in rows_by_batch]
    return jax.tree.map(lambda *parts: np.concatenate(parts)[:count], *pieces)
