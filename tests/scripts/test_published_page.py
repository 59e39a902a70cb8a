"""The rule by which docs/published.md calls a number matched."""

import importlib
import math

import pandas as pd
import pytest
from frozen import thawed
from helpers import ROOT

import demersus


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    return importlib.import_module("write_published")


def judged(script, table, ours, our_se=math.nan):
    table = table.assign(ours=ours, our_se=our_se)
    return table.assign(status=script.statuses(table))


def status(script, source, what, ours, our_se=math.nan):
    """The status of one row, when every other is as published."""
    table = script.published_rows(source)
    table = judged(script, table, table.published.mask(table.what == what, ours), our_se)
    return table.status[table.what == what].item()


@pytest.mark.parametrize("constant", [0.0, 0.5, 1.0])
@pytest.mark.parametrize("our_se", [math.nan, 0.05, 1e6])
def test_neutral_constant_matches_no_ratio_or_probability_and_zero_nothing(script, constant, our_se):
    table = pd.concat(map(script.published_rows, script.SOURCES), ignore_index=True)
    matched = judged(script, table, constant, our_se).query("status == 'matched'")
    # A size or a standard error has no neutral value but 0, and any constant is near some such number.
    assert matched.query("quantity.str.contains('ratio|growth|survival_|to_past') or @constant == 0").empty


def test_model_that_ignores_its_sensitivities_matches_none_of_them(script):
    table = script.published_rows("november")
    base = {"adult_moulters": 1694, "adult_moulters_prey=0.2": 569, "adult_moulters_prey=0.3": 2180}
    is_sensitivity = table.analysis == "sensitivity"
    table = judged(script, table, table.published.mask(is_sensitivity, table.quantity.map(base).fillna(1.0)))
    assert set(table.status[is_sensitivity]) == {"uninformative", "missed", "not checkable"}


@pytest.mark.parametrize(
    ("source", "what", "ours", "expected"),
    [
        ("november", "Sensitivity 1, ratio to base at prey 0.2", 1.51, "matched"),
        ("november", "Sensitivity 1, ratio to base at prey 0.2", 1.36, "missed"),
        ("november", "Sensitivity 9, ratio to base at prey 0.2", 1.01, "uninformative"),
        ("november", "Sensitivity 9, ratio to base at prey 0.2", 1.5, "missed"),
        ("november", "ln N0, mode", 7.4, "missed"),
        ("november", "ln N0, mode", 6.9, "matched"),
        ("november", "ln N0, posterior 95%", 6.853, "missed"),
        ("november", "Immigration 1989-1991, mode", 561.1, "calibrated"),
        ("november", "Immigration 1989-1991, mode", 900, "missed"),
        ("closures", "Survival to 74 days: Dassen, closed", 0.87, "missed"),
        ("closures", "Survival to 74 days: Dassen, closed", 0.825, "matched"),
        ("two-colony", "Base case: observations", 104, "missed"),
    ],
)
def test_status(script, source, what, ours, expected):
    assert status(script, source, what, ours) == expected


def test_agreement_by_a_standard_error_larger_than_the_number_is_uninformative(script):
    assert status(script, "november", "M1, mode", 0.02, our_se=0.17) == "uninformative"


def test_nothing_that_follows_from_calibrated_recruitment_is_matched(script):
    table = script.published_rows("two-colony")
    table = judged(script, table, table.published)
    assert set(table.status[table.analysis.str.startswith("fishery")]) == {"calibrated", "not checkable"}


def test_saved_result_is_set_beside_the_published_numbers(script, tmp_path):
    result = demersus.load_result(thawed("colony", tmp_path))
    table = script.with_ours(script.published_rows("november"), result).set_index("what")
    expected = result.estimates.query("analysis == 'mode' and quantity == 'mortality_m1'").iloc[0]
    assert table.loc["M1, mode", ["published", "ours", "our_se"]].tolist() == [0.096, expected.estimate, expected.se]


def test_span_is_over_the_operating_models_alone(script):
    table = script.published_rows("two-colony").query("quantity == 'median_biomass_ratio'")
    values = {"omp-08": (0.5, 0.8, 0.1), "penguin-70": (0.7, 0.9, 0.1)}
    rows = [
        ("fishery", f"{rule};model={model}", "median_biomass_ratio", "", None, value)
        for rule, by_model in values.items()
        for model, value in zip(("a", "b", "worst"), by_model, strict=True)
    ]
    estimates = pd.DataFrame(rows, columns=["analysis", "scenario", "quantity", "colony", "year", "estimate"])
    spans = script.with_span(table, estimates, ["a", "b"])[["published", "span_lower", "span_upper", "inside_span"]]
    assert spans.to_numpy().tolist() == [[0.63, 0.5, 0.8, True], [0.66, 0.7, 0.9, False]]
