"""Reading the values of an index from its table, with any number of rows a year."""

from typing import NamedTuple

import pandas as pd

from demersus.analyses.colony.index_sense import check_values
from demersus.analyses.colony.settings import ColonyStudy, Index
from demersus.colony.indices import ANY_AGE
from demersus.errors import SettingError
from demersus.inputs.cells import as_ranges
from demersus.inputs.repeats import check_repeats
from demersus.inputs.yearly import Series, as_fractions, read_rows
from demersus.studies.files import StudyFiles

_LEAST_COVERED = 0.5
"""A year is scaled up only from columns that usually hold at least this share of the total."""
_FIRST_CALENDAR_YEAR = 1000


class IndexRows(NamedTuple):
    """The columns of an index, each by year and by row within the year."""

    series: Series
    """As the table has them: neither divided nor scaled."""
    per: Series | None
    cv: Series | None
    ages: Series | None
    """The mother's, up to the plus group."""

    def frame(self) -> pd.DataFrame:
        """A row for each value, with its `year`, `value`, `per`, `cv` and `age`."""
        values = self.series.values
        frame = pd.DataFrame({"year": self.series.years, "value": values.to_numpy()}, values.index)
        frame["per"] = 1.0 if self.per is None else self.per.values
        frame["cv"] = 0.0 if self.cv is None else self.cv.values
        frame["age"] = ANY_AGE if self.ages is None else self.ages.values.reindex(values.index, fill_value=ANY_AGE)
        return frame


def read_index_rows(files: StudyFiles, study: ColonyStudy, name: str, settings: Index) -> IndexRows:
    owner = f"observations.{name}"
    columns = [*settings.column, *filter(None, [settings.cv, settings.per, settings.age_column])]
    table, year_column = files.yearly(study, f"{owner}.table", settings.table, columns)
    role = f"observation '{name}' ({settings.type.replace('_', ' ')})"
    parts = [read_rows(table, column, year_column, role=role) for column in settings.column]
    for part in parts:
        part.refuse(part.values < 0, "{} is negative", "Correct it, or write NA if it is a code for no count")
    if parts[0].years[-1] < _FIRST_CALENDAR_YEAR:
        parts[0].refuse_short_years(_latest_year_named(files, study))
    series = parts[0]
    if len(parts) > 1:
        series = _total(files, f"{owner}.column", parts, settings, study.colony.last_year)
    check_repeats(series, columns, None if settings.repeats else f"{owner}.repeats = true")
    per = cv = ages = None
    if settings.per:
        per = read_rows(table, settings.per, year_column, role=f"divides '{name}'")
        series = _watched(series, per)
    check_values(study, owner, settings, series, per, parts)
    if settings.cv:
        cv = read_rows(table, settings.cv, year_column, percent=False, role=f"CV of '{name}'")
        cv = as_fractions(cv, table, settings.cv, settings.cv_unit)
    if settings.age_column:
        if settings.type != "fledging":
            raise SettingError(f"{owner}.age_column", "only fledging can be by the mother's age", "Remove it")
        ages = _as_ages(read_rows(table, settings.age_column, year_column, role=f"mother's age in '{name}'"), study)
    series = _up_to_last_year(files, name, series.shifted(settings.year_offset), settings.last_year)
    per, cv, ages = (None if other is None else other.shifted(settings.year_offset) for other in (per, cv, ages))
    return IndexRows(series, per, cv, ages)


def _as_ages(ages: Series, study: ColonyStudy) -> Series:
    first, values = study.colony.first_breeding_age, ages.values
    ages.refuse(values % 1 != 0, "{} is not a whole number of years", "Correct it, or write NA if it is not known")
    cause = f"a mother aged {{}} is below colony.first_breeding_age, {first}"
    ages.refuse(values < first, cause, "Correct the one or the other, or write NA if her age is not known")
    return ages._replace(values=values.clip(upper=study.colony.plus_group).astype(int))


def _up_to_last_year(files: StudyFiles, name: str, series: Series, last_year: int | None) -> Series:
    if last_year is None:
        return series
    later = series.years > last_year
    if later.all():
        raise SettingError(f"observations.{name}.last_year", "it is before every value", "Give a later year")
    if later.any():
        files.note(f"{series.table.place(series.column)}: values after {last_year} are not fitted.")
    return series._replace(values=series.values[~later])


def _latest_year_named(files: StudyFiles, study: ColonyStudy) -> int:
    """In the study's settings or the table of any index, to tell calendar years from years numbered from 1."""
    years = [study.colony.first_year, study.colony.last_year]
    if study.projection is not None:
        years.append(study.projection.last_year)
    columns = [(f"prey.{name}", prey.table, next(iter(prey.series))) for name, prey in study.prey.items()]
    columns += [(f"observations.{name}", index.table, index.column[0]) for name, index in study.indices.items()]
    for key, table_name, column in columns:
        table, year_column = files.yearly(study, f"{key}.table", table_name, [column])
        years.append(read_rows(table, column, year_column).years[-1])
    return max(int(year) for year in years if year)


def _watched(series: Series, per: Series) -> Series:
    """A row in which both are 0, as when no nest was watched, has no value."""
    divisors = per.values.reindex(series.values.index)
    unwatched = (divisors == 0) & (series.values == 0)
    series.refuse(divisors.isna(), f"{{}} has no '{per.column}'", "Give it, or write NA for both")
    per.refuse((divisors <= 0) & ~unwatched, "{} cannot be divided by", "Correct it, or write NA for both")
    per.refuse(unwatched & unwatched.all(), "{} leaves no value to fit", "Name another column as per")
    if unwatched.any():
        listed = as_ranges(series.years[unwatched].unique())
        per.table.note(f"{per.table.place(per.column)}: it is 0 in {listed}, so there is no value then.")
    return series._replace(values=series.values[~unwatched])


def _total(files: StudyFiles, key: str, parts: list[Series], settings: Index, last_year: int | None) -> Series:
    """The sum of the columns. A year that lacks some is left out, or scaled up by their share in complete years."""
    values = pd.concat([part.values for part in parts], axis=1).sort_index()
    complete = values.dropna()
    if len(set(settings.column)) < len(parts) or not complete.to_numpy().any():
        raise SettingError(key, "a column is named twice, or no year has them all", "Check the columns")
    partial = ~values.index.isin(complete.index)
    if settings.missing_parts == "scale" and last_year is not None:
        complete = _known_by(last_year, key, complete, settings.year_offset)
    covered = values.notna() @ (complete.sum() / complete.to_numpy().sum())
    scaled = (covered >= _LEAST_COVERED) & (settings.missing_parts == "scale")
    for chosen, fate in ((scaled, "scaled up by those columns' usual share"), (~scaled, "left out")):
        listed = ", ".join(map(str, values.index[partial & chosen].unique(0)))
        if listed:
            files.note(f"{parts[0].table.source}: some columns of {key} lack {listed}. Those years are {fate}.")
    return parts[0]._replace(values=(values.sum(axis=1) / covered)[~partial | scaled])


def _known_by(last_year: int, key: str, complete: pd.DataFrame, year_offset: int) -> pd.DataFrame:
    """Shares must not come from after the fitted years, or a retrospective peel would see the later counts."""
    known = complete[complete.index.get_level_values(0) + year_offset <= last_year]
    if not known.to_numpy().any():
        cause = f"no year up to {last_year} has all the columns, so their usual shares are not known"
        raise SettingError(key, cause, "Give a later colony.last_year, or fewer columns")
    return known
