"""The sampler of large models, against a distribution whose quantiles are known."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from demersus.inference import walkers
from demersus.inference.diagnostics import mixing
from demersus.inference.pytree import pytree
from demersus.inference.target import Box

BOX = Box(np.array([0, 0, -np.inf, -np.inf]), np.array([np.inf, 1, np.inf, np.inf]))


@pytree
class Curved:
    """A gamma(3), a beta(2, 5), a standard normal, and a normal about half its square."""

    def energy(self, position):
        size, share, first, second = position
        of_bounded = size - 2 * jnp.log(size) - jnp.log(share) - 4 * jnp.log1p(-share)
        return of_bounded + first**2 / 2, -((second - first**2 / 2) ** 2) / 2


def sampled(chains, draws):
    energies = walkers.taped_energies(Curved(), BOX)
    start, settings = np.array([1, 0.5, 0, 0]), {"chains": chains, "warmup": 600, "draws": draws}
    return walkers.sample_in_step(
        energies, BOX, start, np.ones(4), jax.random.key(1), **settings, target_acceptance=0.9
    )


def test_draws_have_the_known_quantiles():
    draws = sampled(4, 6000)
    size, share, first, second = np.concatenate(draws.positions).T
    shares = [stats.gamma.cdf(size, 3), stats.beta.cdf(share, 2, 5), *stats.norm.cdf([first, second - first**2 / 2])]
    levels = [0.02, 0.25, 0.5, 0.75, 0.98]
    np.testing.assert_allclose(np.quantile(shares, levels, axis=1).T, [levels] * 4, atol=0.012)
    assert mixing(draws.positions).rhat.max() < 1.01
    assert draws.statistics["acceptance_rate"].mean() == pytest.approx(0.9, abs=0.05)


def test_any_number_of_chains_and_draws_is_given_and_the_seed_fixes_them():
    draws = sampled(3, 50)
    assert draws.positions.shape == (3, 50, 4)
    assert {values.shape for values in draws.statistics.values()} == {(3, 50)}
    np.testing.assert_array_equal(draws.positions, sampled(3, 50).positions)
