"""A made-up fishery where its history meets its rules, above all with a census that opens the year."""

import numpy as np
import pandas as pd
import pytest
from fishery_support import MADE_UP, coupled_of, with_fish
from rates_support import rates_study

from demersus import InputError, register_rule
from demersus.analyses.fishery.measures import _of_fish
from demersus.fishery.loop import simulate
from demersus.fishery.rules import RULES

KNOWN = MADE_UP.dropna(subset=["sardine_recruits", "sardine_biomass"])
LAST = int(KNOWN.year.max())
SPRAT, SMELT = (
    {role: f"{name}_{role}" for role in ("biomass", "recruits", "catch", "survey")}
    | {"juvenile_mortality": 1.0, "adult_mortality": 0.8, "plus_group": 4, "maturity_age": 2}
    for name in ("sardine", "anchovy")
)
KEY = "fishery.stocks.sprat"
JANUARY = {f"{KEY}.census_month": 1}


def coupled(changes, table=KNOWN):
    rules = {"no-catch": {"form": "no-catch"}, "steady": {"form": "sliding", "rate": 0.1}}
    fishery = {"first_year": LAST + 1, "last_year": LAST + 8, "share_years": [LAST - 5, LAST], "table": "fish"}
    settings = {
        "colony.first_year": LAST + 1,
        "projection": {"last_year": LAST + 8},
        "fishery": fishery | {"stocks": {"sprat": dict(SPRAT)}, "rules": rules},
    }
    return coupled_of(rates_study(settings | changes, fish=table))


def paths_under(one, rule, birds=None):
    fishery = one.trials.fish.fishery
    return simulate(fishery, rule, fishery.luck(5, np.random.default_rng(0)), birds)


def with_later_years(**columns):
    later = pd.DataFrame(columns)
    return pd.concat([KNOWN, later.assign(year=LAST + 1 + later.index)], ignore_index=True)


@pytest.mark.parametrize("is_in_table", [False, True])
def test_survey_that_opens_the_first_year_is_followed(tmp_path, is_in_table):
    pd.DataFrame({"year": [LAST + 1], "sprat": [321.0]}).to_csv(tmp_path / "newer.csv", index=False)
    changes = JANUARY | {f"{KEY}.survey_bias": 0.8, f"{KEY}.survey_sd": 0}
    if is_in_table:
        one = coupled(changes | {"fishery.follow_surveys": True}, with_later_years(sardine_survey=[321.0]))
    else:
        one = coupled(changes | {"fishery.newer_surveys": str(tmp_path / "newer.csv")})
    paths = paths_under(one, one.trials.fish.rules["steady"])
    assert paths["sprat"][0] == pytest.approx(321 / 0.8)
    assert paths["sprat_catch"][0] == pytest.approx(32.1)


def test_stock_goes_on_from_its_last_assessed_biomass():
    table = KNOWN.assign(sardine_biomass=KNOWN.sardine_biomass * np.where(KNOWN.year == LAST, 0.5, 1))
    stock = coupled(JANUARY, table).trials.fish.fishery.stocks["sprat"]
    last, weights = table.iloc[-1], stock.biology.weights
    # Undo the year. The plus group is taken to have been in it already, which errs by a little.
    adults = stock.biology.catch_weights[:-1] @ stock.numbers[1:] * np.exp(0.4) + last.sardine_catch
    before = stock.numbers[1:] * np.exp(0.8) / (1 - last.sardine_catch / adults)
    assert weights[:-1] @ before == pytest.approx(last.sardine_biomass, rel=0.05)


@pytest.mark.parametrize(("month", "risk"), [(1, 0), (11, 1)])
def test_risk_counts_only_censuses_that_follow_a_tac(month, risk):
    one = coupled({f"{KEY}.census_month": month, f"{KEY}.risk_level": 100})
    paths = {name: values.T for name, values in paths_under(one, lambda seen: 0).items()}
    paths["sprat"][:] = [99] + [101] * 7
    assert _of_fish(one, paths, paths)["sprat_risk"].values.mean() == risk


def test_interim_rule_does_not_see_a_later_survey():
    highest = 3 * KNOWN.sardine_survey.max()
    changes = {"fishery.first_year": LAST + 4, "fishery.interim": "steady"}
    fishery = coupled(changes, with_later_years(sardine_survey=[np.nan, highest])).trials.fish.fishery
    greatest = []
    luck = fishery.luck(5, np.random.default_rng(0))
    simulate(fishery._replace(interim=None), lambda seen: greatest.append(seen.greatest["sprat"]) or 0, luck)
    assert np.max(greatest[:2]) < highest == np.min(greatest[2])


def test_greatest_survey_has_the_bias_of_a_stock_without_surveys():
    one = coupled({f"{KEY}.survey": None, f"{KEY}.survey_sd": 0, f"{KEY}.survey_bias": 0.5})
    greatest = []
    paths_under(one, lambda seen: greatest.append(seen.greatest["sprat"]) or 0)
    assert greatest[0] == pytest.approx(0.5 * KNOWN.sardine_biomass.max())


def test_cut_for_birds_does_not_compound_with_a_limit_on_rises():
    rule = {
        "form": "sliding",
        "rate": 0.9,
        "cap": 20,
        "most_rise": 0.2,
        "birds": {"limit": 9, "target": 10, "floor": 0.5},
    }
    one = coupled({"fishery.rules.steady": rule, f"{KEY}.last_tac": 20})
    paths = paths_under(
        one, one.trials.fish.rules["steady"], lambda _, year: {"A": np.full((3, 5), 1 if year <= LAST + 4 else 99)}
    )
    assert paths["sprat_catch"][:, 0] == pytest.approx([10, 10, 10, 10, 12, 14.4, 17.28, 20])


def test_later_catch_is_split_by_a_rate_that_has_no_allowance():
    changes = {"fishery.stocks.smelt": SMELT, f"{KEY}.bycatch": {"fishery": "smelt", "rate": 0.1}}
    table = with_later_years(sardine_catch=[90.0], anchovy_catch=[100.0])
    paths = paths_under(coupled(changes | {"fishery.first_year": LAST + 2}, table), lambda seen: (0, 0))
    of_sprat, of_smelt = paths["sprat_juvenile_harvest_rate"][0], paths["smelt_adult_harvest_rate"][0]
    assert ((of_sprat > 0) & (of_sprat < of_smelt)).all()
    assert paths["sprat_catch"][0] + paths["sprat_bycatch"][0] == pytest.approx(90)


@pytest.mark.parametrize("form", ["reserve", "sliding"])
def test_function_may_have_the_names_of_a_stated_rule(form, monkeypatch):
    monkeypatch.setitem(RULES, form, None)  # So that it is forgotten afterwards.
    register_rule(form, lambda seen, birds=2.0, rate=3.0: [birds * rate])
    one = coupled({"fishery.rules.steady": {"form": form, "birds": 4}})
    assert paths_under(one, one.trials.fish.rules["steady"])["sprat_catch"] == pytest.approx(12)
    assert one.settings.replicates_run == 25


def test_models_of_a_set_have_the_same_baseline_years():
    alternatives = {"a": {}, "b": {"set": [f"fishery.baseline_years = [{LAST - 3}, {LAST - 2}]"]}}
    with pytest.raises(InputError, match="in the model 'b', this differs"):
        coupled_of(with_fish(changes={"fishery.alternatives.past": alternatives}))
