"""Simulated tags at two colonies: what a fit finds in them, and the data that the model simulates in turn."""

import numpy as np
import pytest
from encounter_support import (
    AT_TWO_COLONIES,
    COLONIES,
    DEAD,
    LAST_YEAR,
    THREE_COLONIES,
    Life,
    always,
    histories,
    simulated_birds,
    study_of,
)
from helpers import model_of, rows

import demersus
from demersus.checks.simulation import simulate

SURVIVAL = {"North": 0.85, "South": 0.7}
LEAVING = {"North": 0.05, "South": 0.25}
TRUTH = Life(
    COLONIES[:2],
    lambda _, colony, year: SURVIVAL[colony],
    resighting=always(0.6),
    reporting=always(0.2),
    move=lambda _, colony, to, year: LEAVING[colony],
)
BIRDS = simulated_birds(TRUTH, 200, seed=1)
JOINT = AT_TWO_COLONIES | {"data_type": "joint"}


def two_colonies(rates, by_colony):
    colony = THREE_COLONIES["colony"] | {"initial_ages": "stable"}
    return {"colony": colony, "rates": {"fledging": 1.0} | rates, "colonies": by_colony}


def test_tags_alone_find_the_movement_and_the_survival_of_each_colony(tmp_path):
    sections = two_colonies({"survival": "~ colony", "movement": "~ colony"}, {"North": {}, "South": {}})
    study = study_of(tmp_path, sections, histories(BIRDS), JOINT | {"resighting": "~ 1"}, {"mode.starts": 1})
    result = demersus.run(study, only="mode", seed=1, workers=1)
    assert not result.record["failures"]
    for colony, other in (COLONIES[:2], COLONIES[1::-1]):
        for quantity, truth in ((f"movement_to={other};age=0", LEAVING), ("mean_survival", SURVIVAL)):
            found = rows(result, "mode", quantity).query(f"colony == '{colony}'").iloc[0]
            assert found.se < 0.02
            assert found.estimate == pytest.approx(truth[colony], abs=3 * found.se)


def expected_encounters(year):
    """Of the birds that were really released before it: how many should next be met in that year, alive or dead."""
    total = 0.0
    for bird in BIRDS:
        for released, colony in bird.met.items():
            if colony != DEAD and released < year:
                missed = 1.0 * (np.array(TRUTH.states) == colony)
                missed = missed @ np.linalg.matrix_power(0.4 * TRUTH.arrivals(bird, year), year - 1 - released)
                survivors = (missed @ TRUTH.arrivals(bird, year)).sum()
                total += 0.6 * survivors + 0.2 * (missed.sum() - survivors)
    return total


def test_simulated_fates_have_the_expected_numbers_and_c_hat_times_their_variance(tmp_path):
    by_colony = {name: {"rates": {"survival": SURVIVAL[name], "movement": LEAVING[name]}} for name in TRUTH.states}
    expected = np.array([expected_encounters(year) for year in range(2002, LAST_YEAR + 1)])
    for c_hat in (1, 4):
        settings = JOINT | {"resighting": 0.6, "reporting": "uniform(0, 1)", "c_hat": c_hat}
        model = model_of(study_of(tmp_path, two_colonies({}, by_colony), histories(BIRDS), settings))
        data_sets = list(simulate(model.problem, np.full((400, 1), 0.2), np.random.default_rng(c_hat), anew=False))
        counts = np.array([tags.counts[1:] for one in data_sets for tags in one.observations.values()])
        assert data_sets[0].truth[0]["rings_resighted"][1:] == pytest.approx(expected)
        assert (np.abs(counts.mean(axis=0) - expected) < 4 * counts.std(axis=0) / np.sqrt(400)).all()

        # Those met in the second year are binomial, from the 200 birds of the first.
        variance = expected[0] * (1 - expected[0] / 200)
        assert counts[:, 0].var() == pytest.approx(c_hat * variance, rel=0.25)
