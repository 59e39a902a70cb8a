"""Simulated tags whose yearlings are easy to see in the last year, while adults are seen as ever."""

import numpy as np
import pandas as pd
import pytest
from helpers import one
from rates_support import rates_study

import demersus

OCCASIONS, MARKED, SURVIVAL, FIRST_YEAR, RESIGHTING = 7, 300, 0.8, 0.5, 0.6
OF_YEARLINGS = [0, 0.15, 0.08, 0.12, 0.2, 0.1, 0.45]


def simulated_birds():
    random, rows = np.random.default_rng(1), []
    for marking in range(OCCASIONS - 1):
        for group in ("chick", "adult"):
            seen, alive = np.zeros((MARKED, OCCASIONS), int), np.ones(MARKED, bool)
            seen[:, marking] = 1
            for occasion in range(marking + 1, OCCASIONS):
                is_yearling = group == "chick" and occasion == marking + 1
                alive &= random.random(MARKED) < (FIRST_YEAR if is_yearling else SURVIVAL)
                seen[:, occasion] = alive & (
                    random.random(MARKED) < (OF_YEARLINGS[occasion] if is_yearling else RESIGHTING)
                )
            rows += [("".join(map(str, history)), group) for history in seen]
    return pd.DataFrame(rows, columns=["ch", "group"])


def fitted(**resighting):
    """Adult survival is free in each year, but for a random effect. That of chicks is all but known."""
    changes = {
        "projection": None,
        "colony.last_year": 2007,
        "rates": None,
        "colony.initial_ages": "steady",
        "survival": {
            "distribution": "logit-normal",
            "sd": 0.7,
            "relationship": {"form": "constant", "m1": "uniform(0.05, 0.6)"},
        },
        "reproduction": {"distribution": "logit-normal", "sd": 0, "maximum": 2, "month": 0},
        "reproduction.relationship": {"form": "constant", "mean": 0.5},
        "first_year_survival": {"sd": 0, "maximum": 1, "relationship": {"form": "constant", "mean": FIRST_YEAR}},
        "observations.rings": {"type": "tags", "first_year": 2001, "ages": {"chick": 0}} | resighting,
        "mode": {"method": "laplace", "starts": 1},
    }
    return demersus.run(demersus.load_study(rates_study(changes), tables={"rings": simulated_birds()}), only="mode")


def has_caution(result):
    return any("at its upper limit in 2007" in text for text in result.record["warnings"])


def test_one_resighting_a_year_reads_them_as_deaths_of_adults_and_says_so():
    result = fitted(resighting_age="uniform(0, 4)", resighting_age_scale=0.1)
    assert one(result, "mode", "survival", year=2006).estimate < SURVIVAL - 0.2
    assert has_caution(result)


def test_effects_of_year_by_age_recover_survival():
    result = fitted(resighting="~ bins(age, 2) + (1 | year:bins(age, 2))")
    assert one(result, "mode", "survival", year=2006).estimate == pytest.approx(SURVIVAL, abs=0.1)
    assert not has_caution(result)
