"""Settings of a fishery, and given trajectories, that are refused."""

import numpy as np
import pytest
from fishery_support import GIVEN_RULES, MADE_UP, STEADY_FISH, west_coast, with_fish

import demersus


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"fishery.share_years": [2002, 2009]}, "share of .* is not known in 2007-2009"),
        ({"fishery.baseline": "nocatch"}, "'no-catch'"),
        ({"fishery.rules.omp-08.sardine_contol": 0.1}, "'sardine_control'"),
        ({"fishery.first_year": 2018}, "no catch for 2016-2017"),
        ({"prey.stratum_b.stocks": {}}, "no path for the series"),
        ({"colonies.Dassen.reproduction.carrying_capacity": -1}, "colonies.Dassen.reproduction.carrying_capacity"),
        ({"fishery.rules.omp-08.penguin_floor": 70}, "from 0 to 1"),
        ({"fishery.rules.omp-08.sardine_least": 900}, "from 0 to 500"),
        ({"fishery.frontier": {"rule": "omp-08", "vary": {"sardine_control": [0.1, 15]}}}, "cannot be 15"),
        ({"fishery.baseline": "omp-08"}, "this rule fishes"),
        ({"fishery.rules.omp-08.closure": "ring"}, r"no \[fishery.closures.ring\]"),
        ({"fishery.closures.ring": {"reproduction": 1.1}}, "does not name a colony"),
        ({"fishery.closures.ring": {"colony": "Robben", "first_year_survival": 1.1}}, "no first-year survival"),
        ({"shared": ["survival.slope"]}, "no estimated input"),
    ],
)
def test_faulty_setting_is_refused(change, message):
    with pytest.raises(demersus.InputError, match=message):
        demersus.check(west_coast(change))


@pytest.mark.parametrize(
    ("faulty", "message"),
    [
        (STEADY_FISH.drop(3), "trajectory '0' has no row for 2010"),
        (STEADY_FISH.assign(sardine=3e6), "sardine.*history is about"),
        (STEADY_FISH.assign(anchovy=2), "anchovy.*history is about"),
        (STEADY_FISH.query("year > 2007"), "every year from 2007"),
        (STEADY_FISH.assign(sardine_catch=np.where(STEADY_FISH.year == 2012, np.nan, 100)), "sardine_catch.*missing"),
    ],
)
def test_faulty_trajectories_are_refused(faulty, message):
    with pytest.raises(demersus.InputError, match=message):
        demersus.check(west_coast(GIVEN_RULES, **{"no-catch": STEADY_FISH, "halved": faulty}))


def without(table, column, years):
    return table.assign(**{column: table[column].mask(table.year.isin(years))})


def test_gaps_in_the_recruits_are_named_by_column_and_year():
    table = without(without(MADE_UP, "sardine_recruits", [1995, 1996, 2003]), "anchovy_recruits", [2000])
    with pytest.raises(demersus.InputError) as raised:
        demersus.check(with_fish(table))
    assert (
        raised.value.remedy == "Fill in the gaps: 'sardine_recruits' in 1995-1996, 2003 and 'anchovy_recruits' in 2000"
    )


def test_too_few_years_of_recruits_are_not_called_gaps():
    with pytest.raises(demersus.InputError) as raised:
        demersus.check(with_fish(without(MADE_UP, "sardine_recruits", range(1990, 2005))))
    assert raised.value.remedy == "Add years, since all have only 2005-2010"
