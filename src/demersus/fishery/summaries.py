"""A measure's values over trajectories, and its summary in one operating model or in a weighted set of them.

All models meet the same random numbers. So a trajectory, with its values in every model, is the unit of error.
"""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from jaxtyping import Float

_LIMITS = (0.05, 0.95)
_LEAST_REACH = 0.01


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
    return float(influence.std(ddof=1) / len(influence) ** 0.5)


def numbers_of(samples: Sequence[Sample], weights: Sequence[float] | np.ndarray = (1.0,)) -> tuple[Any, Any, Any, Any]:
    """The estimate, its Monte Carlo error and the limits. For a yearly median each is by year."""
    if samples[0].statistic != "yearly median":
        one = estimate(samples, weights)
        return one.value, one.error, one.lower, one.upper
    years = range(samples[0].values.shape[1])
    by_year = [numbers_of([Sample(sample.values[:, year], "median") for sample in samples], weights) for year in years]
    value, error, lower, upper = np.transpose(by_year)
    return value, error, lower, upper


def estimate(samples: Sequence[Sample], weights: Sequence[float] | np.ndarray = (1.0,)) -> Estimate:
    """Of the mixture of the models, with a sample and a weight for each."""
    first, shares = samples[0], np.divide(weights, np.sum(weights))
    values = np.array([sample.values.reshape(len(sample.values), -1) for sample in samples], float)
    if first.statistic == "median":
        return _quantile(values, shares, 0.5)
    if first.statistic == "ratio of quantiles":
        above, below = (_quantile(values[..., [column]], shares, first.level) for column in (0, 1))
        ratio = above.value / below.value
        return Estimate(ratio, (above.influence - ratio * below.influence) / below.value)
    by_trajectory = shares @ values[..., 0]
    mean = Estimate(by_trajectory.mean(), by_trajectory - by_trajectory.mean())
    return mean if first.statistic == "chance" else Estimate(*mean[:2], *_quantiles(values, shares, _LIMITS))


def _quantile(values: Float[np.ndarray, "model trajectory pooled"], shares: np.ndarray, level: float) -> Estimate:
    """Its error is that of the share below it, times the slope of the quantiles within two such errors (Woodruff)."""
    is_defined = ~np.isnan(values)
    defined = shares @ is_defined.sum(axis=2)
    if not defined.any():
        return Estimate(np.nan, np.full(values.shape[1], np.nan))
    value, lower, upper = _quantiles(values, shares, [level, *_LIMITS])
    below = shares @ ((values < value) + 0.5 * (values == value)).sum(axis=2)
    shortfall = (below.sum() / defined.sum() * defined - below) / defined.mean()
    reach = np.clip(2 * monte_carlo_error(shortfall), _LEAST_REACH, min(level, 1 - level))
    just_below, just_above = _quantiles(values, shares, [level - reach, level + reach])
    return Estimate(value, shortfall * (just_above - just_below) / (2 * reach), lower, upper)


def _quantiles(values: np.ndarray, shares: np.ndarray, levels: Sequence[float]) -> np.ndarray:
    is_defined = ~np.isnan(values)
    if len(shares) == 1:
        return np.asarray(np.quantile(values[is_defined], levels))
    weights = np.broadcast_to(shares[:, None, None], values.shape)[is_defined]
    return np.asarray(np.quantile(values[is_defined], levels, weights=weights, method="inverted_cdf"))
