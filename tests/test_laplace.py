"""The Laplace approximation against an exact integral, and against TMB."""

from pathlib import Path

import numpy as np
import pytest
from helpers import one
from scipy import special, stats

import demersus
from demersus.inference.laplace import Laplace


def test_poisson_counts_with_gamma_effects():
    """Here the approximation is the exact integral with Stirling's formula in place of each gamma function."""
    counts, random = np.array([0.0, 3, 12, 7]), np.arange(5) > 0

    def joint(points):
        shape, effects = points[:, :1], points[:, 1:]
        return (2 * np.exp(effects) - (counts + shape) * effects).sum(axis=1), np.hstack(
            [-effects.sum(axis=1, keepdims=True), 2 * np.exp(effects) - counts - shape]
        )

    def stirling(shape):
        total = counts + shape
        return -np.sum((total - 0.5) * np.log(total) - total - total * np.log(2))

    (value,), ((slope,),) = Laplace(joint, random, np.zeros(5))(np.array([[4.0]]))
    assert value == pytest.approx(stirling(4), abs=1e-6)
    assert slope == pytest.approx((stirling(4.001) - stirling(3.999)) / 0.002, abs=1e-5)
    exact = -np.sum(special.gammaln(counts + 4) - (counts + 4) * np.log(2) + stats.norm.logpdf(0))
    assert value == pytest.approx(exact, abs=0.05)


def test_robben_as_in_tmb():
    """TMB 1.9.2's values, from benchmarks/bench_laplace.py."""
    result = demersus.run(Path(__file__).parents[1] / "benchmarks" / "laplace.toml")
    assert one(result, "mode", "objective").estimate == pytest.approx(-16.616109, abs=1e-5)
    for name, year, estimate, se in [
        ("log_initial_size", None, 6.78985, 0.2302),
        ("initial_age_decay", None, 0.217089, 0.02389),
        ("mortality_sd", None, 0.459411, 0.1655),
        ("survival_intercept", None, 2.85558, 0.2783),
        ("survival_slope", None, 0.958153, 0.1613),
        ("reproduction_sd", None, 0.454557, 0.1122),
        ("mean_reproduction", None, 0.549573, 0.03303),
        ("adult_moulters", 2010, 1657.78, 184.4),
    ]:
        found = one(result, "mode", name, year=year)
        assert found.estimate == pytest.approx(estimate, abs=0.002 * se)
        assert found.se == pytest.approx(se, rel=0.005)
