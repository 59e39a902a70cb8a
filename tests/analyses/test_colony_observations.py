"""Counts, from a study's tables to the data that are fitted."""

import numpy as np
import pandas as pd
import pytest
from helpers import colony_of, robben

import demersus

YEARS = np.arange(1988, 2011)
SITES = pd.DataFrame({"year": YEARS, "north": 300.0, "south": np.where(YEARS <= 2000, 100.0, 200)})


def pairs_study(sites, last_year=None, **settings):
    pairs = {"type": "breeding_pairs", "table": "sites", "column": ["north", "south"], "sd": 0.1} | settings
    changes = {"tables.sites": {}, "observations.pairs": pairs, "projection": None, "colony.first_year": 1988}
    if last_year is not None:
        changes["colony.last_year"] = last_year
    return robben(changes, sites=sites)


def without_south(years):
    return SITES.assign(south=SITES.south.mask(SITES.year.isin(years)))


def pairs_in(year, study):
    colony = colony_of(study)
    return colony.data["pairs"][colony.years == year].item()


def test_missing_part_is_scaled_by_its_share_in_complete_years():
    north_share = 22 * 300 / (22 * 300 + 12 * 100 + 10 * 200)
    study = pairs_study(without_south([1995]), missing_parts="scale")
    assert pairs_in(1995, study) == pytest.approx(300 / north_share)


@pytest.mark.parametrize("offset", [0, -1, 1])
def test_shares_of_parts_take_nothing_from_after_the_last_year(offset):
    study = pairs_study(without_south([1995]), 2000 + offset, missing_parts="scale", year_offset=offset)
    assert pairs_in(1995 + offset, study) == pytest.approx(400)


def test_scaling_is_refused_if_only_later_years_are_complete():
    study = pairs_study(without_south(range(1988, 2001)), 2000, missing_parts="scale")
    with pytest.raises(demersus.InputError, match=r"observations\.pairs\.column.*no year up to 2000 has all"):
        demersus.check(study)


def test_remedy_for_a_zero_count_does_not_hide_the_loss_of_the_colony():
    lost = SITES.assign(north=SITES.north.mask(YEARS > 2008, 0))
    with pytest.raises(demersus.InputError, match="cannot take a zero") as refusal:
        demersus.check(pairs_study(lost, column="north"))
    assert 'observations.pairs.family = "negative-binomial"' in refusal.value.remedy
    assert pairs_in(2009, pairs_study(lost, column="north", family="negative-binomial")) == 0
