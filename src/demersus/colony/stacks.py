"""Like parts of many colonies, held as one part whose arrays have a row for each.

A region's cost of compiling then grows with its kinds of part, and not with its colonies. A part is written for one
colony, and `Stack.map` applies it to all.
"""

from collections.abc import Callable, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from demersus.inference.pytree import over_rows, pytree, static, with_trailing_axes
from demersus.inference.selection import Selection

Part = TypeVar("Part")
Tree = TypeVar("Tree")
Estimates = Float[Array, " slot"]
"""Every estimated input and random effect, laid out as the stacks' `Slot`s say."""


class Member(NamedTuple):
    """Whose a row of a stack is."""

    colony: int
    name: str = ""
    """The study's name for the event or observation."""


@pytree
class Slot:
    """The place of an input among the `Estimates`, where some member of the stack estimates it."""

    start: int = static()
    shape: tuple[int, ...] = static()

    def read(self, estimates: Estimates) -> Array:
        stop = self.start + int(np.prod(self.shape))
        return estimates[self.start : stop].reshape(*self.shape, *estimates.shape[1:])


@pytree
class Labelled:
    """Results with a row for each member. A result's name is its member's, followed by its key here."""

    members: tuple[Member, ...] = static()
    arrays: dict[str, Any]


@pytree
class Stack(Generic[Part]):
    """The parts of one kind and shape."""

    members: tuple[Member, ...] = static()
    parts: Part
    inputs: Any
    """As each part takes them: an array by member where all are fixed, and otherwise a `Slot`."""
    colonies: Selection | None
    """The colony of each member; None if the members are all the colonies, in order."""
    spans_colonies: bool = static(default=False)
    """Whether its one member is an observation of all the colonies."""

    def inputs_from(self, estimates: Estimates) -> Any:
        def read(leaf: Any) -> Any:
            return leaf.read(estimates) if isinstance(leaf, Slot) else leaf

        return jax.tree.map(read, self.inputs, is_leaf=lambda leaf: isinstance(leaf, Slot))

    def map(self, function: Callable[..., Any], estimates: Estimates, *by_member: Any) -> Any:
        """`function(part, inputs, ...)` for each member."""
        return over_rows(function)(self.parts, self.inputs_from(estimates), *by_member)

    def labelled(self, arrays: dict[str, Any]) -> Labelled:
        return Labelled(self.members, arrays)

    def from_colonies(self, by_colony: Tree) -> Tree:
        """The rows of the members' colonies."""
        return by_colony if self.colonies is None else jax.tree.map(self.colonies.take, by_colony)

    def to_colonies(self, by_member: Tree) -> Tree:
        """A row for each colony, which is 0 for one that has no member."""
        return by_member if self.colonies is None else jax.tree.map(self.colonies.add_up, by_member)

    def laid_over(self, by_colony: Tree, by_member: Tree) -> Tree:
        """`by_colony`, with the rows of the members' colonies replaced."""
        if self.colonies is None:
            return by_member
        has_member = self.colonies.add_up(np.ones(len(self.members))) > 0

        def replaced(old: Array, new: Array) -> Array:
            return jnp.where(with_trailing_axes(has_member, old.ndim), new, old)

        return jax.tree.map(replaced, by_colony, self.to_colonies(by_member))


def by_colony(results: Sequence[Labelled], colonies: int, axis: int = 0) -> list[dict[str, np.ndarray]]:
    """Each colony's results, in the order of their names. `axis` is that of the members. Not for compiled code."""
    named: list[dict[str, np.ndarray]] = [{} for _ in range(colonies)]
    for result in results:
        for ending, array in result.arrays.items():
            for member, row in zip(result.members, np.moveaxis(np.asarray(array), axis, 0), strict=True):
                named[member.colony][member.name + ending] = row
    return [dict(sorted(of_colony.items())) for of_colony in named]


def across_colonies(results: Sequence[Labelled], name: str) -> Float[Array, "colony ..."]:
    """One result that every colony has."""
    arrays, colonies = [], []
    for result in results:
        for ending, array in result.arrays.items():
            rows = [row for row, member in enumerate(result.members) if member.name + ending == name]
            if len(rows) == len(result.members):
                arrays.append(array)
            elif rows:
                arrays.append(array[np.array(rows)])
            colonies += [result.members[row].colony for row in rows]
    joined = jnp.concatenate(arrays)
    return joined if colonies == sorted(colonies) else joined[np.argsort(colonies)]


def by_colony_and_process(arrays: Sequence[Sequence[Any]]) -> Float[np.ndarray, "colony process ..."]:
    """One array from each colony's list by process. A colony that lacks the last process has 0 there."""
    most_processes = max(len(by_process) for by_process in arrays)
    stacked = np.zeros((len(arrays), most_processes, *np.shape(arrays[0][0])))
    for colony, by_process in enumerate(arrays):
        stacked[colony, : len(by_process)] = by_process
    return stacked
