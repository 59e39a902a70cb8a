"""The scale on which tag posteriors are sampled must leave the posterior as it is."""

import dataclasses

import jax
import numpy as np
import pytest
from scipy import special

from demersus.tags.cjs import Cjs
from demersus.tags.histories import Totals
from demersus.tags.linear import Linear
from demersus.tags.sampling_scale import OnSamplingScale, on_sampling_scale

RELEASED, SEEN = 60, 30


def one_interval(length):
    """Only survival times resighting is identified. Both have uniform priors."""
    totals = Totals(*np.array([[[RELEASED, 0]], [[SEEN, 0]], [[0, SEEN]], [[0, 0]], [[0, 0]], [[0, 0]]], float))
    rate = Linear(np.ones((1, 1)), np.zeros((1, 2), int), np.array([[True, False]]))
    rates = {"survival": rate, "resighting": dataclasses.replace(rate, applies=~rate.applies)}
    return Cjs(rates, np.array([length, 1.0]), c_hat=1.0, prior_weight=1.0, totals=totals)


@pytest.mark.parametrize("pairs", [([], []), ([3, 0], [4, 5])])
def test_the_jacobian_and_the_inverse_are_those_of_the_map(pairs):
    scale = OnSamplingScale(one_interval(1.0), *np.array(pairs, int), interval=0.4)
    position = np.random.default_rng(0).normal(0, 3, 6)
    logits, log_jacobian = jax.jit(scale.as_logits)(position)
    slopes, _ = jax.jit(jax.jacfwd(scale.as_logits))(position)
    assert float(log_jacobian) == pytest.approx(np.linalg.slogdet(slopes)[1], abs=1e-10)
    np.testing.assert_allclose(scale.from_logits(np.array(logits)), position, rtol=1e-10)


@pytest.mark.parametrize("length", [1.0, 2.0])
def test_a_ridge_is_straightened_and_its_posterior_is_unchanged(length):
    scale = on_sampling_scale(one_interval(length), np.array(["survival", "resighting"]), np.array([[1, 0], [-1, 0.3]]))
    axis = np.linspace(-8, 8, 321)
    grid = np.dstack(np.meshgrid(axis, axis)).reshape(-1, 2)
    weights = special.softmax(-np.asarray(jax.jit(jax.vmap(scale.energy))(grid)[0]))
    rates = special.expit(np.asarray(jax.jit(jax.vmap(scale.as_logits))(grid)[0]))
    assert abs(np.cov(grid.T, aweights=weights)[0, 1]) < 0.02

    survival, resighting = np.meshgrid(*[(np.arange(1000) + 0.5) / 1000] * 2)
    product = survival**length * resighting
    likelihood = product**SEEN * (1 - product) ** (RELEASED - SEEN)
    expected = [np.average(rate, weights=likelihood) for rate in (survival, resighting)]
    np.testing.assert_allclose(weights @ rates, expected, atol=1e-5)


def test_a_coordinate_is_paired_once_and_only_across_rates():
    rates = np.array(["survival", "survival", "resighting", "resighting", "move"])
    covariance = np.eye(5)
    covariance[0, 2], covariance[1, 2], covariance[3, 4] = -0.6, -0.7, -0.9
    spread = np.linalg.cholesky(covariance + np.triu(covariance, 1).T)
    scale = on_sampling_scale(one_interval(1.0), rates, spread)
    assert (scale.survivals.tolist(), scale.resightings.tolist()) == ([1], [2])
