"""From a study's settings and data to its model."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from demersus.colony.model import ColonyModel
from demersus.colony.mortality import LognormalMortality
from demersus.colony.relationships import RELATIONSHIPS
from demersus.colony.reproduction import BetaReproduction
from demersus.errors import SettingError
from demersus.inference.parameters import Parameter, estimated_priors, pack
from demersus.inference.priors import Prior
from demersus.inference.target import Box
from demersus.inputs.limits import LIMITS
from demersus.studies.colony.events import build_events
from demersus.studies.colony.observations import Observed, read_index
from demersus.studies.colony.parameters import section_parameters
from demersus.studies.colony.prey import PreyIndex, prey_for, read_prey
from demersus.studies.colony.scenarios import Scenarios, build_scenarios
from demersus.studies.colony.settings import ColonyStudy, Tags
from demersus.studies.colony.tags import read_tags
from demersus.studies.study import Library

_RESERVED = (
    *("objective", "priors", "overkill", "year", "chain", "draw", "females", "breeding_females", "survival"),
    *("mortality", "expected_mortality", "mortality_residual", "mortality_effect", "standardised_mortality_effect"),
    *("reproduction", "expected_reproduction", "reproduction_residual"),
    *("mortality_effects", "mortality_balance", "reproduction_effects", "reproduction_balance"),
)


class Case(NamedTuple):
    """A model with all that is needed to fit it and to name its results."""

    settings: ColonyStudy
    years: np.ndarray
    model: ColonyModel
    parameters: list[Parameter]
    prey: dict[str, PreyIndex]
    data: dict[str, np.ndarray]
    scenarios: Scenarios

    @property
    def estimated(self) -> list[Parameter]:
        return [parameter for parameter in self.parameters if isinstance(parameter.value, Prior)]

    @property
    def labels(self) -> list[str]:
        """A name for each coordinate of a position."""
        inputs = [p.name + (f"[{year}]" if year else "") for p in self.estimated for year in p.years or [None]]
        sizes = {"mortality": self.model.mortality.size, "reproduction": self.model.reproduction.size}
        return inputs + [f"{process} coordinate {at + 1}" for process, size in sizes.items() for at in range(size)]

    @property
    def box(self) -> Box:
        priors = estimated_priors(self.parameters)
        free = [np.inf] * (self.model.size - len(priors))
        return Box(np.array([p.lower for p in priors] + [-x for x in free]), np.array([p.upper for p in priors] + free))


def build_case(library: Library, study: ColonyStudy) -> Case:
    """Raises `InputError` or `SettingError` for anything that would make the model meaningless."""
    colony = study.colony
    if colony.first_breeding_age > colony.plus_group:
        cause = f"age {colony.first_breeding_age} is above the plus group, {colony.plus_group}"
        raise SettingError("colony.first_breeding_age", cause, "Raise colony.plus_group to at least that age")
    observed: dict[str, Observed] = {
        name: read_tags(library, name, settings)
        if isinstance(settings, Tags)
        else read_index(library, study, name, settings)
        for name, settings in study.observations.items()
    }
    years = _years(study, [one.span for one in observed.values()])
    built = {f"observations.{name}": one.build(years, library) for name, one in observed.items()}
    data = {name: values for one in built.values() for name, values in one.data.items()}
    prey = read_prey(library, study, years)
    events, event_parameters = build_events(library, study, years, data)
    parameters = [*_vital_parameters(study), *event_parameters, *(p for one in built.values() for p in one.parameters)]
    _refuse_clashes(study, parameters)
    model = ColonyModel(
        pack(parameters),
        (np.arange(1, colony.plus_group + 1) >= colony.first_breeding_age).astype(float),
        *_processes(study, prey, years),
        events,
        {owner: one.observation for owner, one in built.items()},
    )
    if model.size == 0:
        raise SettingError("colony", "every input is fixed, so there is nothing to fit", "Give at least one a prior")
    return Case(study, years, model, parameters, prey, data, build_scenarios(library, study, prey, years))


def _years(study: ColonyStudy, spans: list[tuple[int, int]]) -> np.ndarray:
    first = study.colony.first_year or min(first for first, _ in spans)
    last = study.colony.last_year or max(last for _, last in spans)
    if not 3 <= last - first + 1 <= LIMITS["years"]:
        cause = f"the colony's years would run from {first} to {last}"
        raise SettingError("colony.last_year", cause, f"Fit from 3 to {LIMITS['years']:,} years")
    return np.arange(first, last + 1)


def _vital_parameters(study: ColonyStudy) -> list[Parameter]:
    survival, reproduction = study.survival, study.reproduction
    return [
        *section_parameters(study.colony, "colony", ""),
        *section_parameters(survival, "survival", "", {"sd": "mortality_sd"}),
        *section_parameters(survival.relationship, "survival.relationship", "mortality_"),
        *section_parameters(reproduction, "reproduction", "reproduction_", {"female_share": "female_share"}),
        *section_parameters(
            reproduction.relationship, "reproduction.relationship", "reproduction_", {"mean": "mean_reproduction"}
        ),
    ]


def _processes(
    study: ColonyStudy, prey: dict[str, PreyIndex], years: np.ndarray
) -> tuple[LognormalMortality, BetaReproduction]:
    survival, reproduction = study.survival, study.reproduction
    mean, sd = dict(reproduction.relationship).get("mean"), reproduction.sd
    if isinstance(sd, float) and sd > 0 and sd**2 >= (mean * (1 - mean) if isinstance(mean, float) else 0.25):
        cause = f"no beta distribution has an SD of {sd:g} at this mean"
        raise SettingError("reproduction.sd", cause, "Its square must be below mean x (1 - mean)")
    return (
        LognormalMortality(
            relationship=RELATIONSHIPS["survival"][survival.relationship.form],
            sd_form=survival.sd_form,
            varies=survival.sd != 0,
            balanced=survival.balance_weight > 0,
            prey=prey_for("survival", study, prey, years),
            bound=survival.effect_bound,
            weight=survival.balance_weight,
        ),
        BetaReproduction(
            relationship=RELATIONSHIPS["reproduction"][reproduction.relationship.form],
            varies=reproduction.sd != 0,
            balanced=reproduction.balance_weight > 0,
            prey=prey_for("reproduction", study, prey, years),
            weight=reproduction.balance_weight,
        ),
    )


def _refuse_clashes(study: ColonyStudy, parameters: list[Parameter]) -> None:
    """Results are named after events and observations, so no two may come to the same name."""
    endings = ("", "_residual", "_standardised_residual", "_cv", "_marked", "_resighted")
    named = [(f"observations.{name}", name + ending) for name in study.observations for ending in endings]
    named += [(parameter.owner, parameter.name) for parameter in reversed(parameters)]
    uses = Counter([*_RESERVED, *(f"prey_{name}" for name in study.prey), *(name for _, name in named)])
    for owner, name in named:
        if uses[name] > 1:
            raise SettingError(owner, f"its result '{name}' would have the name of another", "Rename it")
