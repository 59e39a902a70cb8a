"""Encounter histories and the yearly totals that are sufficient for a time-dependent model."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float, Int
from scipy import sparse

Yearly = Float[np.ndarray, "*class occasion"]


class Histories(NamedTuple):
    """Each row is a history and the number of birds that share it."""

    seen: Bool[np.ndarray, "history occasion"]
    birds: Float[np.ndarray, " history"]
    removed: Bool[np.ndarray, " history"]
    """Whether the birds were not released after their last encounter."""


class Totals(NamedTuple):
    """Numbers of birds at each occasion, along the last axis."""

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


def classes_of(*keys: np.ndarray) -> tuple[Int[np.ndarray, " row"], Int[np.ndarray, " class"]]:
    """The class of each row, among rows equal in every key, and the first row of each class. A key may be a matrix."""
    classes = np.zeros(len(keys[0]), dtype=int)
    for key in keys:
        for column in np.packbits(key, axis=1).T if key.ndim > 1 else [key]:
            codes, distinct = pd.factorize(column)
            classes = pd.factorize(classes * len(distinct) + codes)[0]
    return classes, np.unique(classes, return_index=True)[1]


def summarise(
    histories: Histories,
    classes: Int[np.ndarray, " history"] | None = None,
    marked_earlier: Bool[np.ndarray, " history"] | None = None,
) -> Totals:
    """Reduce histories to totals, by class if `classes` are given.

    Birds `marked_earlier` than the first occasion are not new when first seen.
    """
    seen, count, removed = histories
    occasion, ever = np.arange(seen.shape[1]), seen.any(axis=1, keepdims=True)
    before = ever & (occasion > seen.argmax(axis=1, keepdims=True))
    after = ever & (occasion[::-1] > seen[:, ::-1].argmax(axis=1, keepdims=True))
    released = seen & (after | ~removed[:, None])
    old = before if marked_earlier is None else before | marked_earlier[:, None]
    weights = count if classes is None else sparse.csr_array((count, (classes, np.arange(len(count)))))
    return Totals(
        marked=weights @ (released & ~old),
        marked_returning=weights @ (seen & ~old & after),
        resighted=weights @ (seen & before),
        released=weights @ (released & old),
        released_returning=weights @ (seen & old & after),
        missed=weights @ (~seen & before & after),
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


def simulate_totals(
    marked: Yearly,
    survival: Yearly,
    resighting: Yearly,
    random: np.random.Generator,
    first: Yearly | None = None,
    like: Totals | None = None,
) -> Totals:
    """The totals of individual histories, drawn as each release's next encounters, for any number of birds.

    `first` is the survival of newly marked birds, if that differs. The birds that are seen again are released, or not,
    in the same shares as in `like`.
    """
    new_returning, old_returning, resighted, released, missed = np.zeros((5, *survival.shape))
    first, resighting = survival if first is None else first, np.minimum(resighting, 1 - 1e-12)
    for at in range(survival.shape[-1]):
        later, released[..., at] = resighting[..., at + 1 :], resighted[..., at]
        if like is not None:
            seen, freed = like.resighted[..., at], like.released[..., at]
            share = np.where(seen > 0, np.minimum(freed / np.maximum(seen, 1), 1), float(like.released.any()))
            released[..., at] = random.binomial(resighted[..., at].astype(int), share) + np.rint(freed - seen).clip(0)
        if not later.size:
            break
        for birds, returning, own in ((marked, new_returning, first), (released, old_returning, survival)):
            surviving = np.concatenate([own[..., at, None], survival[..., at + 1 : -1]], axis=-1)
            unseen = np.cumprod(surviving * (1 - later), axis=-1)
            chances = np.concatenate([unseen * later / (1 - later), 0 * unseen[..., :1]], axis=-1)
            next_seen = random.multinomial(birds[..., at].astype(int), chances)[..., :-1]
            returning[..., at] = next_seen.sum(axis=-1)
            resighted[..., at + 1 :] += next_seen
            missed[..., at + 1 :] += returning[..., at, None] - next_seen.cumsum(axis=-1)
    return Totals(marked + 0 * missed, new_returning, resighted, released, old_returning, missed)
