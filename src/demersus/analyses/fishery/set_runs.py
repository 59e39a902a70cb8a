"""Running every rule in every operating model, and the measures of the set as a whole."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from demersus.analyses.colony.fit import Fit, at_medians, at_mode
from demersus.analyses.colony.model import StudyModel
from demersus.analyses.colony.sampling import prior_draws, sample_posterior
from demersus.analyses.colony.setup import ColonyRun
from demersus.analyses.convergence import judge_draws, judge_mode
from demersus.analyses.fishery.measures import Measures, Samples, summary_of
from demersus.analyses.fishery.reference_set import OperatingModel
from demersus.analyses.fishery.runs import ClosedLoop, base_positions
from demersus.analyses.outcome import Outcome, Summary
from demersus.checks.refits import Refit, refit_all
from demersus.errors import SettingError

_HIGHER_IS_WORSE = (
    "risk",
    "_variability",
    "_beyond_history",
    "_bycatch",
    "_bycatch_less_first_rule",
    "risk_less_first_rule",
)
"""By the endings of their names."""


class ModelLoop(NamedTuple):
    model: OperatingModel
    loop: ClosedLoop


def loops_of_set(run: ColonyRun, models: Sequence[OperatingModel], trajectories: int) -> list[ModelLoop]:
    """Each model of the birds is fitted once, however many models of the fish it meets."""
    others = {id(model.birds): model for model in reversed(models) if not model.has_base_birds}
    fits = dict(zip(others, _fits(run, list(others.values())), strict=True))

    @functools.cache
    def positions(birds: int, uncertainty: str) -> np.ndarray:
        if birds not in fits:
            return base_positions(run, uncertainty)
        if uncertainty == "mode" or run.draws is None:
            return fits[birds].mode.position[None]
        return run.random("draws for the fishery").permutation(_draws(run, fits[birds], others[birds].name))

    loops = []
    for model in models:
        aside = Outcome()
        drawn = positions(id(model.birds), model.coupled.settings.uncertainty)
        loops.append(ModelLoop(model, ClosedLoop(model.coupled, drawn, trajectories, run.request, aside)))
        run.outcome.failures += [text for text in aside.failures if text not in run.outcome.failures]
    return loops


def _fits(run: ColonyRun, models: list[OperatingModel]) -> list[Fit]:
    """From the base case's mode, and from all the study's starts, since another model may have another optimum."""
    if not run.model.has_history:
        return [at_medians(model.birds) for model in models]

    def refit(birds: StudyModel, name: str) -> Refit:
        starts = run.request.amount(birds.settings.mode.starts, quick=1)
        return Refit(birds.problem, starts, run.random(f"operating model {name}"), run.fit.named)

    modes = refit_all(
        run.request.batches, "Fitting the operating models", [refit(one.birds, one.name) for one in models]
    )
    fits = []
    for model, mode in zip(models, modes, strict=True):
        if isinstance(mode, SettingError):
            raise SettingError("fishery.alternatives", f"in the model '{model.name}', {mode.cause}", mode.remedy)
        if model.coupled.settings.uncertainty == "mode":
            judge_mode(run.outcome, mode, f"The birds' fit in the model '{model.name}'")
        fits.append(at_mode(model.birds, mode))
    return fits


def _draws(run: ColonyRun, fit: Fit, name: str) -> np.ndarray:
    if not fit.model.has_history:
        return np.concatenate(prior_draws(fit.model, run.request).positions)
    draws, aside = sample_posterior(fit, run.request), Outcome()
    what = f"The birds' posterior in the model '{name}'"
    judge_draws(aside, draws, fit.model.labels, draws.positions, run.request.quick, what)
    run.outcome.failures += aside.failures
    run.outcome.warn(*(f"In the model '{name}': {text}" for text in aside.warnings))
    return np.concatenate(draws.positions)


def weighted(by_model: Sequence[Samples], weights: Sequence[float]) -> Measures:
    """Over all the runs of all the models, for each measure that all have."""
    return {key: summary_of([samples[key] for samples in by_model], weights) for key in _in_all(by_model)}


def worst(by_model: Sequence[Measures]) -> dict[tuple[str, str], tuple[int, Summary]]:
    """For each measure, the model in which it is worst, and its summary there."""
    found = {}
    for quantity, colony in _in_all(by_model):
        values = pd.Series([measures[quantity, colony].estimate for measures in by_model], dtype=float)
        if values.notna().any():
            number = int(values.idxmax() if quantity.endswith(_HIGHER_IS_WORSE) else values.idxmin())
            found[quantity, colony] = (number, by_model[number][quantity, colony])
    return found


def _in_all(by_model: Sequence[Samples] | Sequence[Measures]) -> list[tuple[str, str]]:
    return [key for key in by_model[0] if all(key in others for others in by_model)]
