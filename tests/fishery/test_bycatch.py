"""The bycatch of juvenile sardine."""

import numpy as np
import pytest
from fishery_support import UNCALIBRATED, coupled_of, paths_of
from hypothesis import given
from hypothesis import strategies as st

import demersus
from demersus.fishery.bycatch import Allowance, Bycatch, fit_rate, pooled_rate

ALLOWANCE = Allowance(0.1, 0.2, 2000, 400, 3.5)


@pytest.fixture(scope="module")
def scarce():
    """South Africa's stocks, with sardine recruits a fifth of those fitted."""
    fishery = coupled_of(demersus.load_study("robben-omp", set=UNCALIBRATED)).trials.fish.fishery
    sardine = fishery.stocks["sardine"]
    fewer = sardine.recruitment._replace(most=sardine.recruitment.most / 5, kink=sardine.recruitment.kink / 5)
    return fishery._replace(stocks=fishery.stocks | {"sardine": sardine._replace(recruitment=fewer)})


def at_rate(fishery, rate):
    return fishery._replace(bycatches={"sardine": fishery.bycatches["sardine"]._replace(rate=rate)})


def test_allowance_by_hand():
    assert ALLOWANCE.of(other_catch=200, survey=2000) == pytest.approx(0.15 * 200 + 3.5)


def test_bycatch_by_hand():
    # With 0.8 of the anchovy left and twice their mortality, 0.64 of the juveniles are left.
    assert Bycatch(ALLOWANCE, 2).taken(np.array([50, 500]), 0.2, allowed=33.5) == pytest.approx([18, 33.5])


@given(st.floats(0, 1e4), st.floats(0, 0.95), st.floats(0, 200), st.floats(0, 5))
def test_bycatch_is_within_the_allowance_and_vanishes_with_the_juveniles(juveniles, anchovy_rate, allowed, rate):
    bycatch = Bycatch(ALLOWANCE, rate)
    assert 0 <= bycatch.taken(juveniles, anchovy_rate, allowed) <= min(allowed, juveniles)
    assert bycatch.taken(0, anchovy_rate, allowed) == bycatch.taken(juveniles, 0, allowed) == 0


@pytest.mark.parametrize("rate", [0.3, 1, 2.5])
def test_rate_is_recovered_though_the_allowance_binds_in_some_years(rate):
    random = np.random.default_rng(0)
    anchovy, allowed = random.uniform(0.03, 0.3, 30), random.uniform(0.01, 0.3, 30)
    taken = np.minimum(1 - (1 - anchovy) ** rate, allowed)
    assert 0 < (taken == allowed).sum() < 30
    assert fit_rate(taken, allowed, anchovy) == pytest.approx(rate)


def test_history_that_is_always_at_the_allowance_gives_the_least_rate_that_reaches_it():
    assert fit_rate(np.array([0.1, 0.36]), np.array([0.1, 0.36]), np.array([0.2, 0.2])) == pytest.approx(2)


def test_pooled_rate_by_hand():
    # 0.8 x 0.8 of the juveniles are left, and 0.8 x 1 of the anchovy.
    assert pooled_rate(np.array([0.2, 0.2]), np.array([0.2, 0])) == pytest.approx(2)


def test_scarce_juveniles_are_not_fished_out(scarce):
    whole_allowance = at_rate(scarce, 1e3)
    assert (paths_of(whole_allowance)["sardine_juvenile_harvest_rate"] > 0.94).mean() > 0.05
    assert paths_of(scarce)["sardine_juvenile_harvest_rate"].max() < 0.94


def test_recorded_sardine_catch_is_taken_whole_however_it_is_split(scarce):
    paths = paths_of(scarce)
    uncut = paths["sardine_adult_harvest_rate"][:4] < 0.94
    whole = (paths["sardine_catch"] + paths["sardine_bycatch"])[:4]
    assert uncut.mean() > 0.9
    assert np.ptp(paths["sardine_bycatch"][0]) > 5
    np.testing.assert_allclose(whole[uncut], (np.array([[140], [90.9], [94.3], [112]]) + 0 * whole)[uncut])


def test_juveniles_that_are_not_caught_join_the_stock(scarce):
    """Only bycatch differs between the two in the first year of the rule, so it accounts for all the difference."""
    without = {
        name: one._replace(catch=one.catch[:0], surveys=np.nan * one.surveys) for name, one in scarce.records.items()
    }
    scarce = scarce._replace(records=without)
    paths, spared = paths_of(scarce), paths_of(at_rate(scarce, 0))
    biology = scarce.stocks["sardine"].biology
    lost = paths["sardine_bycatch"][0] / biology.juvenile_weight * np.exp(-5.5 / 12) * biology.weights[0]
    np.testing.assert_allclose(spared["sardine"][0] - paths["sardine"][0], lost)
