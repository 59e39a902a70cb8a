"""From the observations of a study to their data, their likelihoods and their parameters."""

from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from demersus.colony import indices
from demersus.colony.observation import Observation
from demersus.errors import InputError, SettingError
from demersus.inference.parameters import Parameter
from demersus.inputs.yearly import Series, read_cv, read_series
from demersus.studies.colony.parameters import section_parameters
from demersus.studies.colony.settings import ColonyStudy, Index
from demersus.studies.study import Library


class Built(NamedTuple):
    """An observation laid out on the colony's years."""

    observation: Observation
    parameters: list[Parameter]
    data: dict[str, np.ndarray]
    """Yearly data to report, by name; NaN where there are none."""


class Observed(Protocol):
    """An observation whose data have been read."""

    @property
    def span(self) -> tuple[int, int]:
        """The first and last year that have data."""

    def build(self, years: np.ndarray, library: Library) -> Built: ...


class ObservedIndex(NamedTuple):
    name: str
    settings: Index
    series: Series
    cv: Series | None

    @property
    def span(self) -> tuple[int, int]:
        return int(self.series.values.index[0]), int(self.series.values.index[-1])

    def build(self, years: np.ndarray, library: Library) -> Built:
        owner, place = f"observations.{self.name}", self.series.table.place(self.series.column)
        observed = self.settings.scale * self.series.values.reindex(years).to_numpy(float)
        seen = ~np.isnan(observed)
        if not seen.any():
            cause = f"it has no value in the colony's years, {years[0]}-{years[-1]}"
            raise InputError(place, cause, "Change colony.first_year or colony.last_year, or remove the observation")
        if outside := len(self.series.values) - seen.sum():
            library.note(f"{place}: {outside} values outside {years[0]}-{years[-1]} are not fitted.")
        if not seen.all():
            library.note(
                f"{place}: no value for {', '.join(map(str, years[~seen]))}; those years are not fitted to it."
            )
        data = {self.name: observed}
        cv = np.zeros(len(years))
        if self.cv is not None:
            data[f"{self.name}_cv"] = self.cv.values.reindex(years).to_numpy(float)
            cv = np.where(seen, data[f"{self.name}_cv"], 0.0)
            self.cv.refuse(pd.Series(np.isnan(cv), years)[seen], "the value of this year has no CV", "Give its CV")
        if self.settings.sd == 0 and self.settings.additional_sd == 0 and (cv[seen] == 0).any():
            cause = f"the value of {years[seen & (cv == 0)][0]} would have no observation error"
            raise SettingError(f"{owner}.sd", cause, "Give an sd above 0, a prior for it, or a column of CVs above 0")
        index = indices.Index(indices.MEASURES[self.settings.type], seen, np.where(seen, observed, 1.0), cv)
        return Built(index, section_parameters(self.settings, owner, f"{self.name}_"), data)


def read_index(library: Library, study: ColonyStudy, name: str, settings: Index) -> ObservedIndex:
    """Read an index, which must be above 0 because its error is lognormal."""
    columns = [*settings.column, *filter(None, [settings.cv, settings.per])]
    table, year = library.yearly(study, f"observations.{name}.table", settings.table, columns)
    parts = [read_series(table, column, year) for column in settings.column]
    for part in parts:
        part.refuse(part.values < 0, "{} is negative", "Give a value above 0, or leave the cell empty if there is none")
    series = parts[0] if len(parts) == 1 else _total(library, f"observations.{name}.column", parts, settings)
    if settings.per:
        per = read_series(table, settings.per, year)
        per.refuse(per.values <= 0, "{} cannot be divided by", "Give a value above 0, or leave the cell empty")
        series.refuse(per.values.reindex(series.values.index).isna(), f"{{}} has no '{settings.per}'", "Give it")
        series = series._replace(values=(series.values / per.values).dropna())
    series.refuse(series.values == 0, "{} has no logarithm", "Leave the cell empty, or give a small value above 0")
    if settings.type == "juvenile_share":
        remedy = "Give a fraction, add percent signs, or set the observation's scale to 0.01"
        series.refuse(series.values * settings.scale > 1, "the share {} is above 1", remedy)
    cv = read_cv(table, settings.cv, year, settings.cv_unit) if settings.cv else None
    series = series.shifted(settings.year_offset)
    if settings.last_year is not None and (later := series.values.index > settings.last_year).any():
        if later.all():
            raise SettingError(f"observations.{name}.last_year", "it is before every value", "Give a later year")
        library.note(f"{table.place(series.column)}: values after {settings.last_year} are not fitted.")
        series = series._replace(values=series.values[~later])
    return ObservedIndex(name, settings, series, cv and cv.shifted(settings.year_offset))


def _total(library: Library, key: str, parts: list[Series], settings: Index) -> Series:
    """The sum of the columns. A year that lacks some is left out, or scaled up by their share in complete years."""
    values = pd.concat([part.values for part in parts], axis=1).sort_index()
    complete = values.dropna()
    if len(set(settings.column)) < len(parts) or not complete.to_numpy().any():
        raise SettingError(key, "a column is named twice, or no year has them all", "Check the columns")
    covered = values.notna() @ (complete.sum() / complete.to_numpy().sum())
    scaled = (covered >= 0.5) & (settings.missing_parts == "scale")
    partial = ~values.index.isin(complete.index)
    for years, fate in ((scaled, "scaled up by those columns' usual share"), (~scaled, "left out")):
        if listed := ", ".join(map(str, values.index[partial & years])):
            library.note(f"{parts[0].table.source}: some columns of {key} lack {listed}. Those years are {fate}.")
    return parts[0]._replace(values=(values.sum(axis=1) / covered)[~partial | scaled])
