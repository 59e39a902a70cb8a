"""demersus trend, from a table to a report."""

import numpy as np
import pandas as pd
import pytest
from helpers import command
from trend_support import as_table, simulate

import demersus

TABLE = as_table(simulate(np.random.default_rng(1), [-0.08, -0.05, 0.0], years=16)[0])


def row(result, quantity, scenario="base", colony="Total", analysis="trend"):
    """The last, if there is one for each year."""
    wanted = {"analysis": analysis, "scenario": scenario, "quantity": quantity, "colony": colony}
    return result.estimates[(result.estimates[list(wanted)] == pd.Series(wanted)).all(axis=1)].iloc[-1]


def analyse(table, generation_length=4, **settings):
    return demersus.analyse_trend(
        table, generation_length=generation_length, **{"origins": 0, "draws": 2000} | settings
    )


def cautions(result):
    return " ".join(result.record["warnings"])


@pytest.fixture(scope="module")
def penguins(data):
    return demersus.run("penguin-trend", only="trend")


@pytest.mark.parametrize(
    ("scenario", "expected"), [("base", (-77.5, -81.3, -73.2)), ("medians", (-76.4, -84.7, -69.6))]
)
def test_penguins_match_an_independent_fit(penguins, scenario, expected):
    change = row(penguins, "percent_change", scenario)
    assert change.estimate == pytest.approx(expected[0], abs=0.2)
    assert (change.lower, change.upper) == pytest.approx(expected[1:], abs=0.5)


def test_penguins_are_near_the_published_change(penguins):
    assert row(penguins, "percent_change", "medians").estimate == pytest.approx(-77.8, abs=2)
    assert row(penguins, "count").estimate == pytest.approx(10_027, rel=0.003)


def test_the_definition_matters_from_simonstown_to_de_hoop(penguins):
    changes = [row(penguins, "percent_change", name, "Simonstown to De Hoop").estimate for name in ("base", "medians")]
    assert changes == pytest.approx([-5, -25], abs=1)


def test_the_inflated_sum_is_shown_but_does_not_lead(penguins):
    assert row(penguins, "percent_change", "A3").estimate > 1000
    leading = penguins.tables["changes"].query("colony == 'Total' and leads")
    assert list(leading.scenario) == ["base", "medians", "A3;extrapolated=whole", "A4;extrapolated=whole"]
    assert "the total (A3, A4)" in cautions(penguins)


def test_command_writes_a_report(tmp_path):
    TABLE.to_csv(file := tmp_path / "counts.csv", index=False)
    out = tmp_path / "out"
    done = command("trend", file, "--generation-length", 4, "--region", "North=Ash,birch", "--quick", "--out", out)
    assert done.exit_code == 0
    result = demersus.load_result(out)
    assert "2015 against 2003" in result.summary[0]
    assert "2014–2016 against that of 2003–2005" in result.summary[0]
    assert {path.stem for path in (out / "figures").iterdir()} == {
        *("total", "regions", "categories", "colonies", "hindcast")
    }
    parts = sum(row(result, "count", colony=name).estimate for name in ("Ash", "Birch"))
    assert row(result, "count", colony="North").estimate == pytest.approx(parts, rel=0.03)
    chances = result.estimates[result.estimates.quantity.str.startswith("probability")]
    assert chances.groupby(["scenario", "colony"]).estimate.sum().to_numpy() == pytest.approx(1)
    assert result.tables["hindcast"].origin.nunique() == 10


def test_hindcasts_of_a_steady_fall_beat_the_last_count():
    counts, _ = simulate(np.random.default_rng(2), np.full(8, -0.15), years=22, walk_sd=0.03, extra_sd=0.05)
    result = analyse(as_table(counts._replace(count=100 * counts.count)), origins=8)
    mase, score, naive_score, coverage = (
        row(result, name, "horizon=3", "", "hindcast").estimate
        for name in ("mase", "log_score", "naive_log_score", "coverage")
    )
    assert mase < 0.6
    assert score > naive_score
    assert coverage == pytest.approx(0.9, abs=0.1)


def test_a_short_series_says_how_much_is_extrapolated():
    result = analyse(TABLE, generation_length=10)
    assert row(result, "years_extrapolated", "base;extrapolated=whole").estimate == 15
    assert "Of the 30 years, 15 went beyond the counts" in result.summary[0]
    assert "15 for the total" in cautions(result)


def test_one_long_series_does_not_hide_that_most_birds_were_counted_late():
    late = TABLE[(TABLE.colony == "Cedar") | (TABLE.year >= 2010)]
    late = late.assign(count=late["count"].mask(late.colony == "Cedar", late["count"] // 100))
    assert row(analyse(late), "years_extrapolated").estimate >= 7


def steady(*more, years=range(2000, 2021)):
    """Two large colonies that do not change, and any further rows."""
    rng = np.random.default_rng(5)
    rows = [(year, name, round(rng.lognormal(9, 0.1))) for name in ("Ash", "Birch") for year in years]
    return pd.DataFrame([*rows, *more], columns=["year", "colony", "count"])


@pytest.mark.parametrize("counts", [{2019: 20, 2020: 12}, {2000: 5, 2001: 12, 2002: 14}, {2019: 20, 2020: 20}])
def test_a_tiny_colony_with_few_counts_does_not_decide_the_total(counts):
    result = analyse(steady(*((year, "Elm", count) for year, count in counts.items())), 6)
    without = analyse(steady(), 6)
    leading = result.tables["changes"].query("colony == 'Total' and leads").set_index("definition").scenario
    for definition, scenario in (("base", "base"), ("A3", "A3;extrapolated=whole")):
        change, expected = row(result, "percent_change", leading[definition]), row(without, "percent_change", scenario)
        assert (change.estimate, change.lower) == pytest.approx((expected.estimate, expected.lower), abs=4)
    assert "That of Elm sways the past change of the total" in cautions(result)
    assert "with no such ceiling" in result.summary[0]
    assert not cautions(without)


def test_a_region_says_when_much_of_it_is_extrapolated():
    small = [(year, name, 100) for name, first in (("Elm", 2000), ("Fir", 2010)) for year in range(first, 2021)]
    assert "% of South is extrapolated" in cautions(analyse(steady(*small), 5, regions={"South": ["Elm", "Fir"]}))


def test_small_colonies_that_set_the_shared_sds_are_pointed_out():
    lost = [(year, "Elm", 200 * (year < 2010)) for year in range(2000, 2021)]
    assert "intervals may be too wide" in cautions(analyse(steady(*lost)))
    rng = np.random.default_rng(6)
    restless = [(year, "Oak", round(rng.lognormal(13, 0.6))) for year in range(2000, 2021)]
    empty = [(year, name, 0) for name in ("Elm", "Fir", "Hazel", "Larch") for year in range(2000, 2021)]
    assert "intervals may be too narrow" in cautions(analyse(steady(*restless, *empty)))


def test_years_that_are_bad_everywhere_are_pointed_out():
    rng = np.random.default_rng(7)
    counts, _ = simulate(rng, np.zeros(8), years=30, walk_sd=0.05, counted=0.9)
    assert "good and bad years together" not in cautions(analyse(as_table(counts)))
    shared = counts._replace(count=counts.count * rng.lognormal(0, 0.25, 30)[counts.year - 2000])
    assert "good and bad years together" in cautions(analyse(as_table(shared)))


def test_a_sum_that_a_gap_inflates_is_pointed_out():
    table = pd.DataFrame({"year": [1990, 2020], **dict.fromkeys(("Ash", "Birch", "Cedar", "Elm", "Fir"), (900, 900))})
    result = analyse(table, 5, walk_sd=0.3, extra_sd=0)
    assert row(result, "percent_change").estimate < -15
    assert "Gaps or noisy counts inflate a sum" in cautions(result)


def test_four_counts_settle_no_category_and_no_hindcast():
    result = analyse(pd.DataFrame({"year": range(2019, 2023), "count": [1000, 950, 930, 860]}), 12.4, origins=10)
    assert "to over +1,000,000%): under criterion A2, no category is ruled out" in result.summary[0]
    assert result.summary[2].startswith("Too few counts")


def test_counts_in_alternate_years_have_their_hindcast_summed_up():
    assert "In hindcasts 2 years ahead" in analyse(steady(years=range(2000, 2021, 2)), origins=4).summary[2]


def test_species_are_not_added_up_when_years_run_across():
    table = pd.DataFrame({"Site": ["Ash", "Elm"], "Species": ["Gannet", "Shag"], "2018": [90, 50], "2021": [70, 41]})
    with pytest.raises(demersus.InputError, match="both 'Gannet' and 'Shag'"):
        analyse(table)
    assert list(analyse(table, colonies=["Elm"]).tables["counts"]["count"]) == [50, 41]


def test_a_single_count_is_named_and_changes_nothing():
    lone = pd.DataFrame({"year": [2020], "colony": ["Elm"], "count": [5000]})
    result = analyse(pd.concat([TABLE, lone], ignore_index=True))
    assert "leave out Elm (5,000 in 2020)" in cautions(result)
    assert result.estimates.equals(analyse(TABLE).estimates)
    with pytest.raises(demersus.InputError, match=r"needs counts in two years.*Elm \(5,000 in 2020\)"):
        analyse(lone)


def test_zeros_are_also_tried_at_a_tenth():
    table = pd.DataFrame({"year": range(2010, 2021), "pairs": [5, 6, 4, 5, 3, 2, 2, 1, 0, 0, 0]})
    result = analyse(table, generation_length=3, count_sd=0, extra_sd=0)
    changes = [row(result, "percent_change", name).estimate for name in ("base", "zero=0.05")]
    assert changes == pytest.approx([-90, -99], abs=0.01)
    assert "taken as 0.5: 3 in all" in cautions(result)
    with pytest.raises(demersus.InputError, match="every count is 0"):
        analyse(table.assign(pairs=0))


def test_a_given_error_weighs_its_count():
    table = pd.DataFrame({"year": [2000, 2010, 2010], "count": [100, 100, 1000], "cv": [0.01, 0.01, 2.5]})
    assert row(analyse(table, 3, extra_sd=0, cv_unit="fraction"), "percent_change").estimate == pytest.approx(
        0, abs=0.2
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "--generation-length: the length of a generation is missing"),
        (["--generation-length", 0], "--generation-length"),
        (["--generation-length", 4, "--region", "North=Bich"], "Use 'Birch'"),
        (["--generation-length", 4, "--walk-sd", "normal(0, 1)"], "--walk-sd: an SD cannot be negative"),
        (["--generation-length", 4, "--first-year", 2050], "--first-year: no count is left"),
    ],
)
def test_bad_options_are_named(tmp_path, options, message):
    TABLE.to_csv(file := tmp_path / "counts.csv", index=False)
    done = command("trend", file, "--check", *options)
    assert done.exit_code == 2
    assert message in done.output.replace("\n  Cause:", ":")
