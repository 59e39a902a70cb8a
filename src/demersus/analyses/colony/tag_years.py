"""Tag records laid on the years of a fit."""

import dataclasses

import numpy as np
from jaxtyping import Bool

from demersus.inputs.tags.records import NONE, TagRecords


def years_of_marking(records: TagRecords) -> np.ndarray:
    """By history."""
    return records.occasions[records.seen.argmax(axis=1)] if records.marked_at is None else records.marked_at


def in_years(records: TagRecords, years: np.ndarray) -> tuple[TagRecords, Bool[np.ndarray, " history"]]:
    """With an occasion in every year that the file and the fit share, and which histories have a bird in those.

    A bird that was marked earlier is followed from its first sighting in them. What comes later is not known.
    """
    occasions = records.occasions.astype(int)
    shared = years[(years >= occasions[0]) & (years <= occasions[-1])]
    if not len(shared):
        shared = years[:1]  # No history then has a bird.
    is_kept = np.isin(occasions, shared)

    def spread(by_occasion: np.ndarray, between: bool | int) -> np.ndarray:
        by_year = np.full((len(by_occasion), len(shared)), between, by_occasion.dtype)
        by_year[:, occasions[is_kept] - shared[0]] = by_occasion[:, is_kept]
        return by_year

    found_dead = records.found_dead
    if found_dead is not None:
        died = occasions[found_dead]
        found_dead = np.where((found_dead != NONE) & (died >= shared[0]) & (died < shared[-1]), died - shared[0], NONE)
    within_years = dataclasses.replace(
        records,
        seen=spread(records.seen, False),
        watched=spread(records.watched, False),
        removed=records.removed & ~records.seen[:, occasions > shared[-1]].any(axis=1),
        times=shared.astype(float),
        marked_at=years_of_marking(records).astype(float),
        states=None if records.states is None else spread(records.states, NONE),
        found_dead=found_dead,
    )
    has_bird = within_years.seen.sum(axis=1) > 0
    return within_years.rows(has_bird), has_bird
