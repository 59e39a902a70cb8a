"""The built-in rules by hand, and what any rule must return."""

import numpy as np
import pytest

from demersus.fishery.rules import harvest_fraction, omp_08
from demersus.fishery.tacs import RuleError, Seen, tacs_from


def seen_of(*values):
    """The surveys, the recruits and the last TACs, each of sardine and then of anchovy."""
    return Seen(2010, *(dict(zip(("sardine", "anchovy"), values[at : at + 2], strict=True)) for at in (0, 2, 4)))


def tacs(sardine=2000, anchovy=1380, recruits=198, last=(100, 100), **settings):
    seen = seen_of(*(np.array([1.0 * value]) for value in (sardine, anchovy, 0, recruits, *last)))
    return [float(tac[0]) for tac in omp_08(seen, **settings)]


@pytest.mark.parametrize(
    ("survey", "last", "expected"),
    [
        (2000, 100, 194),  # 0.097 x 2000
        (500, 100, 90),  # the least TAC
        (500, 200, 160),  # 0.8 x the last
        (500, 400, 204),  # 0.8 x the tier of 255
        (9000, 100, 500),  # the most
        (300, 400, 204),  # not yet exceptional
        (150, 400, 14.55 / 9),  # exceptional: ((0.5 - 0.25) / 0.75)^2 of 0.097 x 150
        (74, 400, 0),  # under a quarter of the threshold
    ],
)
def test_sardine_tac(survey, last, expected):
    assert tacs(sardine=survey, last=(last, 100))[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("survey", "recruits", "last", "expected"),
    [
        (1380, 198, 100, (234, 117)),  # 0.78 x 300, and 1.17 x 300 in all
        (1380, 0, 100, (198.9, 0)),  # never below the initial 0.78 x 0.85 x 300
        (1380, 1980, 100, (348.9, 120)),  # at most 150 more, and then 120
        (1380, 0, 300, (225, 0)),  # 0.75 x the last
        (1380, 0, 500, (247.5, 0)),  # 0.75 x the tier of 330
        (9200, 198, 100, (600, 0)),  # 0.78 x 300 x 2.7 is over the most
        (200, 198, 500, (234 * (0.7 + 60 / 1380) / 9, 117 * (0.7 + 60 / 1380) / 9)),  # exceptional
        (99, 198, 500, (0, 0)),
    ],
)
def test_anchovy_tacs(survey, recruits, last, expected):
    assert tacs(anchovy=survey, recruits=recruits, last=(100, last))[1:] == pytest.approx(expected)


def test_anchovy_tac_has_a_least_value():
    assert tacs(recruits=0, anchovy_control=0.1)[1] == 120


def test_penguin_rule_cuts_every_tac_below_its_threshold():
    assert tacs(penguin_floor=0.2) == pytest.approx(np.array([194, 234, 117]) * (0.2 + 0.8 * 3380 / 4239))


def test_penguin_rule_does_nothing_above_its_threshold():
    assert tacs(penguin_floor=0.7, penguin_threshold=2826) == pytest.approx([194, 234, 117])


def test_harvest_fraction_is_of_the_survey_above_the_cutoff():
    assert harvest_fraction(seen_of(1300, 300, 0, 0, 0, 0), 0.1, 0.2, 300, 400) == (100, 0)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda seen: (-1, 0), "negative"),
        (lambda seen: (np.nan, 0), "not finite"),
        (lambda seen: 100, "two or three TACs"),
        (lambda seen: seen.sardine, "two or three TACs"),
        (lambda seen: (1, 2, 3, 4), "two or three TACs"),
        (lambda seen: (seen.sardine[:2], 0), "one for each trajectory"),
        (lambda seen: (min(seen.sardine, 5), 0), "numpy's where"),
    ],
)
def test_rule_that_gives_no_tacs_is_refused(rule, message):
    with pytest.raises(RuleError, match=message):
        tacs_from(rule, seen_of(*np.ones((6, 3))))


def test_rule_may_treat_what_it_sees_as_a_named_tuple():
    values = np.arange(1.0, 7)[:, None] * np.ones(4)
    seen = seen_of(*values)
    year, *arrays = seen
    assert (year, seen[0], len(seen), list(seen._asdict())[-1]) == (2010, 2010, 7, "last_anchovy_tac")
    np.testing.assert_array_equal(arrays, values)
    changed = seen._replace(sardine=10 * seen.sardine, last_anchovy_tac=0 * seen.anchovy, year=2011)
    assert [one[0] for one in changed[1:]] == [10, 2, 3, 4, 5, 0]
    assert (changed.year, changed.surveys["sardine"][0], seen.sardine[0]) == (2011, 10, 1)


@pytest.mark.parametrize("gathered", [list, np.array])
@pytest.mark.parametrize("each", [1, np.ones(4)])
def test_tacs_may_be_a_list_or_an_array(gathered, each):
    found = tacs_from(lambda seen: gathered([each, 2 * each, 3 * each]), seen_of(*np.ones((6, 4))))
    assert [found["sardine"].normal[3], *(season[3] for season in found["anchovy"])] == [1, 2, 3]
