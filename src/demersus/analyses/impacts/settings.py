"""The settings of `[impacts]`."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from demersus.analyses.closures.ratios import Effect
from demersus.analyses.colony.rate_settings import ByAge, listed
from demersus.colony.rates import RATES
from demersus.studies.schema import AddedSection, Labels, Name, Quantity, Section, Year, fault

Ages = Annotated[list[Annotated[int, Field(ge=0)]], BeforeValidator(listed), Field(min_length=1)]
Falls = Annotated[list[Annotated[float, Field(gt=0, lt=1)]], BeforeValidator(listed), Field(max_length=20)]


class RateChange(Section):
    less: ByAge | None = None
    times: ByAge | None = None

    @model_validator(mode="before")
    @classmethod
    def _says_how(cls, given: object) -> object:
        if not isinstance(given, dict | cls) or not given:
            raise fault("this does not say how the rate changes", "Write { less = 0.01 } or { times = 0.99 }")
        return given


class MeasuredClosure(Section):
    study: str
    island: str | None = None
    effects: Annotated[list[Effect], BeforeValidator(listed), Field(min_length=1)] = ["chick_survival"]


class ImpactSettings(Section):
    first_year: Year
    last_year: Year | None = None
    colony: Labels | None = None
    ages: Ages | None = None
    survival: RateChange | None = None
    fledging: RateChange | None = None
    first_breeding: RateChange | None = None
    breeding: RateChange | None = None
    immigration: RateChange | None = None
    movement: RateChange | None = None
    deaths: Quantity | None = None
    closure: MeasuredClosure | None = None
    fall: Falls = []

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        has_amounts = bool(self.changes) or self.deaths is not None
        if self.closure and self.ages and not has_amounts:
            raise fault("a closure acts on the chicks of mothers of every age", "Remove this", "ages")
        if not has_amounts and not self.closure:
            raise fault(
                "the impact changes nothing", "Add deaths = 100, or a change such as survival = { less = 0.01 }"
            )
        if self.last_year is not None and self.last_year < self.first_year:
            raise fault(f"{self.last_year} is before its first year", f"Give {self.first_year} or later", "last_year")
        return self

    @property
    def changes(self) -> dict[str, RateChange]:
        return {name: getattr(self, name) for name in RATES if getattr(self, name) is not None}


IMPACTS: AddedSection[dict[str, ImpactSettings]] = AddedSection("impacts", dict[Name, ImpactSettings], default={})
