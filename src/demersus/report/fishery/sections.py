"""The settings of a fishery that its report needs."""

import calendar
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

_LAST_MONTH_THAT_OPENS_A_YEAR = 6


@dataclass(frozen=True)
class Rule:
    title: str
    form: str
    settings: Mapping[str, object]
    """All but those two. One of a stock, or of `birds`, is named as in `birds.target`."""
    closure: str | None = None
    penguin_floor: float = 1.0
    penguin_threshold: float = 0.0

    @property
    def sees_birds(self) -> bool:
        return "birds.target" in self.settings


@dataclass(frozen=True)
class Bycatch:
    fishery: str
    has_allowance: bool
    basis: str | None
    """Of its rate. None if the fish were simulated elsewhere, or the result is too old to say."""


@dataclass(frozen=True)
class Stock:
    calibrated: bool
    bycatch: Bycatch | None
    risk_level: float | None = None
    survey: str | None = None
    survey_sd: float | None = None
    census_month: int = 11
    survey_month: float = 6.5
    recruit_unit: str = "billions"
    recruitment: str = "hockey-stick"
    regimes: Mapping[str, object] = field(default_factory=dict)
    regime_length: float | None = None
    future_regime: str | None = None
    catch_bias: float = 1.0
    catch_sd: float = 0.0

    @property
    def census(self) -> str:
        """The name of its month."""
        return calendar.month_name[self.census_month]

    @property
    def recruit_survey(self) -> str:
        """The name of the month in which recruits are counted."""
        return calendar.month_name[int(self.census_month - 1 + self.survey_month) % 12 + 1]

    @property
    def census_opens_year(self) -> bool:
        return self.census_month <= _LAST_MONTH_THAT_OPENS_A_YEAR


@dataclass(frozen=True)
class Frontier:
    rule: str
    vary: Mapping[str, Sequence[float]]


@dataclass(frozen=True)
class Tuning:
    rule: str
    setting: str
    risk_of: str
    risk: float
    over: str = "base"


@dataclass(frozen=True)
class Simulation:
    """What the run settled, where the study may have left it open."""

    trajectories: int
    shown: Sequence[str]
    reference_year: int
    report_year: int
    last_year: int
    """Of the birds."""
    verified: Sequence[str]
    """The settings of OMP-08 that were seen in a source."""
    harvest_limits: Mapping[str, float] = field(default_factory=dict)
