"""The likelihood of each type of tag data in a colony study, against one that follows each simulated bird in turn."""

import re

import numpy as np
import pandas as pd
import pytest
from encounter_support import (
    AT_COLONIES,
    BY_YEAR_AND_AGE,
    COLONIES,
    DEAD,
    FIRST_YEAR,
    LAST_YEAR,
    THREE_COLONIES,
    Bird,
    Life,
    always,
    at_position,
    emigration,
    histories,
    log_likelihood,
    simulated_birds,
    study_of,
    study_with_curves,
)
from helpers import model_of
from scipy.special import expit, logit

import demersus

YEARS = range(FIRST_YEAR, LAST_YEAR + 1)
ALIVE = ["1"]
WHOLE_AND_CUT = pytest.mark.parametrize(("first", "last"), [(FIRST_YEAR - 2, LAST_YEAR + 1), (2002, 2005)])


def same(value):
    return pytest.approx(value, rel=1e-9)


def fitted_from(first, last):
    return {"colony.first_year": first, "colony.last_year": last}


def some_removed(birds):
    """Every fifth of those that were seen again, and not found dead."""
    return [
        bird._replace(removed=number % 5 == 0 and len(bird.met) > 1 and DEAD not in bird.met.values())
        for number, bird in enumerate(birds)
    ]


def centre_in(study, covariate):
    (centre,) = re.findall(rf"where {covariate} is (-?\d+\.?\d*)", " ".join(demersus.check(study).notes))
    return float(centre)


MOVERS = some_removed(simulated_birds(Life(COLONIES, always(0.8), always(0.6), move=always(0.1)), 25, seed=1))
STAYERS = some_removed(simulated_birds(Life(ALIVE, always(0.8), always(0.6)), 25, seed=2))


@WHOLE_AND_CUT
def test_birds_survive_at_the_colony_that_they_leave(tmp_path, first, last):
    """The file is given to all three colonies, and counts once."""
    settings = AT_COLONIES | {"c_hat": 2, "transient_mortality": 0.3}
    at = at_position(
        model_of(study_of(tmp_path, THREE_COLONIES, histories(MOVERS), settings, fitted_from(first, last)))
    )

    def survival(bird, colony, year):
        return at.survival(bird, colony, year) * np.exp(-0.3 * (year == bird.marked and bird.age != 0))

    def resighting(_, colony, year):
        return at.inputs[f"rings_resighting_level_state={colony};time={year}"]

    life = Life(COLONIES, survival, resighting, move=at.move)
    assert at.log_likelihood == same(log_likelihood(MOVERS, life, first, min(last, LAST_YEAR)) / 2)
    assert at.series["North"]["rings_resighting_state=West"][2004] == same(resighting(None, "West", 2004))

    # The colonies' own birds go the same way: those of age 1 in 2003 are those of age 2 in 2004.
    arrivals = life._replace(survival=at.survival).arrivals(Bird({2003: "North"}, age=1), 2003)
    assert at.numbers[:, 2004 - first, 1] == same(at.numbers[:, 2003 - first, 0] @ arrivals)


def test_colony_without_sightings_is_a_state_that_cannot_be_seen(tmp_path):
    """The tags are kept by North, which is that colony."""
    watched = COLONIES[1:]
    truth = Life(COLONIES, always(0.8), lambda _, colony, year: 0.6 * (colony in watched), move=always(0.1))
    birds = simulated_birds(truth, 25, seed=3, marked_in=watched)
    settings = {"data_type": "multistate", "states": {"South": "S", "West": "W"}, "resighting": 0.6}
    at = at_position(model_of(study_of(tmp_path, THREE_COLONIES, histories(birds), settings)))
    assert at.log_likelihood == same(log_likelihood(birds, truth._replace(survival=at.survival, move=at.move)))


def test_events_of_emigration_move_marked_birds_under_the_papers_curves(tmp_path):
    def move(bird, colony, to, year):
        if colony == "North":
            return 0.3 * (bird.age_in(year) == 0 and 2002 <= year <= 2004)
        return 0.1 * (bird.age_in(year) >= 2)  # All of these reach the plus group.

    truth = Life(COLONIES[:2], always(0.8), always(0.6), move=move)
    birds = simulated_birds(truth, 30, seed=4)
    events = {
        "colonies.North.events.young": emigration("South", 1, 0.3, first_year=2002, last_year=2004),
        "colonies.South.events.old": emigration("North", 3, 0.1),
    }
    at = at_position(model_of(study_with_curves(tmp_path, birds, events | {"colony.last_year": 2006})))

    def survival(bird, colony, year):
        """The curve of a chick's survival leaves out the 4 months before the peak of breeding."""
        of_adults = at.series[colony]["survival"][year]
        return (
            of_adults if bird.age_in(year) else at.series[colony]["first_year_survival"][year] * of_adults ** (4 / 12)
        )

    assert at.log_likelihood == same(log_likelihood(birds, truth._replace(survival=survival), last_year=2006))


def test_states_that_are_not_colonies_have_moves_of_their_own(tmp_path):
    """Birds skip a year after success, and nobody looked in 2004, which the file leaves out."""

    def can_move(state, to):
        return state != to and (state, to) != ("F", "skip")

    def is_watched(state, year):
        return state != "skip" and year != 2004

    states = ["F", "S", "skip"]
    truth = Life(
        states,
        always(0.85),
        lambda _, state, year: 0.7 * is_watched(state, year),
        move=lambda _, state, to, year: 0.25 * can_move(state, to),
    )
    birds = [bird for bird in simulated_birds(truth, 30, seed=5, marked_in=states[:2]) if bird.marked != 2004]
    settings = {"data_type": "multistate", "intervals": [1, 1, 2, 1, 1], "resighting": "~ state"}
    settings |= {"unseen_states": "skip", "no_moves": "F>skip"}
    tags = histories(birds, [year for year in YEARS if year != 2004])
    model = model_of(study_of(tmp_path, BY_YEAR_AND_AGE, tags, settings))
    at = at_position(model)

    def move(_, state, to, year):
        odds = {one: at.inputs[f"rings_move_level_state={state};to={one}"] for one in states if can_move(state, one)}
        return odds.get(to, 0) / (1 + sum(odds.values()))

    def resighting(_, state, year):
        return at.inputs[f"rings_resighting_level_state={state}"] if is_watched(state, year) else 0.0

    assert at.log_likelihood == same(log_likelihood(birds, Life(states, at.at_north, resighting, move=move)))
    assert model.years[np.isnan(model.colonies[0].data["rings_resighted"])].tolist() == [FIRST_YEAR, 2004]


@WHOLE_AND_CUT
def test_recovery_matrix(tmp_path, first, last):
    birds = simulated_birds(Life(ALIVE, always(0.6), reporting=always(0.4)), 40, seed=6, ages=[0])
    marked = pd.Series([bird.marked for bird in birds], name="year")
    found = pd.Series([str(max(bird.met)) if len(bird.met) > 1 else "never" for bird in birds])
    settings = {"data_type": "recoveries", "initial_age": 0, "reporting": "~ bins(age, 1) + Time"}
    study = study_of(tmp_path, BY_YEAR_AND_AGE, pd.crosstab(marked, found), settings, fitted_from(first, last))
    model, centre = model_of(study), centre_in(study, "Time")
    at, start = at_position(model), max(first, FIRST_YEAR)

    def reporting(bird, _, year):
        level = at.inputs["rings_reporting_level_age" + (">=1" if bird.age_in(year) else "<1")]
        return expit(logit(level) + at.inputs["rings_reporting_Time"] * (year - start - centre))

    expected = log_likelihood(birds, Life(ALIVE, at.at_north, reporting=reporting), first, min(last, LAST_YEAR))
    assert at.log_likelihood == pytest.approx(expected, rel=1e-6)  # The centre is given to six digits.
    data = pd.DataFrame(model.colonies[0].data, model.years)
    assert data.rings_marked[2003] == 40
    assert data.rings_resighted[2004] == ((found == "2004") & (marked >= first)).sum()


def test_live_and_dead_birds_at_three_colonies(tmp_path):
    first, last = 2002, 2006
    truth = Life(COLONIES, always(0.7), always(0.5), always(0.3), always(0.1))
    birds = some_removed(simulated_birds(truth, 30, seed=7))
    settings = AT_COLONIES | {"data_type": "joint", "resighting": 0.5, "reporting": "~ state"}
    model = model_of(study_of(tmp_path, THREE_COLONIES, histories(birds), settings, fitted_from(first, last)))
    at = at_position(model)
    life = Life(
        COLONIES,
        at.survival,
        always(0.5),
        lambda _, state, year: at.inputs[f"rings_reporting_level_state={state}"],
        at.move,
    )
    assert at.log_likelihood == same(log_likelihood(birds, life, first, last))
    assert np.nansum(model.colonies[0].data["rings_marked"]) == sum(first <= bird.marked <= last for bird in birds)


def test_trap_dependence_and_a_random_effect_of_year(tmp_path):
    settings = {"resighting": "~ td + (1 | year)"}
    at = at_position(model_of(study_of(tmp_path, BY_YEAR_AND_AGE, histories(STAYERS), settings)))

    def resighting(bird, _, year):
        level = at.inputs[f"rings_resighting_level_td={1 * (year - 1 in bird.met)}"]
        effect = at.inputs["rings_resighting_sd_year"] * at.inputs[f"rings_resighting_effect_year[time={year}]"]
        return expit(logit(level) + effect)

    assert at.log_likelihood == same(log_likelihood(STAYERS, Life(ALIVE, at.at_north, resighting)))


@pytest.mark.parametrize("numbers", [range(1, 7), [2001, 2002, 2003, 2005, 2006, 2007]], ids=["occasions", "years"])
def test_changing_covariate_keeps_its_years_when_the_fit_is_shorter_and_the_file_has_a_gap(tmp_path, numbers):
    years = [year for year in YEARS if year != 2004]
    birds = [
        bird._replace(met={y: bird.met[y] for y in years if y in bird.met}) for bird in STAYERS if bird.marked != 2004
    ]
    masses = {f"mass{number}": [bird.mass[year] for bird in birds] for number, year in zip(numbers, years, strict=True)}
    settings = {"intervals": [1, 1, 2, 1, 1], "resighting": "~ mass"}
    study = study_of(
        tmp_path, BY_YEAR_AND_AGE, histories(birds, years).assign(**masses), settings, fitted_from(2002, 2006)
    )
    at, centre = at_position(model_of(study)), centre_in(study, "mass")

    def resighting(bird, _, year):
        slope = at.inputs["rings_resighting_mass"]
        return (year != 2004) * expit(logit(at.inputs["rings_resighting_level"]) + slope * (bird.mass[year] - centre))

    expected = log_likelihood(birds, Life(ALIVE, at.at_north, resighting), 2002, 2006)
    assert at.log_likelihood == pytest.approx(expected, rel=1e-5)  # The centre is given to six digits.


def test_yearly_table_is_read_by_the_colonys_years_even_if_they_are_small_numbers(tmp_path):
    effort = pd.DataFrame({"year": range(1, 12), "effort": [4, 1, 5, 9, 2, 6, 5, 3, 8, 9, 7]})
    settings = {"first_year": 3, "resighting": "~ effort", "yearly": "effort"}
    sections = BY_YEAR_AND_AGE | {"tables": {"effort": {}}}
    at = at_position(model_of(study_of(tmp_path, sections, histories(STAYERS), settings, effort=effort)))
    logits = logit([at.series["North"]["rings_resighting"][year] for year in range(4, 10)])
    assert np.diff(logits) == same(at.inputs["rings_resighting_effort"] * np.diff(effort.effort[3:9]))


def test_m_array_that_the_fit_cuts_short(tmp_path):
    adults = [bird._replace(age=None, removed=False) for bird in STAYERS]
    releases = [(year, str(min([*(y for y in bird.met if y > year), 9999]))) for bird in adults for year in bird.met]
    table = pd.DataFrame(releases, columns=["year", "next"]).replace("9999", "never")
    m_array = pd.crosstab(table.year, table.next).iloc[:-1]
    changes = fitted_from(2002, 2006) | {"priors": {"survival_level_age=0": 0.5}}
    study = study_of(tmp_path, BY_YEAR_AND_AGE, m_array, {"resighting": "~ td"}, changes)
    at = at_position(model_of(study))
    life = Life(
        ALIVE, at.at_north, lambda bird, _, year: at.inputs[f"rings_resighting_level_td={1 * (year - 1 in bird.met)}"]
    )
    assert at.log_likelihood == same(log_likelihood(adults, life, 2002, 2006))
    with pytest.raises(demersus.InputError, match=r"resighting.*an m-array does not say when birds were marked"):
        demersus.check(study_of(tmp_path, BY_YEAR_AND_AGE, m_array, {"resighting": "~ age"}))
