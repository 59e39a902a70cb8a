"""The settings of a fishery."""

import functools
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from demersus.analyses.closures.ratios import Effect
from demersus.analyses.fishery.rule_settings import GIVEN_FORM, GivenPaths, Rule, birds_of, forms
from demersus.analyses.fishery.stock_settings import Anchovy, Bycatch, MassUnit, Positive, Span, Stock
from demersus.studies.schema import AddedSection, Name, Quantity, Section, Year, chosen_by, fault

__all__ = ["FISHERY", "GIVEN_FORM", "Closure", "Fishery", "Frontier", "GivenPaths", "Rule", "Stock", "Tuning"]

LEAST_YEARS = 8
MOST_YEARS = 200
FEWEST_TRAJECTORIES = 40
_ROUNDING = 1e-6


class Closure(Section):
    colony: str | None = None
    study: str | None = None
    island: str | None = None
    effects: list[Effect] = ["chick_survival"]
    reproduction: Quantity = 1.0
    first_year_survival: Quantity = 1.0

    @property
    def ratios(self) -> dict[str, Quantity]:
        """By rate, that when closed over that when open."""
        return {"reproduction": self.reproduction, "first_year_survival": self.first_year_survival}


class Frontier(Section):
    rule: str
    vary: Annotated[dict[str, Annotated[list[float], Field(min_length=1)]], Field(min_length=1)]


class Tuning(Section):
    rule: str
    setting: str
    between: Annotated[list[float], Field(min_length=2, max_length=2)]
    risk_of: str
    risk: Annotated[float, Field(gt=0, lt=1)]
    over: Literal["weighted", "worst", "base"] = "weighted"


class Alternative(Section):
    """One answer to something that is not known."""

    set: list[str] = []
    weight: Positive = 1.0
    title: str = ""


class Fishery(Section):
    table: str | None = None
    first_year: Year
    last_year: Year
    share_years: Span
    unit: MassUnit = "kt"
    stocks: Annotated[dict[Name, Stock], Field(max_length=20)] = {}
    sardine: Stock | None = None
    anchovy: Anchovy | None = None
    bycatch: Bycatch = Bycatch()
    recruitment_correlation: Annotated[float, Field(ge=-1, le=1)] | Literal["fitted"] = 0.0
    rules: Annotated[dict[Name, Annotated[Rule, chosen_by("form", forms)]], Field(min_length=2, max_length=30)]
    closures: dict[Name, Closure] = {}
    alternatives: dict[Name, Annotated[dict[Name, Alternative], Field(min_length=2)]] = {}
    interim: str | None = None
    baseline: str = "no-catch"
    shown: Annotated[list[str], Field(min_length=1, max_length=5)] | None = None
    most_harvested: Annotated[float, Field(gt=0, lt=1)] = 0.95
    follow_surveys: bool = False
    newer_surveys: str | None = None
    trajectories: Annotated[int, Field(ge=FEWEST_TRAJECTORIES, le=1_000_000)] = 1000
    replicates: Annotated[int, Field(ge=1, le=200)] = 25
    count_sd: Annotated[float, Field(ge=0, le=2)] = 0.15
    uncertainty: Literal["mode", "posterior"] = "posterior"
    quantity: str = "adult_females"
    reference_year: Year | None = None
    report_year: Year | None = None
    baseline_years: Span | None = None
    risk_level: Annotated[float, Field(gt=0, le=1)] = 0.5
    frontier: Frontier | None = None
    tuning: Tuning | None = None

    @model_validator(mode="after")
    def _has_stocks_one_way(self) -> Self:
        """The sections for sardine and anchovy bring South Africa's defaults with them."""
        of_two = [key for key in ("sardine", "anchovy", "bycatch") if key in self.model_fields_set]
        if self.stocks and of_two:
            raise fault("the fishery has [fishery.stocks] too", "Give every stock, and its bycatch, there", of_two[0])
        for key in () if self.stocks else ("sardine", "anchovy"):
            if getattr(self, key) is None:
                raise fault(
                    "this setting is missing", "Add [fishery.stocks.NAME] for each stock", key if of_two else "stocks"
                )
        if not self.stocks and self.unit != "kt":
            raise fault("[fishery.sardine] and its bycatch are in kt", "Give the stocks under [fishery.stocks]", "unit")
        return self

    @functools.cached_property
    def all_stocks(self) -> dict[str, Stock]:
        if self.sardine is None or self.anchovy is None:
            return self.stocks
        sardine = self.sardine.model_copy(update={"bycatch": self.sardine.bycatch or self.bycatch.of_sardine})
        return {"sardine": sardine, "anchovy": self.anchovy}

    def key_of(self, stock: str) -> str:
        return f"fishery.stocks.{stock}" if self.stocks else f"fishery.{stock}"

    def key_of_bycatch(self, stock: str) -> str:
        return f"{self.key_of(stock)}.bycatch" if self.stocks else "fishery.bycatch"

    @property
    def sees_birds(self) -> bool:
        return any(map(birds_of, self.rules.values()))

    @property
    def replicates_run(self) -> int:
        return 1 if self.sees_birds else self.replicates

    @property
    def rate_of_a_cut_catch(self) -> float:
        """A catch that had to be cut to `most_harvested` has a harvest rate above this."""
        return self.most_harvested - _ROUNDING


FISHERY: AddedSection[Fishery | None] = AddedSection("fishery", Fishery | None, default=None)
