"""Impacts and growth where colonies differ or die out, and where a mode leaves some inputs open."""

import numpy as np
import pandas as pd
import pytest
from helpers import one, rows
from rates_support import rates_model, rates_study

import demersus
from demersus.analyses.colony.uninformed import last_years_left_to_priors
from demersus.errors import InputError

COUNTS = pd.DataFrame({"year": range(1993, 2001), "pairs": [50, 52, 58, 57, 66, 70, 69, 80]})
FITTED = {
    "colony.first_year": None,
    "colony.initial_breeders": None,
    "colony.initial_ages": "stable",
    "observations.pairs": {"type": "breeding_pairs", "table": "counts", "column": "pairs", "sd": 0.03},
    "posterior.sample": False,
}
CURVES = FITTED | {
    "rates": None,
    "survival": {"sd": 0, "relationship": {"form": "constant", "m1": 0.12}},
    "reproduction": {"sd": 0, "maximum": 1, "relationship": {"form": "constant", "mean": 0.9}},
    "colony.initial_breeders": "lognormal(50, 1)",
    "colonies": {"Young": {"colony": {"plus_group": 3}}, "Old": {"colony": {"plus_group": 6}}},
}


def test_a_colony_that_dies_out_counts_as_lost_beside_one_with_density_dependence():
    """No chick fledges at B, so each of its two birds is left after 11 years with a chance of 0.85^11."""
    changes = {
        "colony": {"first_year": 2001, "plus_group": 2, "first_breeding_age": 2, "demographic_noise": True},
        "rates.survival": 0.85,
        "colonies.A": {"colony": {"initial_breeders": 500}, "rates": {"fledging": "~ log(size)"}},
        "colonies.A.priors": {"fledging_level": 0.4, "fledging_log(size)": -0.3},
        "colonies.B": {"colony": {"initial_breeders": 2}, "rates": {"fledging": 0}},
        "projection.runs": 2000,
    }
    result = demersus.run(rates_study(changes), only=["impact"])
    lost = rows(result, "impact", "probability_below_threshold").query("colony == 'B'").estimate
    np.testing.assert_allclose(lost, (1 - 0.85 ** np.arange(12)) ** 2, atol=0.03)


def test_an_impact_reaches_all_of_a_plus_group_that_is_younger_than_another_colonys():
    """Survival is alike at all ages, so the two colonies are the same birds, however their ages are grouped."""
    harms = {"survival": {"survival": {"times": 0.9}}, "deaths": {"deaths": 10}, "chicks": {"fledging": {"times": 0.5}}}
    impacts = {
        f"{harm}_{colony}": {"first_year": 2001, "colony": colony} | change
        for harm, change in harms.items()
        for colony in CURVES["colonies"]
    }
    result = demersus.run(rates_study(CURVES | {"impacts": impacts}, counts=COUNTS), only=["impact"])

    def left(harm, colony):
        return rows(result, "impact", "counterfactual_size", f"{harm}_{colony}").query("colony == @colony").estimate

    assert left("survival", "Young").iloc[1] == pytest.approx(0.9)
    for harm in harms:
        np.testing.assert_allclose(left(harm, "Young"), left(harm, "Old"), rtol=0.01)


def test_ages_that_split_the_plus_group_of_one_colony_are_refused():
    impact = {"first_year": 2001, "ages": [3], "survival": {"less": 0.1}}
    with pytest.raises(InputError, match="all the ages from 3 to 6"):
        rates_model(CURVES | {"impacts.cats": impact}, counts=COUNTS)


def test_birds_saved_take_survival_no_higher_than_its_maximum():
    changes = {"rates.survival": {"mean": 0.8, "maximum": 0.88}, "impacts.care": {"first_year": 2001, "deaths": -1000}}
    result = demersus.run(rates_study(changes), only=["impact"])
    assert one(result, "impact", "counterfactual_size", "care", 2002).estimate == pytest.approx(0.88 / 0.8)


def test_the_share_that_moves_to_one_colony_follows_the_odds_of_moving_to_another():
    changes = {
        "colonies": {"A": {"rates": {"movement": "~ to + I(age>=1):among(to, C)"}}, "B": {}, "C": {}},
        "observations.pairs": FITTED["observations.pairs"],
        "colony.first_year": None,
    }
    means = rates_model(changes, counts=COUNTS).colonies[0].rates.means
    assert means["mean_movement_to=B;age=3"] == "movement_to=B;age=1"


def test_causes_of_past_growth_have_intervals_where_the_colonys_own_growth_is_known():
    result = demersus.run(rates_study(FITTED | {"rates.immigration": "~ Time"}, counts=COUNTS), only=["growth"])
    share = one(result, "growth", "contribution_immigration")
    assert np.isnan(one(result, "growth", "growth_rate").se)
    assert share.lower < share.estimate < share.upper


def test_a_last_year_without_data_is_as_unsure_as_its_prior():
    changes = FITTED | {"rates.survival": "~ year", "impacts.none": {"first_year": 2001, "deaths": 0}}
    result = demersus.run(rates_study(changes, counts=COUNTS))
    first_projected = one(result, "impact", "breeding_females", year=2001)
    assert first_projected.upper > 2 * first_projected.lower
    assert any("can bear on survival_level_year=2000," in caution for caution in result.record["warnings"])


def test_a_fit_that_ends_with_hardly_a_bird_gets_a_caution():
    changes = FITTED | {"rates.survival": [0.3, "uniform(0.3, 0.95)"], "projection.threshold": 1}
    counts = COUNTS.assign(pairs=[20, 14, 10, 7, 5, 4, 3, 2])
    result = demersus.run(rates_study(changes, counts=counts), only=["impact"])
    assert any("ends with under 5 breeding females at A" in caution for caution in result.record["warnings"])


def test_a_random_effect_of_year_needs_no_caution():
    assert not last_years_left_to_priors(rates_model(FITTED | {"rates.survival": "~ (1 | year)"}, counts=COUNTS))


def test_a_mode_that_cannot_tell_two_rates_apart_is_no_ground_for_a_chance_of_decline():
    changes = FITTED | {"rates.survival": ["uniform(0.1, 0.9)", "uniform(0.1, 0.9)", 0.85]}
    result = demersus.run(rates_study(changes, counts=COUNTS), only=["growth"])
    assert any("may be far too sure" in caution for caution in result.record["warnings"])
