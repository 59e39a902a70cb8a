"""The colony that an experiment starts from: given, or fitted by another study."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from demersus.analyses.colony.build import StudyColony
from demersus.analyses.colony.model import StudyModel, build_model
from demersus.analyses.convergence import judge_mode
from demersus.analyses.outcome import Outcome, Request, Summary
from demersus.analyses.power import settings as schema
from demersus.errors import SettingError, suggest
from demersus.power.experiment import Colony
from demersus.studies.files import StudyFiles

_MOST_STARTS = 2


class GivenStart(NamedTuple):
    given: Colony

    def colony(self, request: Request, outcome: Outcome) -> Colony:
        return self.given


class FittedStart(NamedTuple):
    settings: schema.Colony
    model: StudyModel

    def colony(self, request: Request, outcome: Outcome) -> Colony:
        """At the mode of the fitted study, whose history is recorded."""
        step = f"Fitting {self.settings.fitted} for the start"
        request.progress(step, 0, 1)
        starts = min(self.model.settings.mode.starts, _MOST_STARTS)
        mode = self.model.problem.optimise(starts, np.random.default_rng(request.seed))
        judge_mode(outcome, mode, f"The fit of {self.settings.fitted}")
        colony_number = self.model.names.index(self.settings.name)
        state = self.model.region.state(mode.position)
        numbers = np.vstack([state.trajectory.numbers[colony_number], state.birds_after.all[colony_number]])
        _record_history(outcome, self.model.colonies[colony_number], numbers[:-1], self.settings.first_year)
        request.progress(step, 1, 1)
        return colony_of(self.settings, numbers[self.settings.first_year - self.model.years[0]].tolist())


def read_start(files: StudyFiles, settings: schema.Colony) -> GivenStart | FittedStart:
    if settings.first_breeding_age > settings.plus_group:
        raise SettingError("colony.first_breeding_age", "it is above the plus group", "Raise colony.plus_group")
    if settings.numbers is not None and settings.fitted is None:
        return _given_start(settings, settings.numbers)
    if settings.fitted is not None and settings.numbers is None:
        return _fitted_start(files, settings, settings.fitted)
    raise SettingError("colony.fitted", "the start needs exactly one of fitted and numbers", "Give one of them")


def colony_of(settings: schema.Colony, numbers: list[float]) -> Colony:
    """The last of `numbers` is a plus group, which is spread over any further ages at the median survival."""
    survival = float(np.exp(-settings.minimum_mortality - settings.mortality))
    by_age = list(numbers)
    while len(by_age) < settings.plus_group:
        oldest = by_age.pop()
        by_age += [oldest * (1 - survival), oldest * survival]
    younger_ages = settings.plus_group - 1
    return Colony(
        numbers=(*by_age[:younger_ages], sum(by_age[younger_ages:])),
        first_breeding_age=settings.first_breeding_age,
        reproduction=settings.reproduction,
        reproduction_sd=settings.reproduction_sd,
        minimum_mortality=settings.minimum_mortality,
        mortality=settings.mortality,
        mortality_sd=settings.mortality_sd,
    )


def _given_start(settings: schema.Colony, numbers: list[float]) -> GivenStart:
    colony = colony_of(settings, numbers)
    breeders = np.dot(colony.numbers, colony.maturity)
    adults = sum(colony.numbers[1:])
    if breeders == 0 or adults == 0:
        raise SettingError("colony.numbers", "there are no adults of breeding age", "Give females by age, from 1")
    return GivenStart(colony)


def _fitted_start(files: StudyFiles, settings: schema.Colony, study: str) -> FittedStart:
    model = files.other("colony.fitted", study, "colony", lambda other: build_model(other, other.study.document.data))
    for table in model.settings.tables.values():
        source = f" Its source: {table.source}" if table.source else ""
        files.note(f"{table.file} is a table of {study}.{source}")
    if settings.name not in model.names:
        raise SettingError("colony.name", f"{study} has no such colony", suggest(settings.name, model.names))
    first_year, last_year = model.years[0], model.years[-1] + 1
    if not first_year <= settings.first_year <= last_year:
        cause = f"{study} gives the colony from {first_year} to {last_year} only"
        raise SettingError("colony.first_year", cause, "Choose one of those years")
    return FittedStart(settings, model)


def _record_history(
    outcome: Outcome, colony: StudyColony, numbers: Float[np.ndarray, "year age"], last_year: int
) -> None:
    """The fitted adults, and the first series of moult counts if there is one."""
    history = {"adult_females": numbers[:, 1:].sum(axis=1)}
    for name, observation in colony.settings.observations.items():
        if observation.type == "moult_counts":
            history.setdefault("moult_counts", colony.data[name])
    is_past = colony.years <= last_year
    for quantity, values in history.items():
        outcome.add("start", "base", quantity, Summary(values[is_past]), colony.years[is_past], colony.name)
