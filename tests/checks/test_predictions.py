"""Intervals and log scores of forecasts, against closed forms and SciPy's quadrature."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from demersus.checks.predictions import Prediction
from demersus.colony.families import FAMILIES
from demersus.colony.indices import Index, fledging

NORMALS = stats.zscore(stats.norm.ppf((np.arange(4000) + 0.5) / 4000))


def prediction(family, observed, expected, sd=0.0, exposure=1.0):
    """The index has a last row that was not seen."""
    values = np.array([*observed, 1.0])[:, None]
    seen = (np.arange(len(values)) < len(observed))[:, None]
    index = Index(fledging, seen, values, 0 * values, FAMILIES[family], np.where(seen, exposure, 1.0))
    return Prediction.of(index, 0, expected[None], np.full(len(expected), sd**2))


def integrated(likelihood, mean, sd, peak):
    def weighted(level):
        return stats.norm.pdf(level, mean, sd) * likelihood(level).prod()

    return np.log(integrate.quad(weighted, mean - 10 * sd, mean + 10 * sd, points=[peak], epsabs=0, limit=200)[0])


def test_one_lognormal_value_has_a_normal_logarithm():
    made, truth = prediction("lognormal", [20], np.exp(2.5 + 0.4 * NORMALS), 0.3), stats.norm(2.5, 0.5)
    assert made.log_score() == pytest.approx(truth.logpdf(np.log(20)))
    assert made.interval(0.9, None) == pytest.approx(np.exp(truth.ppf([0.5, 0.05, 0.95])))


def test_lognormal_repeats_share_the_error_of_the_forecast():
    expected = integrated(lambda level: stats.norm.pdf(np.log([20, 23]), level, 0.3), 2.5, 0.4, 3)
    assert prediction("lognormal", [20, 23], np.exp(2.5 + 0.4 * NORMALS), 0.3).log_score() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("family", "observed", "exposure", "likelihood"),
    [
        ("poisson", [0], 10, lambda y, mean: stats.poisson.pmf(y, mean)),
        ("poisson", [3_000_000], 10**6, lambda y, mean: stats.poisson.pmf(y, mean)),
        ("negative-binomial", [0, 4, 9], 10, lambda y, mean: stats.nbinom.pmf(y, 25, 25 / (25 + mean))),
        ("normal", [0, 0.7], 1, lambda y, mean: stats.norm.pdf(y, mean, 0.2)),
    ],
)
def test_score_is_the_likelihood_integrated_over_the_forecast(family, observed, exposure, likelihood):
    made = prediction(family, observed, np.exp(-1 + 0.4 * NORMALS), 0.2, exposure)
    if observed[0] > 1000:  # Five SDs out, and so precise that its probability is the density of the forecast.
        expected = stats.norm.logpdf(np.log(3), -1, 0.4) - np.log(observed[0])
    else:
        expected = integrated(lambda level: likelihood(observed, exposure * np.exp(level)), -1, 0.4, -1)
    assert made.log_score() == pytest.approx(expected, abs=0.005)


def test_score_of_a_share_is_over_its_logit():
    expected = integrated(lambda level: stats.binom.pmf([20], 20, special.expit(level)), 2, 0.8, 2)
    made = prediction("binomial", [20], special.expit(2 + 0.8 * NORMALS), exposure=20)
    assert made.log_score() == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("count", [0, 3])
def test_futures_in_which_the_colony_is_lost_count(count):
    made = prediction("poisson", [count], np.repeat([0.0, 4.0], [250, 750]))
    assert made.log_score() == pytest.approx(np.log(0.25 * (count == 0) + 0.75 * stats.poisson.pmf(count, 4)), abs=1e-5)


def test_interval_of_a_count_is_for_a_unit_of_exposure_and_may_hold_zero():
    made = prediction("poisson", [0], np.full(20_000, 0.2), exposure=10)
    assert made.interval(0.9, np.random.default_rng(0)) == pytest.approx(
        [0.2, *stats.poisson.ppf([0.05, 0.95], 2) / 10]
    )
