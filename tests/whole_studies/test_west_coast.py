"""Two colonies against the 2010 paper, and the 2011 model under harvest rules."""

import numpy as np
import pytest
from fishery_support import UNCALIBRATED
from frozen import assert_names_are_kept
from helpers import browser_page, one, rows

import demersus

RULES = ("omp-08", "penguin-70", "penguin-20")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("west") / "out"
    demersus.run(demersus.load_study("west-coast-2008", set={"fishery.alternatives": None}), out, only="mode,fishery")
    return out


@pytest.fixture(scope="module")
def result(folder):
    return demersus.load_result(folder)


@pytest.fixture(scope="module")
def robben():
    study = demersus.load_study("robben-omp", set=UNCALIBRATED | {"projection": None})
    return demersus.run(study, only="fishery", quick=True)


def by_colony(result, analysis, quantity, scenario="base"):
    return rows(result, analysis, quantity, scenario).set_index("colony").estimate


def last_biomass(result, rule):
    return one(result, "fishery", "total_biomass", rule, 2027).estimate


def test_survival_follows_prey_at_robben_alone_as_in_table_1(result):
    slopes = by_colony(result, "mode", "survival_slope")
    assert 25 < slopes["Robben"] < 70
    assert slopes["Dassen"] < 2


def test_aic_prefers_no_link_to_prey_as_in_table_1(result):
    assert one(result, "mode", "joint_aic", "no-prey-link").estimate < one(result, "mode", "joint_aic").estimate


def test_omp_08_leaves_the_published_share_of_the_biomass(result):
    assert last_biomass(result, "omp-08") / last_biomass(result, "no-catch") == pytest.approx(0.63, abs=0.1)


def test_stricter_rules_leave_more_fish(result):
    assert (np.diff([last_biomass(result, rule) for rule in RULES]) > 0).all()


@pytest.mark.parametrize(("species", "published"), [("anchovy", 381), ("sardine", 190)])
def test_catch_is_as_published_and_falls_under_stricter_rules(result, species, published):
    catches = [one(result, "fishery", f"mean_{species}_catch", rule).estimate for rule in RULES]
    assert catches[0] == pytest.approx(published, rel=0.25)
    assert (np.diff(catches) < 0).all()


@pytest.mark.parametrize(("species", "calibrated"), [("anchovy", 2420), ("sardine", 3440)])
def test_unfished_biomass_meets_its_calibration(result, species, calibrated):
    unfished = one(result, "fishery", f"{species}_biomass", "no-catch", 2027)
    assert unfished.estimate == pytest.approx(calibrated, abs=3 * unfished.se)


def test_fishing_costs_robben_more_than_dassen(result):
    left = by_colony(result, "fishery", "size_to_no_fishing", "omp-08")
    assert left["Robben"] < left["Dassen"] <= 1


def test_names_of_the_release_are_kept(result):
    assert_names_are_kept(result, "fishery")


def test_report_fits_a_phone_and_says_what_is_calibrated(folder):
    with browser_page(folder / "report.html", 380) as page:
        assert page.evaluate("document.documentElement.scrollWidth") <= 380
        text = page.inner_text("body")
        assert all(part in text for part in ("Figure 14", "Tables 5 and 6", "Calibrated", "unverified"))
        assert "nan" not in text.lower().split()


def test_stratum_b_index_is_table_a4(result):
    index = rows(result, "data", "prey_stratum_b").query("colony == 'Robben'").set_index("year").estimate
    np.testing.assert_allclose(index[[1985, 1986, 1995, 1998, 2006]], [0.38379, 1, 0, 0.46555, 0.13126], atol=1e-4)


def test_2011_model_carries_its_posterior_into_the_loop(robben):
    first = one(robben, "fishery", "all_size", "omp-08", 2011)
    fitted = one(robben, "posterior", "adult_moulters", year=2010)
    assert first.upper / first.lower > fitted.upper / fitted.lower > 1.2


def test_stocks_restart_from_the_real_surveys(robben):
    assert one(robben, "fishery", "sardine_biomass", "omp-08", 2010).estimate == pytest.approx(508 / 0.746, rel=0.1)


def test_penguin_rule_wins_back_a_part_of_what_fishing_costs(robben):
    under_omp = one(robben, "fishery", "size_to_no_fishing", "omp-08").estimate
    assert under_omp < one(robben, "fishery", "size_to_no_fishing", "penguin-20").estimate < 1
