"""Encounter histories and the yearly totals that are sufficient for a time-dependent model."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

Yearly = Float[np.ndarray, " occasion"]


class Histories(NamedTuple):
    """Each row is a history and the number of birds that share it."""

    seen: Bool[np.ndarray, "history occasion"]
    birds: Float[np.ndarray, " history"]
    removed: Bool[np.ndarray, " history"]
    """Whether the birds were not released after their last encounter."""


class Totals(NamedTuple):
    """Numbers of birds at each occasion."""

    marked: Yearly
    """Released for the first time."""
    marked_returning: Yearly
    """Of those, seen again later."""
    resighted: Yearly
    """Seen, having been marked earlier."""
    released: Yearly
    """Released, having been marked earlier."""
    released_returning: Yearly
    """Of those, seen again later."""
    missed: Yearly
    """Not seen, but seen both earlier and later."""


def summarise(histories: Histories, marked_earlier: Bool[np.ndarray, " history"] | None = None) -> Totals:
    """Reduce histories to totals. Birds `marked_earlier` than the first occasion are not new when first seen."""
    seen, count, removed = histories
    before = np.cumsum(seen, axis=1) - seen > 0
    after = np.cumsum(seen[:, ::-1], axis=1)[:, ::-1] - seen > 0
    released = seen & (after | ~removed[:, None])
    old = before if marked_earlier is None else before | marked_earlier[:, None]
    return Totals(
        marked=count @ (released & ~old),
        marked_returning=count @ (seen & ~old & after),
        resighted=count @ (seen & before),
        released=count @ (released & old),
        released_returning=count @ (seen & old & after),
        missed=count @ (~seen & before & after),
    )


def simulate_histories(
    marked: Yearly, survival: Yearly, first_survival: Yearly, resighting: Yearly, random: np.random.Generator
) -> Histories:
    """Follow each marked bird. Survival runs from an occasion to the next; `first_survival` is that of new birds."""
    start = np.repeat(np.arange(len(marked)), np.rint(marked).astype(int))
    seen = np.zeros((len(start), len(marked)), dtype=bool)
    alive = np.zeros(len(start), dtype=bool)
    for occasion in range(len(marked)):
        new = start == occasion
        seen[:, occasion] = new | (alive & (random.random(len(start)) < resighting[occasion]))
        alive = (alive | new) & (
            random.random(len(start)) < np.where(new, first_survival[occasion], survival[occasion])
        )
    distinct, count = np.unique(seen, axis=0, return_counts=True)
    return Histories(distinct, count.astype(float), np.zeros(len(count), dtype=bool))
