"""Reads the matched runs of a colony study."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from demersus.report.colony.results import Region, read_region
from demersus.report.findings import Findings
from demersus.report.results import Estimate, Results, read_results

BASE, TOTAL = "base", "Total"
RISK = "probability_below_threshold"
_ROUNDING = 1e-9


@dataclass(frozen=True, repr=False, eq=False)
class Impacts(Results):
    region: Region
    runs: int
    threshold: float | None
    """In pairs."""
    uncertainty: str
    """What the runs draw their inputs from: priors, mode or posterior."""
    impacts: Mapping[str, str]
    """What each one does, in words."""

    @cached_property
    def places(self) -> list[str]:
        """The colonies, and then their total if there are several."""
        return list(self.series("impact", "breeding_females").colony.unique())

    @property
    def whole(self) -> str:
        """The place that stands for the study."""
        return TOTAL if TOTAL in self.places else self.places[0]

    @property
    def cases(self) -> Sequence[str]:
        return [BASE, *self.impacts]

    @property
    def last_year(self) -> int:
        assert self.region.projection is not None
        return self.region.projection.last_year

    @property
    def threshold_in_words(self) -> str:
        return "1 pair" if self.threshold == 1 else f"{self.threshold:,.10g} pairs"

    @property
    def futures(self) -> dict[str, str]:
        """Each future of prey in words, by what it adds to a scenario's name. The one that is shown is first."""
        colony = self.region.colonies[0]
        others = {f";{future}": colony.future_label(future) for future in colony.futures if future != colony.shown}
        return {"": colony.future_label(colony.shown)} | others

    @property
    def runs_differ(self) -> bool:
        sizes = pd.concat(self.series("impact", "breeding_females", case) for case in self.cases)
        return bool((sizes.upper > (1 + _ROUNDING) * sizes.lower).any())

    @cached_property
    def pairs_differ(self) -> bool:
        """Whether the runs have pairs, and some breeders skip a year."""
        pairs, breeders = (self.series("impact", name).estimate for name in ("pairs", "breeding_females"))
        return not pairs.empty and not pairs.equals(breeders)

    def at_end(self, quantity: str, scenario: str, place: str) -> Estimate:
        return self.value("impact", quantity, scenario, place, self.last_year)

    def is_at_risk(self, place: str) -> bool:
        """Whether it is ever below the threshold in any run, under the future that is shown."""
        return any(self.at_end(RISK, case, place).estimate > 0 for case in self.cases)

    def starts_below(self, place: str) -> bool:
        """Whether most runs are below the threshold in their first year."""
        return bool((self.series("impact", RISK, BASE, place).estimate.head(1) > 0.5).any())

    def falls(self, scenario: str) -> dict[float, dict[str, float]]:
        """For each stated fall, the multiple of the impact that brings it and the impact's amounts then."""
        needed: dict[float, dict[str, float]] = {}
        for row in self.rows_of("impact", scenario).itertuples():
            amount, _, fall = row.quantity.partition("_for_fall=")
            if fall:
                needed.setdefault(float(fall), {})[amount] = row.estimate
        return needed

    def place_of_falls(self, impact: str) -> str:
        """The colony whose breeders fall; empty if the impact acts at several."""
        rows = self.rows_of("impact", impact)
        return next(iter(rows.colony[rows.quantity.str.startswith("multiple_for_fall=")]), "")


def read_impacts(findings: Findings) -> Impacts:
    return read_results(Impacts, findings, findings.record["impact"], region=read_region(findings))
