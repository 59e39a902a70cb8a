"""Reading a study's prey indices from its tables."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from demersus.analyses.colony.prey import PreyIndex
from demersus.analyses.colony.settings import ColonyStudy, Prey
from demersus.errors import SettingError, suggest
from demersus.inputs.sense import check_amounts
from demersus.inputs.table import Table
from demersus.inputs.yearly import Series, read_series
from demersus.studies.files import StudyFiles

_LEAST_SURVEYS = 10
_NEAR_AGREEMENT = 0.1
"""The relative difference, in a typical year, that a series may have from the one that it continues."""


def read_prey(files: StudyFiles, study: ColonyStudy, years: np.ndarray) -> dict[str, PreyIndex]:
    """Every index of the study. A maximum or mean as reference is taken over the years that the fit uses."""
    indices = {}
    for name, settings in study.prey.items():
        _refuse_unknown_columns(f"prey.{name}.shares", settings.shares, settings)
        _refuse_unknown_columns(f"prey.{name}.stocks", settings.stocks, settings)
        parts, shares = read_parts(files, study, f"prey.{name}.table", settings.table, settings)
        parts[0].refuse_short_years(int(years[-1]))
        index = _continued(files, study, PreyIndex(name, settings, parts, shares, reference=1.0))
        if settings.last_year is not None:
            index = _until(index, settings.last_year)
        if settings.missing != "refuse":
            _refuse_unfit_for_autoregression(index)
        indices[name] = index._replace(reference=_reference(files, index, years))
    return indices


def read_parts(
    files: StudyFiles, study: ColonyStudy, key: str, table_name: str, prey: Prey
) -> tuple[list[Series], list[pd.Series | None]]:
    """The series of an index, and what each was multiplied by, from the table that the setting at `key` names."""
    table, year_column = files.yearly(study, key, table_name, [*prey.series, *prey.shares.values()])
    role = "future prey" if key.startswith("projection") else f"prey '{key.split('.')[1]}'"
    parts = [_read_amounts(table, column, year_column, role) for column in prey.series]
    shares: list[pd.Series | None] = [None] * len(parts)
    for number, column in enumerate(prey.series):
        if column in prey.shares:
            share = read_series(table, prey.shares[column], year_column, role=f"share of '{column}'")
            remedy = "Give a fraction, or write every share with a percent sign"
            share.refuse(~share.values.between(0, 1), "the share {} is not between 0 and 1", remedy)
            shares[number] = share.values
            parts[number] = _share_of(parts[number], share.values)
    return parts, shares


def _until(index: PreyIndex, last_year: int) -> PreyIndex:
    parts = [part._replace(values=part.values[part.values.index <= last_year]) for part in index.parts]
    return index._replace(parts=parts)


def _share_of(amounts: Series, shares: pd.Series) -> Series:
    """A share of 0 needs no amount."""
    product = amounts.values.reindex(shares.index) * shares
    return amounts._replace(values=product.mask(shares == 0, 0).dropna())


def _read_amounts(table: Table, column: str, year_column: str | None, role: str) -> Series:
    series = read_series(table, column, year_column, role=role)
    remedy = "Give 0 or more, or write NA if it is a code for no survey"
    series.refuse(series.values < 0, "the prey value {} is negative", remedy)
    check_amounts(series)
    return series


def _refuse_unknown_columns(key: str, columns: Collection[str], settings: Prey) -> None:
    unknown = sorted(column for column in columns if column not in settings.series)
    if unknown:
        raise SettingError(key, f"'{unknown[0]}' is not in the series", suggest(unknown[0], settings.series))


def _refuse_unfit_for_autoregression(index: PreyIndex) -> None:
    key = f"prey.{index.name}.missing"
    empty_years = index.values.index[index.values <= 0]
    if len(empty_years):
        cause = f"the index is not above 0 in {empty_years[0]}, so it has no logarithm"
        remedy = "Keep a true zero: remove this setting, and fit only a run of years that all have a survey"
        raise SettingError(key, cause, remedy)
    if len(index.values) < _LEAST_SURVEYS:
        cause = f"the rule needs at least {_LEAST_SURVEYS} surveys, and there are {len(index.values)}"
        raise SettingError(key, cause, "Add surveys, or fit only the years that have one")


def _reference(files: StudyFiles, index: PreyIndex, years: np.ndarray) -> float:
    given = index.settings.reference
    if not isinstance(given, str):
        return given
    reference = float(pd.Series(index.at(years)).agg(given))
    if not reference > 0:
        cause = f"the {given} of the index over {years[0]}-{years[-1]} is not above 0"
        raise SettingError(f"prey.{index.name}.reference", cause, "Check the series and their years, or give a number")
    files.note(
        f"The prey index '{index.name}' is divided by its {given} in fitted years, {reference:.7g}. "
        "That moves when years are added; give the number as its reference to hold it."
    )
    return reference


def _continued(files: StudyFiles, study: ColonyStudy, index: PreyIndex) -> PreyIndex:
    """Years that a series lacks are taken from a second table."""
    settings = index.settings.continued
    if settings is None:
        return index
    key = f"prey.{index.name}.continued"
    table, year_column = files.yearly(study, f"{key}.table", settings.table, settings.columns.values())
    parts = dict(zip(index.settings.series, index.parts, strict=True))
    whole_series = [name for name in parts if name not in index.settings.shares]
    for name, column in settings.columns.items():
        if name not in whole_series:
            cause = f"'{name}' is not a series without a share"
            raise SettingError(f"{key}.columns", cause, suggest(name, whole_series))
        given = _read_amounts(table, column, year_column, f"continues prey '{index.name}'")
        later = settings.scale * given.shifted(settings.year_offset).values
        _note_agreement(files, key, table.place(column), name, parts[name].values, later)
        parts[name] = parts[name]._replace(values=parts[name].values.combine_first(later))
    return index._replace(parts=list(parts.values()))


def _note_agreement(files: StudyFiles, key: str, place: str, name: str, first: pd.Series, later: pd.Series) -> None:
    """Where both tables have a value, they should nearly agree."""
    differences = (later / first - 1).abs().dropna()
    added = ", ".join(map(str, later.index.difference(first.index))) or "no year"
    agreement = "They share no year."
    if len(differences):
        agreement = f"In the {len(differences)} years that both have, they differ by at most {differences.max():.0%}."
    files.note(f"{place} continues {name} in {added}. {agreement}")
    if differences.median() > _NEAR_AGREEMENT:
        files.warn(f"{place} differs from {name} by {differences.median():.0%} in a typical shared year. Check {key}.")
