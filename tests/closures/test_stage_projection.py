"""The stage projection against its Leslie matrix, and the link against the lines that it was simulated from."""

import numpy as np
import pytest
from closures_support import SIMULATOR

from demersus.closures import demography
from demersus.closures.link import Link, fit_link, improved, standardised

START = [10, 20, 30, 400]
LESLIE = np.array([[0, 0, 0, 0.5], [0.3, 0, 0, 0], [0, 0.8, 0, 0], [0, 0, 0.8, 0.8]])


def rates(runs):
    return demography.StageRates(
        adult_survival=np.full(runs, 0.8), juvenile_survival=np.full(runs, 0.3), fecundity=np.full(runs, 0.5)
    )


def test_projection_has_the_mean_of_the_leslie_matrix():
    numbers = demography.project(rates(4000), START, 9, np.random.default_rng(0))
    np.testing.assert_allclose(numbers[:, -1].mean(axis=0), np.linalg.matrix_power(LESLIE, 8) @ START, rtol=0.01)


def test_growth_rate_solves_the_characteristic_equation():
    (growth,) = demography.growth_rate(rates(1), stages=4)
    assert growth**3 * (growth - 0.8) == pytest.approx(0.5 * 0.3 * 0.8**2)


@pytest.fixture(scope="module")
def link_data():
    tables = SIMULATOR.link(np.random.default_rng(0))
    return {name: table.assign(mass=standardised(table.mass)) for name, table in tables.items()}


@pytest.fixture(scope="module")
def link(link_data):
    return fit_link(link_data["curves"], link_data["fledglings"], 4000, np.random.default_rng(0))


def test_link_recovers_survival_on_mass(link):
    np.testing.assert_allclose(link.survival_on_mass.mean(axis=0), [-0.8, 0.4 * 1.273], atol=0.08)


def test_link_has_the_least_squares_line_of_mass_on_condition(link, link_data):
    slope, intercept = np.polyfit(link_data["fledglings"].condition, link_data["fledglings"].mass, 1)
    np.testing.assert_allclose(link.mass_on_condition.mean(axis=0), [intercept, slope], atol=0.02)


def test_linked_survival_follows_equation_s4():
    link = Link(survival_on_mass=np.array([[0.0, 1.0]]), mass_on_condition=np.array([[-1.0, 2.0]]))
    (survival,) = improved(0.194, when_open=0.5, when_closed=1.0, link=link)
    assert survival == pytest.approx(0.194 + 1 / (1 + np.exp(-1)) - 0.5)


def test_without_a_link_survival_is_in_proportion_to_condition():
    assert improved(0.194, when_open=0.25, when_closed=0.35, link=None) == pytest.approx(0.194 * 1.4)
