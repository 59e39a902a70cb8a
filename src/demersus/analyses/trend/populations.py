"""The drawn paths of each colony, and then of each total."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from demersus.analyses.trend.census import counted_years
from demersus.analyses.trend.setup import TrendSetup
from demersus.trend.change import LogSizes, Windows, carried_on, sizes, under_ceiling
from demersus.trend.kalman import Counts
from demersus.trend.posterior import SpreadDraws, paths_in_chunks

_NOTABLE_LOG_RATIO = 0.05


class Population(NamedTuple):
    """A colony, a region or the whole."""

    name: str
    counted: tuple[int, int]
    """The first and last year that are not extrapolated."""
    log_size: LogSizes
    drift: np.ndarray
    """That of a total is its mean step over the counted years."""
    as_a_whole: LogSizes | None = None
    """For a total of several colonies: each is under its ceiling, and beyond the counted years the total goes on with
    its own drift and SD."""
    runs_away: bool = False
    """Whether colonies that pass their ceilings sway the past change of the plain sum."""


def populations(
    setup: TrendSetup, counts: Counts, spreads: SpreadDraws, rng: np.random.Generator
) -> Iterator[Population]:
    census, years, ends = setup.census, setup.windows.years, setup.census.ends()
    sums = {total: np.zeros((2, len(years), len(spreads.walk))) for total in census.totals}
    lone_colonies = {}
    for colonies, paths in paths_in_chunks(counts, spreads, setup.priors.drift_sd, years, rng):
        for at, name in enumerate(census.colonies[number] for number in colonies):
            counted = (int(ends.first_year[name]), int(ends.last_year[name]))
            colony = Population(name, counted, paths.log_size[:, at], paths.drift[at])
            free_and_held = sizes(np.stack([colony.log_size, under_ceiling(colony.log_size, _within(years, counted))]))
            for total, members in census.totals.items():
                if members == [name]:
                    lone_colonies[total] = colony._replace(name=total)
                elif name in members:
                    sums[total] += free_and_held
            yield colony
    for total, members in census.totals.items():
        if total in lone_colonies:
            yield lone_colonies[total]
            continue
        counted = counted_years(ends.loc[members])
        (free, held), within = np.log(sums[total]), _within(years, counted)
        drift, whole = np.diff(held[within], axis=0).mean(axis=0), carried_on(held, within, spreads.walk, rng)
        yield Population(total, counted, free, drift, whole, _ceiling_matters(setup.windows, free, held))


def _within(years: range, counted: tuple[int, int]) -> slice:
    return slice(years.index(counted[0]), years.index(counted[1]) + 1)


def _ceiling_matters(windows: Windows, free: LogSizes, held: LogSizes) -> bool:
    """To the median of past change, or to either of its 95% limits."""
    start, now = windows.years.index(windows.now - windows.length), windows.years.index(windows.now)
    limits = np.quantile([free[now] - free[start], held[now] - held[start]], [0.025, 0.5, 0.975], axis=1)
    return bool(np.abs(np.diff(limits)).max() > _NOTABLE_LOG_RATIO)
