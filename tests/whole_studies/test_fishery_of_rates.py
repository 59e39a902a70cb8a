"""Harvest rules and closures on colonies under [rates], against matrix algebra."""

import numpy as np
import pandas as pd
import pytest
from fishery_support import MADE_UP
from helpers import one, rows
from rates_checks_support import WITHOUT_OBSERVATIONS, leslie, stable_birds, study_of

import demersus

STOCK = {"juvenile_mortality": 1, "adult_mortality": 0.8, "plus_group": 4, "maturity_age": 1}
YEARS = np.arange(2011, 2021)
RAIN = pd.Series([1.0, 2, 3, 6], [2009, 2010, 2011, 2012])
SARDINE = {"no-catch": 2000, "fished": 500, "closed": 500}
"""In every year."""


def stock(species):
    return STOCK | {column: f"{species}_{column}" for column in ("biomass", "recruits", "catch", "survey")}


FISHERY = {
    "tables": {"fish": {}},
    "prey.fish": {"table": "fish", "series": "sardine_biomass", "reference": 1000},
    "prey.fish.stocks": {"sardine_biomass": "sardine"},
    "fishery": {"table": "fish", "first_year": 2013, "last_year": 2020, "share_years": [2005, 2010]},
    "fishery.quantity": "breeding_females",
    "fishery.sardine": stock("sardine"),
    "fishery.anchovy": stock("anchovy"),
    "fishery.closures.island": {"reproduction": 1.5, "first_year_survival": 2},
}


def with_given_fish(folder, changes, **tables):
    rules = {name: {"form": "trajectories", "file": f"{name}.csv"} for name in SARDINE}
    rules["closed"]["closure"] = "island"
    for name, biomass in SARDINE.items():
        paths = pd.MultiIndex.from_product([range(40), YEARS], names=["trajectory", "year"]).to_frame()
        paths.assign(sardine=biomass, anchovy=2000).to_csv(folder / f"{name}.csv", index=False)
    changes = FISHERY | {"fishery.rules": rules} | changes
    return study_of(folder, WITHOUT_OBSERVATIONS, changes, fish=MADE_UP, **tables)


@pytest.fixture(scope="module")
def steady(tmp_path_factory):
    """Nothing is uncertain. The closure would take the first year's survival above its maximum."""
    changes = {
        "tables.weather": {},
        "rates": {"survival": {"mean": [0.5, 0.8], "maximum": 0.9}, "fledging": "~ rain + log(fish)"},
        "priors": {"fledging_level": 1, "fledging_rain": 0.1, "fledging_log(fish)": 0.5},
        "sensitivities.flat.set": ["priors.fledging_log(fish) = 0"],
    }
    weather = pd.DataFrame({"year": RAIN.index, "rain": RAIN.to_numpy()})
    study = with_given_fish(tmp_path_factory.mktemp("steady"), changes, weather=weather)
    return demersus.run(study, only="fishery,sensitivity")


def breeders_by_algebra(rule):
    usual_fish = np.exp(np.log(MADE_UP.sardine_biomass).mean())

    def fledging(fish, rain):
        return (fish / usual_fish) ** 0.5 * np.exp(0.1 * (rain - RAIN.mean()))

    birds = [stable_birds(leslie(0.5, 0.8, fledging(MADE_UP.sardine_biomass.mean(), RAIN.mean())), 100)]
    for year in YEARS[:-1]:
        chicks = fledging(SARDINE[rule], RAIN.get(year, RAIN.mean()))
        is_closed = rule == "closed" and year >= 2013
        birds.append((leslie(0.9, 0.8, 1.5 * chicks) if is_closed else leslie(0.5, 0.8, chicks)) @ birds[-1])
    return np.array(birds)[:, 1]


@pytest.mark.parametrize("rule", SARDINE)
def test_rules_closures_and_a_yearly_column_act_as_matrix_algebra_says(steady, rule):
    expected = breeders_by_algebra(rule)
    np.testing.assert_allclose(rows(steady, "fishery", "size", rule).estimate, expected, rtol=1e-5)
    assert one(steady, "fishery", "growth", rule).estimate == pytest.approx(expected[-1] / 100, rel=1e-5)


def test_prey_index_is_the_one_that_is_fished(steady):
    np.testing.assert_allclose(rows(steady, "fishery", "prey_index", "fished").estimate, 0.5)


def test_fishing_costs_nothing_in_a_sensitivity_where_prey_does_not_matter(steady):
    assert one(steady, "fishery_sensitivity", "size_to_no_fishing", "flat;rule=fished").estimate == pytest.approx(1)


@pytest.fixture(scope="module")
def dwindling(tmp_path_factory):
    """Three whole birds, of which none has a chick, in a closed loop."""
    changes = FISHERY | {
        "colony.initial_breeders": 3,
        "colony.demographic_noise": True,
        "rates": {"survival": [0.5, "uniform(0.7, 0.9)"], "fledging": 0},
        "fishery.rules": {"no-catch": {"form": "no-catch"}, "omp-08": {"form": "omp-08", "closure": "island"}},
        "fishery.first_year": 2011,
        "fishery.trajectories": 400,
        "fishery.replicates": 5,
        "fishery.risk_level": 0.01,
        "projection.runs": 400,
    }
    study = study_of(tmp_path_factory.mktemp("dwindling"), WITHOUT_OBSERVATIONS, changes, fish=MADE_UP)
    return demersus.run(study, only="fishery")


def test_risk_to_whole_birds_is_the_chance_that_all_die(dwindling):
    years = dwindling.record["fishery"]["last_year"] - 2011
    risk = one(dwindling, "fishery", "risk", "omp-08")
    assert risk.estimate == pytest.approx(np.mean((1 - np.linspace(0.7, 0.9) ** years) ** 3), abs=3 * risk.se)


def test_ratios_leave_out_the_runs_in_which_the_colony_dies_out(dwindling):
    for quantity in ("size_to_no_fishing", "all_size_to_no_fishing", "counterfactual_size", "size_to_first_rule"):
        assert (rows(dwindling, "fishery", quantity, "omp-08").estimate == 1).all()
    assert any("Ratios to that rule leave those runs out" in warning for warning in dwindling.record["warnings"])


def test_fishery_that_no_rate_depends_on_gets_a_caution(dwindling):
    assert any("fishing makes no difference" in warning for warning in dwindling.record["warnings"])


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [("reference_year", 2010, "The colony starts in 2011"), ("baseline_years", [2011, 2011], "no fitted years")],
)
def test_years_before_a_colony_without_observations_are_refused(tmp_path, key, value, message):
    with pytest.raises(demersus.InputError, match=message):
        demersus.check(with_given_fish(tmp_path, {f"fishery.{key}": value}))
