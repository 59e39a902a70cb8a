"""The nodes of a tape. Each is a constant, an input, or one operation on earlier nodes.

An operation is simplified as it is added: one on constants is a constant, adding 0 or multiplying by 1 does nothing,
and one that is there already is not added again. Anything times a constant 0 is 0, even if it is undefined.
"""

from typing import Any

import numpy as np
from jaxtyping import Int

from demersus.inference.tape.operations import NotRecordable, Op, compiled, value_of

Nodes = Int[np.ndarray, "..."]
"""An array whose entries are the numbers of nodes."""
ZERO, ONE = 0, 1
"""The nodes of those constants. `ZERO` also fills the place of an argument that an operation does not take."""
Wide = int | np.int64
"""Numba compiles a function again for each width of integer that it is given, so all are given as 64 bits."""
_EMPTY = -1
_MOST_NODES = 2**22
"""Beyond this the arrays are large enough for JAX's own compiler to do well."""


class Graph:
    def __init__(self) -> None:
        self.rows = np.zeros((0, 4), np.int32)
        """By node: its operation and the nodes of three arguments. A constant has the bits of its value there."""
        self.values = np.zeros(0)
        self._count = np.zeros(1, np.int64)
        self._table = np.zeros(0, np.int32)
        """The nodes, each at a place that its row gives, so that a repeat is found at once."""
        self.constants([0.0, 1.0])

    def __len__(self) -> int:
        return int(self._count[0])

    def constants(self, values: Any) -> Nodes:
        values = np.asarray(values, float)
        self._make_room(values.size)
        nodes = _add_constants(self.rows, self.values, self._table, self._count, values.ravel() + 0.0)
        return nodes.reshape(values.shape)

    def inputs(self, count: int) -> Nodes:
        self._make_room(count)
        nodes = len(self) + np.arange(count, dtype=np.int32)
        self.rows[nodes, 0] = Op.INPUT
        self._count += count
        return nodes

    def apply(self, op: Op, first: Any, second: Any = ZERO, third: Any = ZERO) -> Nodes:
        """Entry by entry, with NumPy's broadcasting."""
        shape = np.broadcast(first, second, third).shape
        arguments = np.empty((3, *shape), np.int32)
        arguments[0], arguments[1], arguments[2] = first, second, third
        self._make_room(arguments.size // 3)
        nodes = _add_all(self.rows, self.values, self._table, self._count, int(op), arguments.reshape(3, -1))
        return nodes.reshape(shape)

    def add_at(self, totals: Nodes, places: np.ndarray, parts: Nodes) -> None:
        """As `numpy.add.at`: a place that comes several times takes all its parts."""
        self._make_room(len(parts))
        _add_at(self.rows, self.values, self._table, self._count, totals, places.astype(int), parts.astype(np.int32))

    def are_known(self, nodes: Nodes) -> bool:
        return not self.rows[nodes, 0].any()

    def whole_numbers(self, nodes: Nodes) -> np.ndarray:
        """The values of nodes that say where, or how often."""
        if not self.are_known(nodes):
            raise NotRecordable("an index or a condition depends on the inputs")
        return np.asarray(self.values[nodes]).astype(int)

    def _make_room(self, more: int) -> None:
        needed = len(self) + more
        if needed <= len(self.values):
            return
        if needed > _MOST_NODES:
            raise NotRecordable("it has too many operations")
        size = 2 ** max(needed.bit_length(), 14)
        self.rows = np.concatenate([self.rows, np.zeros((size - len(self.rows), 4), np.int32)])
        self.values = np.concatenate([self.values, np.zeros(size - len(self.values))])
        self._table = np.full(2 * size, _EMPTY, np.int32)
        _refill(self.rows[: len(self)], self._table)


@compiled
def _place(rows: np.ndarray, table: np.ndarray, op: Wide, a: Wide, b: Wide, c: Wide) -> int:
    """Where this node is in the table, or else the empty place for it."""
    mixed = (((op * 1_000_003 + a) * 998_244_353 + b) * 1_000_000_007 + c) * 6_364_136_223_846_793_005
    place = (mixed >> 32) & (len(table) - 1)
    while table[place] != _EMPTY:
        node = table[place]
        if rows[node, 0] == op and rows[node, 1] == a and rows[node, 2] == b and rows[node, 3] == c:
            break
        place = (place + 1) & (len(table) - 1)
    return int(place)


@compiled
def _refill(rows: np.ndarray, table: np.ndarray) -> None:
    for node in range(len(rows)):
        op, a, b, c = np.int64(rows[node, 0]), np.int64(rows[node, 1]), np.int64(rows[node, 2]), np.int64(rows[node, 3])
        table[_place(rows, table, op, a, b, c)] = node


@compiled
def _node(rows: np.ndarray, table: np.ndarray, count: np.ndarray, op: Wide, a: Wide, b: Wide, c: Wide) -> int:
    place = _place(rows, table, op, a, b, c)
    if table[place] == _EMPTY:
        node = count[0]
        rows[node, 0], rows[node, 1], rows[node, 2], rows[node, 3] = op, a, b, c
        table[place] = node
        count[0] += 1
    return int(table[place])


@compiled
def _constant(rows: np.ndarray, values: np.ndarray, table: np.ndarray, count: np.ndarray, value: float) -> int:
    bits = np.float64(value + 0.0).view(np.int64)
    high, low = np.int64(np.int32(bits >> 32)), np.int64(np.int32(bits))
    node = _node(rows, table, count, np.int64(Op.CONSTANT.value), high, low, np.int64(ZERO))
    values[node] = value + 0.0
    return node


@compiled
def _add_constants(rows: np.ndarray, values: np.ndarray, table: np.ndarray, count: np.ndarray, given: Any) -> Nodes:
    nodes = np.empty(len(given), np.int32)
    for number in range(len(given)):
        nodes[number] = _constant(rows, values, table, count, given[number])
    return nodes


@compiled
def _same_as(rows: np.ndarray, op: Wide, a: Wide, b: Wide, c: Wide) -> int:
    """A node that has this value already, if there plainly is one."""
    if op == Op.CHOOSE and (b == c or rows[a, 0] == Op.CONSTANT):
        return int(c if a == ZERO else b)
    if (op == Op.ADD and a == ZERO) or (op == Op.MULTIPLY and a == ONE):
        return int(b)
    if (op == Op.ADD or op == Op.SUBTRACT) and b == ZERO:
        return int(a)
    if (op == Op.MULTIPLY or op == Op.DIVIDE or op == Op.POWER) and b == ONE:
        return int(a)
    if (op == Op.MULTIPLY and (a == ZERO or b == ZERO)) or (op == Op.DIVIDE and a == ZERO):
        return ZERO
    if op == Op.SUBTRACT and a == ZERO and rows[b, 0] == Op.SUBTRACT and rows[b, 1] == ZERO:
        return int(rows[b, 2])
    return _EMPTY


@compiled
def _add(rows: np.ndarray, values: np.ndarray, table: np.ndarray, count: np.ndarray, op: Wide, given: Any) -> int:
    a, b, c = np.int64(given[0]), np.int64(given[1]), np.int64(given[2])
    if (op == Op.ADD or op == Op.MULTIPLY) and a > b:
        a, b = b, a
    if rows[a, 0] == Op.CONSTANT and rows[b, 0] == Op.CONSTANT and rows[c, 0] == Op.CONSTANT:
        return _constant(rows, values, table, count, value_of(int(op), values[a], values[b], values[c]))
    same = _same_as(rows, op, a, b, c)
    return _node(rows, table, count, op, a, b, c) if same == _EMPTY else same


@compiled
def _add_all(rows: np.ndarray, values: np.ndarray, table: np.ndarray, count: np.ndarray, op: Wide, given: Any) -> Nodes:
    nodes = np.empty(given.shape[1], np.int32)
    for number in range(len(nodes)):
        nodes[number] = _add(rows, values, table, count, op, (given[0, number], given[1, number], given[2, number]))
    return nodes


@compiled
def _add_at(
    rows: np.ndarray, values: np.ndarray, table: np.ndarray, count: np.ndarray, totals: Nodes, places: Any, parts: Nodes
) -> None:
    for number, place in enumerate(places):
        arguments = (totals[place], parts[number], np.int32(ZERO))
        totals[place] = _add(rows, values, table, count, np.int64(Op.ADD.value), arguments)
