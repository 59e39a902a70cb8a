"""The rules for any stock, worked by hand."""

import functools

import numpy as np
import pytest

from demersus.fishery.stock_rules import CutForBirds, StockRule, escapement, reserve, sliding
from demersus.fishery.tacs import RuleError, Seen, tacs_from

SLIDING = functools.partial(sliding, rate=0.2, cutoff=100, full=500)
ESCAPEMENT = functools.partial(escapement, escapement=300, rate=0.5)
RESERVE = functools.partial(reserve, rate=0.25)
LIMITS = {"cap": 150, "most_rise": 0.1, "most_fall": 0.2}


@pytest.mark.parametrize(
    ("curve", "limits", "survey", "last", "expected"),
    [
        (SLIDING, {}, 100, 50, 0),
        (SLIDING, {}, 200, 50, 10),  # a quarter of the way up: 0.05 x 200
        (SLIDING, {}, 1000, 50, 200),
        (functools.partial(sliding, rate=0.2, cutoff=100), {}, 101, 0, 20.2),  # a step
        (SLIDING, LIMITS, 1000, 50, 55),
        (SLIDING, LIMITS, 1000, 0, 150),  # it reopens freely, up to the cap
        (SLIDING, LIMITS, 200, 50, 40),
        (SLIDING, LIMITS, 99, 50, 0),  # the cut-off comes before the limit on falls
        (SLIDING, LIMITS, 1000, 400, 150),  # and so does the cap
        (SLIDING, {"most_rise": 0}, 1000, 50, 50),
        (ESCAPEMENT, {}, 500, 0, 100),
        (ESCAPEMENT, {}, 299, 0, 0),
        (ESCAPEMENT, LIMITS, 330, 100, 30),  # 80 would eat into the escapement
        (RESERVE, {}, 800, 0, 200),  # a third of the greatest, 1,200, is 400
        (RESERVE, {}, 480, 0, 80),
        (RESERVE, LIMITS, 399, 100, 0),
    ],
)
def test_tac(curve, limits, survey, last, expected):
    assert StockRule(curve, **limits).tac(np.array([survey]), 1200, np.array([last])) == pytest.approx([expected])


def seen_with(counts):
    ones = dict.fromkeys(("sprat", "smelt"), np.ones(4))
    return Seen(2030, ones, ones, ones, ones, counts and (lambda: counts))


def test_cut_for_birds_follows_the_mean_of_the_last_counts_at_its_colonies():
    at_a = np.array([[9e9] * 4, [40, 100, 150, 400], [0, 100, 250, 400]])
    counts = {"A": at_a, "B": np.full((3, 4), 50), "C": np.full((3, 4), 9e9)}
    rule = CutForBirds(lambda seen: (100, 10), ["A", "B"], ["sprat"], years=2, limit=100, target=300, floor=0.2)
    tacs = tacs_from(rule, seen_with(counts))
    assert tacs["sprat"].normal == pytest.approx([20, 40, 80, 100])  # at 70, 150, 250 and 450 birds
    assert tacs["smelt"].normal.tolist() == [10] * 4


def test_function_may_name_its_stocks_and_must_give_all():
    seen = seen_with(None)
    assert tacs_from(lambda seen: {"smelt": 2 * seen.last_smelt_tac, "sprat": 1}, seen)["smelt"].normal[0] == 2
    with pytest.raises(RuleError, match="a TAC for each of sprat, smelt"):
        tacs_from(lambda seen: {"sprat": 1}, seen)
    with pytest.raises(RuleError, match="replicates = 1"):
        tacs_from(lambda seen: seen.counts, seen)
