"""Which rates a file of tags bears on directly, at which colonies and in which years."""

import numpy as np

from demersus.analyses.colony.tag_years import years_of_marking
from demersus.inputs.tags.records import TagRecords

Tagged = dict[str, dict[str, tuple[int, int]]]
"""By colony, and then by field of `Rates`: the first and last year of the records."""


def tagged_rates(records: TagRecords, hatched: np.ndarray, years: np.ndarray, colonies: list[str]) -> Tagged:
    """`colonies` are those of the file's states, or the one colony that it belongs to.

    A colony counts from the first year in which a bird was let go there. A rate needs a later year to be seen in.
    """
    occasions = records.occasions.astype(int)
    last = int(min(occasions[-1], years[-1]))
    is_let_go = records.seen & (occasions >= years[0]) & (occasions < last)
    is_chick = (occasions == hatched[:, None]) & (occasions == years_of_marking(records)[:, None])
    spans_colonies = len(colonies) > 1 and records.states is not None
    tagged: Tagged = {}
    for state, colony in enumerate(colonies):
        is_here = is_let_go & (records.states == state) if spans_colonies else is_let_go
        birds = {"survival": is_here, "first_year_survival": is_here & is_chick}
        if spans_colonies:
            birds["movement"] = is_here
        for rate, are_of_it in birds.items():
            if are_of_it.any():
                tagged.setdefault(colony, {})[rate] = (int(occasions[are_of_it.any(axis=0)][0]), last)
    return tagged
