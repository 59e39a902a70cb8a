"""A made-up bird that feeds on a simulated stock, of which only surveys and catches are known."""

import numpy as np
import pandas as pd
import pytest
from fishery_support import MADE_UP, coupled_of, paths_of, with_fish
from rates_support import rates_study
from surveyed_support import BIOLOGY, SURVEY_BIAS, simulated

import demersus
from demersus.analyses.fishery import survey_fit
from demersus.fishery.surveyed import Effort

TRUTH = simulated(0, years=20)
FISH = pd.DataFrame(
    {
        "year": np.arange(1991, 2011),
        "survey": TRUTH.observed.surveys[1:],
        "catch": TRUTH.observed.juvenile_catch + TRUTH.observed.adult_catch,
    }
)
SPRAT = {
    **{"survey": "survey", "catch": "catch", "weights": BIOLOGY.weights.tolist(), "survey_bias": SURVEY_BIAS},
    **{"juvenile_mortality": 1.0, "adult_mortality": 0.7, "plus_group": 4, "maturity_age": 2},
    **{"juvenile_share": 0.1, "recruitment": "beverton-holt"},
}
KEY = "fishery.stocks.sprat"


def study(changes=None, scale=1, unit="kt", table=FISH):
    rules = {"no-catch": {"form": "no-catch"}, "steady": {"form": "sliding", "rate": 0.2}}
    settings = {
        "colony.first_year": 2011,
        "projection": {"last_year": 2020},
        "prey.fish": {"table": "fish", "series": "survey", "stocks": {"survey": "sprat"}, "reference": 600 * scale},
        "rates.fledging": "~ log(fish)",
        "priors": {"fledging_level": 0.8, "fledging_log(fish)": 0.5},
        "fishery": {"first_year": 2011, "last_year": 2020, "share_years": [2003, 2010], "table": "fish", "unit": unit}
        | {"stocks": {"sprat": dict(SPRAT)}, "rules": rules, "trajectories": 100, "replicates": 1},
        "fishery.uncertainty": "mode",
    }
    return rates_study(settings | (changes or {}), fish=table * [1, scale, scale])


@pytest.fixture(scope="module")
def coupled():
    return coupled_of(study())


@pytest.fixture
def hurried(monkeypatch):
    monkeypatch.setattr(survey_fit, "_EFFORTS", [Effort(warmup=120, draws=40)])


def test_tables_have_the_fit_with_its_limits(coupled):
    assert not coupled.failures
    facts, history = coupled.conditioned.stocks.iloc[0], coupled.conditioned.history
    assert facts.conditioned_on == "surveys"
    assert facts.weight_at_1 == pytest.approx(10)
    assert facts.fitted_sd_lower < facts.fitted_sd < facts.fitted_sd_upper
    at_start_of_loop = BIOLOGY.biomass(coupled.conditioned.fishery.stocks["sprat"].numbers)
    last = history[["modelled_lower", "modelled", "modelled_upper"]].iloc[-1]
    np.testing.assert_allclose(last, np.quantile(at_start_of_loop, [0.05, 0.5, 0.95]))


def test_prey_is_its_share_of_the_fitted_biomass(coupled):
    history = coupled.conditioned.history.set_index("year").loc[2003:]
    factors = coupled.trials.colonies.links[0][0].factors["sprat"]
    np.testing.assert_allclose(factors, history.survey / history.modelled / 600)


def test_uncertainty_of_the_fit_widens_the_loop(coupled):
    fishery = coupled.conditioned.fishery.for_rows(range(4000))
    stock = fishery.stocks["sprat"]
    at_medians = stock._replace(
        numbers=np.median(stock.numbers, axis=1),
        last_residual=np.median(stock.last_residual),
        recruitment=stock.recruitment._replace(
            **{key: np.median(one) for key, one in stock.recruitment.numbers.items()}
        ),
    )
    rule = coupled.trials.fish.rules["steady"]
    uncertain, certain = (
        np.log(paths_of(one, rule, 4000)["sprat"]).std(axis=1)
        for one in (fishery, fishery._replace(stocks={"sprat": at_medians}))
    )
    assert (uncertain > 1.03 * certain).all()


def test_answer_is_the_same_in_tonnes_and_whatever_the_scale_of_weights(hurried):
    relative = {f"{KEY}.weights": (BIOLOGY.weights / 10).tolist()}
    in_kt, in_tonnes = (coupled_of(one).conditioned.history for one in (study(), study(relative, 1000, "t")))
    np.testing.assert_allclose(in_tonnes.modelled_upper, 1000 * in_kt.modelled_upper, rtol=1e-6)
    np.testing.assert_allclose(in_tonnes.modelled_recruits, 10 * in_kt.modelled_recruits, rtol=1e-6)


def test_fit_that_does_not_converge_makes_the_fishery_unsound(hurried, tmp_path):
    result = demersus.run(study({f"{KEY}.survey_bias": None}), tmp_path / "out", only="fishery")
    assert not result.converged
    assert "The fit of sprat to its surveys did not converge" in result.record["failures"][0]
    assert "fishery" in result.record["unsound"]
    assert "fit of sprat to its surveys did not converge" in (tmp_path / "out" / "report.html").read_text()
    assert any("the survey is unbiased (the default" in note for note in result.record["notes"])


def test_first_survey_counts_when_the_census_opens_the_year(hurried):
    changes = {f"{KEY}.census_month": 2, f"{KEY}.survey_bias": "lognormal(1, 0.2)", "fishery.share_years": [2003, 2009]}
    first, doubled = (
        coupled_of(study(changes, table=table)).conditioned.history.set_index("year")
        for table in (FISH, FISH.assign(survey=FISH.survey * np.where(FISH.year == 1991, 8, 1)))
    )
    assert first.modelled_lower.dropna().index.equals(first.modelled.dropna().index)
    assert first.modelled.first_valid_index() == 1992
    assert doubled.modelled[1992] > first.modelled[1992]


def test_bycatch_of_a_surveyed_stock_in_an_assessed_one(hurried):
    changes = {f"fishery.sardine.{key}": None for key in ("biomass", "recruits")}
    changes |= {"fishery.sardine.recruit_survey": "sardine_recruits", "fishery.sardine.plus_group": 3}
    conditioned = coupled_of(with_fish(MADE_UP, changes | {"fishery.sardine.weights": [30, 55, 70]})).conditioned
    assert list(conditioned.stocks.conditioned_on) == ["surveys", "assessment"]
    assert paths_of(conditioned.fishery.for_rows(range(500)))["sardine_bycatch"][-1].mean() > 0


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({f"{KEY}.weights": None}, "Give 4 weights"),
        ({f"{KEY}.survey_bias": "normal(1, 0.2)"}, "must be above 0"),
        ({f"{KEY}.survey_sd": 0}, "next to no error"),
        ({f"{KEY}.regimes": {"high": [1995, 1999]}}, "needs an assessment"),
        ({f"{KEY}.calibration": {"year": 2020, "median": 900, "lower": 400}}, "needs an assessment"),
        ({"fishery.recruitment_correlation": "fitted"}, "needs assessed recruits"),
        ({f"{KEY}.biomass": "survey"}, "neither biomass nor recruits"),
        ({f"{KEY}.biomass": "survey", f"{KEY}.recruits": "survey"}, "only for a stock without an assessment"),
    ],
)
def test_settings_that_do_not_suit_are_refused(changes, words):
    with pytest.raises(demersus.InputError, match=words):
        demersus.check(study(changes))


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (FISH * [1, 1, 1000], "divide 'catch' by 1,000"),
        (FISH * [1, 1000, 1000], "no size for a stock"),
        (FISH.assign(survey=FISH.survey.where(FISH.year > 2003)), "fewer than 8 years"),
    ],
)
def test_tables_that_cannot_be_right_are_refused(table, words):
    with pytest.raises(demersus.InputError, match=words):
        demersus.check(study(table=table))


def test_two_stocks_have_independent_draws(hurried):
    stocks = coupled_of(study({"fishery.stocks.smelt": dict(SPRAT)})).trials.fish.fishery.stocks.values()
    first, second = (np.log(stock.biology.biomass(stock.numbers)) for stock in stocks)
    assert abs(np.corrcoef(first, second)[0, 1]) < 3 / len(first) ** 0.5
