"""Each family of errors against SciPy's distribution."""

import jax
import numpy as np
import pytest
from scipy import stats

from demersus.colony.families import BINOMIAL, FAMILIES, NEGATIVE_BINOMIAL, POISSON

EXPECTED, SD = 0.4, 0.3


def distribution(name, exposure, sd=SD, expected=EXPECTED):
    mean = expected * exposure
    return {
        "lognormal": stats.norm(np.log(mean), sd),
        "normal": stats.norm(mean, sd),
        "poisson": stats.poisson(mean),
        "negative-binomial": stats.nbinom(sd**-2, 1 / (1 + mean * sd**2)),
        "binomial": stats.binom(exposure, expected),
    }[name]


def log_likelihood(family, observed, exposure, sd=SD, expected=EXPECTED):
    return -np.asarray(family.misfit(observed, expected, exposure, sd**2)) - family.constant(observed, exposure)


@pytest.mark.parametrize("name", ["poisson", "negative-binomial", "binomial"])
@pytest.mark.parametrize("sd", [0.01, 0.18, 0.19, 3.0])
def test_probability_of_counts(name, sd):
    observed, exposure = np.array([0.0, 1, 0, 21, 50, 40_300]), np.array([1.0, 1, 50, 50, 50, 100_000])
    expected = distribution(name, exposure, sd).logpmf(observed)
    np.testing.assert_allclose(log_likelihood(FAMILIES[name], observed, exposure, sd), expected, atol=1e-8)


@pytest.mark.parametrize(("name", "scale"), [("normal", np.asarray), ("lognormal", np.log)])
def test_density_of_measurements(name, scale):
    observed = np.array([0.01, 0.4, 2.5])
    expected = distribution(name, 1.0).logpdf(scale(observed))
    np.testing.assert_allclose(log_likelihood(FAMILIES[name], observed, 1.0), expected)


@pytest.mark.parametrize("name", FAMILIES)
def test_draws_and_variance(name):
    family = FAMILIES[name]
    exposure = 30.0 if family.of_counts else 1.0
    drawn = family.draw(np.full(40_000, EXPECTED), exposure, SD**2, np.random.default_rng(1))
    drawn, truth = np.log(drawn) if name == "lognormal" else drawn, distribution(name, exposure)
    points = truth.ppf([0.05, 0.3, 0.5, 0.7, 0.95])
    np.testing.assert_allclose((drawn[:, None] <= points).mean(axis=0), truth.cdf(points), atol=0.01)
    assert family.variance(EXPECTED, exposure, SD**2) == pytest.approx(truth.var())


@pytest.mark.parametrize("sd", [0.0, 1e-5])
def test_negative_binomial_becomes_poisson_with_the_slope_of_its_score_test(sd):
    observed = np.array([0.0, 7, 31])
    poisson = stats.poisson(20).logpmf(observed)
    np.testing.assert_allclose(log_likelihood(NEGATIVE_BINOMIAL, observed, 50.0, sd), poisson, atol=1e-7)
    slope = jax.grad(lambda spread: NEGATIVE_BINOMIAL.misfit(observed, EXPECTED, 50.0, spread).sum())(sd**2)
    assert slope == pytest.approx(-np.sum((observed - 20) ** 2 - observed) / 2, rel=1e-3)


@pytest.mark.parametrize("family", [POISSON, NEGATIVE_BINOMIAL, BINOMIAL])
def test_no_birds_where_none_are_expected_is_certain_and_has_a_slope(family):
    value, slope = jax.value_and_grad(lambda expected: family.misfit(0.0, expected, 10.0, 0.1))(0.0)
    assert (value, slope) == pytest.approx((0, 10), abs=1e-6)


def test_chance_above_one_is_led_back_and_never_rewarded():
    assert jax.grad(lambda chance: BINOMIAL.misfit(8.0, chance, 10.0, 0.0))(1.2) > 0
    assert BINOMIAL.misfit(10.0, 1.2, 10.0, 0.0) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("name", ["poisson", "negative-binomial", "binomial"])
def test_standardised_count_is_the_signed_root_of_the_deviance(name):
    observed, truth = np.array([2.0, 19]), distribution(name, 30)
    deviance = 2 * (distribution(name, 30, expected=observed / 30).logpmf(observed) - truth.logpmf(observed))
    standardised = FAMILIES[name].standardised(observed - 12, truth.var(), observed, 30.0)
    np.testing.assert_allclose(standardised, [-1, 1] * np.sqrt(deviance))
