"""Closures beside harvest rules: their effects on a colony, given or estimated by a study of closures."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from demersus.analyses.closures.fitting import Fitter
from demersus.analyses.closures.response import OFFERED
from demersus.analyses.closures.setup import ClosureSetup
from demersus.analyses.colony.model import StudyModel
from demersus.analyses.colony.parameters import within
from demersus.analyses.fishery import settings as schema
from demersus.analyses.outcome import Outcome, Request, summarise_draws
from demersus.closures.derived import by_island
from demersus.errors import SettingError, suggest
from demersus.inference.declared import About
from demersus.inference.priors import Prior
from demersus.studies.files import StudyFiles

_DRAWS = 2000
_LEAST_SHARE_OF_POSITIVE_DRAWS = 0.99
_RATES = {"chick_survival": "reproduction", "condition": "first_year_survival"}
"""The rate that each response of a closure experiment acts on."""


class ColonyClosure(NamedTuple):
    """A closure around one colony of the study."""

    name: str
    settings: schema.Closure
    colony_number: int
    colony_name: str
    experiment: ClosureSetup | None
    """The study that estimates its effects, unless they are given."""


def read_closures(files: StudyFiles, model: StudyModel, fishery: schema.Fishery) -> dict[str, ColonyClosure]:
    """All are checked, and those that some rule has are returned."""
    _check_names(fishery)
    in_use = {rule.closure for rule in fishery.rules.values()}
    closures = {}
    for name, settings in fishery.closures.items():
        key = f"fishery.closures.{name}"
        colony = _colony_of(key, settings, model)
        colony_number = model.names.index(colony)
        rates = _rates_acted_on(key, settings)
        study = model.colonies[colony_number].settings
        if "first_year_survival" in rates and not (study.first_year_survival or study.rates):
            raise SettingError(key, f"{colony} has no first-year survival", "Let the closure act on reproduction alone")
        if name in in_use:
            experiment = _read_experiment(files, key, settings, settings.island or colony)
            closures[name] = ColonyClosure(name, settings, colony_number, colony, experiment)
    return closures


def _check_names(fishery: schema.Fishery) -> None:
    for name, rule in fishery.rules.items():
        if rule.closure is not None and rule.closure not in fishery.closures:
            cause = f"there is no [fishery.closures.{rule.closure}]"
            raise SettingError(f"fishery.rules.{name}.closure", cause, suggest(rule.closure, fishery.closures))


def _colony_of(key: str, settings: schema.Closure, model: StudyModel) -> str:
    """A study of one colony need not name it."""
    default = "" if model.has_several else model.names[0]
    colony = settings.colony or default
    if colony not in model.names:
        raise SettingError(f"{key}.colony", "it does not name a colony of the study", suggest(colony, model.names))
    return colony


def _rates_acted_on(key: str, settings: schema.Closure) -> list[str]:
    given = [rate for rate, ratio in settings.ratios.items() if ratio != 1]
    for rate in given:
        within(settings.ratios[rate], About("", 0, above_lower=True), f"{key}.{rate}")
    if not settings.study:
        return given
    if given:
        raise SettingError(f"{key}.{given[0]}", "the effects come from a study too", "Give one or the other")
    return [_RATES[effect] for effect in settings.effects]


def _read_experiment(files: StudyFiles, key: str, settings: schema.Closure, island: str) -> ClosureSetup | None:
    if not settings.study:
        return None
    experiment = files.other(f"{key}.study", settings.study, "closures", ClosureSetup)
    for effect in settings.effects:
        if effect not in experiment.responses or OFFERED not in experiment.responses[effect].models:
            raise SettingError(f"{key}.effects", f"{settings.study} offers no estimate for {effect}", "Leave it out")
        islands = experiment.responses[effect].models[OFFERED].design.islands
        if island not in islands:
            cause = f"{settings.study} has no effect at '{island}'"
            raise SettingError(f"{key}.island", cause, suggest(island, islands))
    return experiment


def draw_ratios(closure: ColonyClosure, request: Request, outcome: Outcome) -> Float[np.ndarray, "draw process"]:
    """Draw and record the ratio of each process's rate when closed to that when open."""
    by_process = [np.ones(_DRAWS)]  # No closure acts on the survival of adults.
    for effect, rate in _RATES.items():
        uniforms = request.batches.random(f"closure {rate}").random(_DRAWS)
        given = closure.settings.ratios[rate]
        if closure.experiment and effect in closure.settings.effects:
            ratios = np.quantile(_estimated_ratios(closure, closure.experiment, effect, request, outcome), uniforms)
        elif isinstance(given, Prior):
            ratios = given.quantile(uniforms)
        else:
            ratios = np.full(_DRAWS, given)
        outcome.add("closure", closure.name, f"{rate}_ratio", summarise_draws(ratios, 0.9), colony=closure.colony_name)
        by_process.append(ratios)
    return np.column_stack(by_process)


def _estimated_ratios(
    closure: ColonyClosure, experiment: ClosureSetup, effect: str, request: Request, outcome: Outcome
) -> np.ndarray:
    """From the offered posterior. First-year survival is taken to be in proportion to condition."""
    response = experiment.responses[effect]
    design = response.models[OFFERED].design
    outcome_of_fit = Outcome()
    draws = Fitter(experiment.settings, request, outcome_of_fit).fitted(response, OFFERED).draws
    outcome.failures += [f"In {closure.settings.study}: {text}" for text in outcome_of_fit.failures]
    means = by_island(design, draws, response.days)
    island = design.islands.index(closure.settings.island or closure.colony_name)
    prefix = "mean_survival" if design.survival else "mean"
    when_open = means[f"{prefix}_open"][:, island]
    when_closed = means[f"{prefix}_closed"][:, island]
    is_positive = np.minimum(when_open, when_closed) > 0
    if is_positive.mean() < _LEAST_SHARE_OF_POSITIVE_DRAWS:
        cause = "mean condition may be 0 or less, so survival cannot be in proportion to it"
        raise SettingError(f"fishery.closures.{closure.name}.effects", cause, "Leave condition out")
    return (when_closed / when_open)[is_positive]
