"""Futures without noise, against matrix algebra."""

import jax
import numpy as np
import pandas as pd
import pytest
from rates_support import FLEDGING, SURVIVAL, YEARS, breeders_by_matrices, leading, life_cycle_matrix, rates_model
from scipy.special import expit, logit

from demersus.analyses.colony.quantities import future_prey
from demersus.colony.projection import run_future

GRADUAL = {"rates.first_breeding": [0.3, 0.6], "rates.breeding": 0.9}
MATRIX = life_cycle_matrix(starting=(0.3, 0.6), breeding=0.9)
STEPS = len(YEARS) - 1


@jax.jit
def _future(region, prey):
    return run_future(region, region.state(np.zeros(0)), prey)[0]


def future(changes, **tables):
    model = rates_model(changes, **tables)
    return _future(model.region, future_prey(model)[0])


def test_stable_ages_grow_at_the_leading_eigenvalue():
    growth, _ = leading(MATRIX)
    colony = future(GRADUAL)
    np.testing.assert_allclose(colony.breeders[0], 500 * growth ** np.arange(len(YEARS)), rtol=1e-10)
    np.testing.assert_allclose(colony.pairs, 0.9 * colony.breeders, rtol=1e-12)


def test_immigrants_arrive_at_the_age_of_first_breeding_and_go_on():
    arrivals = 20 * np.array([0, 0.7, 0, 0.3, 0, 0])
    expected = breeders_by_matrices(500 * leading(MATRIX)[1], [MATRIX] * STEPS, arrivals)
    np.testing.assert_allclose(future(GRADUAL | {"rates.immigration": 20}).breeders[0], expected, rtol=1e-10)


def test_survivors_move_by_their_age():
    colonies = {
        "A": {"rates": {"movement": {"to": {"B": [0.3, 0.1]}}}},
        "B": {"colony": {"initial_breeders": 50}, "rates": {"movement": 0.02}},
    }
    from_a, from_b = np.diag([0.3] + [0.1] * 5), 0.02 * np.eye(6)
    moves = np.block([[np.eye(6) - from_a, from_b], [from_a, np.eye(6) - from_b]])
    matrix, first = moves @ np.kron(np.eye(2), MATRIX), np.kron([500, 50], leading(MATRIX)[1])
    birds = np.array([np.linalg.matrix_power(matrix, step) @ first for step in range(len(YEARS))])
    expected = birds.reshape(-1, 2, 6)[:, :, 3:].sum(axis=2).T
    np.testing.assert_allclose(future(GRADUAL | {"colonies": colonies}).breeders, expected, rtol=1e-10)


def test_formulas_of_covariates_and_size_act_in_their_own_year():
    warmth = np.array([1.0, 3, 2, 0, 4, 1, 2, 5, 0, 3, 1, 2])
    changes = {
        "rates.survival": "~ bins(age, 1) + hinge(warmth, 2)",
        "rates.fledging": "~ log(size) + warmth",
        "priors": {
            "survival_level_age<1": 0.5,
            "survival_level_age>=1": 0.85,
            "survival_hinge(warmth,2)": -0.3,
            "fledging_level": 1.2,
            "fledging_log(size)": -0.8,
            "fledging_warmth": 0.1,
        },
    }

    def matrix_at(warmth_now, breeders):
        survival = expit(logit(np.array([0.5] + [0.85] * 4)) - 0.3 * max(2 - warmth_now, 0))
        chicks = 1.2 * (breeders / 500) ** -0.8 * np.exp(0.1 * (warmth_now - warmth.mean()))
        return life_cycle_matrix(survival, np.full(5, chicks))

    birds = [500 * leading(matrix_at(warmth.mean(), 500))[1]]
    for warmth_now in warmth[:-1]:
        birds.append(matrix_at(warmth_now, birds[-1][3:].sum()) @ birds[-1])
    colony = future(changes, sea=pd.DataFrame({"year": YEARS, "warmth": warmth}))
    np.testing.assert_allclose(colony.breeders[0], np.array(birds)[:, 3:].sum(axis=1), rtol=1e-10)


@pytest.mark.parametrize("factor", [0.01, 1, 8])
def test_growth_is_found_for_dying_and_booming_colonies(factor):
    growth, _ = leading(life_cycle_matrix(SURVIVAL, factor * FLEDGING))
    breeders = future({"rates.fledging": (factor * FLEDGING[2:]).tolist()}).breeders[0]
    np.testing.assert_allclose(breeders[1:] / breeders[:-1], growth, rtol=1e-9)


def test_colonies_that_share_a_formula_have_one_rate_at_one_size():
    changes = {
        "rates.fledging": "~ log(size)",
        "priors": {"fledging_level": 1.2, "fledging_log(size)": -0.5},
        "colonies": {"A": {}, "B": {"colony": {"initial_breeders": 2000}}},
    }
    colonies = future(changes)
    np.testing.assert_allclose(colonies.fledged, 1.2 * (colonies.breeders / 1000) ** -0.5, rtol=1e-9)
