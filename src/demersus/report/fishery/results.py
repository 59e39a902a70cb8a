"""Reads the results of a fishery."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from demersus.report.colony.results import Region, read_region
from demersus.report.findings import Findings
from demersus.report.record import filled, filled_if_there
from demersus.report.results import Estimate, Results, read_results
from demersus.report.wording import in_sentence

SPECIES = ("sardine", "anchovy")
WEIGHTED, WORST = "weighted", "worst"
"""In place of an operating model's name: the whole set, and the worst model for each measure."""


def in_model(rule: str, model: str) -> str:
    """The scenario of a rule in an operating model."""
    return f"{rule};model={model}"


@dataclass(frozen=True)
class Rule:
    title: str
    form: str
    settings: Mapping[str, object]
    """All but those two, as the study has them."""
    closure: str | None = None
    penguin_floor: float = 1.0
    penguin_threshold: float = 0.0


@dataclass(frozen=True)
class Stock:
    calibrated: bool
    risk_level: float | None = None


@dataclass(frozen=True)
class Frontier:
    rule: str
    vary: Mapping[str, Sequence[float]]


@dataclass(frozen=True)
class Tuning:
    rule: str
    setting: str
    risk_of: str
    risk: float


@dataclass(frozen=True)
class Simulation:
    """What the run settled, where the study may have left it open."""

    trajectories: int
    shown: Sequence[str]
    reference_year: int
    report_year: int
    last_year: int
    """Of the birds."""
    verified: Sequence[str]
    """The settings of OMP-08 that were seen in a source."""
    bycatch_basis: str | None = None
    harvest_limits: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, repr=False, eq=False)
class Fishery(Results):
    region: Region
    simulation: Simulation
    rules: Mapping[str, Rule]
    stocks: Mapping[str, Stock]
    frontier: Frontier | None
    tuning: Tuning | None
    baseline: str
    first_year: int
    last_year: int
    """Of the fish."""
    share_years: Sequence[int]
    replicates: int
    uncertainty: str
    quantity: str
    risk_level: float
    baseline_years: Sequence[int] = ()

    @property
    def colonies(self) -> list[str]:
        return [colony.name for colony in self.region.colonies]

    @property
    def first_rule(self) -> str:
        """The one that the others are set against."""
        return self.simulation.shown[0]

    @property
    def birds(self) -> str:
        """What the colonies' sizes count, as words for a sentence."""
        return in_sentence(self.region.colonies[0].label(self.quantity))

    @property
    def share_span(self) -> str:
        return "–".join(map(str, self.share_years))

    @property
    def has_omp_08(self) -> bool:
        return any(rule.form == "omp-08" for rule in self.rules.values())

    @property
    def calibrated(self) -> list[str]:
        """The simulated stocks whose recruitment was scaled to a given biomass without catch."""
        if "stocks" not in self.tables:
            return []
        return [name for name, stock in self.stocks.items() if stock.calibrated]

    def number(self, number: int) -> str:
        """Of a figure or table. The report of one colony has used the plain numbers already."""
        return str(number) if self.region.several else f"F{number}"

    def title(self, rule: str) -> str:
        return self.rules[rule].title

    def under(self, rule: str, quantity: str, colony: str = "") -> Estimate:
        """A measure of how a rule performs. Those of the fish have no colony."""
        return self.value("fishery", quantity, rule, colony)

    def path_under(self, rule: str, quantity: str, colony: str = "") -> pd.DataFrame:
        return self.series("fishery", quantity, rule, colony)

    def simulated_cases(self) -> dict[str, str]:
        """The title of the base case and of each sensitivity that was simulated, by name."""
        titles = {"base": "Base case"} | {row.scenario: row.title for row in self.table("sensitivities").itertuples()}
        return {
            case: title
            for case, title in titles.items()
            if self.has_rows("fishery_sensitivity", "growth", f"{case};rule={self.baseline}")
        }


def read_fishery(findings: Findings) -> Fishery | None:
    """None if the run had no fishery."""
    if "fishery" not in findings.record:
        return None
    settings = findings.record["study"]["fishery"]
    return read_results(
        Fishery,
        findings,
        settings,
        region=read_region(findings),
        simulation=filled(Simulation, findings.record["fishery"]),
        rules={name: _read_rule(name, section) for name, section in settings["rules"].items()},
        stocks={name: filled(Stock, settings[name], calibrated="calibration" in settings[name]) for name in SPECIES},
        frontier=filled_if_there(Frontier, settings.get("frontier")),
        tuning=filled_if_there(Tuning, settings.get("tuning")),
    )


def _read_rule(name: str, section: dict[str, Any]) -> Rule:
    settings = {key: value for key, value in section.items() if key not in ("form", "title")}
    return filled(Rule, section, title=section["title"] or name, settings=settings)
