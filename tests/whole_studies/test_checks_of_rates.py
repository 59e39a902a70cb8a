"""The checks, the comparison and the forecast of studies under [rates]."""

import numpy as np
import pytest
from helpers import model_of, one, rows
from rates_checks_support import (
    ONE_COLONY,
    SLOPE,
    TWO_COLONIES,
    WITHOUT_OBSERVATIONS,
    counts_of_two_colonies,
    leslie,
    simulated_counts,
    stable_birds,
    study_of,
)

import demersus
from demersus.checks.forecasts import forecast
from demersus.checks.simulation import simulate

SMALL = {"peels": 1, "horizon": 1, "jitters": 2, "replicates": 10}
OTHER_FORMULA = {"cause": {"other": ["rates.fledging = ~ log(other) + (1 | year)"]}}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    changes = {
        "checks": SMALL | {"profiles": ["fledging_log(fish)"]},
        "comparison": {"folds": 1, "factors": OTHER_FORMULA},
        "forecast": {"table": "counts", "column": "pairs", "last_year": 2014},
        "sensitivities.poor_chicks.set": ["priors.survival_level_age<1 = 0.4"],
    }
    return study_of(tmp_path_factory.mktemp("rates"), ONE_COLONY, changes, counts=simulated_counts())


@pytest.fixture(scope="module")
def checked(study):
    return demersus.run(study, only="checks,comparison,forecast,sensitivity")


def test_profile_holds_the_true_slope_and_agrees_with_its_standard_error(checked):
    profile, mode = (one(checked, analysis, "fledging_log(fish)") for analysis in ("profile", "mode"))
    assert checked.converged
    assert mode.estimate == pytest.approx(SLOPE, abs=2.5 * mode.se)
    assert profile.upper - profile.lower == pytest.approx(2 * 1.645 * mode.se, rel=0.15)


def test_right_model_passes_its_checks(checked):
    assert one(checked, "jitter", "at_mode").estimate == 2
    assert abs(one(checked, "retrospective", "mohns_rho").estimate) < 0.06
    assert one(checked, "residuals", "runs_p_value", "pairs").estimate > 0.05
    assert 0.025 < one(checked, "predictive", "pairs_spread_p_value", "posterior").estimate < 0.975
    assert one(checked, "forecast", "ratio_to_observed").estimate == pytest.approx(1, abs=0.1)


def test_self_test_counts_neither_a_fixed_rate_nor_each_age_of_a_class(checked):
    table = checked.tables["self_test"]
    assert table[table.quantity == "mean_survival_age=0"].covered.isna().all()
    assert "mean_survival_age=2" not in set(table.quantity)
    assert 0.75 < one(checked, "self_test", "coverage").estimate < 0.99


def test_comparison_prefers_the_true_formula_to_one_that_lacks_a_coefficient_with_a_prior(checked):
    assert one(checked, "comparison", "aic").estimate == pytest.approx(one(checked, "mode", "aic").estimate, abs=1e-3)
    assert one(checked, "comparison", "delta_aic", "cause=other").estimate > 2
    assert np.isfinite(one(checked, "comparison", "total_log_score", "cause=other").estimate)


def test_sensitivity_makes_up_for_fewer_recruits_with_more_adults(checked):
    """Both must give the counts' growth g, for which g (g - survival) = survival x recruits."""
    growth = one(checked, "mode", "growth_rate").estimate
    survival = one(checked, "mode", "mean_survival").estimate
    recruits = growth * (growth - survival) / survival * 0.4 / 0.5
    needed = growth**2 / (growth + recruits)
    assert one(checked, "sensitivity", "mean_survival", "poor_chicks").estimate == pytest.approx(needed, abs=0.005)


def whole_birds(young, breeders, fledging_by_year, survival, random):
    for fledging in fledging_by_year:
        young, breeders = random.poisson(breeders * fledging * 0.25), random.binomial(young + breeders, survival)
    return breeders


def test_simulated_data_have_new_year_effects_luck_and_first_ages(study):
    model, random, count = model_of(study), np.random.default_rng(0), 4096
    inputs = {"initial_breeders": 40, "survival_level_age>=1": 0.8, "fledging_level": 1, "fledging_sd_year": 0.3}
    positions = np.tile([inputs.get(label, 0.0) for label in model.labels], (count, 1))
    data_sets = simulate(model.problem, positions, random, anew=True)
    ours = np.array([data_set.truth[0]["breeding_females"][-1] for data_set in data_sets])

    young = random.poisson(stable_birds(leslie(0.5, 0.8, 1), 40)[0] * random.lognormal(0, 1, count))
    theirs = whole_birds(young, 40, random.lognormal(0, 0.3, (12, count)), 0.8, random)
    np.testing.assert_allclose(*np.quantile([ours, theirs], [0.1, 0.5, 0.9], axis=1).T, rtol=0.07)


def test_forecasts_have_year_effects_and_demographic_noise(tmp_path):
    changes = {"rates": {"survival": [0.5, 0.8], "fledging": {"mean": 1, "sd": 0.3}}, "colony.demographic_noise": True}
    model, random, count = model_of(study_of(tmp_path, WITHOUT_OBSERVATIONS, changes)), np.random.default_rng(0), 4096
    (outlook,) = forecast(model.region, np.zeros((count, 1)), None, np.zeros((count, 1, 1, 8)), 0, 1)
    ours = outlook.future["breeding_females"][:, -1]

    young = (stable_birds(leslie(0.5, 0.8, 1), 100)[0] + random.random(count)).astype(int)
    log_variance = np.log(1 + 0.3**2)
    theirs = whole_birds(young, 100, random.lognormal(-log_variance / 2, log_variance**0.5, (7, count)), 0.8, random)
    assert ours.mean() == pytest.approx(theirs.mean(), rel=0.015)
    assert ours.std() == pytest.approx(theirs.std(), rel=0.05)


def test_forecast_goes_without_a_yearly_column_but_not_without_prey(tmp_path):
    counts = simulated_counts()
    counts.loc[counts.year == 2014, ["fish", "other"]] = np.nan
    changes = {"forecast": {"table": "counts", "column": "pairs", "last_year": 2014}}
    with pytest.raises(demersus.InputError, match="no prey value for 2014"):
        demersus.check(study_of(tmp_path, ONE_COLONY, changes, counts=counts))
    changes |= {"rates.fledging": "~ other", "priors.fledging_log(fish)": None}
    notes = demersus.check(study_of(tmp_path, ONE_COLONY, changes, counts=counts)).notes
    assert any("no 'other' for 2014" in note for note in notes)


def test_too_many_chicks_name_the_maximum_of_rates(tmp_path):
    changes = {"rates.fledging": {"formula": "~ log(fish)", "maximum": 0.3}}
    with pytest.raises(demersus.InputError, match=r"rates\.fledging\.maximum allows \(0\.3\)"):
        demersus.check(study_of(tmp_path, ONE_COLONY, changes, counts=simulated_counts()))


def test_candidate_may_lack_a_coefficient_that_a_colony_gives_a_prior(tmp_path):
    changes = {"comparison.factors.density.none": ["rates.fledging = ~ hinge(fish, 1)"]}
    changes["sensitivities.no_density.set"] = changes["comparison.factors.density.none"]
    description = demersus.check(study_of(tmp_path, TWO_COLONIES, changes, counts=counts_of_two_colonies()))
    assert description.tables["sensitivities"].status.tolist() == ["ready"]


def test_colonies_that_exchange_birds_recover_their_formula_and_predict_their_data(tmp_path):
    study = study_of(tmp_path, TWO_COLONIES, counts=counts_of_two_colonies())
    result = demersus.run(study, only="predictive", quick=True)
    slopes = rows(result, "mode", "fledging_hinge(fish,1)")
    assert result.converged and (abs(slopes.estimate + 0.8) < 2.5 * slopes.se).all()
    for index in ("pairs", "chicks"):
        p_values = rows(result, "predictive", f"{index}_spread_p_value", "posterior").estimate
        assert len(p_values) == 2 and p_values.between(0.025, 0.975).all()
    assert one(result, "predictive", "undefined_share", "prior").estimate < 0.05
