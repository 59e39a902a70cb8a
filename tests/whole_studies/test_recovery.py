"""The gains that would halt a decline, against the eigenvalues of matrices and closed forms."""

import numpy as np
import pandas as pd
import pytest
from helpers import one, robben, rows
from matplotlib.figure import Figure
from rates_support import FLEDGING, leading, life_cycle_matrix, rates_study
from recovery_support import FALLING, FROM_AGE_1, at, gain_for, growth

import demersus
from demersus.report.blocks import Plot
from demersus.report.findings import Findings
from demersus.report.pages import page_of
from demersus.report.recovery.page import chapter

OTHER = np.array([0.4, 0.6, 0.7, 0.85, 0.85])
TWO_COLONIES = {
    "rates.survival": FALLING[:4].tolist(),
    "colonies": {"A": {}, "B": {"colony": {"initial_breeders": 1500}, "rates": {"survival": OTHER[:4].tolist()}}},
    "recovery": {},
    "impacts": {
        "chicks": {"first_year": 2003, "last_year": 2004, "fledging": {"times": 1.2}},
        "adults": {"first_year": 2001, "colony": "A", "ages": [1, 2, 3, 4], "survival": {"less": -0.02}},
    },
}


def total_growth(added=0.0, times=1.0):
    return 0.25 * growth(FALLING + added, times * FLEDGING) + 0.75 * growth(OTHER + added, times * FLEDGING)


@pytest.fixture(scope="module")
def two():
    return demersus.run(rates_study(TWO_COLONIES), only="recovery")


def estimate(result, quantity, colony="A", scenario="base"):
    return at(result, "recovery", quantity, colony, scenario).estimate


def test_each_gain_brings_the_eigenvalue_to_one(two):
    assert estimate(two, "growth_rate") == pytest.approx(growth())
    assert growth(FALLING + FROM_AGE_1 * estimate(two, "survival_gain")) == pytest.approx(1)
    assert growth(FALLING + (1 - FROM_AGE_1) * estimate(two, "first_year_survival_gain")) == pytest.approx(1)
    daughters = 0.5 * 0.3 * 0.6 * (0.6 + 0.7 * 0.9 + 0.7 * 0.8 * 1.1 / (1 - 0.8))
    assert estimate(two, "fledging_multiple") == pytest.approx(1 / daughters)


def test_one_gain_at_all_colonies_halts_their_weighted_decline(two):
    assert estimate(two, "growth_rate", "Total") == pytest.approx(total_growth())
    assert total_growth(added=FROM_AGE_1 * estimate(two, "survival_gain", "Total")) == pytest.approx(1)
    assert total_growth(times=estimate(two, "fledging_multiple", "Total")) == pytest.approx(1)


def test_an_impact_is_worth_the_multiple_of_fledging_that_does_as_much(two):
    needed = estimate(two, "fledging_multiple")
    assert estimate(two, "share_of_needed_gain", "A", "chicks") == pytest.approx(0.2 / (needed - 1))
    change = 0.25 * (growth(FALLING + 0.02 * FROM_AGE_1) - growth())
    assert estimate(two, "growth_rate_change", "Total", "adults") == pytest.approx(change)
    equivalent = gain_for(lambda times: total_growth(times=times), total_growth() + change, (1, 2))
    assert estimate(two, "equivalent_fledging_multiple", "Total", "adults") == pytest.approx(equivalent)
    assert set(rows(two, "recovery", "growth_rate", "adults").colony) == {"A", "Total"}


def test_the_report_says_what_would_halt_the_decline(two, tmp_path):
    assert f"adult survival higher by {100 * estimate(two, 'survival_gain', 'Total'):.1f} percentage" in two.summary[0]
    two.save(tmp_path / "out")
    assert "What would halt the decline" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_draws_that_grow_or_cannot_recover_are_counted():
    """With uniform survival at age 0, daughters for each female are uniform too."""
    changes = {
        "rates.survival": ["uniform(0.2, 1)", 0.6, 0.7, 0.8],
        "rates.fledging": {"mean": 1, "maximum": 2},
        "projection.runs": 4000,
        "impacts.chicks": {"first_year": 2001, "fledging": {"times": 1.1}},
        "recovery": {},
    }
    result = demersus.run(rates_study(changes), only="recovery")
    enough = 1 / (0.5 * 0.6 * (1 + 0.7 + 0.7 * 0.8 / 0.2))
    assert estimate(result, "probability_no_gain_needed") == pytest.approx((1 - enough) / 0.8, abs=0.025)
    assert estimate(result, "probability_fledging_not_enough") == pytest.approx((enough / 2 - 0.2) / 0.8, abs=0.025)
    assert estimate(result, "probability_first_year_survival_not_enough") == 0
    assert estimate(result, "first_year_survival_gain") == pytest.approx(enough - 0.6, abs=0.02)
    share = one(result, "recovery", "share_of_needed_gain", "chicks")
    assert share.estimate == pytest.approx(0.1 / (enough / ((0.2 + enough) / 2) - 1), rel=0.08)
    assert np.isnan(share.se)
    assert any("Some draws need no gain" in caution for caution in result.record["warnings"])


def test_given_variation_between_years_lowers_the_mean():
    changes = {"rates.survival": FALLING[:4].tolist(), "rates.fledging": {"mean": 1, "sd": 0.4}}
    result = demersus.run(rates_study(changes), only="recovery")
    geometric_mean = 1 / np.sqrt(1 + 0.4**2)
    assert estimate(result, "growth_rate") == pytest.approx(growth(fledging=np.full(5, geometric_mean)))
    assert estimate(result, "growth_rate_at_arithmetic_means") == pytest.approx(growth(fledging=np.ones(5)), abs=1e-3)
    at_arithmetic_means = estimate(result, "fledging_multiple_at_arithmetic_means")
    assert at_arithmetic_means / estimate(result, "fledging_multiple") == pytest.approx(geometric_mean, rel=0.01)
    (part,) = chapter(Findings(result.estimates, result.tables, result.record)).parts()
    assert "err on the high side" in part.blocks[0].text
    assert "err on the high side" not in result.summary[0]


def test_the_papers_curves_need_no_projection_and_may_have_no_first_year_survival():
    changes = {"recovery": {}, "posterior.sample": False, "mode.starts": 1, "projection": None}
    changes["further_data.archive"] = {"quantity": "survival", "years": [2000, 2009], "sd": 0.01}
    result = demersus.run(robben(changes), only="recovery,further_data", quick=True)
    survival = rows(result, "mode", "survival").query("2000 <= year <= 2009").estimate
    assert 0 < one(result, "recovery", "survival_gain").estimate < 1 - np.exp(np.log(survival).mean())
    assert rows(result, "recovery", "first_year_survival_gain").empty
    assert set(result.tables["further_data"].answer) == {"survival_gain", "log_fledging_multiple"}
    plots = [block for part in page_of(result).parts for block in part.blocks if isinstance(block, Plot)]
    for name in ("recovery", "further-data"):
        figure = Figure()
        next(plot for plot in plots if plot.name == name).draw(figure)
        assert figure.axes[0].has_data()


def test_a_fit_has_the_geometric_means_of_its_last_ten_years_before_the_last_census():
    years = np.arange(2001, 2014)
    chicks = np.exp(np.random.default_rng(1).normal(0, 0.4, len(years)))
    changes = {
        "rates": {"survival": FALLING[:4].tolist(), "fledging": "~ year"},
        "colony.initial_ages": "stable",
        "observations.chicks": {"type": "fledging", "table": "nests", "column": "chicks", "sd": 0.01},
        "posterior.sample": False,
        "projection": None,
        "recovery": {},
    }
    result = demersus.run(rates_study(changes, nests=pd.DataFrame({"year": years, "chicks": chicks})), only="recovery")
    used = chicks[2:12]
    row = one(result, "recovery", "fledging_multiple")
    needed = gain_for(lambda times: growth(fledging=np.full(5, times)), between=(1, 9)) / np.exp(np.log(used).mean())
    assert row.estimate == pytest.approx(needed, rel=1e-3)
    assert row.se / row.estimate == pytest.approx(0.01 / np.sqrt(10), rel=0.05)
    in_turn = np.linalg.multi_dot([life_cycle_matrix(FALLING, np.full(5, value)) for value in used[::-1]])
    arithmetic = estimate(result, "growth_rate_at_arithmetic_means")
    assert estimate(result, "growth_rate") < leading(in_turn)[0] ** 0.1 < arithmetic


def test_an_impact_takes_its_size_from_a_study_of_closures():
    closure = {"study": "closures-example", "island": "Bird"}
    changes = TWO_COLONIES | {"impacts": {"closed": {"first_year": 2001, "closure": closure}}}
    result = demersus.run(rates_study(changes), only="recovery", quick=True)
    ratio = one(result, "impact", "fledging_times", "closed")
    assert ratio.lower < ratio.estimate < ratio.upper
    at_a, at_b, total = rows(result, "recovery", "equivalent_fledging_multiple", "closed").itertuples()
    assert at_a.estimate == pytest.approx(ratio.estimate, abs=0.2 * ratio.se)
    # Separate draws for the colonies would partly cancel in their total.
    assert at_a.se == pytest.approx(at_b.se) == pytest.approx(total.se)
    assert total.se == pytest.approx(ratio.se, rel=0.15)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"recovery.years": [2001, 2005]}, "no year is fitted"),
        ({"recovery.years": [2005, 2001]}, "2005 is after 2001"),
        ({"impacts.chicks.closure": {"study": "closures-example"}}, "acts at several colonies"),
        ({"impacts.chicks.closure": {"study": "closures-example", "island": "Bird"}}, "own change in fledging"),
        ({"impacts.adults.closure": {"study": "closures-example"}}, "no effect at 'A'"),
        ({"impacts.adults.closure": {"study": "robben-2011"}}, "not a study of the kind 'closures'"),
    ],
)
def test_faulty_settings_are_refused(changes, message):
    with pytest.raises(demersus.InputError, match=message):
        demersus.check(rates_study(TWO_COLONIES | changes))
