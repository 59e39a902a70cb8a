"""The report of a reference set, and published values beside the span of its models."""

import copy

import pandas as pd
import pytest
from test_fishery_report import blocks_of, drawn, table_of
from test_reference_sets import SET, WEIGHTS, run, value

import demersus
from demersus.report.blocks import Bullets, Text
from demersus.report.findings import Findings
from demersus.report.fishery.page import chapter
from demersus.report.published import beside_published
from demersus.report.results import Results, read_results
from demersus.studies.published import beside_ours


@pytest.fixture(scope="module")
def of_set():
    return run(SET | {"fishery.trajectories": 100}, only="fishery,search")


def by_model(result, quantity, rule="steady"):
    return pd.Series({name: value(result, quantity, f"{rule};model={name}") for name in WEIGHTS})


def opening(result, **tables):
    return " ".join(chapter(Findings(result.estimates, result.tables | tables, result.record)).summary)


def test_opening_leads_with_the_whole_and_ends_with_the_base_case(of_set):
    whole, _, base = chapter(of_set).summary
    shares = by_model(of_set, "size_to_no_fishing")
    assert whole.startswith("Over the 4 operating models")
    assert f"{value(of_set, 'size_to_no_fishing', 'steady;model=weighted'):.2f} of their number" in whole
    assert f"{shares.min():.2f} to {shares.max():.2f}" in whole
    assert f"lowest in the model '{shares.idxmin().replace('+', '; ')}'" in whole
    assert base.startswith("In the base case alone")
    assert "that sprat falls below" in base


def test_opening_says_what_changes_the_ranking_and_what_moves_the_answer(of_set):
    assert "'fish' changes the ranking of the rules for the catch and the birds. No other clearly" in opening(of_set)
    assert "share moves most with the uncertainty 'birds'" in opening(of_set)
    assert "the catch moves most with the uncertainty 'fish'" in opening(of_set)
    assert "No uncertainty, taken alone" in opening(of_set, rule_reversals=of_set.tables["rule_reversals"][:0])
    (changes,) = blocks_of(of_set, Bullets)
    assert "The rule 'steady' catches more than 'capped' given 'rich', and less given 'poor'." in changes.items


def test_rules_that_are_not_separated_are_named(of_set):
    pairs = of_set.tables["rule_pairs"].assign(separated=True, trajectories_needed=float("nan"))
    assert "too few runs" not in opening(of_set, rule_pairs=pairs)
    pairs.loc[0, ["separated", "trajectories_needed"]] = [False, 4321]
    assert "too few runs to separate 'steady' from 'capped' for the catch." in opening(of_set, rule_pairs=pairs)
    findings = Findings(of_set.estimates, of_set.tables | {"rule_pairs": pairs}, of_set.record)
    assert table_of(findings, "do not separate").rows[0][-1] == "4,000"


def test_tables_have_the_weights_the_worst_case_and_the_ranks(of_set):
    assert table_of(of_set, "The operating models").rows[2] == ["3", "poor", "linked", "12.5"]
    rows = table_of(of_set, "over the reference set").rows
    worst = rows[rows.index("steady") + 2]
    assert worst[2].startswith(f"{by_model(of_set, 'size_to_no_fishing').min():.3f} ±")
    assert worst[-1].startswith(f"{100 * by_model(of_set, 'sprat_risk').max():.1f} ±")
    ranks = table_of(of_set, "The ranks")
    catches = pd.Series([by_model(of_set, "mean_catch", rule)["poor+weak"] for rule in ranks.header[1:]])
    assert ranks.rows[3] == ["Fish: poor", *(f"{rank:.0f}" for rank in catches.rank(ascending=False))]


def test_figure_has_a_mark_for_each_model(of_set):
    (axes,) = drawn(of_set, "fishery-set-trade-off")
    wanted = [list(by_model(of_set, quantity)) for quantity in ("mean_catch", "size_to_no_fishing")]
    assert wanted in [line.get_xydata().T.tolist() for line in axes.lines]


@pytest.mark.parametrize("over", ["weighted", "worst", "base"])
def test_tuned_rule_says_what_it_was_tuned_over(of_set, over):
    record = copy.deepcopy(of_set.record)
    record["study"]["fishery"]["tuning"]["over"] = over
    (text,) = blocks_of(Findings(of_set.estimates, of_set.tables, record), Text)
    assert f"It was tuned over the {over}" in text.text


def test_published_values_are_set_beside_the_span_of_the_models(of_set, tmp_path):
    catches = by_model(of_set, "mean_catch")
    rows = [
        ("fishery", "steady", "mean_catch", catches.mean()),
        ("fishery", "steady;model=weighted", "mean_catch", 1.01 * catches.max()),
        ("fishery", "steady", "sprat_adult_harvest_rate", 0.1),
        ("tuning", "base", "mean_catch", catches.mean()),
    ]
    published = pd.DataFrame(rows, columns=["analysis", "scenario", "quantity", "published"]).assign(
        what="A value", colony="", year="", statistic="estimate", reason=""
    )
    table = beside_ours(published, of_set.estimates)
    assert table[["span_lower", "span_upper"]][:2].to_numpy().tolist() == [[catches.min(), catches.max()]] * 2
    assert "inside_span" not in beside_ours(published, of_set.estimates[~of_set.estimates.scenario.str.contains(";")])

    record = copy.deepcopy(of_set.record)
    record["study"]["published"] = {"label": "Published", "source": "Made up."}
    demersus.Result(of_set.estimates, of_set.tables | {"published": table}, record).save(tmp_path / "out")
    reopened = demersus.load_result(tmp_path / "out")
    sentence, grid = beside_published(read_results(Results, reopened)).blocks
    assert [row[-1] for row in grid.rows] == ["yes", "no", "", ""]
    assert "in 1 of 2 cases. A span that holds a published value is no test of it" in sentence.text
    assert chapter(reopened).summary == chapter(of_set).summary
