"""Draws of a fit's uncertainty, where the normal approximation alone would mislead."""

import jax
import numpy as np
import pytest
from helpers import model_of
from rates_checks_support import WITHOUT_OBSERVATIONS, study_of

from demersus.checks.draws import mode_and_draws, state_at
from demersus.inference.mode import Mode


def test_input_without_data_forgets_where_its_fit_started(tmp_path):
    changes = {"rates.survival": ["uniform(0.2, 0.6)", "uniform(0.7, 0.9)"]}
    problem = model_of(study_of(tmp_path, WITHOUT_OBSERVATIONS, changes)).problem
    spread, flat = np.array([[0], [0.01]]), np.array([[0.1], [0]])
    mode = Mode(np.array([0.58, 0.8]), 0.0, np.zeros(2, bool), spread, flat, 0.0, ())
    positions = mode_and_draws(problem, mode, 4000, np.random.default_rng(0))
    np.testing.assert_allclose(positions[0], [0.4, 0.8])
    np.testing.assert_allclose(positions.std(axis=0), [0.4 / 12**0.5, 0.01], rtol=0.05)


def test_birds_that_are_late_to_breed_stay_a_share_of_their_age(tmp_path):
    """At the mode 1% are late, and in the draw 30%. A line in their logarithm would multiply them by e^29."""
    changes = {"colony.plus_group": 3, "rates.survival": [0.5, 0.8], "rates.first_breeding": "uniform(0, 1)"}
    region = model_of(study_of(tmp_path, WITHOUT_OBSERVATIONS, changes)).region
    birds = jax.jit(state_at)(region, np.array([0.7]), np.array([0.99])).birds_after
    assert birds.late[0, 1] / birds.all[0, 1] == pytest.approx(0.3, abs=0.02)
