"""The settings of a colony study that its report needs, as they are read from run.json."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Observation:
    type: str
    label: str = ""
    family: str = "lognormal"
    data_type: str = "live"


@dataclass(frozen=True)
class Event:
    """A spill, immigration or emigration. Each has only some of these."""

    type: str
    year: int | None = None
    last_year: int | None = None
    level: float | str = 0
    to: str = ""
    age: int | None = None


@dataclass(frozen=True)
class PreyIndex:
    reference: float
    """The amount of prey at which the index is 1."""
    lag: int = 0
    label: str = ""
    unit: str = ""
    is_prey: bool = True
    """Otherwise it is a column of a table that a formula names."""


@dataclass(frozen=True)
class Process:
    """Survival, reproduction or first-year survival."""

    form: str
    distribution: str
    sd: float | str
    sd_form: str = ""
    prey: str | None = None


@dataclass(frozen=True)
class RateClass:
    """A rate of `[rates]`, for the ages that have it in common."""

    quantity: str
    rate: str
    ages: Sequence[int]
    """Immigration has none."""
    to: str = ""
    maximum: float | None = None
    years: Sequence[int] = ()
    """The first and last fitted year of a rate that acts only in some."""


@dataclass(frozen=True)
class RateCurve:
    quantity: str
    of: str
    """The quantity of a `RateClass`."""
    covariate: str | None
    """None for the colony's size."""


@dataclass(frozen=True)
class Projection:
    last_year: int
    levels: Sequence[float]
    noise: str


@dataclass(frozen=True)
class Sensitivity:
    title: str
    compare: bool
