"""Rates that vary between years have the means, SDs and correlations that a study states."""

import jax
import numpy as np
import pytest
from rates_support import rates_model
from scipy import integrate, special, stats

from demersus.colony import moments
from demersus.colony.projection import future_noise, run_future

MANY_YEARS = 40_000


@pytest.mark.parametrize(
    ("mean", "sd", "maximum"), [(0.854, 0.077, 1), (0.99, 0.02, 1), (0.02, 0.03, 1), (0.5, 0.35, 1), (0.58, 0.4, 2)]
)
def test_logit_normal_has_the_stated_moments(mean, sd, maximum):
    (centre,), (spread,) = jax.jit(moments.logit_normal)(np.array([mean]), np.array([sd]), 1 / maximum)
    centre, spread = float(centre) - np.log(maximum), float(spread)

    def moment(power):
        return integrate.quad(
            lambda z: (maximum * special.expit(centre + spread * z)) ** power * stats.norm.pdf(z), -9, 9
        )[0]

    assert moment(1) == pytest.approx(mean, rel=1e-5)
    assert np.sqrt(moment(2) - moment(1) ** 2) == pytest.approx(sd, rel=1e-4)


def test_lognormal_has_the_stated_moments():
    (centre,), (spread,) = moments.lognormal(np.array([12.0]), np.array([9.0]))
    distribution = stats.lognorm(float(spread), scale=np.exp(float(centre)))
    assert (distribution.mean(), distribution.std()) == pytest.approx((12, 9))


@jax.jit
def _rates(region, position):
    noise = future_noise(region, jax.random.key(0), (MANY_YEARS,))
    return run_future(region, region.state(position), np.zeros((region.colonies, 1, MANY_YEARS)), noise)[0].rates


def rates_of(changes):
    model = rates_model(changes)
    return jax.tree.map(np.asarray, _rates(model.region, np.zeros(len(model.labels))))


def correlation(first, second):
    return np.corrcoef(np.ravel(first), np.ravel(second))[0, 1]


@pytest.fixture(scope="module")
def given():
    changes = {
        "rates.survival": {"mean": [0.5, 0.8], "sd": [0.1, 0.05], "autocorrelation": 0.6},
        "rates.fledging": {"mean": 0.7, "sd": 0.2, "independent": ["age", "colony"]},
        "rates.breeding": {"mean": 0.8, "sd": 0.1, "correlated": "sea"},
        "rates.immigration": {"mean": 10, "sd": 5, "correlated": "sea"},
        "priors": {"correlation_breeding_immigration": -0.5},
        "colonies": {"A": {}, "B": {}},
    }
    return rates_of(changes)


def test_each_age_has_its_mean_and_sd(given):
    for values, mean, sd in ((given.first_year_survival, 0.5, 0.1), (given.survival, 0.8, 0.05)):
        assert values.mean() == pytest.approx(mean, abs=0.003)
        assert values.std() == pytest.approx(sd, rel=0.02)


def test_a_good_year_is_good_at_all_ages_and_colonies_unless_they_are_independent(given):
    assert correlation(special.logit(given.first_year_survival[0]), special.logit(given.survival[1, :, 0])) > 0.9999
    assert abs(correlation(given.fledging[0, :, 1], given.fledging[0, :, 2])) < 0.02
    assert abs(correlation(given.fledging[0, :, 1], given.fledging[1, :, 1])) < 0.02


def test_effects_have_their_correlations(given):
    survival, breeding = special.logit(given.survival[0, :, 0]), special.logit(given.breeding[0, :, -1])
    assert correlation(survival[1:], survival[:-1]) == pytest.approx(0.6, abs=0.02)
    assert correlation(breeding, np.log(given.immigration[0])) == pytest.approx(-0.5, abs=0.02)
    assert abs(correlation(survival, breeding)) < 0.02


def test_random_terms_of_a_formula_are_shared_or_local():
    changes = {
        "rates.survival": "~ (1 | year) + (1 | year:colony)",
        "priors": {"survival_level": 0.8, "survival_sd_year": 0.3, "survival_sd_year:colony": 0.4},
        "colonies": {"A": {}, "B": {}},
    }
    logits = special.logit(rates_of(changes).survival[:, :, 0])
    np.testing.assert_allclose(logits.mean(axis=1), special.logit(0.8), atol=0.01)
    np.testing.assert_allclose(np.cov(logits), [[0.25, 0.09], [0.09, 0.25]], atol=0.006)
