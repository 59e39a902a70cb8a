"""The opening's sentences on the pairs of all colonies, and on those most likely to be lost."""

from report_results import table_of
from stated_results import FUTURE, PAST, MadeUp, axes_of

RISK = "probability_below_threshold"


def made_up(risks, fitted=True, nesting=1.0):
    """`risks` are by colony and year. Each colony's fit ends with 12.3 breeders."""
    result = MadeUp(list(risks), fitted)
    result.add_impact(nesting=nesting)
    result.rows = [row for row in result.rows if not (row[2] == RISK and row[3] in risks)]
    for name, chances in risks.items():
        for scenario in ("base", "wind_farm"):
            result.add("impact", RISK, chances, FUTURE, scenario, [name])
    return result


def outlook(result):
    (text,) = (text for text in result.page().summary if "in all in" in text)
    return text


def test_total_is_set_against_the_reference_year_and_the_three_greatest_risks_are_named():
    result = made_up({name: [0, 0, risk] for name, risk in zip("ABCD", [0.02, 0.4, 0.1, 0.2], strict=True)})
    result.model["reference_year"] = PAST[1]
    assert outlook(result) == (
        "Without 'wind farm', the 4 colonies are projected to have 400 (50 to 1,200) pairs in all in 2007, against "
        "about 72 in 2002. The chance of being lost by then, by falling below 50 pairs, is greatest at B (40%), "
        "D (20%) and C (10%)."
    )


def test_it_needs_neither_an_impact_nor_a_fit():
    result = made_up({"A": [0, 0, 0.004], "B": 0}, fitted=False)
    result.facts["impact"]["impacts"] = {}
    assert outlook(result).startswith("The 2 colonies are projected to have 400 (50 to 1,200) pairs in all in 2007, ")
    assert "against about 400 in 2005." in outlook(result)
    assert "is under 1% at each colony." in outlook(result)


def test_a_colony_that_starts_below_the_threshold_hides_no_other():
    assert outlook(made_up({"A": 1.0, "B": [0, 0, 0.3]})).endswith(
        "A starts below 50 pairs, which counts as lost. Among the others, the chance of that by then is greatest at "
        "B (30%)."
    )


def test_pairs_are_not_set_against_breeders_when_some_skip_a_year():
    result = made_up({"A": 0, "B": 0}, nesting=0.5)
    assert "400 (100 to 1,200) breeding females in all in 2007, against about 25 in 2004." in outlook(result)
    table = table_of(result.page(), "In 2007")
    assert table.rows[1][table.header.index("Pairs")] == "200 (50 to 1,200)"


def test_a_colony_is_singled_out_only_if_an_impact_changes_it_more_than_the_total():
    result = made_up({"A": 0, "B": 0}, fitted=False)
    assert "is greatest at" not in result.page().summary[1]
    result.add("impact", "counterfactual_size", 0.5, FUTURE[-1], "wind_farm", ["B"])
    assert "The loss is greatest at B, 50%." in result.page().summary[1]


def test_a_tiny_chance_does_not_fill_its_panel():
    small, large = axes_of(made_up({"A": [0, 0, 0.002], "B": [0, 0, 0.4]}).page(), "impact-threshold")
    assert small.get_ylim() == (0, 0.05)
    assert large.get_ylim()[1] > 0.4
