"""Juveniles that are taken in another stock's fishery: how much is allowed, and how much the nets meet."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from demersus.fishery.stocks import fishing_mortality

_ROUNDING = 1e-9


class Allowance(NamedTuple):
    """The most that may be taken: a share of the other's catch, rising with the stock's own survey, plus an amount."""

    least: float
    most: float
    midpoint: float
    width: float
    fixed: float

    def of(self, other_catch: Any, survey: Any) -> Any:
        share = self.least + (self.most - self.least) * special.expit((survey - self.midpoint) / self.width)
        return share * other_catch + self.fixed


class Bycatch(NamedTuple):
    """The two shoal together, so fishing that takes more of the one takes more of the other."""

    allowance: Allowance | None
    rate: float
    """The fishing mortality of the juveniles over that of the other stock, until the allowance is used up."""
    fishery: str = ""
    """The name of that stock."""

    def allowed(self, other_catch: Any, survey: Any) -> Any:
        return np.inf if self.allowance is None else self.allowance.of(other_catch, survey)

    def taken(self, juveniles: Any, other_harvest_rate: Any, allowed: Any) -> Any:
        """From the mass of juveniles that is present."""
        met = juveniles * -np.expm1(-self.rate * fishing_mortality(other_harvest_rate))
        return np.minimum(met, allowed)


def fit_rate(taken: np.ndarray, allowed: np.ndarray, other_harvest_rates: np.ndarray) -> float:
    """The least rate at which these years, replayed, give the juveniles the mean fishing mortality that they had.

    `taken` and `allowed` are shares of the juveniles, and every year has a catch of the other stock. Mortalities
    are matched, and not tonnes, so that a few strong year classes do not settle the rate.
    """
    allowed_mortality = fishing_mortality(allowed)
    other_mortality = fishing_mortality(other_harvest_rates)
    # The replayed total is linear in the rate, between the rates at which one more year reaches its allowance.
    corners = np.unique(np.append(0, allowed_mortality / other_mortality))
    totals = np.minimum(np.outer(corners, other_mortality), allowed_mortality).sum(axis=1)
    return float(np.interp(fishing_mortality(taken).sum(), totals, corners))


def pooled_rate(taken: np.ndarray, other_harvest_rates: np.ndarray) -> float:
    """The juveniles' summed fishing mortality over the other's. It ignores the allowance, so it is the least rate."""
    return float(fishing_mortality(taken).sum() / fishing_mortality(other_harvest_rates).sum())


def informs_rate(rate: float, allowed: np.ndarray, other_harvest_rates: np.ndarray) -> np.ndarray:
    """Whether each year's bycatch at this rate escapes being cut to the allowance. Other years cannot fix the rate."""
    return rate * fishing_mortality(other_harvest_rates) <= fishing_mortality(allowed) * (1 + _ROUNDING)
