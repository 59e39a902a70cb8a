"""Moves at and near their bounds. Every survivor is seen, so each share is a plain proportion."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

from demersus.analyses.runner import prepare
from demersus.analyses.shortcuts import tag_study
from demersus.tags.estimates import fit_tags

BIRDS = {
    **{"AAA": 300, "AAB": 60, "ABB": 80},
    **{"BBB": 9000, "BBC": 7, "BBA": 40},
    **{"CBB": 50},
    **{"A00": 200, "B00": 2000, "C00": 30},
}
FROM_A, A_TO_B = 2 * 300 + 2 * 60 + 80, 60 + 80
FROM_B, B_TO_C = 80 + 2 * (9000 + 7 + 40) + 50, 7


@pytest.fixture(scope="module")
def moves():
    tags = pd.DataFrame({"ch": list(BIRDS), "freq": list(BIRDS.values())})
    (design,) = prepare(tag_study(tags, {"data_type": "multistate", "p": "~1"})).setup.designs
    rates = fit_tags(design, 2, 1.0, 0.95, np.random.default_rng(0)).rates
    return rates[rates.rate == "move"].set_index(["state", "to"])


def test_staying_has_its_binomial_error_though_another_move_is_never_made(moves):
    share = 1 - A_TO_B / FROM_A
    expected = [share, (share * (1 - share) / FROM_A) ** 0.5]
    assert moves.loc[("A", "A"), ["estimate", "se"]].tolist() == pytest.approx(expected, rel=1e-3)


def test_move_that_is_never_made_is_zero_with_about_the_binomial_profile_limit(moves):
    limit = 1 - np.exp(-stats.chi2.ppf(0.95, 1) / 2 / FROM_A)
    assert moves.loc[("A", "C"), ["estimate", "lower", "upper"]].tolist() == pytest.approx([0, 0, limit], abs=3e-4)


def test_rare_move_that_was_made_is_not_rounded_to_zero(moves):
    assert moves.estimate["B", "C"] == pytest.approx(B_TO_C / FROM_B, rel=1e-3)


def test_slope_of_moves_is_that_of_a_logistic_regression_though_one_move_is_never_made():
    """No bird goes from B to A."""
    random = np.random.default_rng(1)
    mass = random.normal(size=400).round(1)
    moved = random.random(400) < special.expit(0.8 * mass - 1)
    tags = pd.DataFrame({"ch": [*np.where(moved, "ABB", "AA0"), *["BBB"] * 50], "mass": [*mass, *mass[:50]], "freq": 1})
    tags.loc[tags.ch == "AA0", "freq"] = -1
    settings = {"data_type": "multistate", "phi": "~1", "p": "~1", "psi": "~state:to + mass"}
    (design,) = prepare(tag_study(tags, settings)).setup.designs
    ours = fit_tags(design, 2, 1.0, 0.95, np.random.default_rng(0)).coefficients.set_index("term").loc["mass"]

    columns = np.column_stack([np.ones(400), mass])
    coefficients = optimize.fsolve(lambda trial: (moved - special.expit(columns @ trial)) @ columns, [0, 0])
    chances = special.expit(columns @ coefficients)
    covariance = np.linalg.inv(columns.T * chances * (1 - chances) @ columns)
    assert [ours.estimate, ours.se] == pytest.approx([coefficients[1], covariance[1, 1] ** 0.5], rel=1e-3)


def test_move_that_every_survivor_makes_is_one(moves):
    assert moves.loc["C"].estimate.to_dict() == {"A": 0, "B": 1, "C": 0}
