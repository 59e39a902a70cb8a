"""Hindcasts of two simulated colonies, pooled and beside their rivals, and rates that act only in some years."""

import numpy as np
import pandas as pd
import pytest
from rates_support import rates_study
from scipy import stats

import demersus
from demersus.analyses.checks.shortened import shortened
from demersus.analyses.colony.cautions import of_late_first_count
from demersus.analyses.colony.quantities import evaluate
from demersus.analyses.runner import prepare

YEARS = np.arange(1991, 2021)
SETTINGS = {
    "colony": {"first_year": 1991, "plus_group": 2, "first_breeding_age": 1},
    "rates": {"survival": [0.4, 0.75], "fledging": "~ log(fish)"},
    "prey.fish": {"table": "c", "series": "fish", "reference": 1},
    "observations.pairs": {"type": "breeding_pairs", "table": "c", "sd": 0.05},
    "colonies.A.observations.pairs.column": "a",
    "colonies.B.observations.pairs.column": "b",
    "colonies.B.observations.chicks": {"type": "fledging", "table": "c", "column": "chicks", "sd": 0.1},
    "projection": {"last_year": 2024},
    "posterior.sample": False,
    "mode.starts": 1,
    "checks": {"peels": 8, "horizon": 2, "chosen_until": 2013},
}


def counts(later_fish=1.0):
    """Growth is 0.75 + 0.2 fish. Chicks are counted only in the last four years."""
    random = np.random.default_rng(3)
    fish = random.lognormal(0, 0.6, len(YEARS))
    size = np.cumprod(np.append(1, 0.75 + 0.2 * fish[:-1]))
    a, b = (first * size * random.lognormal(0, 0.05, len(YEARS)) for first in (3000, 800))
    chicks = np.where(YEARS > 2016, fish, np.nan)
    return pd.DataFrame(
        {"year": YEARS, "a": a, "b": b, "chicks": chicks, "fish": np.where(YEARS > 2018, later_fish, 1) * fish}
    )


@pytest.fixture(scope="module")
def result():
    return demersus.run(rates_study(SETTINGS, c=counts()), only="hindcast")


def score(result, quantity, scenario, colony=""):
    rows = result.estimates.fillna({"colony": ""})
    (row,) = rows.query("quantity == @quantity and scenario == @scenario and colony == @colony").itertuples()
    return row


def test_pooled_scores_are_those_of_the_table(result):
    later = result.tables["hindcast"].query("quantity == 'pairs' and last_year > 2013")
    errors = np.log(later[["estimate", "naive", "trend"]].div(later.observed, axis=0)).abs().sum()
    expected = {
        "forecasts": 2 * (6 + 5),
        "mase": errors.estimate / errors.naive,
        "trend_mase": errors.trend / errors.naive,
        "coverage": later.observed.between(later.lower, later.upper).mean(),
        "log_score_less_trend": (later.log_score - later.trend_log_score).mean(),
    }
    for name, value in expected.items():
        assert score(result, f"{name}_pairs", "horizon=all;origins=later").estimate == pytest.approx(value)
    assert score(result, "forecasts_pairs", "horizon=1;origins=chosen", "A").estimate == 2


def test_all_log_scores_are_densities_of_the_logarithm(result):
    rows = result.tables["hindcast"].query("quantity == 'pairs'")
    for prefix, middle, tolerance in (("", "estimate", 1e-6), ("naive_", "naive", 1e-6), ("trend_", "trend", 0.25)):
        sd = np.log(rows[f"{prefix}upper"] / rows[f"{prefix}lower"]) / (2 * stats.norm.ppf(0.95))
        normal = stats.norm.logpdf(np.log(rows.observed), np.log(rows[middle]), sd)
        np.testing.assert_allclose(rows[f"{prefix}log_score"], normal, atol=tolerance)


def test_true_model_beats_its_rivals_and_the_report_says_so(result, tmp_path):
    assert score(result, "mase_pairs", "horizon=all").upper < 1
    assert score(result, "log_score_less_trend_pairs", "horizon=all").lower > 0
    assert "A simple trend of the counts alone forecast worse" in result.save(tmp_path / "out").read_text("utf-8")


def test_opening_says_when_the_trend_forecasts_better(tmp_path):
    wrong = SETTINGS | {"rates.fledging": 2, "checks": {"peels": 6, "horizon": 2}}
    report = demersus.run(rates_study(wrong, c=counts()), only="hindcast").save(tmp_path / "out").read_text("utf-8")
    assert "trend of the counts alone forecast better than the model" in report.partition("<figure")[0]


def test_peel_goes_without_an_observation_that_had_not_begun(result):
    table = result.tables["hindcast"]
    assert table.query("quantity == 'pairs'").last_year.min() == 2012
    assert table.query("quantity == 'chicks'").last_year.min() == 2017


def test_forecasts_without_known_prey_owe_nothing_to_later_surveys():
    blind = SETTINGS | {"checks": {"peels": 2, "horizon": 2, "known_prey": False}}
    tables = [demersus.run(rates_study(blind, c=counts(times)), only="hindcast").tables["hindcast"] for times in (1, 5)]
    first, second = (table.query("last_year == 2018")[["estimate", "lower", "upper"]] for table in tables)
    np.testing.assert_allclose(first, second, rtol=1e-3)


SPANS = SETTINGS | {
    "rates.movement": {"mean": 0.1, "first_year": 2010},
    "colonies.B.rates.immigration": {"mean": 20, "first_year": 1995, "last_year": 2012},
}


def arrivals_and_moves(model):
    middle = np.array([[prior.quantile(0.5) for prior in model.problem.priors]])
    at_b = evaluate(model, middle)[1]
    both = [
        np.append(at_b.series[name], at_b.projected.get(name, []))
        for name in ("immigration", "movement_to=A;age=0")
        if name in at_b.series
    ]
    return [values.tolist() for values in both]


def test_rate_acts_in_its_years_and_goes_on_without_a_last():
    arrivals, moves = arrivals_and_moves(prepare(rates_study(SPANS, c=counts())).setup.model)
    assert arrivals == [0] * 4 + [20] * 18 + [0] * 12
    assert moves == [0] * 19 + [0.1] * 15


def test_peel_knows_neither_when_a_rate_will_begin_nor_when_it_will_end():
    setup = prepare(rates_study(SPANS, c=counts())).setup
    rates = shortened(setup.files, setup.model, 2008, blind=True, known_prey=True).colonies[1].settings.rates
    assert rates.movement is None
    assert (rates.immigration.first_year, rates.immigration.last_year) == (1995, None)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rates.survival": {"mean": 0.8, "first_year": 2000}}, "only immigration and movement"),
        ({"rates.immigration": {"mean": 5, "first_year": 2022}}, "no span of the fitted years"),
        ({"rates.immigration": {"mean": 5, "last_year": 2022}}, "no span of the fitted years"),
        ({"rates.immigration": {"mean": 5, "first_year": 2005, "last_year": 2000}}, "no span of the fitted years"),
    ],
)
def test_impossible_span_is_refused(change, message):
    with pytest.raises(demersus.InputError, match=message):
        demersus.check(rates_study(SETTINGS | change, c=counts()))


def test_marginal_fit_of_a_colony_that_is_first_counted_late_is_doubted():
    table = counts().assign(b=lambda rows: rows.b.where(rows.year > 1997))
    first, second = prepare(rates_study(SETTINGS, c=table)).setup.model.colonies
    assert not of_late_first_count(first)
    assert "B is first counted in 1998" in of_late_first_count(second)[0]
