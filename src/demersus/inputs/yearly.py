"""Series by year, from a table with a row for each year or a column for each year."""

import re
from collections.abc import Collection, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from demersus.errors import InputError
from demersus.inputs.cells import FIRST_FOUR_DIGIT_YEAR, PERCENT_SIGNS, YEAR_COLUMNS, simplify
from demersus.inputs.layouts import SeriesColumns, find_series, year_column
from demersus.inputs.spellings import alike
from demersus.inputs.table import Table
from demersus.inputs.years import read_years

__all__ = [
    "YEAR_COLUMNS",
    "Series",
    "as_fractions",
    "columns_of_labels",
    "one_row_a_year",
    "read_cv",
    "read_rows",
    "read_series",
    "refuse_repeated_year",
    "telling_labels",
    "where_example",
]

_LABELS_TRIED = 8
_SECOND_VALUE = "Correct the year if it is mistyped. If the year was surveyed twice, give the mean in one row"
_NOT_ONE_VALUE = (
    "Correct it, or the year. If these are repeated counts, have their observation read the file "
    "through a table of its own, without repeated_years"
)


class Series(NamedTuple):
    """The values of one column by year, without the missing ones, and the means to point at a cell.

    Where a year may have many rows, the index is the year and then the row's number within it.
    """

    values: pd.Series
    table: Table
    column: str
    rows: pd.Series
    year_column: str = "year"

    @property
    def years(self) -> pd.Index:
        """That of each value."""
        return self.values.index.get_level_values(0)

    def shifted(self, years: int) -> "Series":
        values, rows = (part.rename(lambda year: year + years, level=0) for part in (self.values, self.rows))
        return self._replace(values=values, rows=rows)

    def one_a_year(self, *, lowest: bool = False) -> "Series":
        """Of many rows a year, the one with the highest value or else the lowest."""
        ordered = self.values.sort_values(ascending=lowest, kind="stable")
        chosen = ordered[~ordered.index.get_level_values(0).duplicated()].sort_index()
        return self._replace(values=chosen.droplevel(1), rows=self.rows.loc[chosen.index].droplevel(1))

    def refuse(self, faulty: pd.Series, cause: str, remedy: str) -> None:
        """As `Table.refuse`, for a test by year."""
        self.table.refuse(self.column, faulty.set_axis(self.rows.loc[faulty.index]), cause, remedy)

    def doubt(self, faulty: pd.Series, cause: str, remedy: str) -> None:
        """As `Table.doubt`, for a test by year."""
        self.table.doubt(self.column, faulty.set_axis(self.rows.loc[faulty.index]), cause, remedy)

    def refuse_short_years(self, beside: int) -> None:
        """Years of two digits cannot be joined to the calendar year `beside`, which the study has elsewhere."""
        if beside >= FIRST_FOUR_DIGIT_YEAR > self.years[-1]:
            cause = f"{{}} is not a year of four digits, but the study also has the year {beside}"
            faulty = pd.Series(True, index=self.rows.to_numpy())
            self.table.refuse(self.year_column, faulty, cause, "Write every year with four digits")


def read_series(table: Table, column: str, year: str | None = None, *, percent: bool = True, role: str = "") -> Series:
    """`column` may also be the label of a row with years across, or a label in a table of year, label and value."""
    located = find_series(table, column, year, role)
    years = read_years(located.table, located.year)
    values = located.table.numbers(located.column, percent=percent)
    if years.duplicated().any():
        _refuse_repeats(located, years, values)
    return _series(located, values, pd.Index(years.to_numpy()))


def read_rows(table: Table, column: str, year: str | None = None, *, percent: bool = True, role: str = "") -> Series:
    """As `read_series`, with any number of rows a year. `inputs.repeats` judges whether they are repeats."""
    located = find_series(table, column, year, role)
    years = read_years(located.table, located.year)
    values = located.table.numbers(located.column, percent=percent)
    within_year = years.groupby(years.to_numpy()).cumcount()
    return _series(located, values, pd.MultiIndex.from_arrays([years.to_numpy(), within_year.to_numpy()]))


def _series(located: SeriesColumns, values: pd.Series, index: pd.Index) -> Series:
    """`values` are by the row of the file, and `index` has the label that each will have."""
    table, column, year = located
    _doubt_second_spelling(located, values)
    present = values.set_axis(index).dropna().sort_index()
    if present.empty:
        raise InputError(table.place(column), "it has no values", "Fill it in, or name another column")
    series = Series(present, table, column, pd.Series(values.index, index=index), year)
    _doubt_codes(series)
    return series


def _refuse_repeats(located: SeriesColumns, years: pd.Series, values: pd.Series) -> None:
    """The remedy is the one that fits the table."""
    table, column, year = located
    remedy = _SECOND_VALUE
    if not _differing(years, values).any():
        remedy = "Its value is the same, so remove the row, or set the table's repeated_years = true"
    elif labels := telling_labels(columns_of_labels(table, [column, year]), years):
        remedy = f"Choose rows with {where_example(table, labels)}"
    refuse_repeated_year(table, year, years, remedy)


def refuse_repeated_year(table: Table, year: str, years: pd.Series, remedy: str) -> None:
    repeated = years.duplicated()
    cause = f"{{}} repeats the year of row {(years == years[repeated].iloc[0]).idxmax()}"
    table.refuse(year, repeated, cause, remedy)


def where_example(table: Table, labels: Sequence[str]) -> str:
    first_labels = {name: next(filter(None, table.text_at(table.position(name)))) for name in labels}
    example = ", ".join(f'"{name}" = "{label}"' for name, label in first_labels.items())
    return f"the table's where setting, as in where = {{ {example} }}"


def columns_of_labels(table: Table, used: Collection[str]) -> dict[str, pd.Series]:
    """The text of each column, but for those that are `used` or the same in every row."""
    taken = [table.position(name) for name in used if table.has(name)]
    texts = {header: table.text_at(at) for at, header in enumerate(table.headers) if header and at not in taken}
    return {header: text for header, text in texts.items() if text.nunique() > 1}


def telling_labels(texts: Mapping[str, pd.Series], years: pd.Series) -> list[str]:
    """One or two columns of labels, such as the colony and the species, within which no year is repeated."""
    labels = [header for header, text in texts.items() if text.all() and text.nunique() < len(text)]
    worded = [header for header in labels if texts[header].iloc[0][0].isalpha()][:_LABELS_TRIED]
    for names in [*combinations(worded, 1), *combinations(worded, 2), *combinations(labels[:_LABELS_TRIED], 1)]:
        groups = pd.DataFrame({number: texts[name] for number, name in enumerate(names)})
        if groups.duplicated().mean() >= 0.5 and not groups.assign(year=years).duplicated().any():
            return list(names)
    return []


def _differing(years: pd.Series, values: pd.Series) -> pd.Series:
    """The rows that repeat a year with a new value."""
    return pd.DataFrame({"year": years, "value": values}).duplicated() != years.duplicated()


def _doubt_second_spelling(located: SeriesColumns, values: pd.Series) -> None:
    """A series may go on in another column, or another row where years run across, under a name spelt otherwise."""
    table = located.table
    header = table.header(located.column)
    for position, other in enumerate(table.headers):
        if other != header and alike([header, other]) and (values.isna() & (table.text_at(position) != "")).any():
            cause = f"'{other}' may be the same under another spelling, and has years that this lacks"
            table.caution(f"{table.place(header)}: {cause}. If so, join the two.")


def _doubt_codes(series: Series) -> None:
    """Such as -999 or 9999, where it is repeated or stands apart from the other values."""
    values = series.values
    nines = values.map(lambda value: bool(re.fullmatch(r"-9+(\.9+)?|9{2,}(\.9+)?", f"{value:.12g}"))).astype(bool)
    rest = values[~nines]
    if nines.any() and len(rest) > 1:
        reach = max(rest.max() - rest.min(), 0.2 * rest.abs().max())
        apart = ~values.between(rest.min() - reach, rest.max() + reach) | ((values < 0) & (rest.min() >= 0))
        repeated = values.duplicated(keep=False) & (values.abs() >= 999)
        cause = "{} looks like a code for a missing value, but was read as a number"
        series.doubt(nines & (apart | repeated), cause, "If nothing was recorded, write NA")


def one_row_a_year(table: Table, columns: Collection[str], year: str | None = None) -> Table:
    """The first row of each year, from a table whose rows of a year all agree in these columns."""
    years = table.years(year_column(table, year) or "year")
    for column in columns:
        differing = _differing(years, table.numbers(column))
        table.refuse(column, differing, "{} differs from an earlier row of its year", _NOT_ONE_VALUE)
    return table.take(np.flatnonzero(~years.duplicated()))


def read_cv(table: Table, column: str, year: str | None = None, unit: str | None = None, role: str = "CV") -> Series:
    """Coefficients of variation as fractions. The unit comes from percent signs, `unit`, or the column's name."""
    return as_fractions(read_series(table, column, year, percent=False, role=role), table, column, unit)


def as_fractions(series: Series, table: Table, column: str, unit: str | None) -> Series:
    """CVs that were read from this column, with `percent=False`."""
    values = series.values
    series.refuse(values < 0, "the CV {} is negative", "Give a CV of 0 or more")
    unit = _unit_of_cv(series, unit, table.units, column)
    table.note(f"{table.place(column)}: CVs were read as {'percentages' if unit == 'percent' else 'fractions'}.")
    fractions = values / 100 if unit == "percent" else values
    series.doubt(fractions > 3, "{} is a CV of over 300%, which gives its count almost no weight", "Check its unit")
    if unit == "percent" and values.median() > 2:
        tiny = values.between(0, values.median() / 20, "neither")
        series.doubt(tiny, "{} may be a fraction among percentages", "Check it")
    return series._replace(values=fractions)


def _unit_of_cv(series: Series, given: str | None, units: Mapping[str, str], name: str) -> str:
    """Either "percent" or "fraction". `units` are those of the file, and `name` is what the study calls the column."""
    values = series.values
    text = series.table.text(series.column)[series.rows.loc[values.index]]
    signed = text.str.endswith(PERCENT_SIGNS).astype(bool).set_axis(values.index)
    if signed.any():
        doubtful = ~signed & (given != "percent") & ((values <= 1) | (given == "fraction")) & (values > 0)
        series.refuse(doubtful, "{} has no percent sign, though other rows do", "Write them all alike")
        return "percent"
    if given is not None:
        return given
    header = series.table.header(series.column)
    remedy = 'Set cv_unit to "percent" or "fraction"'
    if re.search(r"%|per_?cent|pct", simplify(f"{header} {units.get(header, '')} {name}")):
        if values.max() < 1:
            series.refuse(values > 0, "the name says percent, but all values are below 1, like {}", remedy)
        return "percent"
    series.refuse(values > 1, "the CV {} has no unit, and could be a percentage or a fraction", remedy)
    return "fraction"
