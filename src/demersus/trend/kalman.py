"""The Kalman filter of a random walk with drift, and paths drawn backward from it.

The filter runs as if each colony's drift were known, so its mean is a straight line in the drift. The drift is then
integrated out in one step. The last axis of each array has a `case` for each pair of SDs.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

ByCase = Float[np.ndarray, " case"]
ByColony = Float[np.ndarray, "colony case"]
_LEAST_VARIANCE = 1e-10
"""Of a log count, so that two counts without error can still be weighed."""


class Counts(NamedTuple):
    """A row for each count. Colonies are numbered from 0, and one may have many rows in a year."""

    colony: Int[np.ndarray, " row"]
    year: Int[np.ndarray, " row"]
    count: Float[np.ndarray, " row"]  # type: ignore[assignment]
    """Above 0."""
    variance: Float[np.ndarray, " row"]
    """The known part of the variance of the log count."""

    @property
    def colonies(self) -> int:
        return int(self.colony.max()) + 1

    def rows(self, chosen: np.ndarray) -> "Counts":
        return Counts(*(column[chosen] for column in self))

    def of_colonies(self, colonies: np.ndarray) -> "Counts":
        """The rows of these colonies, given in rising order, which are numbered from 0 again."""
        kept = self.rows(np.isin(self.colony, colonies))
        return kept._replace(colony=np.searchsorted(colonies, kept.colony))

    def repeats(self) -> np.ndarray:
        """How many earlier rows have each row's colony and year."""
        key = self.year * self.colonies + self.colony
        order = np.argsort(key, kind="stable")
        repeats = np.empty_like(order)
        repeats[order] = np.arange(len(key)) - np.searchsorted(key[order], key[order])
        return repeats

    def spans(self) -> tuple[np.ndarray, np.ndarray]:
        """Each colony's first and last counted year."""
        first, last = np.full(self.colonies, self.year.max()), np.full(self.colonies, self.year.min())
        np.minimum.at(first, self.colony, self.year)
        np.maximum.at(last, self.colony, self.year)
        return first, last


class Spreads(NamedTuple):
    """The SD of a year's step in log size, and the SD that is added to the known error of a log count."""

    walk: ByCase
    extra: ByCase


class Filter:
    """Given the counts so far and the drift, log size is normal with mean `level + slope * drift` and `variance`.

    A colony's first level has a flat prior, so the likelihood is that of its other counts, given the first.
    """

    def __init__(self, counts: Counts, spreads: Spreads, drift_sd: float) -> None:
        self._counts = counts
        self._walk_variance, self._extra_variance = spreads.walk**2, spreads.extra**2
        self._drift_sd = drift_sd
        shape = (counts.colonies, len(spreads.walk))
        self.level, self.slope, self.variance = np.zeros(shape), np.zeros(shape), np.zeros(shape)
        self._counted = np.zeros(counts.colonies, bool)
        self._drift_precision = np.full(shape, drift_sd**-2.0)
        self._drift_evidence = np.zeros(shape)
        self._deviance = np.zeros(shape[1])

    def steps(self, last_year: int) -> Iterator[int]:
        """Take in each year's counts, from the first counted year, and then yield that year."""
        repeats = self._counts.repeats()
        for year in range(self._counts.year.min(), last_year + 1):
            self.slope += 1
            self.variance += self._walk_variance
            of_year = self._counts.year == year
            for repeat in range(repeats[of_year].max(initial=-1) + 1):
                self._observe(self._counts.rows(of_year & (repeats == repeat)))
            yield year

    def run_to(self, last_year: int) -> "Filter":
        for _ in self.steps(last_year):
            pass
        return self

    def _observe(self, counts: Counts) -> None:
        at = counts.colony
        slope, variance = self.slope[at], self.variance[at]
        noise = np.maximum(counts.variance, _LEAST_VARIANCE)[:, None] + self._extra_variance
        surprise = np.log(counts.count)[:, None] - self.level[at]
        is_first = ~self._counted[at]
        weight = 1 / (variance + noise)
        gain = variance * weight
        self._deviance -= np.log(weight[~is_first] / (2 * np.pi)).sum(axis=0)
        weight[is_first], gain[is_first] = 0, 1
        self._deviance += (weight * surprise**2).sum(axis=0)
        self._drift_precision[at] += weight * slope**2
        self._drift_evidence[at] += weight * slope * surprise
        self.level[at] += gain * surprise
        self.slope[at] = slope * (1 - gain)
        self.variance[at] = gain * noise
        self._counted[at] = True

    def drift(self) -> tuple[ByColony, ByColony]:
        """Its mean and variance."""
        return self._drift_evidence / self._drift_precision, 1 / self._drift_precision

    def log_likelihood(self) -> ByCase:
        """Of the log counts, with levels and drifts integrated out."""
        explained = self._drift_evidence**2 / self._drift_precision
        narrowing = np.log(self._drift_precision * self._drift_sd**2)
        return -0.5 * (self._deviance + (narrowing - explained).sum(axis=0))

    def ahead(self, years: int) -> tuple[ByColony, ByColony]:
        """The mean and variance of log size, so many years on."""
        drift, drift_variance = self.drift()
        slope = self.slope + years
        return self.level + slope * drift, self.variance + years * self._walk_variance + slope**2 * drift_variance


class Paths(NamedTuple):
    log_size: Float[np.ndarray, "year colony draw"]
    drift: Float[np.ndarray, "colony draw"]


class _Step(NamedTuple):
    """A year's log size is `constant + on_drift * drift + on_neighbour * (that of the year drawn before) + noise`."""

    constant: ByColony
    on_drift: ByColony
    on_neighbour: ByColony
    noise_sd: ByColony


def draw_paths(
    counts: Counts, spreads: Spreads, cases: np.ndarray, drift_sd: float, years: range, rng: np.random.Generator
) -> Paths:
    """A path for each of `cases`, which are positions in `spreads`. `years` may go beyond the counts at either end."""
    last_counted = int(counts.year.max())
    fitted = Filter(counts, spreads, drift_sd)
    first_counted, _ = counts.spans()
    steps = {year: _step_back(fitted, spreads, first_counted > year) for year in fitted.steps(last_counted)}
    steps[last_counted] = _Step(fitted.level, fitted.slope, np.zeros_like(fitted.level), np.sqrt(fitted.variance))
    mean, variance = fitted.drift()
    drift = rng.normal(mean[:, cases], np.sqrt(variance)[:, cases])
    paths = rng.standard_normal((len(years), *drift.shape))  # Each year's noise is replaced by its log size.
    end, walk_sd, later = years.index(last_counted), spreads.walk[cases], drift
    for at in range(end, -1, -1):
        if years[at] in steps:
            constant, on_drift, on_neighbour, noise_sd = (part.take(cases, axis=1) for part in steps[years[at]])
            paths[at] = constant + on_drift * drift + on_neighbour * later + noise_sd * paths[at]
        else:
            paths[at] = later - drift + walk_sd * paths[at]
        later = paths[at]
    for at in range(end + 1, len(years)):
        paths[at] = paths[at - 1] + drift + walk_sd * paths[at]
    return Paths(paths, drift)


def _step_back(fitted: Filter, spreads: Spreads, not_yet_counted: np.ndarray) -> _Step:
    """To the filter's year from the next."""
    pull = fitted.variance / np.maximum(fitted.variance + spreads.walk**2, np.finfo(float).tiny)
    pull[not_yet_counted] = 1
    return _Step((1 - pull) * fitted.level, (1 - pull) * fitted.slope - pull, pull, np.sqrt(pull) * spreads.walk)
