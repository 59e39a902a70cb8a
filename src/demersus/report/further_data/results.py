"""Reads how far each proposed measurement would narrow the answers."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from demersus.report.colony.results import Region, read_region
from demersus.report.findings import Findings
from demersus.report.results import Estimate, Results, read_results

ALL, BREEDERS = "All", "log_breeders"
_GAINS = {
    "survival_gain": "the gain needed in adult survival",
    "first_year_survival_gain": "the gain needed in first-year survival",
    "log_fledging_multiple": "the gain needed in chicks",
}


class Option(NamedTuple):
    """A measurement at one colony, or at all."""

    name: str
    place: str


@dataclass(frozen=True, repr=False, eq=False)
class FurtherData(Results):
    region: Region
    draws: int
    titles: Mapping[str, str]
    meanings: Mapping[str, str]

    @cached_property
    def answers(self) -> dict[str, str]:
        """Each in words."""
        forecast = {BREEDERS: f"the breeders in {self.region.projection.last_year}"} if self.region.projection else {}
        return {name: text for name, text in (forecast | _GAINS).items() if self.has_rows("further_data", f"sd_{name}")}

    def ranked(self, answer: str) -> list[Option]:
        """The best first."""
        rows = self.table("further_data", answer=answer).sort_values("rank")
        return [Option(str(name), str(place)) for name, place in zip(rows.measurement, rows.place, strict=True)]

    def narrowing(self, answer: str, option: Option, ending: str = "") -> Estimate:
        return self.value("further_data", f"narrowing_{answer}{ending}", option.name, option.place)

    def by_waiting(self, answer: str, name: str) -> Estimate:
        return self.value("further_data", f"narrowing_{answer}_by_waiting", name)

    def where(self, option: Option) -> str:
        """Words that can follow a title. There are none in a study of one colony."""
        if len(self.region.colonies) == 1:
            return ""
        if option.place != ALL:
            return f"at {option.place}"
        places = len(self.table("further_data", measurement=option.name).place.unique()) - 1
        return f"at all {places} colonies" if places > 2 else "at both colonies" if places else ""


def read_further_data(findings: Findings) -> FurtherData:
    return read_results(FurtherData, findings, findings.record["further_data"], region=read_region(findings))
