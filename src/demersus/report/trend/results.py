"""What a study of a trend recorded."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from demersus.report.findings import Findings
from demersus.report.results import Estimate, Results, read_results

TOTAL = "Total"
AS_A_WHOLE = ";extrapolated=whole"
"""Ends the name of a scenario in which a total goes beyond the counts with its own drift and SD."""
CRITERIA = {"base": "A2", "medians": "A2 between medians", "A3": "A3", "A4": "A4"}
HORIZONS = {1: "base", 2: "horizon=2", 3: "horizon=3"}
"""The scenario of the hindcasts so many years ahead."""
HINDCAST_INTERVAL = 0.9
INITIALS = {
    "critically_endangered": "CR",
    "endangered": "EN",
    "vulnerable": "VU",
    "near_threatened": "NT",
    "least_concern": "LC",
}


def category_name(category: str) -> str:
    return category.replace("_", " ").title()


@dataclass(frozen=True, repr=False, eq=False)
class TrendResults(Results):
    generation_length: float
    zero: float
    interval: float
    description: Sequence[str]

    @functools.cached_property
    def totals(self) -> dict[str, list[str]]:
        """The colonies of the whole, and of each region."""
        return {str(name): list(rows.colony) for name, rows in self.tables["totals"].groupby("total", sort=False)}

    @property
    def colonies(self) -> list[str]:
        return self.totals[TOTAL]

    @property
    def smaller_zero(self) -> str | None:
        """The definition in which a 0 stands for less, if any count is 0."""
        return next((name for name in self.tables["changes"].definition.unique() if name not in CRITERIA), None)

    @property
    def nearest_horizon(self) -> tuple[str, str]:
        """The scenario of the shortest hindcasts, and words for it. Counts in alternate years have none a year on."""
        years = int(self.tables["hindcast"].horizon.min())
        return HORIZONS[years], "a year ahead" if years == 1 else f"{years} years ahead"

    def ways(self, definition: str, colony: str = TOTAL) -> list[Any]:
        """Rows of the table of changes: the one to quote, and any other way of going beyond the counts."""
        rows = self.table("changes", definition=definition, colony=colony)
        return sorted(rows.itertuples(), key=lambda row: not row.leads)

    def change(self, way: Any) -> Estimate:
        return self.value("trend", "percent_change", way.scenario, way.colony)

    def probability(self, way: Any, category: str) -> float:
        return self.value("trend", f"probability_{category}", way.scenario, way.colony).estimate

    def sizes(self, scenario: str, colony: str) -> pd.DataFrame:
        """By year. A total is carried on as a whole, if it has several colonies."""
        whole = self.series("trend", "count", scenario + AS_A_WHOLE, colony)
        return whole if len(whole) else self.series("trend", "count", scenario, colony)


def read_trend(findings: Findings) -> TrendResults:
    record = findings.record
    return read_results(TrendResults, findings, record["study"]["trend"], description=record["model"]["description"])
