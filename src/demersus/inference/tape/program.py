"""The part of a graph that gives some outputs, in the form in which it is run."""

import numpy as np
from jaxtyping import Float

from demersus.inference.tape.graph import Graph, Nodes
from demersus.inference.tape.operations import Op, compiled
from demersus.inference.tape.running import LANES, run_many, run_one

_CACHE_LINE = 64


def needed_for(graph: Graph, outputs: Nodes) -> Nodes:
    """The operations that the outputs rest on, in order."""
    is_needed = np.zeros(len(graph), bool)
    is_needed[outputs] = True
    _mark_arguments(graph.rows, is_needed)
    return np.flatnonzero(is_needed & (graph.rows[: len(graph), 0] > Op.INPUT))


def runs_of(graph: Graph, nodes: Nodes) -> list[Nodes]:
    """In runs of one operation, in which no node needs another. Each run needs only those before it."""
    keys = _depths(graph.rows, nodes)[nodes] * len(Op) + graph.rows[nodes, 0]
    order = np.argsort(keys, kind="stable")
    return np.split(nodes[order], np.flatnonzero(np.diff(keys[order])) + 1) if len(nodes) else []


class Program:
    """Each number is held in a register, which another takes once it is no longer needed."""

    def __init__(self, graph: Graph, inputs: Nodes, outputs: Nodes) -> None:
        runs = runs_of(graph, needed_for(graph, outputs))
        nodes = np.concatenate([np.zeros(0, int), *runs])
        used = np.unique(np.concatenate([graph.rows[nodes, 1:].ravel(), outputs]))
        constants = used[graph.rows[used, 0] == Op.CONSTANT]
        registers = _registers(graph.rows, nodes, np.concatenate([inputs, constants]), outputs.astype(int))
        self._code = np.column_stack([registers[nodes], registers[graph.rows[nodes, 1:]]]).astype(np.uint32)
        self._runs = np.array([(graph.rows[run[0], 0], len(run)) for run in runs], int).reshape(-1, 2)
        self._outputs = registers[outputs].astype(np.uint32)
        self._at_first = np.zeros(registers.max() + 1)
        self._at_first[registers[constants]] = graph.values[constants]

    def __len__(self) -> int:
        return len(self._code)

    def __call__(self, points: Float[np.ndarray, "point input"]) -> Float[np.ndarray, "point output"]:
        if len(points) == 1:
            held = self._at_first.copy()
            held[: points.shape[1]] = points[0]
            run_one(self._code, self._runs, held)
            return held[None, self._outputs]
        return run_many(self._code, self._runs, self._in_lanes(), self._outputs, np.ascontiguousarray(points, float))

    def _in_lanes(self) -> Float[np.ndarray, "register lane"]:
        """Each register starts where a line of the processor's cache does, so that it is fetched in one."""
        room = np.empty((len(self._at_first) + 1) * LANES)
        skipped = -room.ctypes.data % _CACHE_LINE // room.itemsize
        held = room[skipped : skipped + len(room) - LANES].reshape(-1, LANES)
        held[:] = self._at_first[:, None]
        return held


@compiled
def _mark_arguments(rows: np.ndarray, is_needed: np.ndarray) -> None:
    for node in range(len(is_needed) - 1, -1, -1):
        if is_needed[node] and rows[node, 0] > Op.INPUT.value:
            is_needed[rows[node, 1]] = is_needed[rows[node, 2]] = is_needed[rows[node, 3]] = True


@compiled
def _depths(rows: np.ndarray, nodes: Nodes) -> np.ndarray:
    """By node: the most operations in a row that lead to it."""
    depths = np.zeros(len(rows), np.int64)
    for node in nodes:
        depths[node] = 1 + max(depths[rows[node, 1]], depths[rows[node, 2]], depths[rows[node, 3]])
    return depths


@compiled
def _registers(rows: np.ndarray, nodes: Nodes, given: Nodes, outputs: Nodes) -> np.ndarray:
    """By node. Those that are `given` have the first, and keep them."""
    registers, last_users = np.zeros(len(rows), np.int64), np.full(len(rows), -1)
    for node in nodes:
        last_users[rows[node, 1]] = last_users[rows[node, 2]] = last_users[rows[node, 3]] = node
    for register, node in enumerate(given):
        registers[node], last_users[node] = register, -1
    for node in outputs:
        last_users[node] = -1
    free, freed, count = np.zeros(len(nodes), np.int64), 0, len(given)
    for node in nodes:
        if freed:
            freed -= 1
            registers[node] = free[freed]
        else:
            registers[node] = count
            count += 1
        for place in range(1, 4):
            if last_users[rows[node, place]] == node:
                free[freed], last_users[rows[node, place]] = registers[rows[node, place]], -1
                freed += 1
    return registers
