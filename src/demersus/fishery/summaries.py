"""A measure's values over trajectories, and its summary in one operating model or in a weighted set of them.

All models meet the same random numbers. So a trajectory, with its values in every model, is the unit of error.
"""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from jaxtyping import Float

_LIMITS = (0.05, 0.95)
_LEAST_REACH = 0.01
_MOST_VALUES_AT_ONCE = 50_000
"""Years are summarised together up to this many values, beyond which that would only cost memory."""
_Runs = Float[np.ndarray, "year model trajectory pooled"]


class Sample(NamedTuple):
    values: Float[np.ndarray, "trajectory ..."]
    """NaN counts for nothing, as where a ratio is to a colony that has died out."""
    statistic: Literal["mean", "chance", "median", "yearly median", "ratio of quantiles"]
    """A median pools any second axis. A ratio is that of the first column's quantile to the second's."""
    level: float = 0.5


class Estimate(NamedTuple):
    """`lower` and `upper` span 90% of runs."""

    value: float
    influence: Float[np.ndarray, " trajectory"]
    """The error is the mean of these. Differences of them give the error of a difference."""
    lower: float = np.nan
    upper: float = np.nan

    @property
    def error(self) -> float:
        return monte_carlo_error(self.influence)


def monte_carlo_error(influence: np.ndarray) -> float:
    return float(_errors(influence))


def _errors(influence: Float[np.ndarray, "... trajectory"]) -> Any:
    return influence.std(axis=-1, ddof=1) / influence.shape[-1] ** 0.5


def numbers_of(samples: Sequence[Sample], weights: Sequence[float] | np.ndarray = (1.0,)) -> tuple[Any, Any, Any, Any]:
    """The estimate, its Monte Carlo error and the limits. For a yearly median each is by year."""
    if samples[0].statistic != "yearly median":
        one = estimate(samples, weights)
        return one.value, one.error, one.lower, one.upper
    shares, (trajectories, years) = np.divide(weights, np.sum(weights)), samples[0].values.shape
    at_once, parts = max(_MOST_VALUES_AT_ONCE // (len(samples) * trajectories), 1), []
    for first in range(0, years, at_once):
        values = np.stack([sample.values[:, first : first + at_once].T for sample in samples], axis=1)
        value, influence, lower, upper = _quantile_by_year(np.ascontiguousarray(values, float)[..., None], shares, 0.5)
        parts.append((value, _errors(influence), lower, upper))
    value, error, lower, upper = np.concatenate(parts, axis=1)
    return value, error, lower, upper


def estimate(samples: Sequence[Sample], weights: Sequence[float] | np.ndarray = (1.0,)) -> Estimate:
    """Of the mixture of the models, with a sample and a weight for each.

    A ratio of quantiles is taken within each model, since that of two mixtures could lie outside them all.
    """
    first, shares = samples[0], np.divide(weights, np.sum(weights))
    if first.statistic == "ratio of quantiles" and len(samples) > 1:
        return mean_of_models([estimate([sample]) for sample in samples], weights)
    values = np.array([sample.values.reshape(len(sample.values), -1) for sample in samples], float)
    if first.statistic == "median":
        return _quantile(values, shares, 0.5)
    if first.statistic == "ratio of quantiles":
        above, below = (_quantile(values[..., [column]], shares, first.level) for column in (0, 1))
        ratio = above.value / below.value
        return Estimate(ratio, (above.influence - ratio * below.influence) / below.value)
    by_trajectory = shares @ values[..., 0]
    mean = Estimate(by_trajectory.mean(), by_trajectory - by_trajectory.mean())
    if first.statistic == "chance":
        return mean
    return Estimate(*mean[:2], *_Ordered(values[None], shares).quantiles(np.array([_LIMITS]))[0])


def mean_of_models(estimates: Sequence[Estimate], weights: Sequence[float] | np.ndarray) -> Estimate:
    """Unlike a median of their mixture, it puts one rule ahead of another if every model does."""
    shares = np.divide(weights, np.sum(weights))
    return Estimate(shares @ [one.value for one in estimates], shares @ np.array([one.influence for one in estimates]))


def _quantile(values: Float[np.ndarray, "model trajectory pooled"], shares: np.ndarray, level: float) -> Estimate:
    return Estimate(*(by_year[0] for by_year in _quantile_by_year(values[None], shares, level)))


def _quantile_by_year(values: _Runs, shares: np.ndarray, level: float) -> tuple[np.ndarray, ...]:
    """The fields of an `Estimate`, which are NaN in a year without values.

    The error is that of the share below the quantile, times the slope of the quantiles within two such errors
    (Woodruff).
    """

    def by_trajectory(holds: np.ndarray) -> Float[np.ndarray, "year trajectory"]:
        return np.asarray(np.einsum("m,ymtp->yt", shares, holds))

    ordered = _Ordered(values, shares)
    value, lower, upper = ordered.quantiles(np.tile([level, *_LIMITS], (len(values), 1))).T
    quantile = value[:, None, None, None]
    defined, below = by_trajectory(~np.isnan(values)), by_trajectory((values < quantile) + 0.5 * (values == quantile))
    usual = defined.mean(axis=1, keepdims=True)
    usual[usual == 0] = np.nan
    shortfall = (below.mean(axis=1, keepdims=True) / usual * defined - below) / usual
    reach = np.clip(2 * np.nan_to_num(_errors(shortfall)), _LEAST_REACH, min(level, 1 - level))
    just_below, just_above = ordered.quantiles(np.column_stack([level - reach, level + reach])).T
    return value, shortfall * ((just_above - just_below) / (2 * reach))[:, None], lower, upper


class _Ordered:
    """Each year's runs from the lowest to the highest, and then any NaN. One sorting serves all their quantiles."""

    def __init__(self, values: _Runs, shares: np.ndarray) -> None:
        runs = values.reshape(len(values), -1)
        self.last = np.maximum(np.count_nonzero(~np.isnan(runs), axis=1, keepdims=True) - 1, 0)
        self.weight_so_far = None
        if len(shares) == 1:
            self.values = np.sort(runs)
        else:
            order = np.argsort(runs)
            self.values = np.take_along_axis(runs, order, axis=1)
            self.weight_so_far = np.repeat(shares, values[0, 0].size)[order].cumsum(axis=1)
            self.weight_so_far /= np.take_along_axis(self.weight_so_far, self.last, axis=1)

    def quantiles(self, levels: Float[np.ndarray, "year level"]) -> Float[np.ndarray, "year level"]:
        """In one model they lie on a line between two runs. In a mixture each is the first run to reach its level."""
        if self.weight_so_far is not None:
            return self._at(np.array(list(map(np.searchsorted, self.weight_so_far, levels))))
        beyond, place = np.modf(levels * self.last)
        before, after = self._at(place.astype(int)), self._at(place.astype(int) + 1)
        return np.asarray(before + beyond * (after - before))

    def _at(self, places: np.ndarray) -> np.ndarray:
        return np.take_along_axis(self.values, np.minimum(places, self.last), axis=1)
