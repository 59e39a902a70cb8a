"""A table with a column for each colony, or with a row for each and the years across."""

import numpy as np
import pandas as pd

from demersus.errors import InputError
from demersus.inputs.cells import simplify
from demersus.inputs.counts import names
from demersus.inputs.counts.rows import Choices, colony_or_not, counts_in, refuse_mixed_kinds, share_of_numbers
from demersus.inputs.layouts import rows_as_columns
from demersus.inputs.spellings import bare
from demersus.inputs.table import Table

_ROW_NAMES = {"", "x", "x1", "1", "v1", "index", "unnamed:_0"}
_COMPASS = {"ne", "nw", "sw"}


def read_columns(table: Table, year: str, choices: Choices) -> pd.DataFrame:
    """Colony, year, count and CV, from a column for each colony."""
    headers = [header for at, header in enumerate(table.headers) if _may_hold_counts(table, at, year)]
    chosen = choices.chosen([header for header in table.headers if header != year], table.source)
    if choices.colonies is None:
        headers = _without_totals(table, [header for header in headers if header in chosen])
        colonies = [header for header in headers if not names.error_named(header)]
    else:
        colonies = chosen
        headers = [header for header in headers if simplify(header) not in map(simplify, choices.ignore)]
    errors = _errors(table, [header for header in headers if header not in colonies], colonies, choices)
    if not colonies:
        raise InputError(table.source, "it has no counts beside its years", "Give a column of counts for each colony")
    parts = [counts_in(table, name, year, errors.get(name), choices).assign(colony=name) for name in colonies]
    if choices.colonies is None:
        _refuse_doubtful(table, dict(zip(colonies, parts, strict=True)))
    return pd.concat(parts)


def _may_hold_counts(table: Table, position: int, year: str) -> bool:
    header, text = table.headers[position], table.text_at(position)
    if header == year or header in table.roles or names.is_named_by(header, names.NOTES | names.OCCASIONS):
        return False
    if not text.any():
        if header:
            table.caution(f"{table.place(header)}: it has no counts, and is in no total.")
        return False
    if not text.str.match(r"\W*(c\.|ca\.?)?\s*\d").any() or text.str.match(r"\d{4}-\d\d-\d\d").any():
        return False
    if simplify(header) in _ROW_NAMES and position == 0 and text.is_unique:
        return False
    if not header and share_of_numbers(text):
        place = f"{table.source}, column {position + 1}"
        raise InputError(place, "it has numbers but no name", "Give it its colony's name, or remove it")
    return bool(header)


def _without_totals(table: Table, headers: list[str]) -> list[str]:
    """A total that stands alone is the one series."""
    parts = [header for header in headers if not names.is_total(header)]
    if all(map(names.error_named, parts)) and sum(not names.error_named(header) for header in headers) == 1:
        return headers
    for header in headers:
        if header not in parts:
            table.note(f"{table.place(header)}: it was taken for a total, and was not added to the colonies.")
    return parts


def _errors(table: Table, headers: list[str], colonies: list[str], choices: Choices) -> dict[str, tuple[str, str]]:
    """By colony, "cv" or "se" and its column."""
    owners = {bare(colony): colony for colony in colonies} | ({"": colonies[0]} if len(colonies) == 1 else {})
    has_compass = choices.colonies is None and any(_COMPASS.intersection(names.words_of(name)) for name in colonies)
    errors: dict[str, tuple[str, str]] = {}
    for header in headers:
        kind, rest = names.error_named(header) or ("", None)
        if rest in owners and owners[rest] not in errors and not (kind == "se" and has_compass):
            errors[owners[rest]] = (kind, header)
            table.note(f"{table.place(header)}: it was taken for the {kind.upper()} of {owners[rest]}.")
        elif choices.colonies is None:
            cause = f"it may be a colony, or the {kind.upper()} of one"
            remedy = f"Name one column of errors after its colony, as in 'Robben CV'. {colony_or_not(header)}"
            raise InputError(table.place(header), cause, remedy)
    return errors


def _refuse_doubtful(table: Table, colonies: dict[str, pd.DataFrame]) -> None:
    if len(colonies) == 1:
        return
    fractional = {name: (rows["count"] % 1 > 0).mean() > 0.8 and len(rows) > 2 for name, rows in colonies.items()}
    for name in colonies:
        if names.is_named_by(name, names.USUAL_NAMES["count"]) or names.words_of(name) == ["count"]:
            remedy = f'If it has the counts of one colony, say so (--column "count={name}"). {colony_or_not(name)}'
            raise InputError(table.place(name), "its name is not a colony's, but others have numbers too", remedy)
        if names.may_be_another_measure(name, colonies):
            raise InputError(table.place(name), "by its name it may not be a colony's counts", colony_or_not(name))
        if fractional[name] and sum(fractional.values()) <= len(colonies) / 2:
            cause = "its values are not whole numbers, as the colonies' are"
            raise InputError(table.place(name), cause, colony_or_not(name))


def read_rows_across(table: Table, across: dict[int, str], choices: Choices) -> pd.DataFrame:
    """As `read_columns`, with any region, from a row for each colony."""
    region = table.role("region", names.USUAL_NAMES["region"], choices.columns)
    position = _column_of_colonies(table, across, region, choices)
    table = table.take(np.array(_rows_of_colonies(table, position, across), int))
    labels = table.text_at(position)
    rows = read_columns(rows_as_columns(table, position, across), "year", choices)
    refuse_mixed_kinds(table, labels.index[labels.isin(rows.colony)], choices)
    if region:
        table.use(region, "region")
        rows["region"] = rows.colony.map(dict(zip(labels, table.labels(region), strict=True)))
    return rows


def _column_of_colonies(table: Table, across: dict[int, str], region: str | None, choices: Choices) -> int:
    if named := table.role("colony", names.USUAL_NAMES["colony"], choices.columns):
        return table.position(named)
    others = [at for at, header in enumerate(table.headers) if at not in across and header != region]
    worded = [at for at in others if table.text_at(at).any() and share_of_numbers(table.text_at(at)) < 0.5]
    worded = [at for at in worded if not names.is_named_by(table.headers[at], names.NOTES | names.KINDS_OF_COUNT)]
    if len(worded) != 1:
        cause = "years run across, but it is not clear which column names the colonies"
        raise InputError(table.source, cause, "Choose one with the columns setting (--column colony=NAME)")
    return worded[0]


def _rows_of_colonies(table: Table, position: int, across: dict[int, str]) -> list[int]:
    """Positions. A row without a name must be empty, or be called a total in another column."""
    labels = table.text_at(position)
    filled = pd.concat([table.text_at(at) != "" for at in across], axis=1).any(axis=1)
    others = [table.text_at(at) for at in range(len(table.headers)) if at not in across]
    kept = []
    seen: dict[str, object] = {}
    for at, (row, label) in enumerate(labels.items()):
        if not label and filled[row] and not any(names.is_total(text[row]) for text in others):
            raise InputError(f"{table.source}, row {row}", "it has counts but no colony", "Name it, or remove it")
        if simplify(label) in seen and label and not names.is_total(label):
            remedy = "Choose one with the where setting (--where COLUMN=LABEL), or join or rename them"
            raise InputError(table.source, f"rows {seen[simplify(label)]} and {row} are both called '{label}'", remedy)
        seen[simplify(label)] = row
        if label:
            kept.append(at)
    return kept
