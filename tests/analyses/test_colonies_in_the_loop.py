"""Colonies under a fishery, at chosen values of their inputs and so without a fit."""

import jax
import numpy as np
import pytest
from fishery_support import west_coast
from scipy.special import expit

import demersus
from demersus.analyses.fishery.build import couple_study
from demersus.analyses.fishery.runs import ClosedLoop
from demersus.analyses.outcome import Outcome, Request
from demersus.analyses.runner import prepare
from demersus.inference.batches import Batches
from demersus.progress import silent

INPUTS = {
    "initial_breeders": 3000,
    "survival_intercept": 1.5,
    "survival_slope": 3,
    "reproduction_intercept": -0.5,
    "reproduction_slope": 2,
    "moulters_observability": 0.9,
}


OF_DIFFERENT_FORM = {
    "colonies.Dassen.reproduction": None,
    "colonies.Dassen.first_year_survival": {
        "prey": "stratum_b",
        "maximum": 0.8,
        "sd": 0,
        "relationship": {"form": "logit-linear", "intercept": 0.3, "slope": 1.5},
    },
    "colony.last_year": 2006,
    "projection": {"last_year": 2028, "noise": "none"},
    "fishery.rules": {"no-catch": {"form": "no-catch"}, "closed": {"form": "omp-08", "closure": "ring"}},
    "fishery.closures.ring": {"colony": "Dassen", "reproduction": 1.05, "first_year_survival": 1.1},
    "fishery.replicates": 1,
}
"""Robben has a carrying capacity and no first-year survival, and Dassen the reverse."""


@pytest.fixture(scope="module")
def setup():
    return prepare(west_coast(OF_DIFFERENT_FORM)).setup


@pytest.fixture(scope="module")
def position(setup):
    """With no random effects in the fitted years."""
    return np.array([INPUTS.get(label.partition(": ")[2], 0.0) for label in setup.model.labels])


@pytest.fixture(scope="module")
def loop(setup, position):
    request = Request(("fishery",), ("fishery",), 0, False, silent, Batches(0))
    return ClosedLoop(setup.shared(couple_study), position[None], 40, request, Outcome())


@pytest.fixture(scope="module")
def simulation(loop):
    return loop.simulate("Simulating", loop.coupled.trials.fish.rules)


@pytest.fixture(scope="module")
def first_numbers(setup, position):
    return np.asarray(jax.jit(setup.model.region.state)(position).birds_after.all)


def adults_by_hand(numbers, prey, recruitment, capacity=np.inf):
    """By trajectory and year, as `prey` and `recruitment` are."""
    survival = 0.96 * expit(1.5 + 3 * prey)
    one, two, three, breeders = np.outer(numbers, np.ones(len(prey)))
    adults = np.empty(prey.shape)
    for year, surviving in enumerate(survival.T):
        adults[:, year] = two + three + breeders
        recruits = recruitment[:, year] * breeders * (1 - breeders / capacity)
        one, two, three, breeders = recruits, one * surviving, two * surviving, (three + breeders) * surviving
    return adults


@pytest.mark.parametrize("rule", [0, 1], ids=["no catch", "the other colony closed"])
def test_colony_with_a_capacity_keeps_its_form_beside_one_without(simulation, first_numbers, rule):
    prey = simulation["prey"][:, rule]
    expected = adults_by_hand(first_numbers[0], prey, 1.3717 * expit(-0.5 + 2 * prey), capacity=24436)
    np.testing.assert_allclose(simulation["median"][:, rule, 0], expected, rtol=1e-4)


@pytest.mark.parametrize(
    ("rule", "fledging_gain", "survival_gain"), [(0, 1, 1), (1, 1.05, 1.1)], ids=["open", "closed"]
)
def test_colony_with_first_year_survival_keeps_its_form_beside_one_without(
    simulation, first_numbers, rule, fledging_gain, survival_gain
):
    prey = simulation["prey"][:, rule]
    is_closed = np.arange(2007, 2029) >= 2008
    fledged = 1.3717 * np.minimum(np.where(is_closed, fledging_gain, 1) * expit(-0.5 + 2 * prey), 1)
    first_year_survival = 0.8 * np.minimum(np.where(is_closed, survival_gain, 1) * expit(0.3 + 1.5 * prey), 1)
    expected = adults_by_hand(first_numbers[1], prey, fledged * first_year_survival)
    np.testing.assert_allclose(simulation["median"][:, rule, 1], expected, rtol=1e-4)


def test_fault_of_a_rule_is_placed_at_that_rule(loop):
    with pytest.raises(demersus.InputError, match=r"fishery\.rules\.closed.*negative"):
        loop.simulate("Simulating", {"closed": lambda seen: (-1, 0)})
