"""From a study's settings and data to its model."""

from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from demersus.analyses.colony.events import build_events
from demersus.analyses.colony.observations import Observed, read_index
from demersus.analyses.colony.parameters import section_parameters
from demersus.analyses.colony.prey import PreyIndex, gaps_of
from demersus.analyses.colony.prey_tables import read_prey
from demersus.analyses.colony.processes import build_processes, process_parameters
from demersus.analyses.colony.scenarios import Scenarios, build_scenarios
from demersus.analyses.colony.settings import Colony, ColonyStudy, Event
from demersus.analyses.colony.tags import read_tags
from demersus.colony.assembly import ColonyModel
from demersus.colony.curves import Curves
from demersus.colony.process import PROCESSES
from demersus.colony.vitals import Vitals
from demersus.errors import SettingError
from demersus.inference.parameters import Parameter
from demersus.inference.priors import Prior
from demersus.inputs.limits import LIMITS
from demersus.studies.files import StudyFiles

_FEWEST_YEARS = 3
_READERS: dict[str, Callable[[StudyFiles, ColonyStudy, str, Any], Observed]] = {"tags": read_tags}
"""By type of observation. Every other type is an index."""

_RESERVED = (
    *("objective", "priors", "overkill", "effects", "colony", "year", "chain", "draw", "size"),
    *("females", "adult_females", "breeding_females", "survival", "survival_effect", "standardised_mortality_effect"),
    *("mean_survival", "growth_rate", "last_size", "total"),
)
_RESULTS_OF_A_RATE = ("{}", "expected_{}", "{}_residual", "{}_effect", "{}_effects", "{}_balance")
_RESULTS_OF_AN_OBSERVATION = ("{}", "{}_residual", "{}_standardised_residual", "{}_cv", "{}_marked", "{}_resighted")


class StudyColony(NamedTuple):
    """One colony of a study: its model, with all that is needed to fit it and to name its results."""

    settings: ColonyStudy
    years: np.ndarray
    model: ColonyModel
    prey: dict[str, PreyIndex]
    data: dict[str, np.ndarray]
    scenarios: Scenarios

    @property
    def parameters(self) -> list[Parameter]:
        return self.model.parameters

    @property
    def estimated(self) -> list[Parameter]:
        return [parameter for parameter in self.parameters if isinstance(parameter.value, Prior)]

    @property
    def name(self) -> str:
        return self.settings.colony.name

    @property
    def events(self) -> dict[str, Event]:
        """The settings of those that fall in the fitted years, by name."""
        owners = {*self.model.events, *self.model.emigrations}
        return {name: event for name, event in self.settings.events.items() if f"events.{name}" in owners}

    @property
    def acting_prey(self) -> list[str | None]:
        """For each process, the name of the prey index that it depends on."""
        return [vital.acting for vital in self.settings.vitals.values()]


def read_observations(files: StudyFiles, study: ColonyStudy) -> dict[str, Observed]:
    observed = {}
    for name, settings in study.observations.items():
        read = _READERS.get(settings.type, read_index)
        observed[name] = read(files, study, name, settings)
    return observed


def fitted_years(study: ColonyStudy, observed: dict[str, Observed]) -> np.ndarray:
    firsts, lasts = zip(*(observation.span for observation in observed.values()), strict=True)
    first = study.colony.first_year or min(firsts)
    last = study.colony.last_year or max(lasts)
    if not _FEWEST_YEARS <= last - first + 1 <= LIMITS["years"]:
        cause = f"the colony's years would run from {first} to {last}"
        raise SettingError("colony.last_year", cause, f"Fit from {_FEWEST_YEARS} to {LIMITS['years']:,} years")
    return np.arange(first, last + 1)


def build_colony(
    files: StudyFiles, study: ColonyStudy, observed: dict[str, Observed], years: np.ndarray, colonies: list[str]
) -> StudyColony:
    """Raises `InputError` or `SettingError` for anything that would make the model meaningless."""
    colony = study.colony
    _refuse_unclear_ages(colony)
    observations, data, observation_parameters = {}, {}, []
    for name, observation in observed.items():
        modelled = observation.build(years, files)
        observations[f"observations.{name}"] = modelled.observation
        data.update(modelled.data)
        observation_parameters += modelled.parameters
    prey = read_prey(files, study, years)
    events = build_events(files, study, years, data, colonies)
    parameters = section_parameters(colony, "colony", "") + process_parameters(study)
    processes = build_processes(study, prey, years)
    gaps, prey_effects = gaps_of(files, study, prey, years)
    parameters += events.parameters + observation_parameters + prey_effects
    _refuse_clashes(study, parameters)
    _refuse_unsplit(study)
    vitals = Vitals(Curves(processes, gaps), colony.first_breeding_age, colony.plus_group, colony.initial_ages)
    linked = [emigration.target for emigration in events.emigrations.values()]
    model = ColonyModel(parameters, vitals, events.within_colony, observations, events.emigrations, linked)
    return StudyColony(study, years, model, prey, data, build_scenarios(files, study, prey, years))


def _refuse_unclear_ages(colony: Colony) -> None:
    """The first year's birds are given in one of two ways, and the plus group must breed."""
    if colony.first_breeding_age > colony.plus_group:
        cause = f"age {colony.first_breeding_age} is above the plus group, {colony.plus_group}"
        raise SettingError("colony.first_breeding_age", cause, "Raise colony.plus_group to at least that age")
    by_breeders = colony.initial_breeders is not None
    remedy = "Give log_initial_size and initial_age_decay, or initial_breeders"
    for key, value in (("log_initial_size", colony.log_initial_size), ("initial_age_decay", colony.initial_age_decay)):
        if value is None and not by_breeders:
            raise SettingError(f"colony.{key}", "this setting is missing", remedy)
        if value is not None and by_breeders:
            raise SettingError(f"colony.{key}", "initial_breeders is given too", remedy)
    if "initial_ages" in colony.model_fields_set and not by_breeders:
        remedy = "Remove it, or give initial_breeders in place of log_initial_size and initial_age_decay"
        raise SettingError("colony.initial_ages", "initial_age_decay already sets the first year's ages", remedy)


def _refuse_unsplit(study: ColonyStudy) -> None:
    """Without first-year survival, reproduction counts chicks that reach age 1, which no observation of chicks sees."""
    for name, observation in study.observations.items():
        if observation.observes_chicks and study.first_year_survival is None:
            cause = "it observes chicks, but the study has no survival from fledging to age 1"
            raise SettingError(f"observations.{name}", cause, "Add a [first_year_survival] section")


def _refuse_clashes(study: ColonyStudy, parameters: list[Parameter]) -> None:
    """Results are named after events and observations, so no two may come to the same name."""
    owners_and_names = []
    for name in study.observations:
        owners_and_names += [(f"observations.{name}", form.format(name)) for form in _RESULTS_OF_AN_OBSERVATION]
    # In reverse, so that the blame falls on an event or observation, whose name the study can change.
    owners_and_names += [(parameter.owner, parameter.name) for parameter in reversed(parameters)]
    uses = Counter(_reserved_names(study) + [name for _, name in owners_and_names])
    for owner, name in owners_and_names:
        if uses[name] > 1:
            raise SettingError(owner, f"its result '{name}' would have the name of another", "Rename it")


def _reserved_names(study: ColonyStudy) -> list[str]:
    names = list(_RESERVED)
    for rate in PROCESSES.values():
        names += [form.format(rate) for form in _RESULTS_OF_A_RATE]
    for index in study.prey:
        names += [f"prey_{index}", f"estimated_prey_{index}"]
    return names
