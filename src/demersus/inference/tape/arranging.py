"""JAX's operations that only move numbers about, done by NumPy on arrays of nodes.

Each takes the graph, the operation's settings and its arguments. An index must be known.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from jax.lax import GatherScatterMode

from demersus.inference.tape.graph import Graph, Nodes
from demersus.inference.tape.operations import NotRecordable, Op

Settings = dict[str, Any]


def _broadcast(graph: Graph, settings: Settings, nodes: Nodes) -> Nodes:
    sizes = dict(zip(settings["broadcast_dimensions"], nodes.shape, strict=True))
    shape = settings["shape"]
    return np.broadcast_to(nodes.reshape([sizes.get(axis, 1) for axis in range(len(shape))]), shape)


def _reshape(graph: Graph, settings: Settings, nodes: Nodes) -> Nodes:
    order = settings["dimensions"]
    return (nodes if order is None else nodes.transpose(order)).reshape(settings["new_sizes"])


def _slice(graph: Graph, settings: Settings, nodes: Nodes) -> Nodes:
    strides = settings["strides"] or [1] * nodes.ndim
    return nodes[tuple(map(slice, settings["start_indices"], settings["limit_indices"], strides))]


def _window(graph: Graph, whole: tuple[int, ...], sizes: tuple[int, ...], starts: tuple[Nodes, ...]) -> Any:
    """JAX moves one that would stick out back inside."""
    firsts = np.clip(graph.whole_numbers(np.array(starts, int)), 0, np.subtract(whole, sizes))
    return tuple(map(slice, firsts, firsts + sizes))


def _dynamic_slice(graph: Graph, settings: Settings, nodes: Nodes, *starts: Nodes) -> Nodes:
    return np.asarray(nodes[_window(graph, nodes.shape, settings["slice_sizes"], starts)])


def _dynamic_update(graph: Graph, settings: Settings, nodes: Nodes, update: Nodes, *starts: Nodes) -> Nodes:
    updated = nodes.copy()
    updated[_window(graph, nodes.shape, update.shape, starts)] = update
    return updated


def _pad(graph: Graph, settings: Settings, nodes: Nodes, filling: Nodes) -> Nodes:
    for axis, (before, after, between) in enumerate(settings["padding_config"]):
        places = before + np.arange(nodes.shape[axis]) * (1 + between)
        length = before + len(places) + max(len(places) - 1, 0) * between + after
        is_kept = (places >= 0) & (places < length)
        padded = np.full((length, *np.delete(nodes.shape, axis)), filling)
        padded[places[is_kept]] = np.moveaxis(nodes, axis, 0)[is_kept]
        nodes = np.moveaxis(padded, 0, axis)
    return nodes


def _iota(graph: Graph, settings: Settings) -> Nodes:
    return graph.constants(np.indices(settings["shape"])[settings["dimension"]])


def _places(
    whole: tuple[int, ...], indices: np.ndarray, sizes: tuple[int, ...], numbers: Any
) -> tuple[np.ndarray, np.ndarray]:
    """For each entry of a gather or scatter, its place in the flattened array, and whether its window is inside that.

    `numbers` are XLA's dimension numbers, which come in the same order for both.
    """
    window_axes, dropped, indexed, batch_axes, batch_axes_of_indices = numbers
    batch, kept = indices.shape[:-1], [axis for axis in range(len(whole)) if axis not in (*dropped, *batch_axes)]
    starts = np.zeros((*batch, len(whole)), int)
    starts[..., list(indexed)] = indices
    for axis, axis_of_indices in zip(batch_axes, batch_axes_of_indices, strict=True):
        starts[..., axis] = np.indices(batch)[axis_of_indices]
    inside = np.clip(starts, 0, np.subtract(whole, sizes))
    strides = np.cumprod([1, *whole[:0:-1]])[::-1]
    offsets = np.tensordot(strides[kept], np.indices([sizes[axis] for axis in kept]), 1).astype(int)
    places = np.add.outer(inside @ strides, offsets)
    is_inside = np.logical_and.outer((inside == starts).all(axis=-1), np.ones(offsets.shape, bool))
    last_axes = list(range(len(batch), places.ndim))
    return np.moveaxis(places, last_axes, window_axes), np.moveaxis(is_inside, last_axes, window_axes)


def _gather(graph: Graph, settings: Settings, nodes: Nodes, indices: Nodes) -> Nodes:
    numbers, sizes = settings["dimension_numbers"], settings["slice_sizes"]
    places, is_inside = _places(nodes.shape, graph.whole_numbers(indices), sizes, numbers)
    if settings["mode"] == GatherScatterMode.FILL_OR_DROP and not is_inside.all():
        raise NotRecordable("an index is out of range")
    return np.asarray(nodes.ravel()[places])


def _scatter_add(graph: Graph, settings: Settings, nodes: Nodes, indices: Nodes, parts: Nodes) -> Nodes:
    window_axes, dropped, _, batch_axes, _ = numbers = settings["dimension_numbers"]
    lengths = iter(parts.shape[axis] for axis in window_axes)
    sizes = tuple(1 if axis in (*dropped, *batch_axes) else next(lengths) for axis in range(nodes.ndim))
    places, is_inside = _places(nodes.shape, graph.whole_numbers(indices), sizes, numbers)
    is_added = is_inside | (settings["mode"] == GatherScatterMode.CLIP)
    totals = nodes.astype(np.int32).ravel()
    graph.add_at(totals, places[is_added], parts[is_added])
    return totals.reshape(nodes.shape)


def folded(graph: Graph, op: Op, nodes: Nodes, axes: Any, of_none: float) -> Nodes:
    """As a sum over some axes is, for any operation. Halves are joined, so that few steps wait on each other."""
    kept = np.delete(nodes.shape, axes).astype(int)
    count = int(np.prod([nodes.shape[axis] for axis in axes]))
    rows = np.moveaxis(nodes, axes, range(len(axes))).reshape(count, *kept)
    while len(rows) > 1:
        half = len(rows) // 2
        rows = np.concatenate([graph.apply(op, rows[:half], rows[half : 2 * half]), rows[2 * half :]])
    return np.asarray(rows[0]) if count else graph.constants(np.full(kept, of_none))


def _folding(op: Op, of_none: float) -> Callable[..., Nodes]:
    return lambda graph, settings, nodes: folded(graph, op, nodes, list(settings["axes"]), of_none)


def _running(op: Op) -> Callable[..., Nodes]:
    def run(graph: Graph, settings: Settings, nodes: Nodes) -> Nodes:
        results = nodes.copy()
        rows = np.moveaxis(results, settings["axis"], 0)[:: -1 if settings["reverse"] else 1]
        for row in range(1, len(rows)):
            rows[row] = graph.apply(op, rows[row - 1], rows[row])
        return results

    return run


def _dot(graph: Graph, settings: Settings, left: Nodes, right: Nodes) -> Nodes:
    """Both are laid out by the summed axes, the shared ones, those of the left alone, and those of the right."""
    (summed_left, summed_right), (shared_left, shared_right) = settings["dimension_numbers"]
    leading = len(summed_left) + len(shared_left)
    left = np.moveaxis(left, [*summed_left, *shared_left], range(leading))
    right = np.moveaxis(right, [*summed_right, *shared_right], range(leading))
    products = graph.apply(
        Op.MULTIPLY,
        left.reshape(left.shape + (1,) * (right.ndim - leading)),
        right.reshape(right.shape[:leading] + (1,) * (left.ndim - leading) + right.shape[leading:]),
    )
    return folded(graph, Op.ADD, products, list(range(len(summed_left))), 0)


ARRANGEMENTS: dict[str, Callable[..., Any]] = {
    "broadcast_in_dim": _broadcast,
    "reshape": _reshape,
    "squeeze": lambda _, settings, nodes: nodes.squeeze(settings["dimensions"]),
    "transpose": lambda _, settings, nodes: nodes.transpose(settings["permutation"]),
    "rev": lambda _, settings, nodes: np.flip(nodes, settings["dimensions"]),
    "tile": lambda _, settings, nodes: np.tile(nodes, settings["reps"]),
    "concatenate": lambda _, settings, *parts: np.concatenate(parts, settings["dimension"]),
    "stack": lambda _, settings, *parts: np.stack(parts, settings["axis"]),
    "unstack": lambda _, settings, nodes: np.unstack(nodes, axis=settings["axis"]),
    "split": lambda _, settings, nodes: np.split(nodes, np.cumsum(settings["sizes"])[:-1], settings["axis"]),
    "slice": _slice,
    "dynamic_slice": _dynamic_slice,
    "dynamic_update_slice": _dynamic_update,
    "pad": _pad,
    "iota": _iota,
    "gather": _gather,
    "scatter-add": _scatter_add,
    "dot_general": _dot,
    "reduce_sum": _folding(Op.ADD, 0),
    "reduce_prod": _folding(Op.MULTIPLY, 1),
    "reduce_max": _folding(Op.MAX, -np.inf),
    "reduce_min": _folding(Op.MIN, np.inf),
    "reduce_or": _folding(Op.MAX, 0),
    "reduce_and": _folding(Op.MIN, 1),
    "cumsum": _running(Op.ADD),
    "cumprod": _running(Op.MULTIPLY),
}
