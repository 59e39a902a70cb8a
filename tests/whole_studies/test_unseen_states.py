"""The manual's recipes for states that cannot be seen, on simulated birds whose rates are known."""

import numpy as np
import pandas as pd
from helpers import one

import demersus


def simulated(codes, survival, resighting, moves, marked_in):
    """Each rate is by state. 150 birds are marked in each of these states at each of 8 occasions."""
    random, histories = np.random.default_rng(3), []
    for first in range(8):
        for state in np.repeat(marked_in, 150):
            history, now = "0" * first + codes[state], state
            while len(history) < 9 and random.random() < survival[now]:
                now = random.choice(len(moves), p=moves[now])
                history += codes[now] if random.random() < resighting[now] else "0"
            histories.append(history.ljust(9, "0"))
    return pd.DataFrame({"ch": histories})


def assert_near(result, truths):
    for quantity, truth in truths.items():
        row = one(result, "mode", quantity)
        assert abs(row.estimate - truth) < 3 * row.se < 0.2, quantity


def test_first_breeding():
    moves = [[0, 0.3, 0.7], [0, 1, 0], [0, 0.3, 0.7]]
    result = demersus.analyse_tags(
        simulated("CB", [0.5, 0.85, 0.85], [0, 0.7, 0], moves, marked_in=[0, 1]),
        data_type="multistate",
        states={"chick": ["C"], "breeder": ["B"]},
        unseen_states=["young"],
        no_moves=["*>chick", "breeder>young"],
        phi="~among(state, chick)",
    )
    survivals = {"survival_state in chick": 0.5, "survival_state not in chick": 0.85}
    assert_near(result, survivals | {"move_state=young;to=breeder": 0.3, "resighting_state=breeder": 0.7})
    assert "to be expected under" in result.summary[-1]


def test_skipped_year_after_success():
    moves = [[0.06, 0.04, 0.9], [0.6, 0.4, 0], [0.6, 0.4, 0]]
    result = demersus.analyse_tags(
        simulated("SF", [0.9] * 3, [0.8, 0.8, 0], moves, marked_in=[0, 1]),
        data_type="multistate",
        unseen_states=["skip"],
        no_moves=["F>skip", "skip>skip"],
        phi="~1",
        p="~1",
    )
    assert_near(result, {"survival": 0.9, "resighting": 0.8, "move_state=S;to=skip": 0.9})
