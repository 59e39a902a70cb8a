"""Tag data as an observation of a colony study."""

from typing import NamedTuple

import numpy as np

from demersus.colony.resightings import Resightings
from demersus.errors import SettingError, suggest
from demersus.inference.parameters import Parameter
from demersus.inference.priors import Prior
from demersus.studies.colony.observations import Built
from demersus.studies.colony.parameters import abouts, section_parameters, within
from demersus.studies.colony.settings import Tags
from demersus.studies.study import Library
from demersus.tags.histories import Histories, Totals, summarise


class ObservedTags(NamedTuple):
    name: str
    settings: Tags
    histories: Histories

    @property
    def span(self) -> tuple[int, int]:
        return self.settings.first_year, self.settings.first_year + self.histories.seen.shape[1] - 1

    def build(self, years: np.ndarray, library: Library) -> Built:
        owner, (first, last) = f"observations.{self.name}", self.span
        totals = self._totals(years, library)
        if not totals.resighted.any():
            cause = f"no bird is both marked and seen again within {years[0]}-{years[-1]}"
            raise SettingError(owner, cause, "Check its first_year, or remove the observation")
        watched = np.flatnonzero((years > years[totals.marked > 0][0]) & (years <= last))
        parameters = [Parameter(owner, "c_hat", f"{self.name}_c_hat", "Overdispersion, ĉ", self.settings.c_hat)]
        for parameter in section_parameters(self.settings, owner, f"{self.name}_"):
            if parameter.key != "resighting":
                parameters.append(parameter)
            elif not self.settings.match_resightings:
                parameters.append(parameter._replace(years=tuple(years[watched].tolist())))
        own_years = self._own_transients(years, totals, library)
        transients = tuple((parameter.key, index) for index, parameter in own_years.items())
        observation = Resightings(tuple(watched.tolist()), transients, self.settings.match_resightings, totals)
        inside = (years >= first) & (years <= last)
        data = {f"{self.name}_{key}": np.where(inside, getattr(totals, key), np.nan) for key in ("marked", "resighted")}
        return Built(observation, parameters + list(own_years.values()), data)

    def _totals(self, years: np.ndarray, library: Library) -> Totals:
        """A bird marked before the colony's first year counts as already marked when it is first seen within them."""
        seen, count, removed = self.histories
        occasions = self.settings.first_year + np.arange(seen.shape[1])
        kept = (occasions >= years[0]) & (occasions <= years[-1])
        if not kept.all():
            library.note(f"observations.{self.name}: occasions outside {years[0]}-{years[-1]} are not fitted.")
        laid_out = np.zeros((len(seen), len(years)), dtype=bool)
        laid_out[:, occasions[kept] - years[0]] = seen[:, kept]
        removed = removed & ~seen[:, occasions > years[-1]].any(axis=1)
        return summarise(Histories(laid_out, count, removed), seen[:, occasions < years[0]].sum(axis=1) > 0)

    def _own_transients(self, years: np.ndarray, totals: Totals, library: Library) -> dict[int, Parameter]:
        owner, about = f"observations.{self.name}", abouts(self.settings)["transient_mortality"]
        marking_years = [str(year) for year in years[totals.marked > 0] if year < min(self.span[1], years[-1])]
        parameters = {}
        for year, value in self.settings.transient_mortality_in.items():
            setting, key = f"{owner}.transient_mortality_in.{year}", f"transient_mortality_{year}"
            if year in marking_years:
                checked: float | Prior = within(value, about, setting)
                description = f"Extra mortality of birds marked in {year}"
                parameters[int(year) - int(years[0])] = Parameter(
                    owner, key, f"{self.name}_{key}", description, checked
                )
            elif (
                year.isdecimal() and self.span[0] <= int(year) < self.span[1] and not years[0] <= int(year) < years[-1]
            ):
                library.note(f"{setting} is outside the fitted years and is not used.")
            else:
                raise SettingError(setting, f"no bird marked in '{year}' can be seen again", suggest("", marking_years))
        return parameters


def read_tags(library: Library, name: str, settings: Tags) -> ObservedTags:
    """Read histories such as 0101, with the number of birds that have each."""
    table = library.read(f"observations.{name}", settings, ["ch", "freq"])
    text = table.text("ch")
    table.refuse(
        "ch",
        ~text.str.fullmatch("0*1[01]*"),
        "{} is not a history",
        "Write a 0 or 1 for each year, with at least one 1",
    )
    table.refuse(
        "ch", text.str.len() != len(text.iloc[0]), "{} is not as long as the first history", "Give one digit a year"
    )
    count = table.numbers("freq")
    table.refuse("freq", count % 1 != 0, "{} is not a whole number", "Give the number of birds")
    seen = np.array([[digit == "1" for digit in history] for history in text])
    return ObservedTags(name, settings, Histories(seen, count.abs().to_numpy(), (count < 0).to_numpy()))
