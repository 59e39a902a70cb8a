"""Histories cut into stretches, each from a release to the next encounter, and counted by kind of release."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from demersus.inputs.limits import check_limit
from demersus.inputs.tags.records import NONE, TagRecords
from demersus.tags.histories import classes_of


class Fates(NamedTuple):
    """How many birds of each release were next met in each way."""

    seen: Float[np.ndarray, "interval release state"]
    """Alive, at the end of the interval."""
    found_dead: Float[np.ndarray, "interval release"]
    never: Float[np.ndarray, " release"]

    def side_by_side(self) -> Float[np.ndarray, "interval release fate"]:
        """The birds that were never met again are counted in the last interval."""
        never = np.zeros_like(self.found_dead)
        never[-1] = self.never
        return np.dstack([self.seen, self.found_dead, never])


class Releases(NamedTuple):
    """Birds of one class that were released at one occasion in one state."""

    example: Int[np.ndarray, " release"]
    """One of the histories."""
    occasion: Int[np.ndarray, " release"]
    state: Int[np.ndarray, " release"]
    fates: Fates

    def starts(self) -> Bool[np.ndarray, "interval release state"]:
        starts = np.zeros(self.fates.seen.shape, bool)
        starts[self.occasion, np.arange(len(self.state)), self.state] = True
        return starts

    def steps(self) -> tuple[Int[np.ndarray, " step"], Int[np.ndarray, " step"]]:
        """The interval and the release of each step. Each release in turn is followed to the end of the study."""
        release, interval = np.nonzero(self.occasion[:, None] <= np.arange(len(self.fates.seen)))
        return interval, release

    def pooled(self, kinds: Int[np.ndarray, " release"], first_of_each: Int[np.ndarray, " kind"]) -> "Releases":
        """Releases of one kind have the same occasion, state and rates, and so are one."""

        def added(birds: np.ndarray, axis: int) -> np.ndarray:
            by_release = np.moveaxis(birds, axis, 0)
            by_kind = np.zeros((len(first_of_each), *by_release.shape[1:]))
            np.add.at(by_kind, kinds, by_release)
            return np.moveaxis(by_kind, 0, axis)

        fates = Fates(added(self.fates.seen, 1), added(self.fates.found_dead, 1), added(self.fates.never, 0))
        return Releases(self.example[first_of_each], self.occasion[first_of_each], self.state[first_of_each], fates)


def count_releases(records: TagRecords, classes: Int[np.ndarray, " history"], state_count: int) -> Releases:
    """A release at the last occasion says nothing, and is left out."""
    occasions = records.seen.shape[1]
    history, occasion = np.nonzero(records.seen)
    state = np.zeros(len(history), int) if records.states is None else records.states[history, occasion].astype(int)
    is_seen_again = np.append(history[1:] == history[:-1], False)
    is_released = (occasion < occasions - 1) & (is_seen_again | ~records.removed[history])
    sightings = np.flatnonzero(is_released)
    release, first_of_each = classes_of(classes[history[sightings]], occasion[sightings], state[sightings])
    check_limit(records.source, len(first_of_each) * occasions * state_count**2, "cells")

    birds, again = records.birds[history[sightings]], is_seen_again[sightings]
    death = np.full(len(sightings), NONE) if records.found_dead is None else records.found_dead[history[sightings]]
    found = ~again & (death != NONE)
    shape = (occasions - 1, len(first_of_each))
    fates = Fates(np.zeros((*shape, state_count)), np.zeros(shape), np.zeros(shape[1]))
    following = sightings[again] + 1
    np.add.at(fates.seen, (occasion[following] - 1, release[again], state[following]), birds[again])
    np.add.at(fates.found_dead, (death[found], release[found]), birds[found])
    np.add.at(fates.never, release[~again & ~found], birds[~again & ~found])
    examples = sightings[first_of_each]
    return Releases(history[examples], occasion[examples], state[examples], fates)
