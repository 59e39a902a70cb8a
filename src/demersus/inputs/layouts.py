"""Where a yearly series stands in its table: in a column, in a row with years across, or in the rows of one label."""

import dataclasses
import re
from typing import Any, NamedTuple

import pandas as pd

from demersus.errors import InputError, suggest
from demersus.inputs.cells import (
    FIRST_FOUR_DIGIT_YEAR,
    YEAR_COLUMNS,
    as_year,
    is_calendar_year,
    one_day_each_year,
    readings,
    simplify,
    without_mark,
)
from demersus.inputs.table import Table

_NO_NAME = re.compile(r"|x|x_?1|1|v1|unnamed:?_0|index|row_?names?")
"""What R and pandas call a column of row names, simplified."""
_PREFIX = re.compile(r"[^\W\d]*[ _.]?(?=\d)")
_MISTYPED_YEAR = re.compile(r"X?\d[\dOoIl /.–-]*")
_ROUGH_YEAR = re.compile(r"['‘’]\d\d\b|(?:\b(?:pre|post|before|after)|[<>≤≥])\W*\d{4}", re.IGNORECASE)


class SeriesColumns(NamedTuple):
    """A table with a row for each year, and its columns of values and of years."""

    table: Table
    column: str
    year: str


@dataclasses.dataclass(frozen=True)
class _TurnedTable(Table):
    """A table whose years ran across. Its rows are indexed by the file's headers, and messages point into the file."""

    row_numbers: dict[str, int] = dataclasses.field(default_factory=dict)

    def place(self, name: str, row: Any = None) -> str:
        number = self.row_numbers.get(simplify(name))
        parts = [self.source, f"row {number} ('{name}')" if number else "the row of years"]
        return ", ".join(parts if row is None else [*parts, f"column '{row}'"])


def year_column(table: Table, named: str | None = None) -> str | None:
    """The column that was named, or has a usual name, or has no name and holds years."""
    if column := named or table.first_of(YEAR_COLUMNS):
        return column
    for position, header in enumerate(table.headers):
        if _NO_NAME.fullmatch(simplify(header)) and table.text_at(position).map(is_calendar_year).mean() > 0.8:
            table.note(f"{table.source}: the row names were read as years.")
            return header
    return None


def find_series(table: Table, name: str, year: str | None, role: str) -> SeriesColumns:
    """`name` is a column, or a row's label with years across, or a label in a table of year, label and value."""
    across = years_across(table)
    # With years across, a first column called "Year" holds the labels of the rows.
    labels_under_year = year is None and len(across) > 1 and not table.has(name) and _holds(table, 0, name)
    year = None if labels_under_year else year_column(table, year)
    if year is None:
        return _row_of(table, name, across, role)
    year = table.header(year)
    table.use(year, "year")
    if not table.has(name):
        table, name = _labelled_rows(table, name, year)
    if role:
        table.use(name, role)
    return SeriesColumns(table, name, year)


def _holds(table: Table, position: int, label: str) -> bool:
    return simplify(label) in map(simplify, table.text_at(position).unique())


def _labelled_rows(table: Table, label: str, year: str) -> tuple[Table, str]:
    """In a table of year, label and value, the rows with this label and the name of the value's column."""
    others = [header for header in table.headers if header and table.position(header) != table.position(year)]
    for labels in others:
        cells = table.text_at(table.position(labels)).unique()
        if spellings := [cell for cell in cells if simplify(cell) == simplify(label)]:
            if len(others) == 2:
                return table.where({labels: spellings}), others[1 - others.index(labels)]
            remedy = f'Name the column of values, and give the table where = {{ "{labels}" = "{spellings[0]}" }}'
            raise InputError(table.source, f"'{label}' is not a column, but a label in '{labels}'", remedy)
    if len(others) == 2:
        cells = _distinct_cells(table, [table.position(name) for name in others])
        known = [cell for cell in cells if cell[:1].isalpha()]
        raise InputError(table.source, f"there is no column '{label}'", suggest(label, [*others, year, *known]))
    return table, label


def _distinct_cells(table: Table, positions: list[int]) -> list[str]:
    return [cell for position in positions for cell in table.text_at(position).unique()]


def years_across(table: Table) -> dict[int, str]:
    """By position, the headers that are years, without the X that R puts before them or another shared prefix."""
    dates = {column: header for column, header in enumerate(table.headers) if re.match(r"\d{4}-\d\d-\d\d", header)}
    if len(dates) > 1 and one_day_each_year(dates.values()):
        return {column: header[:4] for column, header in dates.items()}
    parts = [_prefix_and_rest(header) for header in table.headers]
    prefixes = {prefix for prefix, rest in parts if (as_year(rest) or 0) >= FIRST_FOUR_DIGIT_YEAR}
    if "" not in prefixes and len(prefixes) != 1:
        return {}
    shared = "" if "" in prefixes else prefixes.pop()
    years = {}
    for column, (prefix, rest) in enumerate(parts):
        if prefix == shared and (as_year(rest) or 0) >= 100:  # A year such as 208 is kept, to be refused by its cell.
            years[column] = rest
    # Beside "2024", a column "2024 (SE)" is something else.
    return {column: text for column, text in years.items() if without_mark(text) not in set(years.values()) - {text}}


def _prefix_and_rest(header: str) -> tuple[str, str]:
    """R also writes a dot for each sign in a name, as in X2005.06 and X2024. But pandas writes 2005 as 2005.0."""
    match = _PREFIX.match(header)
    prefix = match[0] if match else ""
    return prefix, re.sub(r"(?<=^\d{4})\.(?=\d\d+$)", "/", header.removeprefix(prefix).rstrip("."))


def _row_of(table: Table, label: str, across: dict[int, str], role: str) -> SeriesColumns:
    """Turn the row with this label into a column."""
    if len(across) < 2:
        cause = "there is no column called year or season, and the column names are not years of four digits"
        raise InputError(table.source, cause, "Name the column of years with the table's year setting")
    others = [position for position in range(len(table.headers)) if position not in across]
    _check_other_headers(table, others, across)
    label_column = _column_holding(table, label, others)
    table.note(f"{table.source}: years run across, so each row was read as a series.")
    table.use(table.headers[label_column], f"row '{label}': {role or 'used'}")
    for header in [table.headers[position] for position in across]:
        if table.headers.count(header) > 1:
            raise InputError(table.place(header), "two columns are for this year", "Correct or remove one")
        table.use(header, "values of a year")
    labels = table.text_at(label_column)
    rows = labels.index[labels.map(simplify) == simplify(label)]
    if len(rows) > 1:
        remedy = "Choose one with the table's where setting, or join or rename them"
        raise InputError(table.source, f"rows {rows[0]} and {rows[1]} are both called '{label}'", remedy)
    return SeriesColumns(_turned(table, labels, across), label, "year")


def rows_as_columns(table: Table, label_column: int, across: dict[int, str]) -> Table:
    """Turn every row into a column, under its label. The years are in the column "year"."""
    _check_other_headers(table, [position for position in range(len(table.headers)) if position not in across], across)
    table.roles[table.headers[label_column]] = "names the rows"
    for header in [table.headers[position] for position in across]:
        if table.headers.count(header) > 1:
            raise InputError(table.place(header), "two columns are for this year", "Correct or remove one")
        table.use(header, "values of a year")
    return _turned(table, table.text_at(label_column), across)


def _column_holding(table: Table, label: str, positions: list[int]) -> int:
    for position in positions:
        if _holds(table, position, label):
            return position
    known = [cell for cell in _distinct_cells(table, positions) if re.search(r"[^\W\d]", cell)]
    raise InputError(table.source, f"years run across, and no row is called '{label}'", suggest(label, known))


def _turned(table: Table, labels: pd.Series, across: dict[int, str]) -> Table:
    """A column of years, and a column for each of the table's rows, under its label."""
    cells = table.cells[list(across)].T.astype(object)
    cells.insert(0, "year", list(across.values()))
    cells = cells.set_axis(range(cells.shape[1]), axis=1).set_axis([table.headers[position] for position in across])
    headers = ("year", *labels.mask(labels.map(simplify) == "year", ""))  # A later block may have the years again.
    return _TurnedTable(
        table.source,
        headers,
        cells,
        notes=table.notes,
        cautions=table.cautions,
        decimal=table.decimal,
        point_is_usual=table.point_is_usual,
        row_numbers={simplify(label): number for number, label in labels.items()},
    )


def _check_other_headers(table: Table, others: list[int], across: dict[int, str]) -> None:
    """A header that may be a mistyped year must not lose its column in silence."""
    for position in others:
        header = table.headers[position]
        unnamed_among_years = not header and min(across) < position and any(table.text_at(position))
        if _MISTYPED_YEAR.fullmatch(header) or unnamed_among_years:
            remedy = "Write its year as 1988, 1988/1989 or 1988/89, or give it a name in words"
            raise InputError(f"{table.source}, column {position + 1}", f"its name, '{header}', is not a year", remedy)
        if not header and 0 < position == min(across) - 1 and any(map(readings, table.text_at(position))):
            cause = "it has numbers but no name, and was not used"
            table.caution(f"{table.source}, column {position + 1}: {cause}. Give its year, or a name in words.")
        other_years = set(map(int, re.findall(r"\d{4}", header))) - set(map(as_year, across.values()))
        if other_years or _ROUGH_YEAR.search(header):
            table.caution(f"{table.place(header)}: it was not used. If it is for a year, name it by the year alone.")
    if unused := [table.headers[position] for position in others[1:] if table.headers[position]]:
        table.note(f"{table.source}: these columns are not years: {', '.join(unused)}.")
