"""Made-up colonies in decline."""

import numpy as np
from rates_support import FLEDGING, leading, life_cycle_matrix
from scipy.optimize import brentq

FALLING = np.array([0.3, 0.6, 0.7, 0.8, 0.8])
"""Survival from age 0."""
FROM_AGE_1 = np.array([0, 1, 1, 1, 1])


def growth(survival=FALLING, fledging=FLEDGING):
    return leading(life_cycle_matrix(survival, fledging))[0]


def gain_for(growth_with, wanted=1.0, between=(0, 20)):
    return brentq(lambda gain: growth_with(gain) - wanted, *between, xtol=1e-12)


def at(result, analysis, quantity, colony, scenario="base"):
    rows = result.estimates.query(
        "analysis == @analysis and quantity == @quantity and colony == @colony and scenario == @scenario"
    )
    (row,) = rows.itertuples()
    return row
