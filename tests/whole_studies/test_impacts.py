"""Impacts, losses and growth, against matrix algebra and a plain simulation of whole birds."""

import numpy as np
import pandas as pd
import pytest
from helpers import one, rows
from rates_support import FLEDGING, SURVIVAL, YEARS, breeders_by_matrices, leading, life_cycle_matrix, rates_study

import demersus

MATRIX = life_cycle_matrix()
GROWTH, STABLE = leading(MATRIX)
IMPACTS = {
    "adults": {"first_year": 2003, "last_year": 2006, "ages": [3, 4], "survival": {"less": 0.05}},
    "chicks": {"first_year": 2001, "fledging": {"times": 0.8}, "fall": 0.3},
    "cull": {"first_year": 2002, "deaths": 30},
    "unsure": {"first_year": 2001, "survival": {"times": "uniform(0.9, 1)"}},
    "gain": {"first_year": 2001, "survival": {"less": -0.01}, "fall": 0.3},
}


@pytest.fixture(scope="module")
def without_noise():
    return demersus.run(rates_study({"impacts": IMPACTS}))


def breeders(result, scenario):
    return rows(result, "impact", "breeding_females", scenario).estimate.to_numpy()


def test_a_rate_changes_from_its_first_year_to_its_last(without_noise):
    lower = life_cycle_matrix(SURVIVAL - [0, 0, 0, 0.05, 0.05])
    expected = breeders_by_matrices(500 * STABLE, [lower if 2003 <= year <= 2006 else MATRIX for year in YEARS[:-1]])
    np.testing.assert_allclose(breeders(without_noise, "adults"), expected, rtol=1e-9)
    ratio = expected[-1] / (500 * GROWTH**11)
    assert one(without_noise, "impact", "counterfactual_size", "adults", 2012).estimate == pytest.approx(ratio)
    of_growth = one(without_noise, "impact", "counterfactual_growth_rate", "adults", 2012).estimate
    assert of_growth == pytest.approx(ratio ** (1 / 9))


def test_deaths_take_half_their_number_from_the_surviving_females(without_noise):
    birds = [500 * STABLE, 500 * STABLE * GROWTH]
    for _ in YEARS[2:]:
        following = MATRIX @ birds[-1]
        following[1:] *= 1 - 15 / following[1:].sum()
        birds.append(following)
    np.testing.assert_allclose(breeders(without_noise, "cull"), np.array(birds)[:, 3:].sum(axis=1), rtol=1e-9)


def test_an_uncertain_impact_is_drawn_once_for_each_run(without_noise):
    size = one(without_noise, "impact", "counterfactual_size", "unsure", 2012)
    np.testing.assert_allclose(
        np.array([size.lower, size.estimate, size.upper]) ** (1 / 11), [0.905, 0.95, 0.995], atol=0.006
    )


def test_the_impact_for_a_stated_fall_brings_that_fall(without_noise):
    times = one(without_noise, "impact", "fledging_times_for_fall=0.3", "chicks").estimate
    left = breeders_by_matrices(500 * STABLE, [life_cycle_matrix(fledging=times * FLEDGING)] * 11)[-1]
    assert left / (500 * GROWTH**11) == pytest.approx(0.7, abs=1e-4)
    assert without_noise.record["warnings"] == ["No multiple of the impact 'gain' brings a fall of 30% by 2012."]


def test_elasticities_and_generation_length_are_those_of_the_matrix(without_noise):
    def elasticity(**changed):
        return np.log(leading(life_cycle_matrix(**changed))[0] / GROWTH) / 1e-6

    def ours(quantity):
        return one(without_noise, "growth", quantity).estimate

    assert ours("growth_rate") == pytest.approx(GROWTH)
    for age, is_of_age in enumerate(np.eye(5)):
        factors = np.exp(1e-6 * is_of_age)
        assert ours(f"elasticity_survival_age={age}") == pytest.approx(
            elasticity(survival=SURVIVAL * factors), abs=1e-5
        )
    of_fledging = elasticity(fledging=FLEDGING * np.exp(1e-6))
    assert ours("elasticity_fledging") == pytest.approx(of_fledging, abs=1e-5)
    assert ours("generation_length") == pytest.approx(1 / of_fledging, rel=1e-4)


def test_chance_of_being_lost_is_that_of_a_plain_simulation():
    changes = {
        "colony": {"plus_group": 2, "initial_breeders": 8, "demographic_noise": True},
        "rates": {"survival": [0.5, 0.75], "fledging": 1},
        "projection": {"threshold": 4, "runs": 10_000},
    }
    result = demersus.run(
        rates_study({f"{name}.{key}": value for name in changes for key, value in changes[name].items()})
    )
    random, growth = np.random.default_rng(0), np.roots([1, -0.75, -0.25 * 0.75]).max()
    young = (8 * 0.25 / growth + random.random(100_000)).astype(int)
    adults, is_lost, expected = np.full(len(young), 8), np.zeros(len(young), bool), []
    for _ in YEARS:
        is_lost |= adults < 4
        expected.append(is_lost.mean())
        young, adults = random.poisson(0.25 * adults), random.binomial(young + adults, 0.75)
    np.testing.assert_allclose(rows(result, "impact", "probability_below_threshold").estimate, expected, atol=0.015)
    assert expected[-1] > 0.5


def test_runaway_growth_gets_a_caution():
    (caution,) = demersus.run(rates_study({"rates.fledging": 20}), only="impact").record["warnings"]
    assert "grow over 100-fold" in caution


SEA = np.array([0.3, -0.5, 0.8, 0.1, -0.9, 0.4, -0.2, 0.6, -0.7, 0.1])
BY_YEAR = [life_cycle_matrix(fledging=np.full(5, np.exp(0.5 * warmth))) for warmth in SEA]


@pytest.fixture(scope="module")
def fitted():
    """Exact counts of a colony whose fledging follows the sea, and whose survival is constant."""
    pairs = breeders_by_matrices(500 * leading(BY_YEAR[0])[1], BY_YEAR[:-1])
    changes = {
        "colony.first_year": None,
        "colony.initial_ages": "stable",
        "rates.fledging": "~ sea",
        "observations.pairs": {"type": "breeding_pairs", "table": "counts", "column": "pairs", "sd": 0.001},
        "posterior.sample": False,
        "impacts.spill": {"first_year": 2000, "last_year": 2000, "survival": {"times": 0.8}},
    }
    return demersus.run(
        rates_study(changes, counts=pd.DataFrame({"year": range(1991, 2001), "pairs": pairs, "sea": SEA}))
    )


def test_a_formula_recovers_its_slope(fitted):
    assert one(fitted, "mode", "fledging_sea").estimate == pytest.approx(0.5, abs=0.001)


def test_an_impact_in_the_last_fitted_year_reaches_the_next_census(fitted):
    np.testing.assert_allclose(rows(fitted, "impact", "counterfactual_size", "spill").estimate, 0.8, rtol=1e-4)


def test_past_growth_is_put_down_to_the_rate_that_varied(fitted):
    shares = fitted.estimates.query("quantity.str.startswith('contribution')").set_index("quantity").estimate
    assert shares.sum() == pytest.approx(1, abs=0.001)
    birds = [500 * leading(BY_YEAR[0])[1]]
    for matrix in BY_YEAR[:-1]:
        birds.append(matrix @ birds[-1])
    females, usual = np.sum(birds, axis=1), np.mean(birds[:-1], axis=0)
    effects = [(matrix @ usual).sum() / usual.sum() for matrix in BY_YEAR[:-1]]
    (variance, covariance), _ = np.cov(females[1:] / females[:-1], effects)
    assert shares["contribution_fledging"] == pytest.approx(covariance / variance, abs=0.001)
    assert set(shares.index) == {"contribution_fledging", "contribution_ages_and_size", "contribution_interactions"}
