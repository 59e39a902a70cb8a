"""What is said and refused of immigration and movement that act only in some years."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from helpers import model_of
from rates_support import rates_study

import demersus
from demersus.analyses.checks.shortened import shortened
from demersus.analyses.colony.describe_rates import life_cycle, life_cycle_facts
from demersus.analyses.colony.implied import implied_rates
from demersus.analyses.colony.quantities import evaluate
from demersus.analyses.runner import prepare
from demersus.report.colony.rate_tables import _rows
from demersus.report.colony.settings import RateClass
from demersus.report.results import Estimate

YEARS = np.arange(2001, 2011)
SETTINGS = {
    "colony": {"first_year": 2001, "plus_group": 2, "first_breeding_age": 1},
    "rates": {"survival": [0.4, 0.75], "fledging": 1.0, "no_moves": ["A>*"]},
    "rates.movement": {"mean": 0.1, "first_year": 2006},
    "observations.pairs": {"type": "breeding_pairs", "table": "c", "column": "pairs", "sd": 0.05},
    "colonies.A": {},
    "colonies.B.rates.immigration": {"mean": 20, "first_year": 2003, "last_year": 2005},
    "projection": {"last_year": 2015},
}


def study(changes=None):
    table = pd.DataFrame({"year": YEARS, "pairs": 500.0, "fish": np.linspace(0.5, 2, len(YEARS))})
    return rates_study(SETTINGS | (changes or {}), c=table)


def at_b(changes=None):
    model = model_of(study(changes))
    return evaluate(model, np.array([[prior.quantile(0.5) for prior in model.problem.priors]]))[1]


def test_mean_is_over_the_years_in_which_the_rate_acts():
    means = at_b().overall
    assert means["mean_immigration"] == pytest.approx(20)
    assert means["mean_movement_to=A;age=0"] == pytest.approx(0.1)


def test_curve_of_a_rate_that_has_ended_is_as_when_it_acted():
    def curve(**years):
        fish = {"prey.fish": {"table": "c", "series": "fish", "reference": 1}, "projection": {"last_year": 2015}}
        curves = at_b(fish | {"colonies.B.rates.immigration": {"formula": "~ log(fish)", **years}}).curves
        return curves["expected_immigration_by_fish"]

    ended = curve(last_year=2005)
    assert (ended > 0).all()
    np.testing.assert_allclose(ended, curve())


def test_description_has_the_years_and_no_movement_where_there_is_none():
    a, b = model_of(study()).colonies
    assert "No birds move to another colony." in life_cycle(a)
    assert "Immigration is 20. It acts from 2003 to 2005, and not in projections." in life_cycle(b)
    assert "Movement is 0.1 to each other colony. It acts from 2006 onwards." in life_cycle(b)
    years = {one["rate"]: one["years"] for one in life_cycle_facts(b)["rate_classes"]}
    assert years == {"survival": [], "fledging": [], "immigration": [2003, 2005], "movement": [2006, 2010]}


def test_impact_on_a_rate_that_has_ended_is_refused():
    with pytest.raises(demersus.InputError, match="has ended by 2011"):
        demersus.check(study({"impacts.fewer": {"first_year": 2011, "immigration": {"times": 0.5}}}))


def test_projection_may_not_draw_on_years_before_the_first():
    with pytest.raises(demersus.InputError, match="years before its first"):
        demersus.check(study({"rates.movement": {"formula": "~ year", "first_year": 2006}}))


def test_peel_before_a_rate_began_goes_without_its_priors():
    changes = {"rates.movement": {"formula": "~ 1", "first_year": 2008}, "priors.movement_level": "gamma(2, 20)"}
    setup = prepare(study(changes)).setup
    peel = shortened(setup.files, setup.model, 2006, blind=True, known_prey=True)
    assert "movement_level" in " ".join(setup.model.labels)
    assert "movement" not in " ".join(peel.labels)


def test_row_of_the_report_names_the_years_of_its_mean():
    classes = [RateClass("immigration", "immigration", [], years=[2003, 2005])]
    colony = SimpleNamespace(
        fitted=True, best="mode", rate_classes=classes, classes_of=lambda _: classes, value=lambda *_: Estimate(20)
    )
    assert _rows(colony)[0][0] == "Females arriving, in 2003–2005 only"


def test_implied_mean_of_a_rate_that_has_ended_is_not_0():
    assert implied_rates(model_of(study()))[1].set_index("rate")["mean"]["immigration"] == 20
