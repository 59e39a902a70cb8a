"""Series by year, from a table with a row for each year or a column for each year."""

import dataclasses
import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd

from demersus.errors import InputError
from demersus.inputs.cells import as_year, simplify
from demersus.inputs.limits import check_limit
from demersus.inputs.table import Table

YEAR_COLUMNS = ("year", "season", "years", "yr")


class Series(NamedTuple):
    """The values of one column by year, without the missing ones, and the means to point at a cell."""

    values: pd.Series
    table: Table
    column: str
    rows: pd.Series

    def shifted(self, years: int) -> "Series":
        return self._replace(
            values=self.values.rename(lambda year: year + years), rows=self.rows.rename(lambda year: year + years)
        )

    def refuse(self, faulty: pd.Series, cause: str, remedy: str) -> None:
        """As `Table.refuse`, for a test by year."""
        self.table.refuse(self.column, faulty.set_axis(self.rows[faulty.index]), cause, remedy)


def read_series(table: Table, column: str, year: str | None = None, *, percent: bool = True) -> Series:
    """`column` may also be the label of a row with years across, or a label in a table of year, label and value."""
    if year is None and table.first_of(YEAR_COLUMNS) is None:
        table = _years_down(table)
    year = year or table.first_of(YEAR_COLUMNS) or "year"
    if not table.has(column):
        table, column = _labelled_rows(table, column, year)
    years = table.years(year)
    repeated = years.duplicated()
    if repeated.any():
        cause = f"{{}} repeats the year of row {(years == years[repeated].iloc[0]).idxmax()}"
        remedy = "Keep one row for each year, choose rows with the table's where setting, or set its repeated_years"
        table.refuse(year, repeated, cause, remedy)
    check_limit(table.place(year), years.max() - years.min() + 1, "years")
    values = table.numbers(column, percent=percent).set_axis(years.to_numpy()).dropna().sort_index()
    if values.empty:
        raise InputError(table.place(column), "it has no values", "Fill it in, or name another column")
    return Series(values, table, column, pd.Series(years.index, index=years.to_numpy()))


def one_row_a_year(table: Table, columns: Collection[str], year: str | None = None) -> Table:
    """The first row of each year, from a table whose rows of a year all agree in these columns."""
    years = table.years(year or table.first_of(YEAR_COLUMNS) or "year")
    for column in columns:
        differing = pd.DataFrame({"year": years, "value": table.numbers(column)}).duplicated() != years.duplicated()
        table.refuse(column, differing, "{} differs from an earlier row of its year", "Give each year one value")
    return table.take(np.flatnonzero(~years.duplicated()))


def read_cv(table: Table, column: str, year: str | None = None, unit: str | None = None) -> Series:
    """Coefficients of variation as fractions. The unit comes from percent signs, `unit`, or the column's name."""
    series = read_series(table, column, year, percent=False)
    values = series.values
    series.refuse(values < 0, "the CV {} is negative", "Give a CV of 0 or more")
    text = series.table.text(series.column)[series.rows[values.index]]
    signed = text.str.endswith("%").astype(bool).set_axis(values.index)
    remedy = 'Set cv_unit to "percent" or "fraction"'
    if signed.any():
        doubtful = ~signed & (unit != "percent") & ((values <= 1) | (unit == "fraction")) & (values > 0)
        series.refuse(doubtful, "{} has no percent sign, though other rows do", "Write them all alike")
        unit = "percent"
    elif unit is None and re.search(r"%|per_?cent|pct", simplify(column)):
        if values.max() < 1:
            series.refuse(values > 0, "the name says percent, but all values are below 1, like {}", remedy)
        unit = "percent"
    elif unit is None:
        series.refuse(values > 1, "the CV {} has no unit, and could be a percentage or a fraction", remedy)
    table.note(f"{table.place(column)}: CVs were read as {'percentages' if unit == 'percent' else 'fractions'}.")
    return series._replace(values=values / 100 if unit == "percent" else values)


def _years_down(table: Table) -> Table:
    """Turn a table whose columns are years, so that the labels in its first column become the column names."""
    # R puts an X before a column name that begins with a digit.
    years = {at: as_year(header.removeprefix("X")) for at, header in enumerate(table.headers) if at}
    across = [at for at, year in years.items() if year is not None and year >= 1000]
    if len(across) < 2:
        cause = "there is no column called year or season, and the column names are not years"
        raise InputError(table.source, cause, "Name the column of years with the table's year setting")
    if others := [table.headers[at] for at in years if at not in across]:
        table.note(f"{table.source}: these columns are not years and were not used: {', '.join(others)}.")
    turned = table.cells[across].T.astype(object)
    turned.insert(0, "year", [years[at] for at in across])
    cells = turned.set_axis(range(turned.shape[1]), axis=1).set_axis([at + 1 for at in across])
    labels = table.cells[0].fillna("").astype(str).str.strip()
    table.note(f"{table.source}: years run across, so each row was read as a series.")
    source = f"{table.source} (with rows and columns exchanged)"
    return dataclasses.replace(table, source=source, headers=("year", *labels), cells=cells)


def _labelled_rows(table: Table, label: str, year: str) -> tuple[Table, str]:
    """In a table of year, label and value, the rows with this label and the name of the value's column."""
    others = [header for header in table.headers if header and simplify(header) != simplify(year)]
    if len(others) == 2:
        for labels, values in (others, others[::-1]):
            if found := [cell for cell in table.text(labels).unique() if simplify(cell) == simplify(label)]:
                return table.where({labels: found}), values
    return table, label
