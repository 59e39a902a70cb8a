"""The settings of `[further_data]`."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from demersus.analyses.recovery.settings import Span
from demersus.studies.schema import AddedSection, Labels, Name, Section, fault

_LARGEST_CV = 2
_SURVIVALS = ("survival", "first_year_survival")


class Measurement(Section):
    quantity: str
    years: Span
    sd: Annotated[float, Field(gt=0)] | None = None
    cv: Annotated[float, Field(gt=0)] | None = None
    colony: Labels | None = None
    title: str = ""

    @model_validator(mode="after")
    def _has_one_precision(self) -> Self:
        if (self.sd is None) == (self.cv is None):
            raise fault("it needs one precision for a year's value", "Give sd or cv, but not both")
        if self.cv is not None and self.cv > _LARGEST_CV:
            raise fault(f"{self.cv:g} looks like a percentage", f"For {self.cv:g}%, write {self.cv / 100:g}", "cv")
        if self.sd is not None and self.sd >= 1 and self.quantity.partition("_age=")[0] in _SURVIVALS:
            remedy = f"For {self.sd:g} points, write {self.sd / 100:g}"
            raise fault(f"{self.sd:g} looks like percentage points of survival", remedy, "sd")
        return self


FURTHER_DATA: AddedSection[dict[str, Measurement]] = AddedSection("further_data", dict[Name, Measurement], default={})
