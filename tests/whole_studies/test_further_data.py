"""The worth of proposed measurements in a whole study, against conjugate normal algebra."""

import numpy as np
import pandas as pd
import pytest
from rates_support import rates_study
from recovery_support import FALLING, at

import demersus

NESTS = {"title": "Chicks in study nests", "quantity": "fledging", "years": [2002, 2005], "cv": 0.4}
TWO_COLONIES = {
    "rates": {"survival": FALLING[:4].tolist(), "fledging": "lognormal(1, 0.2)"},
    "colonies": {"A": {}, "B": {"colony": {"initial_breeders": 0.001}}},
    "projection.runs": 6000,
    "recovery": {},
    "further_data": {"nests": NESTS, "rings": {"quantity": "survival", "years": [2001, 2012], "sd": 0.01}},
}


@pytest.fixture(scope="module")
def two():
    return demersus.run(rates_study(TWO_COLONIES), only="further_data")


def narrowing(result, answer, name, place):
    return at(result, "further_data", f"narrowing_{answer}", place, name)


def test_a_lognormal_rate_is_narrowed_as_a_normal_mean_is(two):
    """The log of the multiple needed is a constant less the log of fledging, and B is too small to count."""
    expected = 1 - (1 + 0.2**2 * 4 / np.log1p(0.4**2)) ** -0.5
    assert at(two, "further_data", "sd_log_fledging_multiple", "").estimate == pytest.approx(0.2, rel=0.03)
    for place in ("A", "All"):
        row = narrowing(two, "log_fledging_multiple", "nests", place)
        assert row.estimate == pytest.approx(expected, abs=3 * row.se)


def test_what_is_known_or_does_not_matter_is_worth_nothing(two):
    assert narrowing(two, "log_breeders", "rings", "All").estimate < 0.003
    assert narrowing(two, "log_breeders", "nests", "B").estimate < 0.003


def test_exact_counts_show_a_rate_that_never_varies(two):
    assert narrowing(two, "log_breeders_by_waiting", "nests", "").estimate > 0.98


def test_the_report_names_the_best_and_says_what_is_assumed(two, tmp_path):
    best = two.tables["further_data"].query("rank == 1")
    assert set(best.measurement) == {"nests"}
    two.save(tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("Chicks in study nests", "passing of years", "assumed, not measured"))


def test_prey_is_worth_what_it_says_of_its_year_in_the_fit_or_in_the_future():
    """Only fledging in the gap year is in doubt for the gain, and it is in proportion to prey."""
    years = np.arange(2000, 2011)
    fish = np.exp(np.random.default_rng(1).normal(0, 0.3, len(years)))
    table = pd.DataFrame({"year": years, "fish": np.where(years == 2005, np.nan, fish), "pairs": 500.0})
    changes = {
        "rates": {"survival": FALLING[:4].tolist(), "fledging": "~ log(fish)"},
        "priors": {"fledging_level": 2, "fledging_log(fish)": 1},
        "prey.fish": {"table": "sea", "series": "fish", "missing": "autoregressive"},
        "colony.initial_ages": "stable",
        "colony.first_year": 2001,
        "colony.initial_breeders": "lognormal(500, 0.001)",
        "observations.count": {"type": "breeding_pairs", "table": "sea", "column": "pairs", "sd": 100},
        "posterior.sample": False,
        "projection.last_year": 2020,
        "recovery": {},
        "further_data": {
            "archive": {"quantity": "fish", "years": [2004, 2006], "cv": 0.2},
            "surveys": {"quantity": "fish", "years": [2011, 2015], "cv": 0.1},
            "nests": {"quantity": "fledging", "years": [2011, 2015], "cv": 0.1},
        },
    }
    result = demersus.run(rates_study(changes, sea=table), only="further_data")
    sd_of_gap = 9 * at(result, "further_data", "sd_log_fledging_multiple", "").estimate
    row = narrowing(result, "log_fledging_multiple", "archive", "A")
    assert row.estimate == pytest.approx(1 - (1 + sd_of_gap**2 / np.log1p(0.2**2)) ** -0.5, abs=3 * row.se)
    surveys, nests = (narrowing(result, "log_breeders", name, "A") for name in ("surveys", "nests"))
    assert surveys.estimate > 0.1
    assert surveys.estimate == pytest.approx(nests.estimate, abs=3 * nests.se)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"quantity": "fledgeing"}, "no yearly quantity of A"),
        ({"years": [2000, 2005]}, "not all fitted or projected"),
        ({"sd": 0.1}, "one precision"),
        ({"cv": 20}, "looks like a percentage"),
        ({"colony": "C"}, "no colony 'C'"),
    ],
)
def test_faulty_proposals_are_refused(changes, message):
    with pytest.raises(demersus.InputError, match=message):
        demersus.check(rates_study(TWO_COLONIES | {"further_data": {"nests": NESTS | changes}}))


def test_an_sd_of_survival_in_points_is_refused():
    rings = {"quantity": "survival", "years": [2001, 2012], "sd": 4}
    with pytest.raises(demersus.InputError, match=r"For 4 points, write 0\.04"):
        demersus.check(rates_study(TWO_COLONIES | {"further_data": {"rings": rings}}))
