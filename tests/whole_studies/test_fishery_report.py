"""The report of a fishery of any stocks, in any unit."""

import numpy as np
import pytest
from fishery_support import MADE_UP
from matplotlib.figure import Figure
from test_reference_sets import SPRAT, USUAL, run

from demersus.report.blocks import Grid, Plot
from demersus.report.findings import Findings
from demersus.report.fishery.page import chapter

FEW_RUNS = {"fishery.trajectories": 40}
OTHER = {role: f"anchovy_{role}" for role in ("biomass", "recruits", "catch", "survey")}
FOUR_STOCKS = FEW_RUNS | {
    "fishery.stocks.sand_eel": SPRAT | OTHER | {"recruitment": "ricker", "census_month": 1, "catch_bias": 1.1},
    "fishery.stocks.herring": {key: value for key, value in SPRAT.items() if key != "survey"}
    | {"survey_sd": 0.25, "recruitment": "beverton-holt", "regimes": {"high": [1995, 2000]}, "regime_length": 8},
    "fishery.stocks.capelin": SPRAT | OTHER | {"recruit_unit": "index", "juvenile_share": 0.5},
    "fishery.stocks.sprat.bycatch": {"fishery": "capelin", "rate": 0.2},
    "fishery.recruitment_correlation": 0.3,
    "fishery.rules.third.birds": {"limit": 300, "target": 900, "stocks": ["sprat", "herring"]},
    "fishery.rules.third.stocks.sand_eel": {"form": "escapement", "escapement": USUAL},
}


@pytest.fixture(scope="module")
def one_stock():
    return run(FEW_RUNS, 1e-3, "Mt")


@pytest.fixture(scope="module")
def four_stocks():
    return run(FOUR_STOCKS)


def blocks_of(findings, kind):
    return [block for part in chapter(findings).parts() for block in part.blocks if isinstance(block, kind)]


def table_of(findings, caption):
    return next(table for table in blocks_of(findings, Grid) if caption in table.caption)


def drawn(findings, name):
    figure = Figure(layout="constrained")
    next(plot for plot in blocks_of(findings, Plot) if plot.name == name).draw(figure)
    return figure.axes


def all_words(findings):
    texts = [*chapter(findings).summary, *chapter(findings).assumptions, *map(str, blocks_of(findings, Grid))]
    for plot in blocks_of(findings, Plot):
        texts += [plot.caption, *(axes.get_xlabel() + axes.get_ylabel() for axes in drawn(findings, plot.name))]
    return " ".join(texts)


def test_lone_stock_is_told_by_its_name_and_unit(one_stock):
    text = all_words(one_stock)
    assert [word for word in ("sardine", "anchovy", "kt", "bycatch", "independent") if word in text.lower()] == []
    catch = one_stock.estimates.query("scenario == 'steady' and quantity == 'mean_catch'").estimate.item()
    assert f"takes {catch:.3f} Mt of sprat a year" in text
    assert table_of(one_stock, "Directed catches").rows[1][1].startswith(f"{catch:.3f} ±")


@pytest.mark.parametrize(
    "sentence",
    [
        "a hockey stick for sprat and capelin, a Ricker curve for sand eel and a Beverton–Holt curve for herring",
        "a correlation of 0.30 between stocks",
        "one lasts 8.0 years on average, as the study sets",
        "There is no survey of herring",
        "The recruits of capelin are an index without a unit",
        "The directed catch of sand eel is 1.1 times its TAC.",
        "juvenile sprat 0.20 times the capelin's fishing mortality, without a limit. That rate is set by the study",
        "The TACs of 'third' are cut while the colonies are small",
    ],
)
def test_assumptions_are_those_of_the_study(four_stocks, sentence):
    assert sentence in " ".join(chapter(four_stocks).assumptions)


def test_tables_have_every_stock_and_nested_setting(four_stocks):
    assert "sardine" not in all_words(four_stocks)
    for table in blocks_of(four_stocks, Grid):
        assert {len(row) for row in table.rows if not isinstance(row, str)} == {len(table.header)} == {len(table.align)}
    assert table_of(four_stocks, "further stocks").header == ["Rule", "Capelin"]
    assert "Juvenile sand eel" in table_of(four_stocks, "harvest rates").header
    rows = table_of(four_stocks, "settings of the rules").rows
    assert ["birds.stocks", "sprat and herring", ""] in rows
    assert ["sand_eel.form", "escapement", ""] in rows


def test_recruits_are_drawn_against_the_spawners_that_gave_them(four_stocks):
    """A curve that was fitted by least squares on logarithms leaves residuals that add up to 0."""
    in_november, in_january = drawn(four_stocks, "fishery-stocks")[1:4:2]
    assert (in_november.get_ylabel(), in_january.get_ylabel()) == (
        "May recruits (billions)",
        "July recruits (billions)",
    )
    for axes in (in_november, in_january):
        (spawners, recruits), curve = axes.lines[0].get_data(), axes.lines[1].get_data()
        assert np.nanmean(np.log(recruits / np.interp(spawners, *curve))) == pytest.approx(0, abs=2e-3)


def test_stock_without_an_assessment_is_drawn_beside_its_surveys(one_stock):
    history = one_stock.tables["stock_history"].assign(biomass=np.nan, recruits=np.nan)
    tables = {
        "stocks": one_stock.tables["stocks"].assign(conditioned_on="surveys", survey_bias=0.5),
        "stock_history": history.assign(modelled_lower=0.8 * history.modelled, modelled_upper=1.2 * history.modelled),
    }
    findings = Findings(one_stock.estimates, one_stock.tables | tables, one_stock.record)
    biomass = drawn(findings, "fishery-stocks")[0]
    assert biomass.lines[0].get_ydata() == pytest.approx(2e-3 * MADE_UP.sardine_survey.to_numpy())
    assert len(biomass.collections) == 1
    text = all_words(findings)
    assert "There is no assessment of sprat" in text
    assert "point estimates" not in text
