"""Whole studies of counts with zeros and many rows a year, through every check."""

import numpy as np
import pandas as pd
import pytest
from helpers import CASES, one, rows
from scipy import stats

import demersus

ZEROS = CASES / "zero-fledging" / "study.toml"
YEARS = np.arange(2001, 2021)


def test_years_without_chicks_lower_the_estimate_of_fledging():
    result = demersus.run(ZEROS, only="mode")
    assert rows(result, "mode", "success").estimate.mean() == pytest.approx(155 / 500, abs=0.01)
    assert any("fitted as negative-binomial" in warning for warning in result.record["warnings"])


@pytest.fixture(scope="module")
def simulated():
    """A steady colony of 2 pairs in the counted plot, and overdispersed broods with a mean of 0.4."""
    random = np.random.default_rng(2)
    pairs, later = random.poisson(2, (2, len(YEARS)))
    ending_in_zero = np.roll(pairs, -1 - pairs.argmin())
    counts = pd.DataFrame({"year": YEARS, "pairs": ending_in_zero, "later": later})
    broods = pd.DataFrame({"year": np.repeat(YEARS, 25), "age": random.integers(4, 9, 500)})
    return counts, broods.assign(chicks=random.negative_binomial(1, 1 / 1.4, 500))


def study(simulated, changes):
    settings = {
        "tables.broods": {},
        "survival.sd": 0,
        "reproduction.sd": 0,
        "reproduction.maximum": 2,
        "first_year_survival.relationship.mean": 0.5,
        "colony.initial_breeders": "uniform(0.5, 50)",
        "observations.pairs.sd": 0,
        "observations.pairs.family": "poisson",
        "observations.success": None,
        "observations.broods": {"type": "fledging", "table": "broods", "column": "chicks", "age_column": "age"},
        "observations.broods.family": "negative-binomial",
        "posterior.sample": False,
    }
    return demersus.load_study(ZEROS, set=settings | changes, tables=dict(zip(["c", "broods"], simulated, strict=True)))


@pytest.fixture(scope="module")
def checked(simulated):
    factors = {"broods": {"poisson": ["observations.broods.family = poisson"]}}
    changes = {"comparison": {"folds": 2, "factors": factors}, "checks": {"peels": 2, "replicates": 40, "jitters": 2}}
    changes["checks"]["profiles"] = ["broods_sd"]
    return demersus.run(study(simulated, changes), only="checks,comparison")


def test_aic_is_that_of_every_count_and_brood(simulated, checked):
    counts, broods = simulated
    of_pairs = stats.poisson.logpmf(counts.pairs, rows(checked, "mode", "pairs").estimate).sum()
    size, mean = one(checked, "mode", "broods_sd").estimate ** -2, rows(checked, "mode", "broods").estimate.mean()
    of_broods = stats.nbinom.logpmf(broods.chicks, size, size / (size + mean)).sum()
    assert one(checked, "comparison", "aic").estimate == pytest.approx(-2 * (of_pairs + of_broods) + 8, abs=0.01)
    as_poisson = stats.poisson.logpmf(broods.chicks, mean).sum()
    delta = one(checked, "comparison", "delta_aic", "broods=poisson").estimate
    assert delta == pytest.approx(2 * (of_broods - as_poisson) - 2, abs=0.05)


def test_log_score_of_pooled_broods_is_that_of_each(simulated, checked):
    _, broods = simulated
    forecast = checked.tables["hindcast"].query("last_year == 2019").set_index("quantity").estimate
    plugged_in = stats.poisson.logpmf(broods.chicks[-25:], forecast["broods"]).sum() - forecast["pairs"]
    score = one(checked, "comparison", "log_score", "broods=poisson", 2020).estimate
    assert score == pytest.approx(plugged_in, abs=0.5)


def test_right_model_passes_its_checks(checked):
    assert checked.converged
    assert 0.8 <= one(checked, "self_test", "coverage").estimate <= 0.97
    for name in ("pairs", "broods"):
        assert 0.025 < one(checked, "predictive", f"{name}_spread_p_value", "posterior").estimate < 0.975
        assert one(checked, "residuals", "rms", name).estimate == pytest.approx(1, abs=0.35)
    profile = one(checked, "profile", "broods_sd")
    assert profile.lower < 1 < profile.upper


def test_hindcast_scores_a_zero(checked):
    table = checked.tables["hindcast"].query("quantity == 'pairs' and year == last_year + 1")
    everything = checked.tables["hindcast"].query("quantity == 'pairs'")[["observed", "naive"]]
    logs = np.log(table[["observed", "estimate", "naive"]] + everything[everything > 0].min().min() / 2)
    mase = (logs.observed - logs.estimate).abs().sum() / (logs.observed - logs.naive).abs().sum()
    assert table.observed.min() == 0
    assert one(checked, "hindcast", "mase_pairs").estimate == pytest.approx(mase)


def test_likelihoods_of_counts_and_of_values_are_not_compared(simulated):
    factors = {"broods": {"normal": ["observations.broods.family = normal"]}}
    with pytest.raises(demersus.InputError, match=r"likelihood of the values of 'broods'.*one of its counts"):
        demersus.check(study(simulated, {"comparison.factors": factors}))


def test_forecast_test_takes_zeros_as_counts(simulated):
    changes = {"colony.last_year": 2015, "forecast": {"table": "c", "column": "later", "last_year": 2020}}
    with pytest.raises(demersus.InputError, match=r'forecast\.family = "negative-binomial"'):
        demersus.check(study(simulated, changes))
    result = demersus.run(study(simulated, changes | {"forecast.family": "negative-binomial"}), only="forecast")
    assert one(result, "forecast", "predicted", year=2020).lower == 0
    assert one(result, "forecast", "coverage").estimate >= 0.8
    assert 0.5 < one(result, "forecast", "ratio_to_observed").estimate < 2


def test_peel_before_the_first_zero_keeps_the_family():
    table = pd.read_csv(CASES / "zero-fledging" / "colony.csv").assign(fledged=[21, 3, 24, 19, 5, 26, 9, 22, 18, 0])
    steady = {"survival.sd": 0, "reproduction.sd": 0, "checks": {"peels": 1}}
    result = demersus.run(demersus.load_study(ZEROS, set=steady, tables={"c": table}), only="hindcast")
    (forecast,) = result.tables["hindcast"].query("quantity == 'success'").itertuples()
    assert forecast.estimate == pytest.approx(table.fledged[:9].mean() / 50, abs=0.01)
    assert 50 * forecast.upper == pytest.approx(round(50 * forecast.upper))
    assert forecast.upper > 0.6  # An sd of 0.2 would end it near 0.52.


def test_report_is_drawn_with_zeros(checked, tmp_path):
    report = checked.save(tmp_path / "out")
    assert "with negative-binomial error" in report.read_text("utf-8")
    for figure in ("04-fits", "check-residuals", "check-hindcast", "check-predictive"):
        assert (report.parent / "figures" / f"{figure}.png").exists()
