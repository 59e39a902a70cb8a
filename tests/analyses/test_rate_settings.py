"""What `check` says of a life cycle, and the life cycles and impacts that it refuses."""

import pandas as pd
import pytest
from rates_support import rates_model, rates_study

import demersus
from demersus.analyses.runner import prepare

COUNTS = pd.DataFrame({"year": range(1991, 2001), "pairs": range(500, 600, 10), "chicks": [0.7, 0.9] * 5})
FITTED = {"colony.first_year": None, "colony.initial_breeders": None}
PAIRS = {"observations.pairs": {"type": "breeding_pairs", "table": "counts", "column": "pairs", "sd": 0.1}}
CHICKS = {"observations.chicks": {"type": "fledging", "table": "counts", "column": "chicks", "sd": 0.1}}
IMPACT = {"first_year": 2003, "survival": {"less": 0.01}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rates.survival": 1.2}, r"rates.survival.*1.2 is out of range"),
        ({"rates.survival": 1}, "the plus group would never die"),
        ({"rates.survival": [0.5, 0, 0.8]}, "no bird would live"),
        ({"rates.survival": [0.5] * 6}, "there are 6 values, but it is for the ages 0 to 4"),
        ({"rates.survival": {"mean": 0.9, "sd": 0.4}}, "no rate between 0 and 1 has a mean of 0.9 and an SD of 0.4"),
        ({"rates.survival": {"sd": 0.1}}, "neither a mean nor a formula"),
        ({"rates.fledging": {"mean": 3, "maximum": 2}}, "3 is out of range"),
        ({"rates.fledging": None}, r"rates.fledging.*missing"),
        ({"rates.first_breeding": 0.5, "colony.first_breeding_age": 4}, "all of the plus group have started"),
        ({"colony.first_breeding_age": 5}, "above the plus group"),
        ({"rates.movement": 0.1}, "no other colony"),
        ({"rates.movement": 0.6, "colonies": {"A": {}, "B": {}, "C": {}}}, "add up to more than 1"),
        ({"rates.survival": "~ sardine"}, "there is no variable 'sardine'"),
        ({"rates.survival": "~ 1"}, "no observation or prior says anything of survival_level"),
        ({"rates.fledging": "log(size)"}, "A formula starts with ~"),
        ({"rates.fledging": "fledging ~ size"}, "A formula starts with ~"),
        ({"rates.fledging": "betta(2, 3)"}, "no prior called 'betta'"),
        ({"rates.fledging": "~ log(size)"}, r"of fledging_level, fledging_log\(size\)"),
        (
            {"rates.survival": "~ bins(age, 1)", "priors": {"survival_level_age=0": 0.5}},
            "one of: 'survival_level_age<1'",
        ),
        ({"impacts.farm": {"first_year": 2003, "ages": [1, 3, 4], "fledging": {"times": [1, 0.9]}}}, "only 3, 4 have"),
        ({"rates.survival": "~ Time"}, "Time is of the fitted years, and this study has none"),
        ({"priors.survival_level": 0.8}, "no formula has this coefficient"),
        ({"projection": None}, "a study without observations needs this"),
        ({"colony.initial_breeders": None}, "no count of pairs"),
        ({"checks.run": ["jitter"]}, "the study has no observations"),
        ({"impacts.farm": {"first_year": 2003}}, "the impact changes nothing"),
        ({"impacts.farm": IMPACT | {"survival": 0.01}}, "does not say how the rate changes"),
        ({"impacts.farm": IMPACT | {"survival": {"less": 5}}}, "5 is out of range"),
        ({"impacts.farm": IMPACT | {"first_year": 2000}}, "Give a year from 2001 to 2011"),
        ({"impacts.farm": IMPACT | {"last_year": 2002}}, "before its first year"),
        ({"impacts.farm": IMPACT | {"ages": [7]}}, "age 7 is in the plus group"),
        ({"impacts.farm": IMPACT | {"ages": [0], "fledging": {"times": 0.9}}}, "none of these has fledging"),
        ({"impacts.farm": IMPACT | {"colony": "B"}}, "there is no colony 'B'"),
        ({"impacts.farm": IMPACT | {"immigration": {"times": 0.5}}}, "no such rate"),
        ({"impacts.farm": IMPACT | {"deaths": 5}, "colonies": {"A": {}, "B": {}}}, "does not say whose"),
        ({"impacts.base": IMPACT}, "this name is kept"),
    ],
)
def test_faults_are_named(changes, message):
    with pytest.raises(demersus.InputError, match=message):
        rates_model(changes)


@pytest.mark.parametrize(
    ("changes", "caution"),
    [
        ({"rates.fledging": 70}, "70 chicks for each pair"),
        ({"rates.survival": [0.5, 0.06]}, "not mortality"),
        ({"impacts.farm": IMPACT | {"survival": {"times": 95}}}, "write times = 0.95"),
        ({"impacts.farm": IMPACT | {"survival": {"less": 0.5}}}, "50 percentage points"),
        ({"impacts.farm": IMPACT | {"deaths": 30_000}}, "more than all the breeders"),
        ({"projection.threshold": 0.5}, "not a share"),
    ],
)
def test_likely_slips_get_a_caution(changes, caution):
    (given,) = prepare(rates_study(changes)).setup.files.warnings
    assert caution in given


def test_amounts_keep_the_order_of_their_ages():
    impact = {"first_year": 2003, "ages": [4, 1], "survival": {"less": [0.03, 0.001]}}
    (meaning,) = demersus.check(rates_study({"impacts.farm": impact})).tables["impacts"].meaning
    assert "at age 4 and over is lower by 0.03; survival at age 1 is lower by 0.001" in meaning


def test_a_rate_that_no_observation_bears_on_is_refused():
    changes = CHICKS | {"colony.first_year": None, "rates.survival": "~ 1", "rates.fledging": "~ 1"}
    with pytest.raises(demersus.InputError, match="says anything of survival_level"):
        rates_model(changes, counts=COUNTS)
    assert "fledging_level" in rates_model(changes | {"priors.survival_level": "beta(8, 2)"}, counts=COUNTS).labels


@pytest.fixture(scope="module")
def description():
    rates = {"rates.survival": "~ bins(age, 1)", "rates.fledging": {"mean": 0.8, "sd": 0.25}}
    return demersus.check(rates_study(FITTED | PAIRS | rates, counts=COUNTS))


def test_rates_that_only_counts_could_tell_apart_get_a_caution(description):
    (caution,) = description.warnings
    assert "only the counts bear on survival at age 0 and survival" in caution


def test_check_gives_the_life_cycle_and_every_default_prior(description):
    assert "All start to breed at age 2." in description.model
    priors = description.tables["default_priors"].set_index("quantity").prior
    assert priors.to_dict() == {
        "initial_breeders": "lognormal(500, 1)",
        "survival_level_age<1": "uniform(0.001, 0.999)",
        "survival_level_age>=1": "uniform(0.001, 0.999)",
    }


def test_check_gives_the_mean_and_sd_on_the_natural_scale(description):
    implied = description.tables["implied_rates"].set_index("rate")
    assert implied.loc["fledging_age=2", ["mean", "sd_between_years"]].tolist() == [0.8, 0.25]
    assert implied.loc["survival_age=1", ["mean", "sd_between_years"]].tolist() == [0.5, 0]
