"""The settings of checks, comparisons and forecasts."""

from typing import Annotated, Literal

from pydantic import Field

from demersus.studies.schema import AddedSection, Name, Section, Year

CheckName = Literal["residuals", "retrospective", "hindcast", "predictive", "profile", "jitter", "self_test"]


class Checks(Section):
    run: list[CheckName] = ["residuals"]
    peels: Annotated[int, Field(ge=1, le=50)] = 5
    horizon: Annotated[int, Field(ge=1, le=50)] = 3
    known_prey: bool = True
    chosen_until: Year | None = None
    profiles: Annotated[list[str], Field(min_length=1, max_length=30)] | None = None
    jitters: Annotated[int, Field(ge=2, le=10_000)] = 20
    replicates: Annotated[int, Field(ge=10, le=100_000)] = 100


class Comparison(Section):
    folds: Annotated[int, Field(ge=0, le=50)] = 5
    factors: dict[Name, Annotated[dict[Name, list[str]], Field(min_length=1)]] = {}


class Forecast(Section):
    table: str
    column: str
    last_year: Year
    quantity: str = "breeding_females"
    matched: Annotated[int, Field(ge=3)] = 5
    label: str = "Counts"
    family: Literal["lognormal", "negative-binomial"] = "lognormal"
    repeats: bool = False


CHECKS = AddedSection("checks", Checks, default=Checks())
COMPARISON = AddedSection("comparison", Comparison, default=Comparison())
FORECAST: AddedSection[Forecast | None] = AddedSection("forecast", Forecast | None, default=None)
