"""The settings of a fishery."""

from typing import Annotated, Literal

from pydantic import Field

from demersus.analyses.closures.ratios import Effect
from demersus.fishery.rules import RULES
from demersus.studies.schema import AddedSection, Name, Quantity, Section, Year, chosen_by, with_inputs

GIVEN_FORM = "trajectories"
"""The form of a rule whose fish were simulated elsewhere."""
MOST_YEARS = 200
FEWEST_TRAJECTORIES = 40
_ROUNDING = 1e-6

Amount = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Month = Annotated[float, Field(ge=0, le=12)]
Span = Annotated[list[Year], Field(min_length=2, max_length=2)]


class Calibration(Section):
    year: Year
    median: Positive
    lower: Positive


class Stock(Section):
    biomass: str
    recruits: str
    catch: str
    survey: str
    juvenile_mortality: Annotated[float, Field(gt=0, le=5)]
    adult_mortality: Annotated[float, Field(gt=0, le=5)]
    plus_group: Annotated[int, Field(ge=2, le=30)]
    maturity_age: Annotated[int, Field(ge=1, le=30)]
    survey_month: Month = 6.5
    juvenile_catch_month: Month = 6.5
    adult_catch_month: Month = 6.0
    survey_bias: Positive | None = None
    survey_sd: Amount | None = None
    may_survey_bias: Positive = 1.0
    may_survey_sd: Amount = 0.3
    kink: Positive | None = None
    recruitment_sd: Amount | None = None
    last_tac: Amount | None = None
    risk_level: Positive | None = None
    calibration: Calibration | None = None

    @property
    def columns(self) -> dict[str, str]:
        """By their roles."""
        return {"biomass": self.biomass, "recruits": self.recruits, "catch": self.catch, "survey": self.survey}


class Anchovy(Stock):
    juvenile_share: Share = 0.7


class Bycatch(Section):
    least: Share = 0.1
    most: Share = 0.2
    midpoint: Amount = 2000.0
    width: Positive = 400.0
    fixed: Amount = 3.5
    column: str | None = None
    rate: Amount | None = None


class Rule(Section):
    form: str
    title: str = ""
    closure: str | None = None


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


class GivenPaths(Rule):
    file: str | None = None
    source: str = ""


def _forms() -> dict[str, type[Section]]:
    return {form: with_inputs(Rule, function) for form, function in RULES.items()} | {GIVEN_FORM: GivenPaths}


class Frontier(Section):
    rule: str
    vary: Annotated[dict[str, Annotated[list[float], Field(min_length=1)]], Field(min_length=1)]


class Tuning(Section):
    rule: str
    setting: str
    between: Annotated[list[float], Field(min_length=2, max_length=2)]
    risk_of: str
    risk: Annotated[float, Field(gt=0, lt=1)]


class Fishery(Section):
    table: str
    first_year: Year
    last_year: Year
    share_years: Span
    sardine: Stock
    anchovy: Anchovy
    rules: Annotated[dict[Name, Annotated[Rule, chosen_by("form", _forms)]], Field(min_length=2, max_length=30)]
    closures: dict[Name, Closure] = {}
    interim: str | None = None
    baseline: str = "no-catch"
    shown: Annotated[list[str], Field(min_length=1, max_length=5)] | None = None
    bycatch: Bycatch = Bycatch()
    most_harvested: Annotated[float, Field(gt=0, lt=1)] = 0.95
    follow_surveys: bool = False
    trajectories: Annotated[int, Field(ge=FEWEST_TRAJECTORIES, le=1_000_000)] = 1000
    replicates: Annotated[int, Field(ge=1, le=200)] = 25
    uncertainty: Literal["mode", "posterior"] = "posterior"
    quantity: str = "adult_females"
    reference_year: Year | None = None
    report_year: Year | None = None
    baseline_years: Span | None = None
    risk_level: Annotated[float, Field(gt=0, le=1)] = 0.5
    frontier: Frontier | None = None
    tuning: Tuning | None = None

    @property
    def stocks(self) -> dict[str, Stock]:
        return {"sardine": self.sardine, "anchovy": self.anchovy}

    @property
    def rate_of_a_cut_catch(self) -> float:
        """A catch that had to be cut to `most_harvested` has a harvest rate above this."""
        return self.most_harvested - _ROUNDING


FISHERY: AddedSection[Fishery | None] = AddedSection("fishery", Fishery | None, default=None)
