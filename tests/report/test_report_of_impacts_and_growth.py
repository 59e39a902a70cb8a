"""The chapters of the analyses `impact` and `growth`."""

import pytest
from report_results import table_of
from stated_results import MadeUp, axes_of, blocks_of, figure_names

from demersus.report.blocks import Text


def with_impact(names=("Cliffs",), fitted=False, **impact):
    result = MadeUp(names, fitted)
    result.add_impact(**impact)
    return result


def with_growth(growth, fitted=False, names=("Cliffs",), **limits):
    result = MadeUp(names, fitted)
    result.add("growth", "growth_rate", growth, **limits)
    result.add("growth", "generation_length", 7.26)
    result.add("growth", "elasticity_fledging", 0.2)
    for age, elasticity in enumerate([0.2, 0.2, 0.6]):
        result.add("growth", f"elasticity_survival_age={age}", elasticity, lower=elasticity - 0.1, upper=0.7)
    return result


def test_answer_opens_a_study_without_observations():
    page = with_impact(risk=0.3).page()
    assert page.parts[0].title == "Impacts"
    assert page.summary[0].startswith(
        "With the impact 'wind farm', Cliffs has 25% (20% to 35%) fewer breeding females in 2007 than without it: "
        "300 (100 to 1,200) against 400 (100 to 1,200). "
        "The chance that Cliffs falls below 50 pairs by 2007 is 40% with it, and 30% without."
    )


def test_answer_follows_a_fit():
    summary = with_impact(fitted=True).page().summary
    assert [text.startswith("With the impact") for text in summary] == [False, False, True]


def test_gain_is_called_a_gain():
    assert "has 20% (10% to 25%) more breeding females" in with_impact(ratio=1.2).page().summary[0]


def test_chance_that_is_always_zero_is_a_sentence_and_no_figure():
    page = with_impact().page()
    assert "impact-threshold" not in figure_names(page)
    assert Text("In no run does the colony fall below 50 pairs by 2007.") in blocks_of(page, "Impacts")


def test_chance_above_zero_is_drawn_with_and_without_the_impact():
    (axes,) = axes_of(with_impact(risk=0.3).page(), "impact-threshold")
    assert [line.get_ydata()[-1] for line in axes.lines] == pytest.approx([0.3, 0.4])


def test_several_colonies_have_a_total():
    page = with_impact(["North", "South"]).page()
    assert "the colonies together have 25%" in page.summary[1]
    assert axes_of(page, "impact-breeders")[-1].get_title() == "(c) Total"
    assert [row for row in table_of(page, "In 2007").rows if isinstance(row, str)] == ["Total", "North", "South"]


def test_size_for_a_fall_gives_the_multiple_and_the_amounts():
    result = with_impact()
    for amount, value in {"multiple": 0.4, "deaths": 24.2, "survival_less": 0.002}.items():
        result.add("impact", f"{amount}_for_fall=0.1", value, 2007, "wind_farm")
    assert blocks_of(result.page(), "Impacts")[-1].items == [
        "To leave 10% fewer breeding females at Cliffs in 2007, 'wind farm' would have to be 0.40 times as large: "
        "24 deaths a year and survival lower by 0.0020."
    ]


def test_colony_that_dies_out_in_every_run_has_no_ratio():
    result = with_impact()
    result.rows = [row for row in result.rows if not (row[2].startswith("counterfactual") and row[4] == 2007)]
    assert "has no breeding females in 2007" in result.page().summary[0]


@pytest.mark.parametrize(
    ("growth", "limits", "text"),
    [
        (1.055, {}, "would grow by 5.5% a year"),
        (0.97, {"lower": 0.95, "upper": 0.99}, "would shrink by 3.0% (1.0% to 5.0%) a year"),
        (0.98, {"lower": 0.95, "upper": 1.01}, "would change by −2.0% (−5.0% to 1.0%) a year"),
    ],
)
def test_growth_in_words(growth, limits, text):
    assert f"{text}. A generation is 7.3 years." in with_growth(growth, **limits).page().summary[0]


def test_elasticities_are_drawn_by_age_with_their_intervals():
    (axes,) = axes_of(with_growth(1.0).page(), "growth-elasticities")
    assert axes.lines[0].get_xydata().tolist() == [[0, 0.2], [1, 0.2], [2, 0.6]]
    assert axes.collections[0].get_segments()[2][:, 1] == pytest.approx([0.5, 0.7])


def test_contributions_are_drawn_only_where_there_are_any():
    result = with_growth(1.0, fitted=True)
    assert "growth-contributions" not in figure_names(result.page())
    result.add("growth", "contribution_survival", 0.7, lower=0.5, upper=0.9)
    result.add("growth", "contribution_fledging", 0.3, lower=0.1, upper=0.5)
    assert list(axes_of(result.page(), "growth-contributions")[0].lines[-1].get_xdata()) == [0.7, 0.3]
    assert "70% (50% to 90%), is that of survival from age 1." in result.page().summary[-1]


def test_contributions_at_many_colonies_have_a_panel_for_each_cause():
    result = with_growth(1.0, fitted=True, names=list("ABCDE"))
    result.add("growth", "contribution_survival", 1.0)
    (axes,) = axes_of(result.page(), "growth-contributions")
    assert [label.get_text() for label in axes.get_yticklabels()] == list("ABCDE")


def test_runs_that_are_all_alike_claim_no_interval():
    result = with_impact()
    result.rows = [(*row[:7], row[5], row[5]) for row in result.rows]
    summary = result.page().summary[0]
    assert "25% fewer breeding females in 2007 than without it: 300 against 400." in summary
    assert "There is no interval" in summary
