"""The settings of `[rates]`."""

import re
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, model_validator

from demersus.colony.rates import RATES
from demersus.inference.priors import Prior
from demersus.studies.schema import Name, Quantity, Section, Year, as_quantity, fault
from demersus.tags.formulas import Formula, FormulaError, parse_formula

_WAYS = 'Give a number, a list by age, a prior, { mean = 0.8, sd = 0.05 }, or a formula such as "~ (1 | year)"'
_NUMBER_OR_PRIOR = re.compile(r"[^a-zA-Z]*|\s*\w+\s*\(\s*(\w+\s*=\s*)?[-+.\d][^()]*\)\s*")
"""Roughly: enough to choose the right message."""


def listed(given: Any) -> Any:
    return given if isinstance(given, list) else [given]


def readable_formula(text: str) -> str:
    try:
        return parse_formula(text).text
    except FormulaError as error:
        raise fault(*error.args) from None


def is_formula(given: Any) -> bool:
    return isinstance(given, str) and (given.lstrip().startswith("~") or "|" in given)


def _quantity_or_formula(given: Any) -> float | Prior | str:
    return readable_formula(given) if is_formula(given) else as_quantity(given)


QuantityOrFormula = Annotated[float | Prior | str, PlainValidator(_quantity_or_formula)]
ByAge = Annotated[list[Quantity], BeforeValidator(listed), Field(min_length=1, max_length=101)]
"""From the rate's first age. The last value repeats."""


class Rate(Section):
    mean: ByAge | None = None
    to: Annotated[dict[str, ByAge], Field(min_length=1)] | None = None
    formula: Annotated[str, AfterValidator(readable_formula)] | None = None
    maximum: Annotated[float, Field(gt=0)] | None = None
    sd: ByAge | None = None
    independent: Annotated[list[Literal["age", "colony"]], BeforeValidator(listed)] | None = None
    autocorrelation: Quantity | None = None
    correlated: Name | None = None
    first_year: Year | None = None
    last_year: Year | None = None

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        forms = [key for key in ("mean", "to", "formula") if getattr(self, key) is not None]
        if len(forms) != 1:
            cause = f"it has both {forms[0]} and {forms[1]}" if forms else "it has neither a mean nor a formula"
            raise fault(cause, _WAYS)
        for key in ("sd", "independent", "autocorrelation", "correlated"):
            if getattr(self, key) is not None and self.formula:
                raise fault("a formula says this itself", "Use terms such as (1 | year) or ar1(1 | year:colony)", key)
            if getattr(self, key) is not None and self.sd is None:
                raise fault("the rate does not vary between years", "Give it an sd, or remove this", key)
        return self

    @property
    def has_span(self) -> bool:
        return self.first_year is not None or self.last_year is not None

    def acts_in(self, years: np.ndarray) -> np.ndarray:
        return (years >= (self.first_year or years[0])) & (years <= (self.last_year or years[-1]))

    @property
    def parsed(self) -> Formula | None:
        return None if self.formula is None else parse_formula(self.formula)


def _as_section(given: Any) -> Any:
    if isinstance(given, dict):
        return given
    if isinstance(given, str) and not is_formula(given) and not _NUMBER_OR_PRIOR.fullmatch(given):
        raise fault(f"{given!r} is no number, prior or formula", f"A formula starts with ~. {_WAYS}")
    return {"formula": given} if is_formula(given) else {"mean": given}


AnyRate = Annotated[Rate, BeforeValidator(_as_section)]


class RateTable(Section):
    survival: AnyRate
    fledging: AnyRate
    first_breeding: AnyRate | None = None
    breeding: AnyRate | None = None
    immigration: AnyRate | None = None
    movement: AnyRate | None = None
    no_moves: Annotated[list[str], BeforeValidator(listed)] = []
    female_share: Annotated[float, Field(gt=0, le=1)] = 0.5

    @property
    def given(self) -> dict[str, Rate]:
        return {name: getattr(self, name) for name in RATES if getattr(self, name) is not None}
