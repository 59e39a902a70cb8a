"""The matched runs of a study, and the size of impact that would bring a stated fall."""

import functools
import math
from typing import NamedTuple

import jax
import numpy as np
from scipy.optimize import brentq

from demersus.analyses.colony.quantities import future_prey
from demersus.analyses.colony.setup import ColonyRun
from demersus.analyses.impacts.amounts import drawn_amounts
from demersus.analyses.impacts.build import StudyImpact, reach_of
from demersus.analyses.outcome import ratios
from demersus.checks.matched_runs import Amounts, Matching, Sizes, matched_runs
from demersus.colony.projection import NOISES

_RUNS_OF_A_SEARCH = 2000
_LARGEST_MULTIPLE = 2.0**20
_RELATIVE_TOLERANCE = 1e-4


class Runs(NamedTuple):
    matching: Matching
    positions: np.ndarray
    amounts: Amounts

    def sizes(self, multiple: float = 1.0, at_most: int | None = None) -> Sizes:
        """With every impact this many times as large."""
        by_run = jax.tree.map(lambda array: array[:at_most], (self.positions, self.amounts.multiplied(multiple)))
        return matched_runs(self.matching, *by_run)


def runs_by_prey(run: ColonyRun, impacts: list[StudyImpact]) -> dict[str, Runs]:
    """The same runs under each of the projection's scenarios of prey."""
    model, settings = run.model, run.model.settings.projection
    assert settings is not None
    count = run.request.amount(settings.runs, quick=1000)
    positions = run.uncertain_positions(count, run.random("impacts"))
    amounts = drawn_amounts(run, impacts, count)
    key = jax.random.fold_in(jax.random.key(run.request.seed), 2)
    acts_in_the_fit = any(impact.settings.first_year in model.years for impact in impacts)
    reach, kind = reach_of(impacts, model), NOISES.index(settings.noise)
    by_prey = {}
    for name, prey in zip(model.colonies[0].scenarios.names, future_prey(model), strict=True):
        matching = Matching(model.region, reach, prey, kind, key, run.centre, acts_in_the_fit)
        by_prey[name] = Runs(matching, positions, amounts)
    return by_prey


def multiple_for_fall(runs: Runs, scenario: int, colonies: np.ndarray, fall: float) -> float:
    """How many times as large the impact must be, to leave these colonies together so much smaller in the last year.

    The fall is the median over matched runs. NaN if no multiple brings it.
    """

    @functools.cache
    def shortfall(multiple: float) -> float:
        breeders = runs.sizes(multiple, _RUNS_OF_A_SEARCH).breeders[:, :, colonies, -1].sum(axis=2)
        left = ratios(breeders[:, scenario], breeders[:, 0])
        return float(np.nanmedian(left)) - (1 - fall) if np.isfinite(left).any() else math.nan

    too_small, large_enough = 0.0, 1.0
    while not shortfall(large_enough) <= 0:
        too_small, large_enough = large_enough, 4 * large_enough
        if large_enough > _LARGEST_MULTIPLE:
            return math.nan
    return float(brentq(shortfall, too_small, large_enough, rtol=_RELATIVE_TOLERANCE))
