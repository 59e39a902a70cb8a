"""A function of a model at many points, such as the draws of a posterior."""

import functools
from collections.abc import Callable, Hashable
from typing import Any

import jax

from demersus.inference.pytree import in_batches

Function = Callable[[Any, Any], Any]
"""Takes a tree of what is the same at all points, and a tree of one point. Define it at the top of a module."""
_NEEDING_JAX: set[Hashable] = set()
"""Each function and structure that a tape could not hold, so that it is not tried again."""


def at_points(function: Function, fixed: Any, points: Any, side_by_side: int | None = None) -> Any:
    """The first axis of each array of `points`, and of each result, is the point. Results must be floats.

    If JAX must compile the function, it takes one point at a time, or so many `side_by_side`.
    """
    from demersus.inference.tape.recording import NotRecordable, over_points  # Numba is slow to load.

    kind = (function, jax.tree.structure(fixed))
    if kind not in _NEEDING_JAX:
        try:
            return over_points(function, fixed, points)
        except NotRecordable:
            _NEEDING_JAX.add(kind)
    return in_batches(functools.partial(_compiled, function, side_by_side, jax.device_put(fixed)), points)


@functools.partial(jax.jit, static_argnums=(0, 1))
def _compiled(function: Function, side_by_side: int | None, fixed: Any, points: Any) -> Any:
    return jax.lax.map(functools.partial(function, fixed), points, batch_size=side_by_side)
