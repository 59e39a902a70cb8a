"""A study's mean rates at its draws, with and without its impacts."""

import jax
import numpy as np

from demersus.analyses.colony.build import StudyColony
from demersus.analyses.colony.quantities import future_prey
from demersus.analyses.colony.setup import ColonyRun
from demersus.analyses.impacts.amounts import drawn_amounts
from demersus.analyses.impacts.build import StudyImpact, reach_of
from demersus.analyses.recovery.settings import averaged_years
from demersus.checks.recovery_draws import AtMeans, Basis, mean_rates
from demersus.colony.recovery import LEVERS


def levers_of(colonies: list[StudyColony]) -> list[str]:
    """Those that all these have. The papers' reproduction may count the chicks that reach age 1."""
    has_first_year = all(one.settings.rates or one.settings.first_year_survival for one in colonies)
    return [lever for lever in LEVERS if has_first_year or lever != "first_year_survival"]


def means_at(run: ColonyRun, positions: np.ndarray, impacts: list[StudyImpact]) -> AtMeans:
    """By draw. Every impact acts, whatever its years."""
    model = run.model
    key = jax.random.fold_in(jax.random.key(run.request.seed), 3)
    prey = np.zeros(future_prey(model).shape[1:])
    basis = Basis(model.region, run.centre, averaged_years(model) - model.years[0], key, prey)
    reach = amounts = None
    if impacts:
        reach = jax.tree.map(lambda array: array[1:], reach_of(impacts, model))
        reach = reach._replace(years=reach.years.max(axis=2, keepdims=True))
        amounts = jax.tree.map(lambda array: array[:, 1:], drawn_amounts(run, impacts, len(positions)))
    return mean_rates(basis, reach, positions, amounts)
