"""Multistate, recovery and trap-dependent fits, against values from a separate likelihood."""

import pandas as pd
import pytest
from helpers import CASES, browser_page, command, one

import demersus


def estimate(result, quantity, digits, analysis="mode"):
    return round(one(result, analysis, quantity).estimate, digits)


@pytest.fixture(scope="module")
def three_states(data, tmp_path_factory):
    out = tmp_path_factory.mktemp("mssurv") / "out"
    done = command("tags", data / "tags" / "other-types" / "mssurv.inp", "--data-type", "multistate", "--out", out)
    assert done.exit_code == 0
    return out


def test_three_states(three_states):
    result = demersus.load_result(three_states)
    assert estimate(result, "minus_2_log_likelihood", 3) == 30443.705
    assert [estimate(result, f"survival_state={state}", 4) for state in "ABC"] == [0.6892, 0.6892, 0.6861]
    assert [estimate(result, f"resighting_state={state}", 4) for state in "ABC"] == [0.5047, 0.5047, 0.5061]
    assert estimate(result, "move_state=A;to=B", 4) == 0.1993


def test_report_shows_the_moves(three_states):
    with browser_page(three_states / "report.html") as page:
        assert "Where the survivors from each state go" in page.inner_text("body")


def test_recovery_matrix(data):
    file = data / "tags" / "other-types" / "brownadt.inp"
    result = demersus.analyse_tags(file, data_type="recoveries", phi="~1", r="~1")
    assert estimate(result, "minus_2_log_likelihood", 3) == 8658.239
    assert [estimate(result, rate, 4) for rate in ("survival", "reporting")] == [0.6345, 0.1911]


def test_failed_test_names_a_term_that_allows_for_it(data):
    file = data / "peregrine" / "recoveries.csv"
    result = demersus.analyse_tags(file, data_type="recoveries", phi="~1", r="~1")
    assert "To allow for it, add I(tsm>0) to the formula for survival" in result.summary[-1]


def test_peregrines_found_dead(data):
    file = data / "peregrine" / "recoveries.csv"
    result = demersus.analyse_tags(file, data_type="recoveries", phi="~bins(age, 1)", r="~1")
    assert estimate(result, "minus_2_log_likelihood", 3) == 1524.495
    rates = ("survival_age<1", "survival_age>=1", "reporting")
    assert [estimate(result, rate, 4) for rate in rates] == [0.6024, 0.8089, 0.0957]


@pytest.fixture(scope="module")
def trap_dependent():
    return demersus.analyse_tags(CASES / "trap-dependence" / "histories.csv", phi="~1", p="~td")


def test_trap_dependence(trap_dependent):
    assert estimate(trap_dependent, "minus_2_log_likelihood", 2) == 586.55
    rates = ("survival", "resighting_td=1", "resighting_td=0")
    assert [estimate(trap_dependent, rate, 3) for rate in rates] == [0.897, 0.819, 0.211]


def test_model_with_td_is_spared_the_test_of_trap_response(trap_dependent):
    assert "other than 2.CT" in trap_dependent.summary[-1]


def test_covariate_that_changes():
    result = demersus.analyse_tags(CASES / "changing-covariate" / "histories.csv", phi="~mass", p="~1")
    assert estimate(result, "minus_2_log_likelihood", 3) == 89.407
    assert result.tables["coefficients"].estimate[:2].round(3).tolist() == [1.059, -0.134]
    assert "Over the range of mass, survival goes from" in result.summary[1]


@pytest.fixture(scope="module")
def penguins(data):
    return demersus.run("penguin-movement", quick=True)


@pytest.mark.parametrize(
    ("colony", "first_year", "later"), [("Robben", 0.402, 0.754), ("Boulders", 0.374, 0.688), ("Stony", 0.418, 0.797)]
)
def test_owners_mean_survivals_are_inside_our_intervals(penguins, colony, first_year, later):
    """Theirs are for 2013 to 2022."""
    for age, theirs in (("age<1", first_year), ("age>=1", later)):
        ours = one(penguins, "posterior", f"mean_survival_state={colony};{age}")
        assert ours.lower < theirs < ours.upper


def test_owners_moves_are_inside_our_intervals(penguins, data):
    reference = pd.read_csv(data / "tags" / "multisite_reference.csv", index_col="variable")["median"]
    colonies = ["Robben", "Boulders", "Stony"]
    for variable, age in (("m_jv", "age<2"), ("m_ad", "age>=2")):
        for row, source in enumerate(colonies, 1):
            for column, target in enumerate(colonies, 1):
                ours = one(penguins, "posterior", f"move_state={source};to={target};{age}")
                assert ours.lower < reference[f"{variable}[{row},{column}]"] < ours.upper
