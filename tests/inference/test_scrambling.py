"""The generator against its published sequence, and its normals against SciPy's distribution."""

import jax
import numpy as np
from scipy import stats

from demersus.inference.scrambling import normals_from, seeds_from


def test_sequence_is_that_of_splitmix64():
    expected = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    assert np.asarray(seeds_from(np.uint64(1234567), (3,))).tolist() == expected


def test_normals_of_successive_seeds_are_standard_and_unrelated():
    normals = np.asarray(jax.jit(jax.vmap(lambda seed: normals_from(seed, (4,))))(np.arange(50_000, dtype=np.uint64)))
    assert stats.kstest(normals.ravel(), "norm").pvalue > 0.01
    np.testing.assert_allclose(np.corrcoef(np.hstack([normals[1:], normals[:-1]]).T), np.eye(8), atol=0.02)
