"""Sensitivities under [rates]: without observations, and those that cannot show an effect."""

import numpy as np
import pytest
from helpers import one, rows
from rates_checks_support import ONE_COLONY, WITHOUT_OBSERVATIONS, leslie, simulated_counts, stable_birds, study_of

import demersus

SENSITIVITIES = {
    "skewed": {"set": ["rates.survival = [0.5, 'beta(6, 2)']"], "compare": True},
    "variable": {"set": ["rates.fledging = { mean = 1.0, sd = 0.3 }"]},
    "more_deaths": {"set": ["impacts.farm.deaths = 20"]},
    "fewer_runs": {"set": ["projection.runs = 100", "projection.threshold = 50"]},
    "both": {"set": ["impacts.farm.deaths = 20", "rates.fledging = 0.8"]},
    "unknown": {"set": ["rates.fledging = ~ 1"]},
}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    changes = {"sensitivities": SENSITIVITIES, "impacts.farm": {"first_year": 2012, "deaths": 5}}
    return demersus.run(study_of(tmp_path_factory.mktemp("rates"), WITHOUT_OBSERVATIONS, changes), only="sensitivity")


@pytest.fixture(scope="module")
def table(result):
    return result.tables["sensitivities"].set_index("scenario")


def last_breeders(survival, fledging=1.0):
    matrix = leslie(0.5, survival, fledging)
    return (np.linalg.matrix_power(matrix, 9) @ stable_birds(matrix, 100))[1]


def test_sensitivity_without_observations_is_at_the_median_of_its_prior_and_not_its_mode(result, table):
    median = 0.77151  # Of beta(6, 2), whose mode is 0.833.
    size = one(result, "sensitivity", "breeding_females_base", "skewed", 2020).estimate
    assert size == pytest.approx(last_breeders(median), rel=1e-4)
    ratio = one(result, "sensitivity", "ratio_to_base_base", "skewed").estimate
    assert ratio == pytest.approx(last_breeders(median) / last_breeders(0.8), rel=1e-4)
    assert result.converged and table.status["skewed"] == "evaluated"


def test_nothing_is_compared_without_observations(result, table):
    assert "no fit to compare" in table.note["skewed"]
    assert "mode" not in set(result.estimates.analysis)
    assert rows(result, "sensitivity", "objective").empty


def test_change_to_noise_alone_says_why_it_shows_no_effect(result, table):
    assert one(result, "sensitivity", "ratio_to_base_base", "variable").estimate == pytest.approx(1)
    assert table.note["variable"].startswith("It makes no difference")


@pytest.mark.parametrize("name", ["more_deaths", "fewer_runs"])
def test_change_to_the_matched_runs_alone_is_not_run(result, table, name):
    assert table.status[name] == "not run" and "only what the analysis 'impact' reads" in table.note[name]
    assert name not in set(result.estimates.scenario)


def test_change_to_an_impact_and_a_rate_shows_that_of_the_rate(result, table):
    assert "'impact' has no effect here" in table.note["both"]
    size = one(result, "sensitivity", "breeding_females_base", "both", 2020).estimate
    assert size == pytest.approx(last_breeders(0.8, fledging=0.8))


def test_rate_that_nothing_informs_stops_its_sensitivity(table):
    assert table.status["unknown"] == "not run"
    assert "no observation or prior says anything of fledging_level" in table.note["unknown"]


def test_rate_that_nothing_informs_is_refused_in_a_comparison(tmp_path):
    changes = {
        "observations.pairs": None,
        "colony.initial_breeders": 300,
        "priors.survival_level_age>=1": 0.8,
        "comparison.factors.survival.trend": ["rates.survival = ~ bins(age, 1) + Time"],
    }
    with pytest.raises(demersus.InputError, match="in the model survival=trend, no observation or prior"):
        demersus.check(study_of(tmp_path, ONE_COLONY, changes, counts=simulated_counts()))
