"""Reads the results of a fishery."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from demersus.report.colony.results import Region, read_region
from demersus.report.findings import Findings
from demersus.report.fishery.sections import Bycatch, Frontier, Rule, Simulation, Stock, Tuning
from demersus.report.record import filled, filled_if_there
from demersus.report.results import Estimate, Results, read_results
from demersus.report.wording import in_sentence, listed

_OF_THE_PAPER = ("sardine", "anchovy")
WEIGHTED, WORST = "weighted", "worst"
"""In place of an operating model's name: the whole set, and the worst model for each measure."""


def in_model(rule: str, model: str) -> str:
    """The scenario of a rule in an operating model."""
    return f"{rule};model={model}"


def decimals_for(mass: float) -> int:
    """Enough for three figures."""
    return min(max(2 - math.floor(math.log10(mass)), 0), 6) if mass > 0 else 0


def spoken(name: str) -> str:
    """The name of a stock, or of an uncertainty, as words for a sentence."""
    return name.replace("_", " ")


@dataclass(frozen=True, repr=False, eq=False)
class Fishery(Results):
    region: Region
    simulation: Simulation
    rules: Mapping[str, Rule]
    stocks: Mapping[str, Stock]
    frontier: Frontier | None
    tuning: Tuning | None
    alternatives: Mapping[str, Mapping[str, str]]
    """By uncertainty, the title of each."""
    baseline: str
    first_year: int
    last_year: int
    """Of the fish."""
    share_years: Sequence[int]
    replicates: int
    """As run."""
    uncertainty: str
    quantity: str
    risk_level: float
    baseline_years: Sequence[int] = ()
    unit: str = "kt"
    recruitment_correlation: float | str = 0.0
    count_sd: float = 0.15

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

    @property
    def has_stocks_of_the_paper(self) -> bool:
        return tuple(self.stocks) == _OF_THE_PAPER

    @property
    def stocks_by_catch(self) -> list[str]:
        """In the order of tables and figures of catches. The paper has anchovy first."""
        return list(self.stocks)[:: -1 if self.has_stocks_of_the_paper else 1]

    @property
    def all_stocks(self) -> str:
        """As words for a sentence."""
        return listed(map(spoken, self.stocks))

    @property
    def catch_label(self) -> str:
        """For `mean_catch`."""
        return f"Mean catch{' of all stocks' if len(self.stocks) > 1 else ''} ({self.unit} a year)"

    @property
    def census(self) -> str:
        """The month of every stock's census. Empty if they differ."""
        months = {stock.census for stock in self.stocks.values()}
        return months.pop() if len(months) == 1 else ""

    @property
    def bycatches(self) -> dict[str, Bycatch]:
        """Those that were simulated, by the stock that is taken."""
        return {name: stock.bycatch for name, stock in self.stocks.items() if stock.bycatch and stock.bycatch.basis}

    @property
    def fitted_to_surveys(self) -> list[str]:
        """The stocks that have no assessment."""
        table = self.table("stocks")
        return list(table.stock[table.conditioned_on == "surveys"]) if "conditioned_on" in table else []

    def fitted(self, stock: str) -> pd.Series:
        """Its row of the table `stocks`, without the blanks."""
        return self.table("stocks", stock=stock).iloc[0].dropna()

    def decimals(self, mass: str) -> int:
        """Enough that this measure has three figures under the rule with the most, in whatever unit."""
        return decimals_for(pd.Series([self.under(rule, mass).estimate for rule in self.rules]).max())

    def number(self, number: int) -> str:
        """Of a figure or table. The report of one colony has used the plain numbers already."""
        return str(number) if self.region.several else f"F{number}"

    def title(self, rule: str) -> str:
        return self.rules[rule].title

    def subject(self, rule: str) -> str:
        """A rule at the start of a sentence."""
        title = self.title(rule)
        return title if title[:1].isupper() else f"The rule '{title}'"

    def under(self, rule: str, quantity: str, colony: str = "") -> Estimate:
        """A measure of how a rule performs. Those of the fish have no colony."""
        return self.value("fishery", quantity, rule, colony)

    def path_under(self, rule: str, quantity: str, colony: str = "") -> pd.DataFrame:
        return self.series("fishery", quantity, rule, colony)

    @property
    def has_set(self) -> bool:
        """Whether the rules were run over a reference set."""
        return self.has_rows("fishery", "growth", in_model(self.first_rule, WEIGHTED))

    @functools.cached_property
    def models(self) -> pd.DataFrame:
        """The `title` and `weight` of each operating model, by name."""
        return self.tables["operating_models"].set_index("model")

    def alternative(self, uncertainty: str, name: str) -> str:
        """Its title."""
        return self.alternatives[uncertainty][name]

    def within(self, model: str, rule: str, quantity: str, colony: str = "") -> Estimate:
        """A measure in an operating model, or in `WEIGHTED` or `WORST`."""
        return self.under(in_model(rule, model), quantity, colony)

    def by_model(self, rule: str, quantity: str, colony: str = "") -> pd.Series:
        return pd.Series({model: self.within(model, rule, quantity, colony).estimate for model in self.models.index})

    def of_ranking(self, table: str) -> pd.DataFrame:
        """One of the tables that rank the rules. A label that does not apply is empty."""
        return self.tables[table].fillna(dict.fromkeys(("colony", "uncertainty", "alternative"), ""))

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
    settings, facts = findings.record["study"]["fishery"], findings.record["fishery"]
    return read_results(
        Fishery,
        findings,
        settings,
        region=read_region(findings),
        simulation=filled(Simulation, facts),
        replicates=facts.get("replicates", settings["replicates"]),
        rules={name: _read_rule(name, section) for name, section in settings["rules"].items()},
        stocks=_read_stocks(settings, facts),
        frontier=filled_if_there(Frontier, settings.get("frontier")),
        tuning=filled_if_there(Tuning, settings.get("tuning")),
        alternatives={
            uncertainty: {name: section.get("title") or name for name, section in sections.items()}
            for uncertainty, sections in settings.get("alternatives", {}).items()
        },
    )


def _read_stocks(settings: dict[str, Any], facts: dict[str, Any]) -> dict[str, Stock]:
    """An older result has only sardine and anchovy, and one basis of bycatch or none."""
    sections = settings.get("stocks")
    if not sections:
        sections = {name: settings[name] for name in _OF_THE_PAPER}
        sections["sardine"] = {"bycatch": {"fishery": "anchovy", "allowance": True}} | sections["sardine"]
    bases, stocks = facts.get("bycatch_bases", {"sardine": facts.get("bycatch_basis")}), {}
    for name, section in sections.items():
        taken = section.get("bycatch")
        bycatch = Bycatch(taken["fishery"], bool(taken.get("allowance")), bases.get(name)) if taken else None
        stocks[name] = filled(Stock, section, calibrated=bool(section.get("calibration")), bycatch=bycatch)
    return stocks


def _read_rule(name: str, section: dict[str, Any]) -> Rule:
    settings = {key: value for key, value in section.items() if key not in ("form", "title")}
    return filled(Rule, section, title=section["title"] or name, settings=_flat(settings))


def _flat(section: Mapping[str, Any], prefix: str = "") -> dict[str, object]:
    """Nested settings, by the names that a search gives them."""
    flat: dict[str, object] = {}
    for key, value in section.items():
        if isinstance(value, Mapping):
            flat |= _flat(value, "" if (prefix, key) == ("", "stocks") else f"{prefix}{key}.")
        elif value is not None:
            flat[prefix + key] = value
    return flat
