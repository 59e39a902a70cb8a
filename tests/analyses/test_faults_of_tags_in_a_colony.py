"""What a colony study says of tags with states or dead birds that it cannot use, or should doubt."""

import pytest
from encounter_support import (
    AT_COLONIES,
    BY_YEAR_AND_AGE,
    COLONIES,
    THREE_COLONIES,
    Bird,
    Life,
    always,
    at_position,
    emigration,
    histories,
    simulated_birds,
    study_of,
    study_with_curves,
)
from helpers import model_of

import demersus

MOVERS = histories(simulated_birds(Life(COLONIES, always(0.8), always(0.6), move=always(0.1)), 15, seed=1))
FOUND_DEAD = histories(simulated_birds(Life(["1"], always(0.6), reporting=always(0.5)), 15, seed=1))
STAYERS = histories(simulated_birds(Life(["1"], always(0.8), always(0.6)), 15, seed=1))
AT_HOME = simulated_birds(Life(COLONIES[:2], always(0.8), always(0.6)), 15, seed=1)
MULTISTATE, RECOVERIES = {"data_type": "multistate"}, {"data_type": "recoveries"}


def fault_of(study):
    with pytest.raises(demersus.InputError) as caught:
        demersus.check(study)
    return str(caught.value)


@pytest.mark.parametrize(
    ("tags", "settings", "place", "cause"),
    [
        (MOVERS, {}, "rings", "multistate"),
        (FOUND_DEAD, {}, "rings", "data-type"),
        (STAYERS, RECOVERIES, "rings", "recoveries"),
        (MOVERS, MULTISTATE | {"states": {"North": "N", "South": "S"}}, "rings", "'W'"),
        (STAYERS, {"data_type": "dead"}, "rings.data_type", "recoveries"),
        (STAYERS, {"reporting": 0.2}, "rings.reporting", "these data have no reporting"),
        (STAYERS, {"psi": "~ 1"}, "rings.psi", "these data have no move"),
        (FOUND_DEAD, RECOVERIES | {"resighting": 0.5}, "rings.resighting", "these data have no resighting"),
        (FOUND_DEAD, RECOVERIES | {"reporting": "~ td"}, "rings.reporting", "these birds never are"),
        (FOUND_DEAD, RECOVERIES | {"reporting": 1.5}, "rings.reporting", "1.5 is out of range"),
        (FOUND_DEAD, RECOVERIES | {"intervals": [1, 2, 1, 1, 1, 1]}, "rings.intervals", "known to its year"),
        (STAYERS, {"resighting": "~ stag"}, "rings.resighting", "Use 'stage'"),
        (STAYERS, {"resighting": "~ ar1(1 | year)"}, "rings.resighting", "only in the [rates]"),
        (STAYERS, {"resighting": "~ hinge(Time, knot)"}, "rings.resighting", "knot"),
        (STAYERS, {"resighting": "~ effort", "yearly": "effort"}, "rings.yearly", "there is no [tables.effort]"),
        (STAYERS, {"resighting": "~ 1", "match_resightings": True}, "rings.match_resightings", "without a formula"),
        (MOVERS, MULTISTATE | {"no_moves": "N>Q"}, "rings.no_moves", "there is no state 'Q'"),
        (MOVERS, MULTISTATE | {"no_moves": "*>S"}, "rings.no_moves", "and next in 'S'"),
        (MOVERS, MULTISTATE | {"unseen_states": "N"}, "rings.unseen_states", "there is already a state 'N'"),
    ],
)
def test_faults_at_one_colony(tmp_path, tags, settings, place, cause):
    fault = fault_of(study_of(tmp_path, BY_YEAR_AND_AGE, tags, settings))
    assert place in fault
    assert cause in fault


RINGS = "observations.rings"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({f"{RINGS}.states": {"North": "N", "South": "S", "Wets": "W"}}, "states: the state 'Wets' is not a colony"),
        ({f"{RINGS}.states": None}, "the same birds would count at each colony"),
        ({f"{RINGS}.psi": "~ 1"}, "rings.psi: the states are colonies, so their moves are the study's"),
        ({"colonies.South.observations.rings.c_hat": 2}, "rings.c_hat: these tags are one observation of all"),
        ({"rates.movement": None}, "which the study does not allow"),
        ({"rates.no_moves": "*>West"}, "which the study does not allow"),
        ({"rates.movement": [0.1, 0]}, "the study has no such move at their age in those years"),
        ({"rates.no_moves": "North>East"}, " rates.no_moves: there is no colony 'East'"),
        (
            {"colony.first_year": 2007, "colony.last_year": 2012},
            "no bird is both marked and met again within 2007-2012",
        ),
        (
            {"colony.first_year": 1990, "colony.last_year": 1995},
            "no bird is both marked and met again within 1990-1995",
        ),
    ],
)
def test_faults_at_three_colonies(tmp_path, changes, words):
    assert words in fault_of(study_of(tmp_path, THREE_COLONIES, MOVERS, AT_COLONIES, changes))


def test_one_file_under_two_names_is_refused(tmp_path):
    MOVERS.to_csv(tmp_path / "rings.csv", index=False)
    rings = {"type": "tags", "file": "rings.csv", "first_year": 2001} | AT_COLONIES
    study = study_of(tmp_path, THREE_COLONIES, MOVERS, rings, {"observations.again": rings})
    assert "again: it has the same birds as 'rings'" in fault_of(study)


@pytest.mark.parametrize("met", [{2005: "North", 2006: "South"}, {2002: "North", 2003: "North", 2004: "South"}])
def test_move_outside_the_years_or_the_age_of_an_event_is_refused(tmp_path, met):
    event = {"colonies.North.events.young": emigration("South", 1, 0.3, last_year=2004)}
    fault = fault_of(study_with_curves(tmp_path, [*AT_HOME, Bird(met, age=0)], event))
    assert f"1 birds were at North in {max(met) - 1} and next at South in {max(met)}" in fault


def test_fit_may_end_before_the_only_emigration(tmp_path):
    """As a peel does. The later move is then no part of the data."""
    birds = [*AT_HOME, Bird({2005: "North", 2006: "South"}, age=0)]
    event = {"colonies.North.events.young": emigration("South", 1, 0.3, first_year=2005)}
    with_event = at_position(model_of(study_with_curves(tmp_path, birds, event | {"colony.last_year": 2004})))
    without = at_position(model_of(study_with_curves(tmp_path, AT_HOME, {"colony.last_year": 2004})))
    assert with_event.log_likelihood == pytest.approx(without.log_likelihood)


def test_chicks_need_a_first_year_survival_at_every_colony(tmp_path):
    study = study_with_curves(tmp_path, AT_HOME, {"colonies.South.first_year_survival": None})
    assert "it has chicks at South, which has no survival from fledging to age 1" in fault_of(study)


def test_tags_of_all_colonies_leave_no_prior_to_stand_in_for_them(tmp_path):
    arrivals = {"type": "immigration", "first_year": 2002, "last_year": 2003, "age": 2, "level": "uniform(0, 90)"}
    event = {"colonies.South.events.arrivals": arrivals | {"level_without_tags": "uniform(20, 30)"}}
    south = model_of(study_with_curves(tmp_path, AT_HOME, event)).colonies[1]
    assert [str(one.value) for one in south.parameters if one.name == "arrivals"] == ["uniform(0, 90)"]


@pytest.mark.parametrize(("tags", "settings", "is_doubted"), [(STAYERS, {}, True), (FOUND_DEAD, RECOVERIES, False)])
def test_sightings_at_one_colony_get_a_caution_if_birds_leave_it(tmp_path, tags, settings, is_doubted):
    rings = {"type": "tags", "first_year": 2001} | settings
    changes = {"observations": None, "colonies.South.observations.rings": rings}
    changes |= {"rates.survival": "beta(8, 2)", "rates.movement": 0.1}
    cautions = demersus.check(study_of(tmp_path, THREE_COLONIES, tags, {}, changes)).warnings
    assert any("birds leave South for other colonies" in caution for caution in cautions) == is_doubted
