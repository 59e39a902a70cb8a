"""The settings of a colony study that its report needs, as they are read from run.json."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Observation:
    type: str
    label: str = ""
    family: str = "lognormal"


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
    lag: int
    label: str
    unit: str
    reference: float
    """The amount of prey at which the index is 1."""


@dataclass(frozen=True)
class Process:
    """Survival, reproduction or first-year survival."""

    form: str
    distribution: str
    sd: float | str
    sd_form: str = ""
    prey: str | None = None


@dataclass(frozen=True)
class Projection:
    last_year: int
    levels: Sequence[float]
    noise: str


@dataclass(frozen=True)
class Sensitivity:
    title: str
    compare: bool
