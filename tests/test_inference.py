"""The optimiser, the sampler and the priors on targets with known answers."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import integrate, stats

from demersus.inference.diagnostics import mixing
from demersus.inference.mode import find_mode, standard_errors
from demersus.inference.nuts import sample
from demersus.inference.priors import FAMILIES, parse_prior
from demersus.inference.pytree import pytree
from demersus.inference.runtime import with_fused_loops
from demersus.inference.target import Box, objectives
from demersus.inference.truncated import truncated_normal


@pytree
class Gaussian:
    mean: np.ndarray
    precision: np.ndarray

    def energy(self, position):
        return 0.5 * (position - self.mean) @ self.precision @ (position - self.mean), jnp.zeros(())


COVARIANCE = np.array([[1e4, 0.9, 0], [0.9, 1e-4, 0], [0, 0, 1]])
MODEL = Gaussian(np.array([500, 0.2, -1]), np.linalg.inv(COVARIANCE))
BOX = Box(np.array([-np.inf, -np.inf, 0]), np.array([np.inf, 1, 5]))


def test_mode_on_a_bound_with_standard_errors():
    mode = find_mode(objectives(MODEL), BOX, [np.array([0, 0.5, 3.0]), np.array([900, -2, 1.0])])
    assert mode.stationary
    assert mode.starts_agreeing == 2
    np.testing.assert_allclose(mode.position, [500, 0.2, 0], atol=1e-5)
    assert mode.at_bound.tolist() == [False, False, True]
    errors = standard_errors(mode, BOX, lambda x: np.c_[x[:, :2], x[:, 0] - 1e4 * x[:, 1]])
    np.testing.assert_allclose(errors, [100, 0.01, np.sqrt(2e4 - 2e4 * 0.9)], rtol=1e-4)


def test_objective_without_a_minimum_has_not_converged():
    def slope(points):
        return points[:, 0], np.ones_like(points)

    assert not find_mode(slope, Box(np.array([-np.inf]), np.array([np.inf])), [np.zeros(1)]).stationary


def test_sampler_recovers_a_truncated_gaussian_and_repeats_itself():
    def draw(seed):
        start, scale = np.array([400, 0.2, 1.0]), np.array([10, 0.1, 0.3])
        return sample(
            MODEL, BOX, start, scale, jax.random.key(seed), chains=4, warmup=500, draws=2000, target_acceptance=0.9
        )

    draws = draw(0).positions
    flat, cut = draws.reshape(-1, 3), stats.truncnorm(1, 6, loc=-1)
    sd = np.array([100, 0.01, cut.std()])
    np.testing.assert_allclose((flat.mean(0) - [500, 0.2, cut.mean()]) / sd, 0, atol=0.06)
    np.testing.assert_allclose(flat.std(0), sd, rtol=0.05)
    assert mixing(draws).rhat.max() < 1.01
    np.testing.assert_array_equal(draw(0).positions, draws)
    assert not np.array_equal(draw(1).positions, draws)


def test_chains_that_disagree_or_stick_fail():
    draws = np.random.default_rng(0).normal(size=(2, 200, 2))
    draws[0, :, 0] += 3
    draws[1, :, 1] = 0
    found = mixing(draws)
    assert (found.rhat > 1.5).all()
    assert found.bulk_ess[1] == 0


@pytest.mark.parametrize(
    "text",
    [
        "uniform(-1, 2)",
        "normal(1, 2, lower=0, upper=3)",
        "lognormal(1, 0.5, upper=4)",
        "beta(2, 5)",
        "gamma(3, 2, upper=9)",
    ],
)
def test_prior_kernel_matches_scipy(text):
    prior = parse_prior(text)
    x = prior.quantile(np.array([0.1, 0.5, 0.8]))
    assert np.ptp(np.log(prior.density(x)) + FAMILIES[prior.family].kernel(x, *prior.arguments)) < 1e-12
    assert integrate.quad(prior.density, prior.lower, x[2])[0] == pytest.approx(0.8)
    assert str(prior) == text


def test_users_compiler_flags_are_kept():
    assert with_fused_loops("--a=1").startswith("--a=1 --xla_backend_extra_options=xla_cpu_small")
    merged = with_fused_loops("--xla_backend_extra_options=mine=2")
    assert merged.count("--xla_backend_extra_options") == 1
    assert merged.endswith(",mine=2")
    assert with_fused_loops(merged) == merged


@pytest.mark.parametrize("width", [10, 0.02], ids=["by rejection", "by Gibbs sampling"])
def test_draws_in_a_box_are_those_that_fall_in_it(width):
    mean = np.array([0.08, 0.02, 1.0, 0.5])
    spread = np.array([[0.1, 0, 0], [-0.16, 0.03, 0], [0.5, 0, 1], [0, 0, 0]])
    box = Box(np.array([0, 0, 1 - width, 0.5]), np.array([0.5, np.inf, 1 + width, 1]))
    every = mean + np.random.default_rng(0).standard_normal((10**6, 3)) @ spread.T
    inside = every[((box.lower <= every) & (every <= box.upper)).all(axis=1)]
    drawn = truncated_normal(mean, spread, box, 4000, np.random.default_rng(1))
    assert drawn[:, :2].mean(axis=0) == pytest.approx(inside[:, :2].mean(axis=0), abs=0.003)
    assert drawn.std(axis=0) == pytest.approx(inside.std(axis=0), rel=0.06)


def test_draws_in_a_narrow_oblique_box_vary_fully_along_it():
    spread = np.linalg.qr(np.random.default_rng(1).normal(size=(3, 3)))[0]
    widths = np.array([1e-3, np.inf, 1e-5])
    drawn = truncated_normal(np.zeros(3), spread, Box(-widths, widths), 4000, np.random.default_rng(1))
    assert drawn.std(axis=0) == pytest.approx([1e-3 / 3**0.5, 1, 1e-5 / 3**0.5], rel=0.05)
