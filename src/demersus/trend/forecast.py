"""Forecasts of counts that the fit has not seen, by the model and by repeating the last count."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int
from scipy.special import logsumexp

from demersus.trend.kalman import Counts, Filter
from demersus.trend.posterior import Priors, draw_spreads

_LEAST_NAIVE_SD = 0.01


class Forecast(NamedTuple):
    colonies: Int[np.ndarray, " colony"]
    """Those that were counted in two or more of the fitted years. No other is forecast."""
    log_size: Float[np.ndarray, "ahead colony draw"]
    """Each year ahead is drawn by itself, so these are not paths."""
    rows: Int[np.ndarray, " row"]
    """The counts of those colonies that lie within the horizon."""
    log_counts: Float[np.ndarray, "row draw"]
    """Predictive draws, with the error of counting."""
    log_density: Float[np.ndarray, " row"]
    """The log of the predictive density of each count, on the scale of counts."""


def forecast(
    counts: Counts, priors: Priors, last_fitted_year: int, horizon: int, draws: int, rng: np.random.Generator
) -> Forecast:
    """Fit the counts up to a year, and forecast those of the next `horizon` years."""
    past = counts.rows(counts.year <= last_fitted_year)
    colonies = colonies_with_a_trend(past)
    if not len(colonies):
        raise ValueError(f"no colony was counted in two years up to {last_fitted_year}")
    past = past.of_colonies(colonies)
    spreads = draw_spreads(past, priors, draws, rng)
    fitted = Filter(past, spreads.middles, priors.drift_sd).run_to(last_fitted_year)
    means, variances = np.stack([fitted.ahead(years) for years in range(1, horizon + 1)], axis=1)[..., spreads.cells]
    log_size = means + np.sqrt(variances) * rng.standard_normal(means.shape)

    ahead = counts.year - last_fitted_year
    rows = np.flatnonzero((ahead >= 1) & (ahead <= horizon) & np.isin(counts.colony, colonies))
    at = (ahead[rows] - 1, np.searchsorted(colonies, counts.colony[rows]))
    noise = counts.variance[rows, None] + spreads.middles.extra[spreads.cells] ** 2
    log_counts = log_size[at] + np.sqrt(noise) * rng.standard_normal(noise.shape)
    densities = lognormal_log_density(counts.count[rows, None], means[at], variances[at] + noise)
    return Forecast(colonies, log_size, rows, log_counts, logsumexp(densities, axis=1) - np.log(draws))


def colonies_with_a_trend(counts: Counts) -> np.ndarray:
    """Those counted in two years or more."""
    colony_years = np.unique(np.stack([counts.colony, counts.year]), axis=1)
    return np.flatnonzero(np.bincount(colony_years[0]) > 1)


def lognormal_log_density(count: np.ndarray, mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
    return -0.5 * ((np.log(count) - mean) ** 2 / variance + np.log(2 * np.pi * variance)) - np.log(count)


def repeat_last_count(counts: Counts, last_fitted_year: int, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and variance of the naive forecast of these rows' log counts.

    Its variance is the mean square of all past changes, for each year that has gone by since the last count.
    """
    past = counts.rows(counts.year <= last_fitted_year)
    (colony, year), of_row = np.unique(np.stack([past.colony, past.year]), axis=1, return_inverse=True)
    log_count = np.bincount(of_row.ravel(), np.log(past.count)) / np.bincount(of_row.ravel())
    same_colony = np.diff(colony) == 0
    yearly_variance = np.mean(np.diff(log_count)[same_colony] ** 2 / np.diff(year)[same_colony])
    latest = np.searchsorted(colony, counts.colony[rows], side="right") - 1
    return log_count[latest], max(yearly_variance, _LEAST_NAIVE_SD**2) * (counts.year[rows] - year[latest])
