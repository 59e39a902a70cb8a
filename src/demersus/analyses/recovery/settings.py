"""The settings of `[recovery]`."""

from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from demersus.analyses.colony.model import StudyModel
from demersus.errors import SettingError
from demersus.studies.schema import AddedSection, Section, Year, fault

_USUAL_YEARS = 10


def _in_order(years: list[int]) -> list[int]:
    if years[0] > years[1]:
        raise fault(f"{years[0]} is after {years[1]}", "Give the first year and then the last")
    return years


Span = Annotated[list[Year], Field(min_length=2, max_length=2), AfterValidator(_in_order)]
"""A first and a last year."""


class RecoverySettings(Section):
    years: Span | None = None


RECOVERY: AddedSection[RecoverySettings | None] = AddedSection("recovery", RecoverySettings | None, default=None)


def averaged_years(model: StudyModel) -> np.ndarray:
    """The years whose rates are averaged. Without observations it is the one that shows the first birds."""
    settings, fitted = RECOVERY.of(model.settings), model.years
    if settings is None or settings.years is None:
        return fitted[:-1][-_USUAL_YEARS:] if model.has_history else fitted
    if not model.has_history:
        raise SettingError("recovery.years", "the study has no observations, so no year is fitted", "Remove this")
    first, last = settings.years
    if first < fitted[0] or last > fitted[-1]:
        remedy = f"Give years from {fitted[0]} to {fitted[-1] - 1}"
        raise SettingError("recovery.years", f"{first} to {last} are not all fitted years", remedy)
    return np.arange(first, last + 1)
