"""The summaries of a rule's measures, and their Monte Carlo errors."""

import numpy as np
import pytest
from scipy import optimize, stats

from demersus.fishery.summaries import Sample, estimate, monte_carlo_error

WEIGHTS = (0.7, 0.3)


def two_models(random, trajectories=400):
    """Both meet the same luck, and have five replicates. Their logarithms have means 0 and 1, and variance 2."""
    logs = random.normal(size=(trajectories, 1)) + random.normal(size=(trajectories, 5))
    return np.exp(logs), np.exp(logs + 1)


@pytest.mark.parametrize("weights", [(1,), WEIGHTS])
@pytest.mark.parametrize(
    ("statistic", "columns"), [("median", 0), ("median", slice(None)), ("mean", 0), ("ratio of quantiles", slice(2))]
)
def test_error_is_the_sd_over_repeats(statistic, columns, weights):
    random = np.random.default_rng(0)
    repeats = [two_models(random)[: len(weights)] for _ in range(1500)]
    found = [estimate([Sample(np.sqrt(one[:, columns]), statistic) for one in models], weights) for models in repeats]
    assert np.mean([one.error for one in found]) == pytest.approx(np.std([one.value for one in found]), rel=0.1)


def test_weighted_median_and_limits_are_those_of_the_mixture():
    found = estimate([Sample(one, "median") for one in two_models(np.random.default_rng(1), 40_000)], WEIGHTS)

    def quantile(level):
        return optimize.brentq(lambda x: stats.norm.cdf(x, [0, 1], 2**0.5) @ WEIGHTS - level, -9, 9)

    assert np.log([found.value, found.lower, found.upper]) == pytest.approx(
        list(map(quantile, (0.5, 0.05, 0.95))), abs=0.03
    )


def test_error_of_a_difference_of_medians_allows_for_their_shared_luck():
    random, differences, errors = np.random.default_rng(2), [], []
    for _ in range(400):
        luck = random.normal(size=1000)
        first, second = (estimate([Sample(luck + 0.3 * random.normal(size=1000), "median")]) for _ in range(2))
        differences.append(first.value - second.value)
        errors.append(monte_carlo_error(first.influence - second.influence))
    assert np.mean(errors) == pytest.approx(np.std(differences), rel=0.1)


def test_ratio_of_quantiles_over_a_set_lies_between_those_of_its_models():
    unfished = np.random.default_rng(3).lognormal(0, 0.3, 2000)
    samples = [
        Sample(np.column_stack([left * unfished, unfished]) * size, "ratio of quantiles")
        for left, size in ((0.8, 1), (0.9, 5))
    ]
    assert estimate(samples, WEIGHTS).value == pytest.approx(0.7 * 0.8 + 0.3 * 0.9)
