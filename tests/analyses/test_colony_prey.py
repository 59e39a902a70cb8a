"""Prey indices, from a study's tables to the years in which they act."""

import numpy as np
import pytest
from colony_support import SURVEYS
from helpers import colony_of, robben

import demersus

BY_YEAR = SURVEYS.set_index("year")
LACKING_2006 = SURVEYS.assign(november_sardine_kt=SURVEYS.november_sardine_kt.mask(SURVEYS.year == 2006))
PEELED = {"colony.last_year": 1999, "projection.reference_year": None}


@pytest.fixture(scope="module")
def lagged():
    """A colony whose prey is a weighted sum with a lag, and that index by the year of its surveys."""
    weights = {"november_sardine_kt": 1, "may_anchovy_kt": 0.25}
    changes = {"prey.sardine.series": weights, "prey.sardine.lag": 2, "prey.sardine.reference": "max"}
    total = BY_YEAR.november_sardine_kt + 0.25 * BY_YEAR.may_anchovy_kt
    return colony_of(robben(changes)), total / total.loc[1986:2008].max()


def test_weighted_sum_acts_after_its_lag(lagged):
    colony, index = lagged
    np.testing.assert_allclose(colony.model.vitals.processes[0].prey, index.loc[1986:2008])


def test_lagged_projection_uses_real_surveys_while_they_last(lagged):
    colony, index = lagged
    np.testing.assert_allclose(colony.scenarios.prey[0][0], [*index.loc[2009:2010], *[0.2] * 8])


def test_reference_stays_when_years_are_peeled():
    mortality = colony_of(robben(PEELED)).model.vitals.processes[0]
    np.testing.assert_allclose(mortality.prey, BY_YEAR.november_sardine_kt.loc[1988:1999] / 1343.118)


def test_what_is_peeled_away_is_noted():
    notes = " ".join(demersus.check(robben(PEELED)).notes)
    assert "11 values outside 1988-1999" in notes
    assert "events.treasure" in notes


def test_year_without_a_survey_is_refused():
    with pytest.raises(demersus.InputError, match=r"2006.*autoregressive"):
        demersus.check(robben(surveys=LACKING_2006))


def test_year_without_a_survey_can_be_estimated():
    colony = colony_of(robben({"prey.sardine.missing": "autoregressive"}, surveys=LACKING_2006))
    gaps = colony.model.vitals.source.gaps["survival"]
    low, high = (np.asarray(gaps.filled({"prey.sardine": {"effects": np.array([z])}})) for z in (-2, 2))
    truth = BY_YEAR.november_sardine_kt[colony.years].to_numpy() / 1343.118
    gap = colony.years == 2006
    np.testing.assert_allclose(low[~gap], truth[~gap])
    assert low[gap] < truth[gap] < high[gap]


def test_forecast_prey_goes_on_from_the_gaps_of_each_draw():
    index = colony_of(robben({"prey.sardine.missing": "autoregressive"})).prey["sardine"]
    rule = index.rule
    fitted = np.arange(1988, 2013)
    effects = np.repeat([[-2.0, -2], [2, 2]], 20_000, axis=0)
    logs = np.log(index.drawn(fitted, effects, np.array([2013]), np.random.default_rng(0))).reshape(2, -1)
    for in_gaps, draws in zip(effects[[0, -1]], logs, strict=True):
        last = np.log(index.gaps(fitted).filled({"prey.sardine": {"effects": in_gaps}})[-1])
        assert draws.mean() == pytest.approx(rule.mean + rule.correlation * (last - rule.mean), abs=0.02)
        assert draws.std() == pytest.approx(rule.sd * (1 - rule.correlation**2) ** 0.5, abs=0.02)
