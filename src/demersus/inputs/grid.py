"""Finding the table in a grid of cells: past titles, empty rows and footnotes."""

from collections.abc import Collection
from typing import Any

import pandas as pd

from demersus.errors import InputError
from demersus.inputs.cells import is_missing, readings, simplify, tidy
from demersus.inputs.limits import check_limit
from demersus.inputs.table import Table

Row = tuple[int, list[Any]]
"""A row's number in the file, and its cells."""

_SEARCHED = 50


def table_from_grid(source: str, rows: list[Row], expected: Collection[str], notes: list[str]) -> Table:
    """`rows` has no empty rows. The header is the early row with most of the `expected` names, or else most words."""
    if not rows:
        raise InputError(source, "there is no table in it", "Give a row of column names, and the data under it")
    start = _header_row(rows[:_SEARCHED], {simplify(name) for name in expected})
    (header_number, header), body = rows[start], rows[start + 1 :]
    if start:
        notes.append(f"{source}: the column names are in row {header_number}; the rows above were skipped.")
    headers = [_heading(cell) for cell in header[: _width(header)]]
    check_limit(source, len(headers), "columns")
    check_limit(source, len(headers) * len(body), "cells")
    while body and len(headers) > 1 and _is_footnote(body[-1][1]):
        number, cells = body.pop()
        notes.append(f"{source}: row {number} was skipped as a footnote ('{cells[0][:40]}').")
    if not body:
        raise InputError(source, "there are no data under the column names", "Add the data, one row to a record")
    if all(len(cells) == len(header) + 1 and cells[0] == str(at) for at, (_, cells) in enumerate(body, 1)):
        headers, header = ["", *headers], ["", *header]  # R writes no heading over its row numbers.
    for number, cells in body:
        if len(cells) > len(header) and _width(cells) > len(header):
            raise InputError(
                f"{source}, row {number}",
                f"it has {_width(cells)} values, but there are {len(headers)} column names in row {header_number}",
                "Name every column. If a value holds the separator, as a decimal comma may, put it in quotes",
            )
    short = [number for number, cells in body if len(cells) < len(headers)]
    if short:
        notes.append(f"{source}: {len(short):,} rows, from row {short[0]}, end early; their last cells count as empty.")
    width = len(header)
    even = [cells if len(cells) == width else (cells + [None] * width)[:width] for _, cells in body]
    frame = pd.DataFrame(even, index=[number for number, _ in body], dtype=object)
    unnamed = frame.iloc[:, len(headers) :].map(lambda cell: cell is not None and _filled(cell)).any(axis=1)
    if unnamed.any():
        cause = "it has a value to the right of the last column name"
        raise InputError(f"{source}, row {unnamed.idxmax()}", cause, "Name that column, or remove the value")
    return Table(source, tuple(headers), frame.reindex(columns=range(len(headers))), notes)


def has_content(cells: list[Any]) -> bool:
    """Whether any cell is filled."""
    return any(map(_filled, cells))


def _filled(cell: Any) -> bool:
    return not isinstance(cell, str) or bool(tidy(cell))


def _width(cells: list[Any]) -> int:
    return max((at for at, cell in enumerate(cells, 1) if _filled(cell)), default=0)


def _heading(cell: Any) -> str:
    return f"{cell:.12g}" if isinstance(cell, float) else " ".join(tidy(str(cell)).split())


def _is_word(cell: Any) -> bool:
    return isinstance(cell, str) and not is_missing(tidy(cell)) and not readings(tidy(cell))


def _is_footnote(cells: list[Any]) -> bool:
    return _width(cells) == 1 and _is_word(cells[0]) and " " in tidy(cells[0]) and not tidy(cells[0])[0].isdigit()


def _header_row(rows: list[Row], expected: set[str]) -> int:
    filled = [sum(map(_filled, cells)) for _, cells in rows]
    known = [len(expected & {simplify(str(cell)) for cell in cells}) for _, cells in rows]
    wide = [at for at, count in enumerate(filled) if count > max(filled) / 2]
    if max(known) > 1:
        return known.index(max(known))
    # The first wide row, unless the next is all words and longer: then the first is a title in several cells.
    first = wide[0]
    for at in wide[1:]:
        words = sum(map(_is_word, rows[at][1]))
        if words < filled[at] or words <= filled[first] or (known[first] and not known[at]):
            break
        first = at
    return first
