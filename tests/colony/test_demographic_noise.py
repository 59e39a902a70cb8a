"""Whole birds and their smooth stand-in, against the exact mean and variance of one year."""

import jax
import numpy as np
import pytest

from demersus.colony.chance import Birds, Smooth, Whole, rounded
from demersus.colony.dynamics import Years, step
from demersus.colony.rates import Rates

RUNS = 40_000
BIRDS = Birds(np.array([[6.0, 4, 10]]))
MATURITY = np.array([[0.0, 1, 1]])
RATES = Rates(np.array([[0.6, 0.7, 0.9]]), np.array([[0.4]]), np.array([[1.5]]), np.array([[0.5]]))
MEANS = [14 * 1.5 * 0.5 * 0.4, 6 * 0.6, 4 * 0.7 + 10 * 0.9]
VARIANCES = [MEANS[0], 6 * 0.6 * 0.4, 4 * 0.7 * 0.3 + 10 * 0.9 * 0.1]


def after_a_year(chances, birds=BIRDS, rates=RATES):
    return np.asarray(
        jax.jit(jax.vmap(lambda chance: step(birds, Years(rates, chance=chance), MATURITY)[0].all))(chances)
    )


def whole():
    return Whole(np.random.default_rng(0).integers(2**62, size=(RUNS, 1), dtype=np.uint64))


def smooth():
    return Smooth(np.random.default_rng(0).standard_normal((RUNS, 1, 3)))


@pytest.mark.parametrize("chances", [whole, smooth])
def test_a_year_has_binomial_deaths_and_poisson_births(chances):
    birds = after_a_year(chances())[:, 0]
    np.testing.assert_allclose(birds.mean(axis=0), MEANS, rtol=0.01)
    np.testing.assert_allclose(birds.var(axis=0), VARIANCES, rtol=0.04)


def test_movement_keeps_every_whole_bird():
    movement = np.zeros((3, 3, 4))
    movement[0, 1], movement[0, 2], movement[1, 0] = 0.3, 0.2, 0.1
    ones = np.ones((3, 1))
    rates = Rates(np.ones((3, 3)), ones, 0 * ones, ones, movement=movement)
    birds = after_a_year(whole(), Birds(np.array([[0.0, 0, 20], [0, 0, 10], [0, 0, 0]])), rates).sum(axis=2)
    assert (birds.sum(axis=1) == 30).all()
    assert (birds % 1 == 0).all()
    np.testing.assert_allclose(birds.mean(axis=0), [11, 15, 4], rtol=0.01)
    assert birds[:, 2].var() == pytest.approx(20 * 0.2 * 0.8, rel=0.04)


def test_with_the_same_luck_lower_survival_never_leaves_more_birds():
    lower = RATES._replace(survival=RATES.survival - 0.02, first_year_survival=np.array([[0.38]]))
    assert (after_a_year(whole(), rates=lower) <= after_a_year(whole())).all()


def test_rounding_keeps_the_expected_birds():
    uniforms = (np.arange(1000) + 0.5) / 1000
    birds = np.asarray(rounded(Birds(np.tile([0.25, 3.6, 7.4], (1000, 1))), uniforms).all)
    np.testing.assert_allclose(birds.mean(axis=0), [0.25, 3.6, 7.4], atol=1e-9)
    assert (birds[:, 1:].sum(axis=1) == 11).all()
