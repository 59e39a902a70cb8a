"""Reads the gains that would halt a decline."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from demersus.report.colony.results import Region, read_region
from demersus.report.findings import Findings
from demersus.report.results import Estimate, Results, read_results
from demersus.report.wording import to_decimals

LEVERS = {"survival": "adult survival", "first_year_survival": "first-year survival", "fledging": "chicks fledged"}


@dataclass(frozen=True, repr=False, eq=False)
class Recovery(Results):
    region: Region
    years: Sequence[int]
    """The first and the last whose rates were averaged; none without a fit."""
    impacts: Sequence[str]

    @cached_property
    def places(self) -> list[str]:
        """The colonies, and then their total if there are several."""
        return list(self.series("recovery", "growth_rate").colony)

    @property
    def whole(self) -> str:
        """The place that stands for the study."""
        return self.places[-1]

    @property
    def is_uncertain(self) -> bool:
        return bool(self.series("recovery", "growth_rate").lower.notna().any())

    @property
    def levers(self) -> dict[str, str]:
        """Those that any colony has, in words."""
        return {name: label for name, label in LEVERS.items() if self.has_rows("recovery", _not_enough(name))}

    def at(self, place: str, quantity: str, scenario: str = "base") -> Estimate:
        return self.value("recovery", quantity, scenario, place)

    def gain(self, place: str, lever: str, ending: str = "") -> Estimate:
        """In percentage points of survival, or in percent more chicks."""
        if lever == "fledging":
            return in_percent(self.at(place, f"fledging_multiple{ending}"), above=1)
        return in_percent(self.at(place, f"{lever}_gain{ending}"))

    def out_of_reach(self, place: str, lever: str) -> float:
        """The chance that no possible gain is enough."""
        return self.at(place, _not_enough(lever)).estimate

    def is_acted_on(self, place: str, impact: str) -> bool:
        return bool(pd.notna(self.at(place, "growth_rate", impact).estimate))


def _not_enough(lever: str) -> str:
    return f"probability_{lever}_not_enough"


def in_percent(value: Estimate, above: float = 0) -> Estimate:
    estimate, lower, upper = (100 * (one - above) for one in (value.estimate, value.lower, value.upper))
    return Estimate(estimate, lower=lower, upper=upper)


def shown(value: Estimate, unit: str = "") -> str:
    """A percentage with its interval. The smaller it is, the more decimals it has."""
    size = abs(value.estimate)
    if pd.isna(value.lower):
        value = value._replace(lower=value.estimate, upper=value.estimate)
    return to_decimals(value, 0 if size >= 19.95 else 1 if size >= 0.995 else 2, unit)


def read_recovery(findings: Findings) -> Recovery:
    return read_results(Recovery, findings, findings.record["recovery"], region=read_region(findings))
