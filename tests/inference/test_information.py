"""The narrowing that a regression finds, against conjugate normal algebra."""

import numpy as np
import pytest

from demersus.inference.information import errors_left, narrowing, spline_terms


def narrowed(answer, terms):
    answers = answer[:, None]
    share, error = narrowing(errors_left(answers, terms[:, :0]), errors_left(answers, terms))
    return share[0], error[0]


def of_a_normal_mean(seed, draws):
    random = np.random.default_rng(seed)
    truth = random.normal(size=draws)
    return narrowed(truth, truth[:, None] + random.normal(0, 2, (draws, 5)))


def test_measurements_of_a_normal_mean_add_their_precisions():
    share, error = of_a_normal_mean(1, 20_000)
    assert share == pytest.approx(1 - (1 + 5 / 4) ** -0.5, abs=3 * error)


def test_the_monte_carlo_error_is_the_scatter_between_seeds():
    shares, errors = np.transpose([of_a_normal_mean(seed, 1000) for seed in range(200)])
    assert errors.mean() == pytest.approx(shares.std(), rel=0.15)


def test_many_measurements_of_nothing_narrow_nothing():
    """A plain regression would claim 16%."""
    random = np.random.default_rng(2)
    assert narrowed(random.normal(size=500), random.normal(size=(500, 150)))[0] < 0.01


def test_a_curved_relation_is_found():
    random = np.random.default_rng(3)
    seen = random.uniform(-1, 1, 10_000)
    share, _ = narrowed(seen**2 + random.normal(0, 0.2, len(seen)), spline_terms(seen[:, None]))
    assert share == pytest.approx(1 - 0.2 / np.sqrt(0.2**2 + 4 / 45), abs=0.015)
