"""From the settings of a proposed measurement to what it is of at each colony."""

from typing import NamedTuple

import numpy as np

from demersus.analyses.colony.build import StudyColony
from demersus.analyses.colony.model import StudyModel
from demersus.analyses.further_data.settings import Measurement
from demersus.checks.yearly_truths import OF_EVERY_COLONY, PREY_ROW
from demersus.colony.process import PROCESSES
from demersus.errors import SettingError, suggest

_SIZES_AND_SURVIVAL = ("females", "adult_females", "breeding_females", "survival")


class Source(NamedTuple):
    """The names of a quantity's true values at one colony."""

    fitted: str
    future: str


class Proposal(NamedTuple):
    name: str
    settings: Measurement
    sources: dict[str, Source]
    """By colony."""
    is_of_prey: bool
    """An index is one for all colonies, so it is measured once, and has the source of the first that it acts on."""

    @property
    def years(self) -> np.ndarray:
        return np.arange(self.settings.years[0], self.settings.years[1] + 1)

    @property
    def title(self) -> str:
        return self.settings.title or self.name.replace("_", " ")

    def in_words(self) -> str:
        settings = self.settings
        precision = f"an SD of {settings.sd:g}" if settings.cv is None else f"a CV of {100 * settings.cv:g}%"
        years = " to ".join(map(str, dict.fromkeys(settings.years)))
        return f"{settings.quantity} in {years}, with {precision} in each year"


def build_proposal(name: str, settings: Measurement, model: StudyModel) -> Proposal:
    key = f"further_data.{name}"
    if name == "base":
        raise SettingError(key, "this name is kept for the answers without further data", "Rename it")
    _refuse_years(f"{key}.years", settings, model)
    for colony in settings.colony or []:
        if colony not in model.names:
            raise SettingError(f"{key}.colony", f"there is no colony '{colony}'", suggest(colony, model.names))
    colonies = [colony for colony in model.colonies if colony.name in (settings.colony or model.names)]
    offered = {colony.name: _measurable(colony) for colony in colonies}
    sources = {at: names[settings.quantity] for at, names in offered.items() if settings.quantity in names}
    if not sources or (settings.colony and len(sources) < len(colonies)):
        lacking = next(at for at in offered if at not in sources)
        cause = f"'{settings.quantity}' is no yearly quantity of {lacking}, and no index that acts on it"
        raise SettingError(f"{key}.quantity", cause, suggest(settings.quantity, offered[lacking]))
    first, source = next(iter(sources.items()))
    is_of_prey = source.fitted != source.future
    return Proposal(name, settings, {first: source} if is_of_prey else sources, is_of_prey)


def _refuse_years(key: str, settings: Measurement, model: StudyModel) -> None:
    years = np.append(model.years if model.has_history else model.years[:0], model.colonies[0].scenarios.years)
    first, last = settings.years
    if first < years[0] or last > years[-1]:
        remedy = f"Give years from {years[0]} to {years[-1]}, or a later projection.last_year"
        raise SettingError(key, f"{first} to {last} are not all fitted or projected years", remedy)


def _measurable(colony: StudyColony) -> dict[str, Source]:
    """By the name that a study gives."""
    study = colony.settings
    names = {name: name for name in (*_SIZES_AND_SURVIVAL, *OF_EVERY_COLONY, *study.indices)}
    names |= {PROCESSES[section]: PROCESSES[section] for section in study.vitals}
    names |= {mean.removeprefix("mean_"): series for mean, series in colony.rates.means.items()}
    if study.rates is not None:
        names["first_year_survival"] = "survival_age=0"
    elif study.first_year_survival is None:
        del names["survival_age=0"], names["fledging"]  # Its reproduction counts the chicks that reach age 1.
    prey = {
        index: Source(f"estimated_prey_{index}", PREY_ROW.format(row))
        for row, index in enumerate(colony.acting_prey)
        if index
    }
    return prey | {name: Source(series, series) for name, series in names.items()}
