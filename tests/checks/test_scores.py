"""The statistics of the checks, worked by hand."""

import itertools
import math

import numpy as np
import pytest

from demersus.checks.scores import crossing, mase, mohns_rho, offset_for_zeros, runs_test


def test_mohns_rho_is_the_mean_relative_difference():
    assert mohns_rho(np.array([110, 90, 130]), np.array([100, 100, 100])) == pytest.approx(0.1)
    assert mohns_rho(np.array([30, 5]), np.array([20, 10])) == 0


def test_mase_compares_errors_of_logarithms():
    assert mase(np.array([100, 100]), np.array([200, 50]), np.array([400, 100])) == pytest.approx(1)
    assert mase(np.array([8, 8]), np.array([4, 8]), np.array([1, 16])) == pytest.approx(1 / 4)


def test_mase_is_undefined_if_the_naive_forecast_is_exact():
    assert math.isnan(mase(np.array([8]), np.array([4]), np.array([8])))


def test_only_a_zero_brings_an_offset():
    assert offset_for_zeros(np.array([4, 6]), np.array([1, 5])) == 0
    assert offset_for_zeros(np.array([4, 0]), np.array([1, 5])) == 2


def test_crossing_is_exact_for_a_parabola():
    assert crossing(np.array([0, 1, 3]), np.array([0, 0.5, 4.5]), 2) == pytest.approx(2)


def test_profile_that_stays_low_has_no_crossing():
    assert math.isnan(crossing(np.array([0, 1]), np.array([0, 0.5]), 2))


@pytest.mark.parametrize("signs", ["+++---+", "+-+-+-+", "++++--", "+------"])
def test_runs_test_against_every_order(signs):
    def runs(order):
        return len(list(itertools.groupby(order)))

    expected = np.mean([runs(order) <= runs(signs) for order in set(itertools.permutations(signs))])
    assert runs_test(np.array([float(f"{sign}1") for sign in signs])) == (runs(signs), pytest.approx(expected))
