"""Closures beside harvest rules: their effects on a colony, given or estimated by a study of closures."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from demersus.analyses.closures.ratios import PROCESS_OF_EFFECT, Effect, MeasuredRatio, read_ratios
from demersus.analyses.colony.model import StudyModel
from demersus.analyses.colony.parameters import within
from demersus.analyses.fishery import settings as schema
from demersus.analyses.outcome import Outcome, Request, summarise_draws
from demersus.errors import SettingError, suggest
from demersus.inference.declared import About
from demersus.inference.priors import Prior
from demersus.studies.files import StudyFiles

_DRAWS = 2000


class ColonyClosure(NamedTuple):
    """A closure around one colony of the study."""

    name: str
    settings: schema.Closure
    colony_number: int
    colony_name: str
    measured: dict[Effect, MeasuredRatio]
    """Its effects, if a study estimates them."""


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
            island = settings.island or colony
            measured = read_ratios(files, key, settings.study, island, settings.effects) if settings.study else {}
            closures[name] = ColonyClosure(name, settings, colony_number, colony, measured)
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
    return [PROCESS_OF_EFFECT[effect] for effect in settings.effects]


def draw_ratios(closure: ColonyClosure, request: Request, outcome: Outcome) -> Float[np.ndarray, "draw process"]:
    """Draw and record the ratio of each process's rate when closed to that when open."""
    by_process = [np.ones(_DRAWS)]  # No closure acts on the survival of adults.
    for effect, rate in PROCESS_OF_EFFECT.items():
        uniforms = request.batches.random(f"closure {rate}").random(_DRAWS)
        given = closure.settings.ratios[rate]
        if effect in closure.measured:
            ratios = np.quantile(closure.measured[effect].draws(request, outcome), uniforms)
        elif isinstance(given, Prior):
            ratios = given.quantile(uniforms)
        else:
            ratios = np.full(_DRAWS, given)
        outcome.add("closure", closure.name, f"{rate}_ratio", summarise_draws(ratios, 0.9), colony=closure.colony_name)
        by_process.append(ratios)
    return np.column_stack(by_process)
