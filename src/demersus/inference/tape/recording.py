"""From a JAX function to a tape that runs it at many points."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from demersus.inference.tape.gradient import gradient
from demersus.inference.tape.graph import Graph, Nodes
from demersus.inference.tape.operations import NotRecordable
from demersus.inference.tape.program import Program
from demersus.inference.tape.reading import known, read

__all__ = ["NotRecordable", "over_points", "with_gradient"]

Function = Callable[[Any, Any], Any]
"""Takes a tree of what is the same at all points, and a tree of what varies. It is traced once for each structure."""


def with_gradient(function: Function, fixed: Any, size: int) -> Program:
    """For a function from a vector to a number. The program gives that number, and then its gradient."""
    graph, inputs, value = _written_out(function, fixed, np.zeros(size))
    return Program(graph, inputs, np.append(value, gradient(graph, int(value), inputs)))


def over_points(function: Function, fixed: Any, points: Any) -> Any:
    """The function's results, as floats. The first axis of each array of `points`, and of each result, is the point."""
    points = jax.tree.map(np.asarray, points)
    example = jax.tree.map(lambda array: array[0], points)
    graph, inputs, nodes = _written_out(function, fixed, example)
    program = Program(graph, inputs, _end_to_end(nodes))
    rows = np.hstack([np.reshape(array, (len(array), -1)) for array in jax.tree.leaves(points)])
    return _shaped_like(nodes, program(rows))


def _written_out(function: Function, fixed: Any, example: Any) -> tuple[Graph, Nodes, Any]:
    """The graph, its inputs, and the function's results as nodes."""
    traced, shapes = jax.make_jaxpr(_traced_once(function), return_shape=True)(fixed, example)
    graph = Graph()
    inputs = graph.inputs(len(_end_to_end(example)))
    arguments = [known(graph, leaf) for leaf in jax.tree.leaves(fixed)] + jax.tree.leaves(_shaped_like(example, inputs))
    return graph, inputs, jax.tree.unflatten(jax.tree.structure(shapes), read(graph, traced, arguments))


@functools.cache
def _traced_once(function: Function) -> Function:
    """JAX keeps the traces of a jitted function, and compiles it only if it is run."""
    return jax.jit(function)


def _end_to_end(tree: Any) -> np.ndarray:
    return np.concatenate([np.ravel(leaf) for leaf in jax.tree.leaves(tree)])


def _shaped_like(tree: Any, flat: np.ndarray) -> Any:
    """The inverse of `_end_to_end`, along the last axis."""
    leaves, structure = jax.tree.flatten(tree)
    pieces = np.split(flat, np.cumsum([np.size(leaf) for leaf in leaves])[:-1], axis=-1)
    shaped = [piece.reshape(flat.shape[:-1] + np.shape(leaf)) for piece, leaf in zip(pieces, leaves, strict=True)]
    return jax.tree.unflatten(structure, shaped)
