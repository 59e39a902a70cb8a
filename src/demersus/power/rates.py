"""How often a test rejects when its critical value comes from simulation, and the effort that a power takes."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

_LEVELS = (np.arange(200) + 0.5) / 200


class Rate(NamedTuple):
    """With its Monte Carlo error and 95% interval."""

    estimate: float
    se: float = math.nan
    lower: float = math.nan
    upper: float = math.nan


def critical_values(null: np.ndarray, level: float) -> tuple[float, np.ndarray]:
    """The value that a new statistic without effect exceeds with chance `level`, and others that simulation might have
    given. NaN stands for a failed fit, and counts for nothing.
    """
    ordered = np.sort(null[~np.isnan(null)])
    rank = math.ceil((len(ordered) + 1) * (1 - level) - 1e-9)
    if rank > len(ordered):
        return math.nan, np.zeros(0)
    return ordered[rank - 1], np.quantile(ordered, stats.beta.ppf(_LEVELS, rank, len(ordered) + 1 - rank))


def rejection_rate(statistics: np.ndarray, critical: float, others: np.ndarray | None = None) -> Rate:
    """Among the fits that did not fail. The interval is Wilson's, widened by the doubt about the critical value."""
    ordered = np.sort(statistics[~np.isnan(statistics)])
    if not len(ordered) or math.isnan(critical):
        return Rate(math.nan)
    share, count = float(np.mean(ordered > critical)), float(len(ordered))
    if others is not None and 0 < share < 1:
        count = 1 / (1 / count + np.var(np.searchsorted(ordered, others) / count) / (share * (1 - share)))
    return Rate(*map(float, wilson(share, count)))


def wilson(share: np.ndarray | float, count: np.ndarray | float, interval: float = 0.95) -> list[Any]:
    """A share of `count` trials, its standard error, and the ends of Wilson's interval."""
    z = special.ndtri((1 + interval) / 2)
    error, pull = np.sqrt(share * (1 - share) / count), z**2 / count
    reach = z * np.sqrt(error**2 + pull / (4 * count))
    return [share, error, *(np.clip((share + pull / 2 + k * reach) / (1 + pull), 0, 1) for k in (-1, 1))]


def least_effort(efforts: list[int], powers: list[Rate], wanted: float) -> Rate:
    """The effort from which the power stays at `wanted` or more, with the range that the powers' intervals allow.

    Between the rising `efforts` that were simulated, the probit of power is linear in the logarithm of effort.
    NaN means more than the greatest of them that has a power.
    """

    def crossing(values: tuple[float, ...]) -> float:
        short = [at for at, value in enumerate(values) if value < wanted]
        if not short or short[-1] == len(values) - 1:
            return math.nan if short else efforts[0]
        pair = slice(short[-1], short[-1] + 2)
        probits = special.ndtri(np.clip(values[pair], 1e-4, 1 - 1e-4))
        return math.ceil(np.exp(np.interp(special.ndtri(wanted), probits, np.log(efforts[pair]))) - 1e-9)

    pairs = [pair for pair in zip(efforts, powers, strict=True) if not math.isnan(pair[1].estimate)]
    if not pairs:
        return Rate(math.nan)
    efforts, powers = [effort for effort, _ in pairs], [power for _, power in pairs]
    estimate, _, lower, upper = zip(*powers, strict=True)
    return Rate(crossing(estimate), math.nan, crossing(upper), crossing(lower))
