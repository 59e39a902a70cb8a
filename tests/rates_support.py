"""Made-up studies of `[rates]`, and the matrix algebra that they are tested against."""

import tempfile
from pathlib import Path

import numpy as np
from helpers import model_of

import demersus

_BARE = """
format = 1
title = "Made-up birds"
simulated = true
colony = { name = "A", first_year = 2001, plus_group = 4, first_breeding_age = 2, initial_breeders = 500 }
rates = { survival = [0.5, 0.7, 0.8, 0.85], fledging = [0.6, 0.9, 1.1] }
projection = { last_year = 2012, runs = 500 }
"""
SURVIVAL = np.array([0.5, 0.7, 0.8, 0.85, 0.85])
FLEDGING = np.array([0, 0, 0.6, 0.9, 1.1])
"""Both are those of the study, from age 0."""
YEARS = np.arange(2001, 2013)


def rates_study(changes=None, **tables):
    """Without changes it has no observations and no noise."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.toml").write_text(_BARE, encoding="utf-8")
        named = {f"tables.{name}": {} for name in tables}
        return demersus.load_study(folder, set=named | (changes or {}), tables=tables)


def rates_model(changes=None, **tables):
    return model_of(rates_study(changes, **tables))


def life_cycle_matrix(survival=SURVIVAL, fledging=FLEDGING, starting=(1, 1), breeding=1.0):
    """The classes are ages 1 to 3 that have not bred, and then ages 2 to 4 that have. `starting` is at 2 and 3."""
    matrix = np.zeros((6, 6))
    matrix[0, 3:] = breeding * fledging[2:] * 0.5 * survival[0]
    for age, chance in zip((1, 2), starting, strict=True):
        matrix[age, age - 1] = survival[age] * (1 - chance)
        matrix[age + 2, age - 1] = survival[age] * chance
    matrix[4, 3] = survival[2]
    matrix[5, [2, 4, 5]] = survival[[3, 3, 4]]
    return matrix


def leading(matrix):
    """The growth that a matrix settles to, and its birds for each breeder."""
    values, vectors = np.linalg.eig(matrix)
    birds = vectors[:, np.argmax(values.real)].real
    return values.real.max(), birds / birds[3:].sum()


def breeders_by_matrices(first, matrices, arrivals=0.0):
    """In each year, from the first."""
    birds = [first]
    for matrix in matrices:
        birds.append(matrix @ birds[-1] + arrivals)
    return np.array(birds)[:, 3:].sum(axis=1)
