"""Change over three generations, by each definition, and the Red List's categories under criteria A2 to A4."""

import math
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

LogSizes = Float[np.ndarray, "year draw"]
CATEGORIES = {"critically_endangered": 80, "endangered": 50, "vulnerable": 30, "near_threatened": 20}
"""The least fall of each, in percent. The last is a custom, and not one of the IUCN's thresholds."""
LEAST_CONCERN = "least_concern"
SHORTEST_WINDOW, FURTHEST_AHEAD = 10, 100
LARGEST_LOG = 300.0
"""Logarithms are cut here, so that squares of sizes stay finite."""
CEILING = 5
"""In a total taken as a whole, a colony beyond its counts is at most so many times its size at the nearer end of them.

This is an assumption. It leaves room for a fall of 80%, the greatest threshold, before a colony's first count.
"""


class Change(NamedTuple):
    first_year: int
    last_year: int
    """The earliest and the latest year that it uses."""
    percent: Float[np.ndarray, " draw"]

    def years_beyond(self, first_counted: int, last_counted: int) -> int:
        """How many of its years lie outside those that were counted."""
        before = min(first_counted, self.last_year) - self.first_year
        after = self.last_year - max(last_counted, self.first_year)
        return int(max(before, 0) + max(after, 0))


class Windows(NamedTuple):
    """The years of an assessment."""

    first_counted: int
    now: int
    """The last counted year."""
    length: int

    @property
    def ahead(self) -> int:
        return min(self.length, FURTHEST_AHEAD)

    @property
    def years(self) -> range:
        """All that a path must have."""
        return range(min(self.first_counted, self.now - self.length), self.now + self.ahead + 1)

    def changes(self, log_size: LogSizes) -> dict[str, Change]:
        """By the name of the scenario."""
        return {
            "base": self._between(log_size, self.now - self.length, self.now),
            "medians": self._between_medians(log_size),
            "A3": self._between(log_size, self.now, self.now + self.ahead),
            "A4": self._worst_spanning_now(log_size),
        }

    def _between(self, log_size: LogSizes, first: int, last: int) -> Change:
        return Change(first, last, _percent(log_size[self.years.index(last)] - log_size[self.years.index(first)]))

    def _between_medians(self, log_size: LogSizes) -> Change:
        """JARA's: from the median of the window's first three years to that of the three around its last."""
        start, end = self.years.index(self.now - self.length), self.years.index(self.now - 1)
        earlier, later = (np.median(log_size[at : at + 3], axis=0) for at in (start, end))
        return Change(self.now - self.length, self.now + 1, _percent(later - earlier))

    def _worst_spanning_now(self, log_size: LogSizes) -> Change:
        ends = np.arange(self.now + 1, self.now + min(self.length - 1, self.ahead) + 1)
        at = ends - self.years.start
        end = int(ends[np.median(log_size[at] - log_size[at - self.length], axis=1).argmin()])
        return self._between(log_size, end - self.length, end)


def window_length(generation_length: float) -> int:
    """Three generations to the nearest year, or ten years if that is longer."""
    return max(math.floor(3 * generation_length + 0.5), SHORTEST_WINDOW)


def sizes(log_size: np.ndarray) -> np.ndarray:
    return np.exp(np.clip(log_size, -LARGEST_LOG, LARGEST_LOG))


def _percent(log_ratio: np.ndarray) -> np.ndarray:
    return 100 * (sizes(log_ratio) - 1)


def category_of(percent: np.ndarray | float) -> np.ndarray:
    """The name of the category of each change."""
    return np.select([np.asarray(percent) <= -fall for fall in CATEGORIES.values()], list(CATEGORIES), LEAST_CONCERN)


def under_ceiling(log_size: LogSizes, counted: slice) -> LogSizes:
    """A colony's paths, which outside the `counted` years cannot pass the ceiling."""
    before = np.minimum(log_size[: counted.start], log_size[counted.start] + math.log(CEILING))
    after = np.minimum(log_size[counted.stop :], log_size[counted.stop - 1] + math.log(CEILING))
    return np.concatenate([before, log_size[counted], after])


def carried_on(log_total: LogSizes, counted: slice, walk_sd: np.ndarray, rng: np.random.Generator) -> LogSizes:
    """Each path within the `counted` years, and outside them a walk with that path's drift and SD.

    Both are drawn with the errors of a normal sample's mean and SD. With under three steps to judge by, the SD is the
    colonies' `walk_sd`.
    """
    steps = np.diff(log_total[counted], axis=0)
    sd = walk_sd
    if len(steps) >= 3:
        sd = np.sqrt(len(steps) * steps.var(axis=0) / rng.chisquare(len(steps) - 1, steps.shape[1]))
    drift = rng.normal(steps.mean(axis=0), sd / math.sqrt(len(steps)))
    new_steps = drift + sd * rng.standard_normal(log_total.shape)
    before = log_total[counted.start] - np.cumsum(new_steps[: counted.start], axis=0)[::-1]
    after = log_total[counted.stop - 1] + np.cumsum(new_steps[counted.stop :], axis=0)
    return np.concatenate([before, log_total[counted], after])
