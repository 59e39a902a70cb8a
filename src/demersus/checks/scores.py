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
    error, naive_error = (np.abs(np.log(observed / forecast)).mean() for forecast in (predicted, naive))
    return float(error / naive_error) if naive_error else math.nan


def log_score(observed: float, mean: float, sd: float) -> float:
    """The log density of ln(observed) under a normal forecast of it. Higher is better."""
    return -0.5 * ((math.log(observed) - mean) / sd) ** 2 - math.log(sd * math.sqrt(2 * math.pi))


def runs_test(residuals: Values) -> tuple[int, float]:
    """The number of runs of one sign, and the exact chance of so few if the signs were in random order.

    With only one sign there is no order to test, so the chance is that of a fair coin falling one way throughout.
    """
    signs = residuals[residuals != 0] > 0
    runs, above, below = 1 + int(np.sum(signs[1:] != signs[:-1])), int(signs.sum()), int((~signs).sum())
    if not (above and below):
        return runs, min(2.0 ** (1 - len(signs)), 1.0)

    def orders(count: int) -> int:
        more, fewer = (count + 1) // 2 - 1, count // 2 - 1
        return sum(math.comb(above - 1, a) * math.comb(below - 1, b) for a, b in ((more, fewer), (fewer, more)))

    return runs, sum(map(orders, range(2, runs + 1))) / math.comb(len(signs), above)


def crossing(values: Values, rises: Values, level: float) -> float:
    """Where a profile, followed outward from its minimum, first rises by `level`; NaN if it never does.

    The root of the rise is interpolated, which is exact for a parabola.
    """
    roots, beyond = np.sqrt(np.maximum(rises, 0)), np.flatnonzero(rises >= level)
    if not len(beyond) or not beyond[0]:
        return math.nan
    near = slice(beyond[0] - 1, beyond[0] + 1)
    return float(np.interp(math.sqrt(level), roots[near], values[near]))
