"""The report of a study of `[rates]` shows what the study has, and no more."""

import numpy as np
import pandas as pd
import pytest
from report_results import table_of
from scipy.special import expit, logit
from stated_results import PAST, MadeUp, axes_of, blocks_of, figure_names

from demersus.report.blocks import Plot
from demersus.report.colony.rate_wording import at_ages


@pytest.fixture
def fit():
    return MadeUp(fitted=True)


def assumptions(result):
    return " ".join(blocks_of(result.page(), "Model and assumptions")[1].items)


def add_curve(result, covariate):
    """Adult survival rises from 0.5 at 0 to 1 at 100."""
    name = f"expected_survival_age=1_by_{covariate or 'size'}"
    result.model["rate_curves"] = [{"quantity": name, "of": "survival_age=1", "covariate": covariate}]
    curve = {"prey": [0, 100], "estimate": [0.5, 1], "se": 0.01, "lower": np.nan, "upper": np.nan}
    result.tables["curves"] = pd.DataFrame({"analysis": "mode", "scenario": "base", "quantity": name} | curve)


def test_figures_are_all_drawn_and_numbered_in_order_across_chapters(fit):
    fit.add_impact()
    plots = [block for part in fit.page().parts for block in part.blocks if isinstance(block, Plot)]
    names = ["fit-breeding_females", "rate-survival", "projections", "impact-breeders", "impact-ratio"]
    assert [(plot.name, plot.label) for plot in plots] == [(name, f"Figure {n}") for n, name in enumerate(names, 1)]


def test_birds_are_whole(fit):
    history, projection = fit.page().summary
    assert "was 20 in 2001 and was 12 (SE 2) in 2004" in history
    assert projection.startswith("For 2007 it projects 0 with the fitted rates. This is from the ")
    assert projection.endswith("without random effects, and the posterior may differ widely.")


def test_study_without_observations_shows_no_fit_and_no_year_before_its_first():
    page = MadeUp().page()
    assert [part.title for part in page.parts] == ["Projections", "Model and assumptions", "Data and software"]
    (axes,) = axes_of(page, "projections")
    assert [list(line.get_xdata()) for line in axes.lines] == [[2005, 2006, 2007]]


def test_rate_that_never_varies_is_in_the_table_alone(fit):
    page = fit.page()
    assert len(axes_of(page, "rate-survival")) == 1
    assert table_of(page, "The mean of each rate").rows[0] == ["Survival at age 0", "0.400 (SE 0.030)"]


def test_interval_of_survival_at_the_mode_is_on_the_logit_scale(fit):
    (axes,) = axes_of(fit.page(), "rate-survival")
    highest = axes.collections[0].get_paths()[0].vertices[:, 1].max()
    assert highest == pytest.approx(expit(logit(0.98) + 1.96 * 0.05 / (0.98 * 0.02)))


def test_colonies_that_share_a_rate_share_its_panel_and_its_coefficient():
    region = MadeUp(["North", "South"], fitted=True)
    region.model["input_scopes"] = {"survival_level": ""}
    page = region.page()
    assert [axes.get_title() for axes in axes_of(page, "rate-survival")] == ["All colonies, from age 1"]
    heading, row = table_of(page, "Estimated inputs").rows
    assert (heading, row[0]) == ("Shared by all colonies", "survival_level")


def test_column_that_is_no_prey_index_has_its_figure_and_its_curve(fit):
    add_curve(fit, "sst")
    fit.model["prey_references"] = {"sst": 1.0}
    fit.add("data", "prey_sst", [20, 40, 80, 60], PAST)
    page = fit.page()
    assert axes_of(page, "prey")[0].get_ylabel() == "sst"
    assert axes_of(page, "curve-survival-sst")[0].lines[1].get_xydata()[2].tolist() == [80, 0.98]
    assert "0.60 (SE 0.010) with sst at 20.0 and 0.90 (SE 0.010) with 80.0" in page.summary[0]


def test_broods_have_a_panel_for_each_age_of_mother_that_was_seen(fit):
    fit.sections["observations"] = {"broods": {"type": "fledging"}}
    for quantity in ("broods", "broods_age=1", "broods_age=2"):
        fit.add("mode", quantity, 1.2, PAST, se=0.1)
    fit.add("data", "broods_age=2", [1, 2, 3, 4], PAST)
    (axes,) = axes_of(fit.page(), "fit-broods-by-age")
    assert (axes.get_title(), list(axes.lines[-1].get_ydata())) == ("Mothers of age 2 and over", [1, 2, 3, 4])


def test_recoveries_are_called_so_and_keep_their_first_year(fit):
    fit.sections["observations"] = {"rings": {"type": "tags", "data_type": "recoveries"}}
    fit.add("mode", "rings_reporting", 0.1, PAST[1:])
    fit.add("mode", "rings_resighted", 5, PAST[1:])
    fit.add("data", "rings_resighted", [4, 5, 6], PAST[1:])
    chance, birds = axes_of(fit.page(), "tags")
    assert "dead bird" in chance.get_ylabel()
    assert (birds.get_ylabel(), list(birds.lines[-1].get_ydata())) == ("Birds found dead", [4, 5, 6])


def test_tags_in_states_have_a_line_for_each(fit):
    fit.sections["observations"] = {"rings": {"type": "tags", "data_type": "multistate"}}
    for state in "AB":
        fit.add("mode", f"rings_resighting_state={state}", 0.5, PAST[1:])
    assert [line.get_label() for line in axes_of(fit.page(), "tags")[0].lines] == ["In A", "In B"]


def test_assumptions_follow_immigration(fit):
    assert "no immigrants" in assumptions(fit)
    fit.model["rate_classes"].append({"quantity": "immigration", "rate": "immigration", "ages": []})
    assert "no immigrants" not in assumptions(fit)
    assert "Immigrants go on arriving" in assumptions(fit)


def test_assumptions_follow_density_dependence(fit):
    assert "No rate depends on a colony's size" in assumptions(fit)
    add_curve(fit, None)
    assert "No rate depends" not in assumptions(fit)
    assert "curve-survival-size" in figure_names(fit.page())


@pytest.mark.parametrize(
    ("ages", "text"),
    [([0], "at age 0"), ([1, 2], "at ages 1 to 2"), ([3, 4], "from age 3"), ([1, 4], "at ages 1 and 4+")],
)
def test_ages_in_words(ages, text):
    assert at_ages(ages, plus_group=4) == text


def test_earlier_year_never_stands_in_for_a_last_one_that_is_missing(fit):
    fit.rows = [row for row in fit.rows if row[4] != 2007]
    assert fit.page().summary[1].startswith("For 2007 it projects undefined")


def test_sensitivities_without_a_fit_give_no_year_before_the_first():
    result = MadeUp()
    case = {"scenario": "low", "title": "Low", "changes": "rates.survival=0.7", "status": "evaluated", "note": ""}
    result.tables["sensitivities"] = pd.DataFrame([case])
    for scenario, last in (("base", 30.2), ("low", 11.7)):
        result.add("sensitivity", "breeding_females", 40, 2004, scenario)
        result.add("sensitivity", "breeding_females_base", [40, 35, last], [2005, 2006, 2007], scenario)
    page = result.page()
    assert table_of(page, "Breeding females in 2007").rows == [["Base case", "", "30"], ["Low", case["changes"], "12"]]
    assert {line.get_xdata()[0] for line in axes_of(page, "sensitivities")[0].lines} == {2005}
