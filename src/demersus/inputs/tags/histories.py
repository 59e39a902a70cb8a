"""Tables with a row for each history: as one string, as RMark has it, or as a column for each year."""

import re

import numpy as np

from demersus.errors import InputError
from demersus.inputs.cells import simplify
from demersus.inputs.grid import Row
from demersus.inputs.table import Table
from demersus.inputs.tags.codes import decode_histories
from demersus.inputs.tags.records import COLUMN_NAMES, TagOptions, TagRecords, counts


def name_columns(rows: list[Row], source: str, options: TagOptions) -> list[Row]:
    """Give a header to RMark text that has none. A column of numbers could be a frequency, so it must be named."""
    number, first = rows[0]
    if not re.fullmatch(r"[01.]{2,}", first[0].strip()):
        if options.covariates:
            raise InputError(source, "its columns have names already", "Leave out covariates, and use those names")
        return rows
    others = [cell.strip() for cell in first[1:] if cell.strip()]
    names = options.covariates
    if names == len(others):
        names = [f"x{at + 1}" for at in range(len(others))]
    elif names is None and not any(re.fullmatch(r"[-+.,\d]+", cell) for cell in others):
        names = [f"x{at}" if at else "group" for at in range(len(others))]
    if not isinstance(names, list) or len(names) != len(others):
        cause = f"the {len(others)} columns after the history have no names, and a number could be a frequency"
        raise InputError(source, cause, "Add a header, or name them in covariates (--covariates freq,sex)")
    return [(number - 1, ["ch", *names]), *rows]


def read_strings(table: Table, column: str, options: TagOptions) -> TagRecords:
    """Histories such as 0101. Spaces within one are passed over."""
    codes = table.text(column).str.replace(" ", "")
    table.refuse(column, codes == "", "the history is missing", "Give it, or remove the row")
    seen, watched = decode_histories(
        codes.tolist(), lambda at: table.place(column, codes.index[at]), options.live_recaptures
    )
    return _with_frequencies("histories", table, seen, watched, None, options)


def read_matrix(table: Table, years: dict[str, int], options: TagOptions) -> TagRecords:
    """A 0 or 1 in a column for each year. A column without values is a year that was not sampled."""
    ordered = sorted(years, key=lambda name: years[name])
    seen, watched = np.zeros((2, len(table.cells), len(years)), dtype=bool)
    ticks = not any(table.text(name).str.lower().isin(["0", "false"]).any() for name in years)
    if ticks:
        table.note(f"{table.source}: it has no zeros, so an empty cell was read as not seen.")
    for at, name in enumerate(ordered):
        text = table.text(name).str.lower()
        if (text != "").any():
            text = text.replace("", "0") if ticks else text
            remedy = "Write 1 where the bird was seen and 0 where it was not. An m-array needs a column called released"
            table.refuse(name, ~text.isin(["0", "1", "true", "false"]), "{} is not 0 or 1", remedy)
            seen[:, at], watched[:, at] = text.isin(["1", "true"]), True
    if not seen.any(axis=1).all():
        row = table.cells.index[np.argmin(seen.any(axis=1))]
        raise InputError(f"{table.source}, row {row}", "the bird is never seen", "Remove the row")
    times = np.array([years[name] for name in ordered], dtype=float)
    return _with_frequencies("histories by year", table, seen, watched, times, options)


def _with_frequencies(
    layout: str, table: Table, seen: np.ndarray, watched: np.ndarray, times: np.ndarray | None, options: TagOptions
) -> TagRecords:
    frequency = np.ones(len(seen))
    column = options.column(table, "frequency")
    if "frequency" not in options.columns:
        _refuse_doubtful_frequency(table, column, seen)
    if column:
        given = counts(table, column, signed=True)
        table.refuse(column, given.isna(), "the number of birds is missing", "Give it, or remove the row")
        frequency = given.to_numpy()
    table.note(f"{table.source}: " + (f"'{column}' gives the number of birds." if column else "each row is one bird."))
    return TagRecords(layout, seen, watched, np.abs(frequency), frequency < 0, table, times).rows(frequency != 0)


def _refuse_doubtful_frequency(table: Table, column: str | None, seen: np.ndarray) -> None:
    """A count beside a ring may be of sightings, and histories that never repeat are likely to have been tallied."""
    remedy = "Name the column of frequencies (--column frequency=NAME), or write none for one bird a row"
    named = table.first_of(COLUMN_NAMES["bird"])
    if column and named and not simplify(column).startswith("freq"):
        raise InputError(table.source, f"each row names a bird, so '{column}' may not be a number of birds", remedy)
    if column or named or len(seen) < 8 or len(np.unique(seen, axis=0)) < len(seen):
        return
    for at, header in enumerate(table.headers):
        text = table.text_at(at)
        if header and text.str.fullmatch(r"-?\d{1,6}").all() and not text.str.fullmatch("[01]+").all():
            raise InputError(table.source, f"no history repeats, so '{header}' may be the number of birds", remedy)
