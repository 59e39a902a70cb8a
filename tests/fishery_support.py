"""Small studies with a fishery, and their parts before any fit."""

import re

import numpy as np
import pandas as pd
from helpers import CASES

import demersus
from demersus.analyses.fishery.build import couple_study
from demersus.analyses.runner import prepare
from demersus.fishery.loop import simulate
from demersus.fishery.rules import omp_08
from demersus.studies.catalogue import BUNDLED

UNCALIBRATED = {"fishery.sardine.calibration": None, "fishery.anchovy.calibration": None}
SMALL = UNCALIBRATED | {
    "sensitivities": None,
    "published": None,
    "mode.starts": 1,
    "fishery.alternatives": None,
    "fishery.frontier": None,
    "fishery.tuning": None,
    "fishery.shown": None,
    "fishery.trajectories": 200,
}
MADE_UP_STUDY = CASES / "fishery-units"
MADE_UP = pd.read_csv(MADE_UP_STUDY / "fish.csv").astype(float)
REAL = (
    pd.read_csv(BUNDLED / "west-coast-2008" / "fish.csv")
    .rename(columns=lambda name: re.sub("_kt|_bn|_nov", "", name))[MADE_UP.columns]
    .astype(float)
)
"""The bundled table, with the columns of the made-up one."""
STEADY_FISH = pd.DataFrame(
    [(trajectory, year, 3000, 2000) for trajectory in range(40) for year in range(2007, 2028)],
    columns=["trajectory", "year", "sardine", "anchovy"],
)
GIVEN_RULES = {
    "fishery.rules": {"no-catch": {"form": "trajectories"}, "halved": {"form": "trajectories"}},
    "fishery.share_years": [1999, 1999],
    "colony.last_year": 2006,
}


def west_coast(changes=None, **tables):
    """west-coast-2008, made small."""
    return demersus.load_study("west-coast-2008", set=SMALL | (changes or {}), tables=tables)


def with_fish(table=MADE_UP, changes=None):
    """One colony, with this table of stocks."""
    return demersus.load_study(MADE_UP_STUDY, set=changes or {}, tables={"fish": table})


def coupled_of(study):
    return prepare(study).setup.shared(couple_study)


def paths_of(fishery, rule=omp_08, trajectories=500):
    return simulate(fishery, rule, fishery.luck(trajectories, np.random.default_rng(0)))
