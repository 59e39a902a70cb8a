"""A study of a trend as its analyses get it: the counts, the priors and the years of the assessment."""

import numpy as np
import pandas as pd

from demersus.analyses.outcome import Outcome, Request, Summary
from demersus.analyses.shape import Analysis, Run, Setup, Tables
from demersus.analyses.trend.census import read_census
from demersus.analyses.trend.settings import TrendStudy
from demersus.inference.priors import Prior
from demersus.report.wording import listed
from demersus.studies.files import StudyFiles
from demersus.trend.change import Windows, window_length
from demersus.trend.posterior import Priors


class TrendRun(Run):
    def __init__(self, setup: "TrendSetup", request: Request, outcome: Outcome) -> None:
        super().__init__(request, outcome)
        self.setup = setup

    def generator(self, *stream: int) -> np.random.Generator:
        """Each analysis has a stream, so that its numbers do not depend on which others run."""
        return np.random.default_rng([self.request.seed, *stream])


class TrendSetup(Setup):
    settings: TrendStudy

    def __init__(self, files: StudyFiles) -> None:
        super().__init__(files)
        self.settings = files.settings(TrendStudy)
        trend = self.settings.trend
        self.census = read_census(files, self.settings.counts)
        self.counts = self.census.counts(trend.count_sd, trend.zero)
        self.priors = Priors(trend.walk_sd, trend.extra_sd, trend.drift_sd)
        years = self.counts.year
        self.windows = Windows(int(years.min()), int(years.max()), window_length(trend.generation_length))
        self.zeros = self.census.rows[self.census.rows["count"] == 0]
        if len(self.zeros):
            files.warn(self._caution_of_zeros())

    def _caution_of_zeros(self) -> str:
        zero, counts = self.settings.trend.zero, self.census.rows["count"]
        text = (
            f"A count of 0 has no logarithm, so it was taken as {zero:g}: {len(self.zeros):,} in all, at "
            f"{listed(self.zeros.colony.unique())}. If a 0 means that nobody counted, write NA."
        )
        if counts.between(0, zero, "neither").any():
            text += f" Some counts above 0 are smaller than {zero:g}, so lower the zero setting (--zero)."
        return text

    def _sentences(self) -> list[str]:
        trend, windows, rows = self.settings.trend, self.windows, self.census.rows
        colonies = len(self.census.colonies)
        given = f" A given CV or SE takes the place of {trend.count_sd:g} in {rows.cv.count():,} of the counts."
        return [
            f"There are {len(rows):,} counts at {'one colony' if colonies == 1 else f'{colonies:,} colonies'}, from "
            f"{windows.first_counted} to {windows.now}.",
            f"A colony's log size is a random walk. Each has its own drift, with the prior normal(0, "
            f"{trend.drift_sd:g}), and all share one SD, which {_stated(trend.walk_sd)}.",
            f"A log count has an error with SD {trend.count_sd:g}, and a further error whose SD "
            f"{_stated(trend.extra_sd)}.{given if rows.cv.count() else ''}",
            f"A generation is {trend.generation_length:g} years, so past change is from "
            f"{windows.now - windows.length} to {windows.now}.",
        ]

    def _members(self) -> pd.DataFrame:
        pairs = [(total, colony) for total, colonies in self.census.totals.items() for colony in colonies]
        return pd.DataFrame(pairs, columns=["total", "colony"])

    def describe(self) -> tuple[list[str], Tables]:
        regions = [(name, ", ".join(colonies)) for name, colonies in list(self.census.totals.items())[1:]]
        return self._sentences(), {
            "colonies": self.census.ends().reset_index(),
            "regions": pd.DataFrame(regions, columns=["region", "colonies"]),
        }

    def start(self, request: Request, outcome: Outcome) -> TrendRun:
        outcome.facts["model"] = {"description": self._sentences()}
        outcome.tables["counts"] = self.census.rows.drop(columns="region")
        outcome.tables["totals"] = self._members()
        for colony, rows in self.census.rows.groupby("colony", sort=False):
            means = rows.groupby("year")["count"].mean()
            outcome.add("data", "base", "count", Summary(means.to_numpy()), means.index, str(colony))
        return TrendRun(self, request, outcome)


TrendAnalysis = Analysis[TrendSetup, TrendRun]


def _stated(sd: float | Prior) -> str:
    return f"has the prior {sd}" if isinstance(sd, Prior) else f"is fixed at {sd:g}"
