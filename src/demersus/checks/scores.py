"""The statistics of the checks."""

import math

import numpy as np
from jaxtyping import Float

Values = Float[np.ndarray, " value"]


def mohns_rho(peeled: Values, full: Values) -> float:
    """The mean relative difference of each peel's last estimate from the full fit's in that year (Mohn 1999)."""
    return float(np.mean((peeled - full) / full))


def mase(observed: Values, predicted: Values, naive: Values) -> float:
    """The mean absolute error of logarithms, over that of the naive forecast. Below 1 is better than naive."""
    error = np.abs(np.log(observed / predicted)).mean()
    naive_error = np.abs(np.log(observed / naive)).mean()
    return float(error / naive_error) if naive_error else math.nan


def offset_for_zeros(observed: Values, predicted: Values) -> float:
    """What to add before logarithms are taken: nothing, or if any is 0, half the least observed value above 0."""
    if np.all(observed > 0) and np.all(predicted > 0):
        return 0.0
    positive = observed[observed > 0]
    return float(positive.min()) / 2 if len(positive) else 0.5


def resampled_weights(
    colonies: np.ndarray, years: np.ndarray, count: int, random: np.random.Generator
) -> Float[np.ndarray, "resample value"]:
    """How often each forecast counts, when the colonies and the years are each drawn again with replacement.

    The errors of one colony are alike, and so are those of one year. This is the pigeonhole bootstrap of Owen (2007).
    """
    weights = np.ones((count, len(years)))
    for labels in (colonies, years):
        distinct, places = np.unique(labels, return_inverse=True)
        weights *= random.multinomial(len(distinct), np.full(len(distinct), 1 / len(distinct)), count)[:, places]
    return weights


def runs_test(residuals: Values) -> tuple[int, float]:
    """The number of runs of one sign, and the exact chance of so few if the signs were in random order.

    With only one sign there is no order to test, so the chance is that of a fair coin falling one way throughout.
    """
    signs = residuals[residuals != 0] > 0
    runs = 1 + int(np.sum(signs[1:] != signs[:-1]))
    above = int(signs.sum())
    below = len(signs) - above
    if above == 0 or below == 0:
        return runs, min(2.0 ** (1 - len(signs)), 1.0)
    orders = sum(_orders_with(count, above, below) for count in range(2, runs + 1))
    return runs, orders / math.comb(len(signs), above)


def _orders_with(runs: int, above: int, below: int) -> int:
    """The number of orders of the signs that have just so many runs."""
    of_first_sign = (runs + 1) // 2
    of_second_sign = runs // 2
    starting_above = math.comb(above - 1, of_first_sign - 1) * math.comb(below - 1, of_second_sign - 1)
    starting_below = math.comb(below - 1, of_first_sign - 1) * math.comb(above - 1, of_second_sign - 1)
    return starting_above + starting_below


def crossing(values: Values, rises: Values, level: float) -> float:
    """Where a profile, followed outward from its minimum, first rises by `level`; NaN if it never does.

    The root of the rise is interpolated, which is exact for a parabola.
    """
    beyond = np.flatnonzero(rises >= level)
    if len(beyond) == 0 or beyond[0] == 0:
        return math.nan
    either_side = slice(beyond[0] - 1, beyond[0] + 1)
    roots = np.sqrt(np.maximum(rises[either_side], 0))
    return float(np.interp(math.sqrt(level), roots, values[either_side]))
