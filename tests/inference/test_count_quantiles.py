"""Counts as quantiles of a normal, against SciPy's distribution functions."""

import jax
import numpy as np
import pytest
from scipy import stats

from demersus.inference.counts import binomial_quantile, poisson_quantile

POINTS = 50_000
NORMALS = stats.norm.ppf((np.arange(POINTS) + 0.5) / POINTS)


def largest_error(counts, distribution):
    values, frequencies = np.unique(counts, return_counts=True)
    return np.abs(np.cumsum(frequencies) / POINTS - distribution.cdf(values)).max()


@pytest.mark.parametrize("mean", [0.0, 0.01, 3.0, 30.0, 30.01, 200.0, 1e6])
def test_poisson(mean):
    counts = jax.jit(poisson_quantile)(NORMALS, np.array(mean))
    assert largest_error(counts, stats.poisson(mean)) < 0.0005


@pytest.mark.parametrize("trials", [0, 1, 20, 61, 400, 100_000])
@pytest.mark.parametrize("chance", [0.0, 0.003, 0.08, 0.5, 0.854, 1.0])
def test_binomial(trials, chance):
    counts = jax.jit(binomial_quantile)(NORMALS, np.array(1.0 * trials), np.array(chance))
    assert largest_error(counts, stats.binom(trials, chance)) < 0.0005
    assert (np.diff(counts) >= 0).all()
