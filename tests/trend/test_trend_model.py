"""The filter against dense multivariate normals, the grid against plain quadrature, and recovery from simulation."""

import numpy as np
import pytest
from scipy import stats
from trend_support import simulate

from demersus.inference.priors import parse_prior
from demersus.trend.forecast import forecast, repeat_last_count
from demersus.trend.kalman import Counts, Filter, Spreads, draw_paths
from demersus.trend.posterior import Priors, draw_spreads, paths_in_chunks

# With gaps, repeats, unlike errors, rows out of order, and a colony that starts late and ends early.
COUNTS = Counts(
    np.array([0, 0, 1, 0, 0, 1, 1, 0, 1]),
    np.array([2003, 2001, 2004, 2003, 2009, 2007, 2004, 2006, 2006]),
    np.array([80.0, 100, 7, 95, 40, 15, 9, 70, 10]),
    np.array([0.02, 0.01, 0.1, 0.05, 0.0, 0.02, 0.02, 0.03, 0.2]),
)
WALK, EXTRA, DRIFT = 0.2, 0.1, 0.5
SPREADS = Spreads(np.array([WALK]), np.array([EXTRA]))
YEARS = range(1998, 2013)


def covariance(years, other_years):
    """Of a walk from 1998, whose first level has so wide a prior that it is flat."""
    steps, other_steps = np.asarray(years)[:, None] - YEARS.start, np.asarray(other_years) - YEARS.start
    return 1e6 + DRIFT**2 * steps * other_steps + WALK**2 * np.minimum(steps, other_steps)


def covariance_of_counts(counts):
    return covariance(counts.year, counts.year) + np.diag(counts.variance + EXTRA**2)


def dense_posterior(counts):
    between = covariance(YEARS, counts.year)
    weights = np.linalg.solve(covariance_of_counts(counts), between.T).T
    return weights @ np.log(counts.count), covariance(YEARS, YEARS) - weights @ between.T


def test_likelihood_is_that_of_the_differences_between_counts():
    expected = 0
    for colony in (0, 1):
        counts = COUNTS.rows(COUNTS.colony == colony)
        differences = np.diff(np.eye(len(counts.year)), axis=0)
        spread = differences @ covariance_of_counts(counts) @ differences.T
        expected += stats.multivariate_normal(cov=spread).logpdf(differences @ np.log(counts.count))
    assert Filter(COUNTS, SPREADS, DRIFT).run_to(2009).log_likelihood() == pytest.approx([expected], abs=1e-6)


@pytest.mark.parametrize("colony", [0, 1])
def test_paths_have_the_dense_posterior_within_and_beyond_the_counts(colony):
    draws = 40_000
    paths = draw_paths(COUNTS, SPREADS, np.zeros(draws, int), DRIFT, YEARS, np.random.default_rng(1))
    mean, spread = dense_posterior(COUNTS.rows(COUNTS.colony == colony))
    whitened = np.linalg.solve(np.linalg.cholesky(spread), paths.log_size[:, colony] - mean[:, None])
    assert np.abs(whitened.mean(axis=1)).max() < 4 / np.sqrt(draws)
    assert np.abs(np.cov(whitened) - np.eye(len(YEARS))).max() < 4 * np.sqrt(2 / draws)


def test_forecast_has_the_dense_predictive_density():
    ahead = forecast(COUNTS, Priors(WALK, EXTRA, DRIFT), 2006, 3, 20_000, np.random.default_rng(1))
    assert list(ahead.rows) == [4, 5]
    for row, log_density, draws in zip(ahead.rows, ahead.log_density, ahead.log_counts, strict=True):
        mean, spread = dense_posterior(COUNTS.rows((COUNTS.colony == COUNTS.colony[row]) & (COUNTS.year <= 2006)))
        at = YEARS.index(COUNTS.year[row])
        sd = np.sqrt(spread[at, at] + COUNTS.variance[row] + EXTRA**2)
        assert log_density == pytest.approx(stats.lognorm(sd, scale=np.exp(mean[at])).logpdf(COUNTS.count[row]), 1e-5)
        assert stats.kstest(draws, stats.norm(mean[at], sd).cdf).pvalue > 0.001


def test_a_colony_with_one_fitted_year_is_not_forecast():
    assert list(forecast(COUNTS, Priors(), 2004, 3, 10, np.random.default_rng(1)).colonies) == [0]


def test_naive_forecast_repeats_the_geometric_mean_of_the_last_year():
    mean, variance = repeat_last_count(COUNTS, 2004, np.array([7, 5]))
    assert np.exp(mean) == pytest.approx([np.sqrt(80 * 95), np.sqrt(7 * 9)])
    assert variance == pytest.approx([3 * np.log(np.sqrt(80 * 95) / 100) ** 2 / 2] * 2)


@pytest.mark.parametrize("colonies", [1, 12])
def test_grid_agrees_with_plain_quadrature(colonies):
    counts, _ = simulate(np.random.default_rng(2), np.zeros(colonies), years=12)
    sds = (np.arange(200) + 0.5) * (1.5 if colonies == 1 else 0.4) / 200
    walks, extras = (side.ravel() for side in np.meshgrid(sds, sds))
    log_likelihood = Filter(counts, Spreads(walks, extras), 1).run_to(2011).log_likelihood()
    weights = np.exp(log_likelihood - log_likelihood.max()) * stats.norm.pdf(walks) * stats.expon.pdf(extras, scale=0.2)
    drawn = draw_spreads(counts, Priors(extra_sd=parse_prior("gamma(1, 5)")), 40_000, np.random.default_rng(1))
    for draws, grid in ((drawn.walk, walks), (drawn.extra, extras)):
        mean = np.average(grid, weights=weights)
        sd = np.sqrt(np.average((grid - mean) ** 2, weights=weights))
        assert draws.mean() == pytest.approx(mean, abs=0.03 * sd)
        assert draws.std() == pytest.approx(sd, rel=0.03)


def test_many_colonies_recover_both_sds_and_the_drifts():
    rng = np.random.default_rng(3)
    drifts = rng.normal(0, 0.2, 150)
    counts, _ = simulate(rng, drifts, walk_sd=0.2, extra_sd=0.25)
    spreads = draw_spreads(counts, Priors(), 1000, rng)
    assert (spreads.walk.mean(), spreads.extra.mean()) == pytest.approx((0.2, 0.25), abs=0.025)
    chunks = [paths.drift for _, paths in paths_in_chunks(counts, spreads, 1, range(2000, 2025), rng)]
    assert len(chunks) > 1
    lower, upper = np.quantile(np.concatenate(chunks), [0.05, 0.95], axis=1)
    assert np.mean((lower < drifts) & (drifts < upper)) == pytest.approx(0.9, abs=0.07)


def test_intervals_cover_the_true_change_of_a_total():
    rng, covered = np.random.default_rng(4), []
    for _ in range(120):
        counts, truth = simulate(rng, rng.normal(-0.03, 0.05, 3), years=15)
        spreads = draw_spreads(counts, Priors(), 400, rng)
        ((_, paths),) = paths_in_chunks(counts, spreads, 1, range(2000, 2015), rng)
        totals, true_totals = np.exp(paths.log_size).sum(axis=1), np.exp(truth).sum(axis=1)
        lower, upper = np.quantile(totals[-1] / totals[4], [0.05, 0.95])
        covered.append(lower < true_totals[-1] / true_totals[4] < upper)
    assert np.mean(covered) == pytest.approx(0.9, abs=0.07)
