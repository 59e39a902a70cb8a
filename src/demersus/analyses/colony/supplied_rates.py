"""The rates that tags take from the colonies: survival, and moves if the states are colonies."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from demersus.inference.selection import Selection
from demersus.inputs.tags.records import TagRecords
from demersus.tags.layouts import Where
from demersus.tags.linear import Linear


class SuppliedSurvival(NamedTuple):
    linear: Linear
    chosen: Selection
    is_transient: Bool[np.ndarray, " coordinate"]


class SuppliedMoves(NamedTuple):
    linear: Linear
    chosen: Selection
    stays: Selection
    is_possible: Bool[np.ndarray, " coordinate"]


class Whereabouts(NamedTuple):
    """Where the birds of each history are among the colonies' rates."""

    records: TagRecords
    """On the fit's years."""
    hatched: Float[np.ndarray, " history"]
    colony_of_states: Int[np.ndarray, " state"]
    years: np.ndarray
    plus_group: int
    colonies: int
    """How many the observation is given: all the study's, or one."""

    def of_cells(self, where: Where) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The colony, the year's index and the age at the start of each cell's interval."""
        cells = where.cells
        years = self.records.occasions[cells.occasion]
        ages = np.clip(years - self.hatched[cells.history], 0, self.plus_group)
        return self.colony_of_states[cells.state], (years - self.years[0]).astype(int), ages.astype(int)

    def survival(self, where: Where, has_transients: bool) -> SuppliedSurvival:
        assert self.records.marked_at is not None
        shape = (self.colonies, len(self.years), self.plus_group + 1)
        colony, year, age = self.of_cells(where)
        is_new = has_transients & (self.years[year] == self.records.marked_at[where.cells.history]) & (age > 0)
        linear, distinct = _supplied(where, np.ravel_multi_index((colony, year, age, 1 * is_new), (*shape, 2)))
        chosen, is_transient = np.divmod(distinct, 2)
        return SuppliedSurvival(linear, Selection.of(chosen, int(np.prod(shape))), is_transient == 1)

    def moves(self, where: Where, possible: Bool[np.ndarray, "colony to year age_from_0"]) -> SuppliedMoves:
        colony, year, age = self.of_cells(where)
        to = self.colony_of_states[where.cells.to]
        linear, distinct = _supplied(where, np.ravel_multi_index((colony, to, year, age), possible.shape))
        colony, _, year, age = np.unravel_index(distinct, possible.shape)
        stays = Selection.of(np.ravel_multi_index((colony, colony, year, age), possible.shape), possible.size)
        return SuppliedMoves(linear, Selection.of(distinct, possible.size), stays, possible.ravel()[distinct])


def _supplied(where: Where, sources: np.ndarray) -> tuple[Linear, np.ndarray]:
    """A rate with a coordinate for each of the colonies' rates that its cells take; and which those are."""
    distinct, of_cells = np.unique(sources, return_inverse=True)
    rows = np.zeros(where.applies.shape, int)
    rows[where.applies] = of_cells
    return Linear(np.eye(len(distinct)), rows, where.applies, is_identity=True), distinct
