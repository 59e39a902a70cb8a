"""Windows and categories, on paths whose change is known."""

import numpy as np
import pytest
from scipy import stats

from demersus.trend.change import Windows, carried_on, category_of, under_ceiling, window_length


def test_a_window_is_three_generations_but_at_least_ten_years():
    assert [window_length(years) for years in (2, 3.5, 10, 28.6)] == [10, 11, 30, 86]


def test_each_definition_on_a_steady_fall():
    windows = Windows(2010, 2023, 30)
    changes = windows.changes(np.log(0.95) * np.array(windows.years)[:, None])
    for name, steps in {"base": 30, "medians": 29, "A3": 30, "A4": 30}.items():
        assert changes[name].percent == pytest.approx([100 * (0.95**steps - 1)])
    assert [changes[name].years_beyond(2010, 2023) for name in ("base", "medians", "A3")] == [17, 18, 30]
    assert changes["base"].years_beyond(1970, 1980) == 30


def test_a4_starts_at_the_peak():
    windows = Windows(1980, 2023, 30)
    worst = windows.changes(-0.1 * np.abs(np.array(windows.years) - 2004.0)[:, None].clip(max=30))["A4"]
    assert worst[:2] == (2004, 2034)


def test_no_window_goes_over_a_century_ahead():
    windows = Windows(1980, 2023, 150)
    assert max(change.last_year for change in windows.changes(np.zeros((len(windows.years), 1))).values()) == 2123


def test_a_fall_at_a_threshold_is_in_the_worse_category():
    assert list(category_of(np.array([-80, -79.9, -50, -30, -20, -19.9]))) == [
        *("critically_endangered", "endangered", "endangered", "vulnerable", "near_threatened", "least_concern")
    ]


def test_a_total_is_carried_both_ways_with_its_own_drift_and_sd():
    path = np.concatenate([np.full(5, 99), np.cumsum([0, *[-0.3, 0.1] * 5]), np.full(8, 99)])
    carried = carried_on(np.tile(path[:, None], 20_000), slice(5, 16), np.ones(20_000), np.random.default_rng(1))
    assert carried[5:16, 0] == pytest.approx(path[5:16])
    assert carried[[0, -1]].mean(axis=1) == pytest.approx([0.5, -1.8], abs=0.02)
    students = stats.t(9, loc=-1.8, scale=np.sqrt(0.04 * 10 / 9 * (8 + 8**2 / 10)))
    assert stats.kstest(carried[-1], students.cdf).pvalue > 0.01


def test_a_total_known_for_few_years_is_carried_on_with_honest_intervals():
    rng = np.random.default_rng(2)
    truths = np.cumsum(rng.normal(-0.03, 0.1, (500, 35, 1)), axis=1)
    ranks = [(carried_on(np.tile(path, 400), slice(0, 5), np.ones(400), rng)[-1] < path[-1]).mean() for path in truths]
    assert np.mean(np.abs(np.array(ranks) - 0.5) < 0.475) == pytest.approx(0.95, abs=0.03)


def test_the_ceiling_holds_only_rises_beyond_the_counts():
    path = np.log([[900, 30, 1, 10, 4000, 2, 1, 9, 11]]).T
    assert np.exp(under_ceiling(path, slice(3, 6))).ravel() == pytest.approx([50, 30, 1, 10, 4000, 2, 1, 9, 10])
