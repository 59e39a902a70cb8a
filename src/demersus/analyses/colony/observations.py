"""From the observations of a study to their data, their likelihoods and their parameters."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from demersus.analyses.colony.index_errors import choose_family, errors_of_rows, index_parameters
from demersus.analyses.colony.index_layout import lay_out
from demersus.analyses.colony.index_tables import IndexRows, read_index_rows
from demersus.analyses.colony.settings import ColonyStudy, Index
from demersus.analyses.colony.tagged import Tagged
from demersus.colony import indices
from demersus.colony.observation import Observation
from demersus.errors import InputError
from demersus.inference.parameters import Parameter
from demersus.studies.files import StudyFiles


class ModelledObservation(NamedTuple):
    """An observation laid out on the colony's years."""

    observation: Observation
    parameters: list[Parameter]
    data: dict[str, np.ndarray]
    """Yearly data to report, by name; NaN where there are none."""
    colonies: tuple[int, ...] = ()
    """Those that it is of, if it takes in several."""
    tagged: Tagged = {}
    """If it is of tags. The colony that it belongs to alone has no name here."""


class Observed(Protocol):
    """An observation whose data have been read."""

    @property
    def span(self) -> tuple[int, int]:
        """The first and last year that have data."""

    def build(self, years: np.ndarray, files: StudyFiles) -> ModelledObservation: ...


class ObservedIndex(NamedTuple):
    name: str
    settings: Index
    rows: IndexRows
    ages: tuple[int, ...]
    """As `colony.indices.Index` has them."""

    @property
    def span(self) -> tuple[int, int]:
        return int(self.rows.series.years[0]), int(self.rows.series.years[-1])

    def build(self, years: np.ndarray, files: StudyFiles) -> ModelledObservation:
        owner, settings, rows = f"observations.{self.name}", self.settings, self.rows
        values = rows.frame()
        fitted = values[values.year.isin(years)]
        self._check_coverage(years, fitted, files)
        family = choose_family(files, owner, settings, rows, fitted)
        errors = errors_of_rows(owner, settings, rows, fitted, family)
        index = lay_out(settings, family, fitted.assign(error=errors), years, self.ages)
        data = {self.name: index.counts}
        for ending, counts in index.counts_by_age.items():
            data[self.name + ending] = counts
        if rows.cv is not None:
            data[f"{self.name}_cv"] = rows.cv.values.groupby(level=0).mean().reindex(years).to_numpy(float)
        return ModelledObservation(index, index_parameters(files, self.name, settings, rows, family), data)

    def _check_coverage(self, years: np.ndarray, fitted: pd.DataFrame, files: StudyFiles) -> None:
        series = self.rows.series
        place, seen = series.table.place(series.column), np.isin(years, fitted.year)
        if not seen.any():
            cause = f"it has no value in the colony's years, {years[0]}-{years[-1]}"
            raise InputError(place, cause, "Change colony.first_year or colony.last_year, or remove the observation")
        outside = len(series.values) - len(fitted)
        if outside:
            files.note(f"{place}: {outside} values outside {years[0]}-{years[-1]} are not fitted.")
        if not seen.all():
            files.note(f"{place}: no value for {', '.join(map(str, years[~seen]))}; those years are not fitted to it.")
        if len(fitted) > seen.sum():
            files.note(f"{place}: the rows of a year are fitted as independent values, and their mean is shown.")


def read_index(files: StudyFiles, study: ColonyStudy, name: str, settings: Index) -> ObservedIndex:
    ages: tuple[int, ...] = ()
    if settings.age_column:
        ages = (indices.ANY_AGE, *range(study.colony.first_breeding_age, study.colony.plus_group + 1))
    return ObservedIndex(name, settings, read_index_rows(files, study, name, settings), ages)


def index_of(observations: Mapping[str, Observation], name: str) -> indices.Index:
    """Among those of a colony's model, the index that the study calls `name`."""
    index = observations[f"observations.{name}"]
    assert isinstance(index, indices.Index)
    return index
