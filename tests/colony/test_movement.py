"""Birds that move between colonies, against a plain loop."""

from typing import NamedTuple

import numpy as np
import pytest
from colony_support import LOGIT_NORMAL, emigration, position_in, region_of

from demersus.analyses.colony.quantities import evaluate
from demersus.colony.chance import Birds
from demersus.colony.dynamics import Years, run_years
from demersus.colony.rates import Rates

COLONIES, YEARS, AGES = 3, 6, 3
FIRST = np.random.default_rng(0).uniform(50, 500, (COLONIES, AGES))


class Route(NamedTuple):
    source: int
    target: int
    age: int
    shares: np.ndarray


def by_plain_loop(first, survival, recruitment, first_breeding_age, routes):
    """Numbers by colony, year and age."""
    numbers = [first]
    for year in range(survival.shape[1] - 1):
        stayed = np.zeros_like(first)
        for colony, birds in enumerate(numbers[-1]):
            stayed[colony, 0] = recruitment[colony, year] * birds[first_breeding_age - 1 :].sum()
            stayed[colony, 1:] = survival[colony, year] * birds[:-1]
            stayed[colony, -1] += survival[colony, year] * birds[-1]
        following = stayed.copy()
        for source, target, age, shares in routes:
            leaving = sum(other.shares[year] for other in routes if (other.source, other.age) == (source, age))
            moving = stayed[source, age - 1] * shares[year] / max(leaving, 1)
            following[source, age - 1] -= moving
            following[target, age - 1] += moving
        numbers.append(following)
    return np.stack(numbers, axis=1)


def by_the_model(first, survival, recruitment, routes):
    """Any axes of futures come last."""
    ones = np.ones_like(survival)[:, :, None]
    movement = np.zeros((COLONIES, YEARS, COLONIES, AGES + 1))
    for source, target, age, shares in routes:
        former_ages = [age - 1, age] if age == AGES else [age - 1]
        movement[source, :, target, former_ages] = shares
    movement = movement.reshape(movement.shape + (1,) * (survival.ndim - 2)) if routes else None
    rates = Rates(survival[:, :, None], ones, recruitment[:, :, None], ones, movement=movement)
    maturity = np.tile([0, 0, 1.0], (COLONIES, 1))
    return np.asarray(run_years(Birds(first), Years(rates), maturity)[0].numbers)


@pytest.fixture(scope="module", params=[(0.2, 0.3), (0.9, 0.6)], ids=["some leave", "shares above 1"])
def from_the_first_colony(request):
    """The shares, and the numbers without and with them, of colonies that have the same rates."""
    shares = request.param
    routes = [Route(0, 1, 1, np.full(YEARS, shares[0])), Route(0, 2, 1, np.full(YEARS, shares[1]))]
    rates = np.full((COLONIES, YEARS), 0.8), np.full((COLONIES, YEARS), 0.4)
    return shares, by_the_model(FIRST, *rates, []), by_the_model(FIRST, *rates, routes)


def test_movement_conserves_birds(from_the_first_colony):
    _, apart, moving = from_the_first_colony
    np.testing.assert_allclose(moving.sum(axis=0), apart.sum(axis=0), rtol=1e-12)


def test_arrivals_are_the_share_of_those_that_reach_the_age(from_the_first_colony):
    shares, apart, moving = from_the_first_colony
    assert moving[1, 1, 0] - apart[1, 1, 0] == pytest.approx(apart[0, 1, 0] * shares[0] / max(sum(shares), 1))


def test_no_more_birds_leave_than_there_are(from_the_first_colony):
    _, _, moving = from_the_first_colony
    assert moving.min() > -1e-9


def tangled_routes(random):
    """They go both ways and at several ages, the plus group among them. Some share a source, and some a target."""
    ends = [(0, 1, 1), (0, 2, 1), (1, 0, 1), (2, 1, 1), (0, 1, 2), (2, 0, 3)]
    return [Route(*route, random.uniform(0, 0.8, YEARS)) for route in ends]


def test_movement_matches_a_plain_loop():
    random = np.random.default_rng(1)
    survival, recruitment = random.uniform(0.3, 0.9, (2, COLONIES, YEARS))
    routes = tangled_routes(random)
    expected = by_plain_loop(FIRST, survival, recruitment, 3, routes)
    np.testing.assert_allclose(by_the_model(FIRST, survival, recruitment, routes), expected, rtol=1e-12, atol=1e-10)


def test_each_of_many_futures_matches_a_plain_loop():
    random = np.random.default_rng(2)
    first = random.uniform(50, 500, (COLONIES, AGES, 4))
    survival, recruitment = random.uniform(0.3, 0.9, (2, COLONIES, YEARS, 4))
    routes = tangled_routes(random)
    numbers = by_the_model(first, survival, recruitment, routes)
    for future in range(4):
        expected = by_plain_loop(first[..., future], survival[..., future], recruitment[..., future], 3, routes)
        np.testing.assert_allclose(numbers[..., future], expected, rtol=1e-12, atol=1e-10)


def test_study_moves_birds_in_the_years_of_each_event_and_projects_those_that_last():
    passing = emigration("A", age=5) | {"share": 0.1, "first_year": 1992, "last_year": 1999}
    events = {"A": {"lasting": emigration("C", age=2)}, "B": {}, "C": {"passing": passing}}
    model = region_of({name: LOGIT_NORMAL | {"events": events[name]} for name in events})
    position = position_in(model)
    inputs = model.by_label(position)
    colonies = evaluate(model, position[None])

    def yearly(name):
        """Through the fitted years, and on through the first scenario."""
        return np.array([np.append(colony.series[name][0], colony.projected[name][0, 0]) for colony in colonies])

    first = np.zeros((3, 5))
    for row, name in enumerate(events):
        by_age = np.exp(inputs[f"{name}: log_initial_size"] - inputs[f"{name}: initial_age_decay"] * np.arange(1, 999))
        first[row] = [*by_age[:4], by_age[4:].sum()]
    years = np.arange(1988, 2021)
    routes = [
        Route(0, 2, 2, np.full(len(years), inputs["A: lasting"])),
        Route(2, 0, 5, 0.1 * ((years >= 1992) & (years <= 1999))),
    ]
    recruitment = 0.5 * yearly("reproduction") * yearly("survival") ** (4 / 12)
    expected = by_plain_loop(first, yearly("survival"), recruitment, 4, routes)
    np.testing.assert_allclose(yearly("females"), expected.sum(axis=2), rtol=1e-10)
    np.testing.assert_allclose(yearly("breeding_females"), expected[..., 3:].sum(axis=2), rtol=1e-10)
