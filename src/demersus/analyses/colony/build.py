"""From a study's settings and data to its model."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from demersus.analyses.colony.covariates import read_yearly_columns
from demersus.analyses.colony.events import build_events
from demersus.analyses.colony.life_cycle import Colonies
from demersus.analyses.colony.observations import ModelledObservation, Observed, read_index
from demersus.analyses.colony.parameters import with_priors
from demersus.analyses.colony.prey import PreyIndex
from demersus.analyses.colony.prey_tables import read_prey
from demersus.analyses.colony.rate_source import ModelledRates, RateBuilder
from demersus.analyses.colony.scenarios import Scenarios, build_scenarios
from demersus.analyses.colony.settings import ColonyStudy, Event, Tags
from demersus.analyses.colony.start import luck_parameters, start_parameters
from demersus.analyses.colony.tagged import Tagged
from demersus.analyses.colony.tags import read_tags
from demersus.colony.assembly import ColonyModel
from demersus.colony.process import PROCESSES
from demersus.colony.vitals import Vitals
from demersus.errors import SettingError
from demersus.inference.parameters import Parameter
from demersus.inference.priors import Prior
from demersus.inputs.limits import LIMITS
from demersus.studies.files import StudyFiles

_FEWEST_YEARS = 3
_EVERY_YEAR = np.arange(1, 10_000)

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
    rates: ModelledRates
    tagged: dict[str, Tagged]
    """By observation."""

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
        """For each process or each covariate of `[rates]`, the name of its index."""
        return self.rates.acting_prey


def read_observations(files: StudyFiles, study: ColonyStudy, colonies: Colonies) -> dict[str, Observed]:
    observed: dict[str, Observed] = {}
    for name, settings in study.observations.items():
        if isinstance(settings, Tags):
            observed[name] = read_tags(files, study, name, settings, colonies)
        else:
            observed[name] = read_index(files, study, name, settings)
    return observed


def year_before(study: ColonyStudy) -> np.ndarray:
    """A study without observations has one year in place of a history, which only shows its first birds."""
    for key, value in (("colony.first_year", study.colony.first_year), ("projection", study.projection)):
        if value is None:
            remedy = "Give colony.first_year and projection.last_year, or add observations to fit"
            raise SettingError(key, "a study without observations needs this", remedy)
    assert study.colony.first_year is not None
    return np.array([study.colony.first_year - 1])


def fitted_years(study: ColonyStudy, observed: dict[str, Observed]) -> np.ndarray:
    firsts, lasts = zip(*(observation.span for observation in observed.values()), strict=True)
    first = study.colony.first_year or min(firsts)
    last = study.colony.last_year or max(lasts)
    if not _FEWEST_YEARS <= last - first + 1 <= LIMITS["years"]:
        cause = f"the colony's years would run from {first} to {last}"
        raise SettingError("colony.last_year", cause, f"Fit from {_FEWEST_YEARS} to {LIMITS['years']:,} years")
    return np.arange(first, last + 1)


def build_colony(
    files: StudyFiles,
    study: ColonyStudy,
    observations: dict[str, ModelledObservation],
    years: np.ndarray,
    rate_builder: RateBuilder,
) -> StudyColony:
    """Raises `InputError` or `SettingError` for anything that would make the model meaningless."""
    colony, data = study.colony, data_of(observations)
    prey = read_prey(files, study, years if rate_builder.has_history else _EVERY_YEAR) | read_yearly_columns(
        files, study
    )
    events = build_events(files, study, years, data, list(rate_builder.colonies))
    rates = rate_builder.build(study, prey)
    parameters = start_parameters(colony) + rates.parameters + events.parameters
    parameters += [parameter for one in observations.values() for parameter in one.parameters] + rates.prey_effects
    parameters += luck_parameters(study, years) if rate_builder.has_history else []
    _refuse_clashes(study, parameters, rates)
    _refuse_unsplit(study)
    by_owner = {f"observations.{name}": one for name, one in observations.items()}
    model = ColonyModel(
        parameters=with_priors(parameters, study.priors),
        vitals=Vitals(rates.source, colony.first_breeding_age, colony.plus_group, colony.initial_ages),
        events=events.within_colony,
        observations={owner: one.observation for owner, one in by_owner.items()},
        emigrations=events.emigrations,
        linked=[*rate_builder.destinations(study), *(number for one in by_owner.values() for number in one.colonies)],
        spanning=[owner for owner, one in by_owner.items() if one.colonies],
    )
    scenarios = build_scenarios(files, study, prey, rates.acting_prey, years)
    tagged = {name: one.tagged for name, one in observations.items()}
    return StudyColony(study, years, model, prey, data, scenarios, rates, tagged)


def data_of(observations: dict[str, ModelledObservation]) -> dict[str, np.ndarray]:
    return {name: values for observation in observations.values() for name, values in observation.data.items()}


def _refuse_unsplit(study: ColonyStudy) -> None:
    """Without first-year survival, reproduction counts chicks that reach age 1, which no observation of chicks sees."""
    for name, observation in study.observations.items():
        if observation.observes_chicks and study.first_year_survival is None and study.rates is None:
            cause = "it observes chicks, but the study has no survival from fledging to age 1"
            raise SettingError(f"observations.{name}", cause, "Add a [first_year_survival] section")


def _refuse_clashes(study: ColonyStudy, parameters: list[Parameter], rates: ModelledRates) -> None:
    """Results are named after events and observations, so no two may come to the same name."""
    owners_and_names = []
    for name in study.observations:
        owners_and_names += [(f"observations.{name}", form.format(name)) for form in _RESULTS_OF_AN_OBSERVATION]
    # In reverse, so that the blame falls on an event or observation, whose name the study can change.
    owners_and_names += [(parameter.owner, parameter.name) for parameter in reversed(parameters)]
    uses = Counter(
        _reserved_names(study) + [*{*rates.means, *rates.means.values()}] + [name for _, name in owners_and_names]
    )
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
