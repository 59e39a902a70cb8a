"""Text with commas, semicolons, tabs, bars or spaces between its values."""

import csv
import io
import re
from collections import Counter
from itertools import islice

from demersus.errors import InputError
from demersus.inputs.cells import is_missing, readings, tidy
from demersus.inputs.grid import Row, has_content
from demersus.inputs.limits import check_limit

_DELIMITERS = "\t;|,"


def split_text(text: str, source: str, notes: list[str]) -> tuple[list[Row], str]:
    """The rows that have content, and the delimiter. Comment lines, which begin with #, may stand before the data."""
    check_limit(source, text.count("\n"), "rows")
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() - 1 :]
    comments = re.match(r"(?:\s*#(?: [^\n]*)?\n)+", text)
    if comments and text[comments.end() :].strip():
        notes.append(f"{source}: the comment lines at the top were skipped.")
        text = "\n" * comments[0].count("\n") + text[comments.end() :]
    delimiter = declared[1] if declared else _find_delimiter(text[:200_000])
    if delimiter == " ":
        text = re.sub(r"(?m)^ +| +$", "", text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows: list[Row] = []
    shared: dict[str, str] = {}
    number = 1
    try:
        for cells in reader:
            check_limit(source, len(cells), "columns")
            if reader.line_num > number and _swallows_rows(cells, delimiter):
                raise csv.Error
            if has_content(cells):
                rows.append((number, [shared.setdefault(cell, cell) for cell in cells]))
            number = reader.line_num + 1
    except csv.Error:
        cause = "a quotation mark is opened and not closed, or a value is far too long"
        raise InputError(f"{source}, row {number}", cause, "Close or remove the quotation mark") from None
    return rows, delimiter


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a quoted value runs over lines that look like rows of data."""
    lines = [line.split(delimiter) for cell in cells for line in cell.split("\n")[1:]]
    return any(len(parts) >= max(len(cells), 2) and any(readings(tidy(part)) for part in parts) for parts in lines)


def _find_delimiter(sample: str) -> str:
    """The one that splits most rows alike. A comma comes last, since it may be the decimal mark."""

    def agreement(delimiter: str) -> float:
        try:
            reader = csv.reader(io.StringIO(sample), delimiter=delimiter, skipinitialspace=True)
            rows = [cells for cells in islice(reader, 200) if has_content(cells)]
        except csv.Error:
            return 0
        widths = Counter(len(cells) for cells in rows if len(cells) > 1)
        return (max(widths.values()) + widths.total()) / (2 * len(rows)) if widths else 0

    scores = {delimiter: agreement(delimiter) for delimiter in _DELIMITERS}
    best = max(scores, key=lambda delimiter: scores[delimiter])
    if scores[best] > 0.4:
        return next(delimiter for delimiter in _DELIMITERS if scores[delimiter] >= 0.8 * scores[best])
    spaced = re.sub(r"(?m)^ +| +$", "", sample).split("\n")
    if sum(" " in line for line in spaced) > 0.8 * sum(not is_missing(line) for line in spaced):
        return " "
    return best if scores[best] else ","
