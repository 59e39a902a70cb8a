"""The rate of bycatch that a study's history gives."""

import functools

import numpy as np
import pandas as pd
import pytest
from fishery_support import MADE_UP, REAL, coupled_of, paths_of, with_fish

import demersus
from demersus.fishery.rules import harvest_fraction
from demersus.fishery.stocks import Error


def bycatch_rate_of(table, changes=None):
    return coupled_of(with_fish(table, changes)).conditioned.bycatch_rates["sardine"]


def simulated_history(fishery, rate):
    """One trajectory from an unfished start, as a table of assessments, surveys and catches that ends in 2010."""
    rule = functools.partial(harvest_fraction, sardine_fraction=0.1, anchovy_fraction=0.15)
    exact = {
        name: stock._replace(survey=Error(1, 0), numbers=stock.recruitment.most * stock.biology.per_recruit())
        for name, stock in fishery.stocks.items()
    }
    bycatches = {"sardine": fishery.bycatches["sardine"]._replace(rate=rate)}
    paths = paths_of(fishery._replace(stocks=exact, bycatches=bycatches), rule)
    table = pd.DataFrame({name: values[:, 0] for name, values in paths.items()})
    for name in ("sardine", "anchovy"):
        table[f"{name}_biomass"] = table[f"{name}_survey"] = table[name]
    table["sardine_catch"] += table.sardine_bycatch
    return table.assign(year=np.arange(2011 - len(table), 2011))


def test_rate_is_recovered_from_a_table_with_recorded_bycatch():
    fishery = coupled_of(with_fish(changes={"fishery.last_year": 2060})).conditioned.fishery
    rate = bycatch_rate_of(simulated_history(fishery, 0.4), {"fishery.bycatch.column": "sardine_bycatch"})
    assert rate.basis == "recorded"
    assert rate.value == pytest.approx(0.4, rel=0.01)


def test_rate_that_is_given_is_not_fitted():
    conditioned = coupled_of(with_fish(changes={"fishery.bycatch.rate": 0.25})).conditioned
    assert conditioned.bycatch_rates["sardine"].basis == "given"
    assert conditioned.fishery.bycatches["sardine"].rate == 0.25


def test_history_without_anchovy_catch_says_nothing_of_the_rate():
    rate = bycatch_rate_of(MADE_UP.assign(anchovy_catch=0))
    assert rate.basis == "equal"
    assert rate.value == 1


def real_table(first_year, anchovy_catch_of_1996):
    table = REAL[first_year <= REAL.year].copy()
    table.loc[table.year == 1996, "anchovy_catch"] = anchovy_catch_of_1996
    return table


def test_bundled_rate_is_as_the_manual_says_and_raises_no_doubt():
    rate = bycatch_rate_of(REAL)
    assert rate.value == pytest.approx(0.93, abs=0.005)
    assert rate.notes == rate.cautions == ()


@pytest.mark.parametrize("first_year", [1993, 1994], ids=["all but one at the allowance", "all at the allowance"])
def test_one_tiny_anchovy_catch_does_not_set_an_assumed_rate(first_year):
    as_caught = bycatch_rate_of(real_table(first_year, 40.9)).value
    assert bycatch_rate_of(real_table(first_year, 0.1)).value == pytest.approx(as_caught, rel=0.05)


def test_pooling_of_the_years_is_noted():
    notes = demersus.check(with_fish(real_table(1994, 0.1))).notes
    assert "ratio of the summed fishing mortalities" in " ".join(notes)


@pytest.mark.parametrize(
    ("table", "changes"),
    [
        (MADE_UP.assign(young=np.where(MADE_UP.year == 1996, 10, np.nan)), {"fishery.bycatch.column": "young"}),
        (MADE_UP.assign(anchovy_catch=np.where(MADE_UP.year == 1996, 180, 0)), {}),
        (real_table(1994, 0.1).assign(young=3.5), {"fishery.bycatch": {"column": "young", "least": 0, "most": 0}}),
    ],
    ids=["one record", "one anchovy catch", "every record at the allowance"],
)
def test_rate_that_rests_on_one_year_is_cautioned(table, changes):
    assert "rests on 1996 alone" in " ".join(demersus.check(with_fish(table, changes)).warnings)
