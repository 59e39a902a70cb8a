"""The drawn paths of each colony, and then of each total."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from demersus.analyses.trend.census import counted_years
from demersus.analyses.trend.setup import TrendSetup
from demersus.trend.change import LogSizes, carried_on, sizes
from demersus.trend.kalman import Counts
from demersus.trend.posterior import SpreadDraws, paths_in_chunks


class Population(NamedTuple):
    """A colony, a region or the whole."""

    name: str
    counted: tuple[int, int]
    """The first and last year that are not extrapolated."""
    log_size: LogSizes
    drift: np.ndarray
    """That of a total is its mean step over the counted years."""
    as_a_whole: LogSizes | None = None
    """For a total of several colonies: beyond the counted years, it goes on with its own drift and SD."""


def populations(
    setup: TrendSetup, counts: Counts, spreads: SpreadDraws, rng: np.random.Generator
) -> Iterator[Population]:
    census, years, ends = setup.census, setup.windows.years, setup.census.ends()
    sums = {total: np.zeros((len(years), len(spreads.walk))) for total in census.totals}
    lone_colonies = {}
    for colonies, paths in paths_in_chunks(counts, spreads, setup.priors.drift_sd, years, rng):
        for at, name in enumerate(census.colonies[number] for number in colonies):
            counted = (int(ends.first_year[name]), int(ends.last_year[name]))
            colony = Population(name, counted, paths.log_size[:, at], paths.drift[at])
            size = sizes(colony.log_size)
            for total, members in census.totals.items():
                if members == [name]:
                    lone_colonies[total] = colony._replace(name=total)
                elif name in members:
                    sums[total] += size
            yield colony
    for total, members in census.totals.items():
        if total in lone_colonies:
            yield lone_colonies[total]
            continue
        first, last = counted_years(ends.loc[members])
        log_size, within = np.log(sums[total]), slice(years.index(first), years.index(last) + 1)
        drift = np.diff(log_size[within], axis=0).mean(axis=0)
        yield Population(total, (first, last), log_size, drift, carried_on(log_size, within, spreads.walk, rng))
