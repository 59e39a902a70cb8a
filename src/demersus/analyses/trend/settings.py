"""The settings of a study of a trend."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from demersus.inference.priors import Prior
from demersus.studies.schema import Labels, Quantity, Section, Year, fault
from demersus.studies.sections import FileSettings, StudySettings
from demersus.trend.posterior import HALF_NORMAL, LARGEST_SD


def _possible_sd(given: float | Prior) -> float | Prior:
    least, middle = (given.lower, given.quantile(0.5)) if isinstance(given, Prior) else (given, given)
    if least < 0:
        raise fault("an SD cannot be negative", 'Give 0 or more, or a prior such as "normal(0, 1, lower=0)"')
    if middle >= LARGEST_SD:
        raise fault("this is too large for the SD of a logarithm", "Give 0.2 for about 20%")
    return given


Sd = Annotated[Quantity, AfterValidator(_possible_sd)]


class CountFile(FileSettings):
    columns: dict[Literal["year", "colony", "count", "cv", "se", "region"], str] = {}
    colonies: Labels | None = None
    ignore: list[str] = []
    names: dict[str, str] = {}
    regions: dict[str, Labels] = {}
    repeats: bool = False
    cv_unit: Literal["percent", "fraction"] | None = None
    first_year: Year | None = None
    last_year: Year | None = None


class Trend(Section):
    generation_length: Annotated[float, Field(gt=0, le=100)]
    zero: Annotated[float, Field(gt=0)] = 0.5
    count_sd: Annotated[float, Field(ge=0, le=3)] = 0.15
    walk_sd: Sd = str(HALF_NORMAL)  # type: ignore[assignment]
    extra_sd: Sd = str(HALF_NORMAL)  # type: ignore[assignment]
    drift_sd: Annotated[float, Field(ge=0.001, le=10)] = 1.0
    draws: Annotated[int, Field(ge=100, le=200_000)] = 10_000
    interval: Annotated[float, Field(gt=0, lt=1)] = 0.95
    origins: Annotated[int, Field(ge=0, le=100)] = 10


class TrendStudy(StudySettings):
    counts: CountFile
    trend: Trend
