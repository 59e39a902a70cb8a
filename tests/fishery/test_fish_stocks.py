"""A stock's mass balance, and its fit to a history."""

import numpy as np
import pytest

from demersus.fishery import conditioning
from demersus.fishery.stocks import Biology

BIOLOGY = Biology(np.array([10.0, 15, 17.5]), 5.0, 0.9, 0.8, 1, 6.5, 8.5, 5, 0.95)


@pytest.mark.parametrize("catches", [(0, 0), (40, 100), (1e6, 1e6)])
def test_every_fish_survives_dies_or_is_caught(catches):
    numbers = np.array([30.0, 12, 9])
    year = BIOLOGY.step(numbers, 100.0, *catches)
    young, old = 100 * np.exp(-0.9 * 8.5 / 12), numbers * np.exp(-0.8 * 5 / 12)
    weights = np.array([10 + 5 * 5 / 12, 15 + 2.5 * 5 / 12, 17.5])
    assert year[1:3] == pytest.approx(np.minimum(catches, [0.95 * young * 5, 0.95 * old @ weights]))
    caught = year.juvenile_catch / 5, old * year.adult_catch / (old @ weights)
    dead = 100 - young + (young - caught[0]) * -np.expm1(-0.9 * 3.5 / 12)
    dead += (numbers - old + (old - caught[1]) * -np.expm1(-0.8 * 7 / 12)).sum()
    assert year.numbers.sum() + dead + caught[0] + caught[1].sum() == pytest.approx(151)
    assert (year.numbers > 0).all()


def test_weights_of_a_simulated_stock_are_recovered():
    random = np.random.default_rng(0)
    history = conditioning.History(np.zeros(25), random.lognormal(4.5, 0.6, 25), *random.uniform(20, 120, (2, 25)))
    history = history._replace(biomass=BIOLOGY.biomass(conditioning.replay(BIOLOGY, history, 150).numbers))
    fitted, _ = conditioning.fit_weights(BIOLOGY._replace(weights=np.ones(3), juvenile_weight=1), history)
    np.testing.assert_allclose([*fitted.weights, fitted.juvenile_weight], [10, 15, 17.5, 5], rtol=1e-4)


def test_simulated_recruitment_is_recovered():
    random = np.random.default_rng(0)
    spawners = random.uniform(100, 3000, 2000)
    noise = np.convolve(random.normal(0, 0.3, 2001), [1, 1], "valid")
    fitted, _ = conditioning.fit_recruitment(spawners, 200 * np.minimum(spawners / 900, 1) * np.exp(noise))
    assert fitted[:4] == pytest.approx((200, 900, 0.3 * 2**0.5, 0.5), rel=0.06)
