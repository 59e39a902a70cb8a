"""The one reader of tag data. The layout is told from the content."""

import dataclasses
import re

import numpy as np

from demersus.errors import InputError, SettingError
from demersus.inputs.cells import as_year
from demersus.inputs.limits import check_limit
from demersus.inputs.read import Source, read_table
from demersus.inputs.table import Table
from demersus.inputs.tags import histories
from demersus.inputs.tags.encounters import read_encounters
from demersus.inputs.tags.mark import is_inp, read_inp
from demersus.inputs.tags.marray import read_marray
from demersus.inputs.tags.records import COLUMN_NAMES, TagOptions, TagRecords

_OCCASION = re.compile(
    r"(?:[xytmjv]|year|occasion|(?:next.?)?seen|recaptured?)?[ _.=]*(\d[\d/–-]*) ?(?:[*†‡#a-z]|\(.*\))?", re.IGNORECASE
)
_LAYOUTS_OF = {
    "groups": ("MARK input",),
    "covariates": ("MARK input", "histories"),
    "marked": ("encounters",),
    "season_start": ("encounters",),
    "date_order": ("encounters",),
}


def read_tag_records(source: Source, options: TagOptions) -> TagRecords:
    """A `SettingError` names one of the options."""
    notes: list[str] = []
    text = source.text(notes, options.encoding)
    if text is not None and is_inp(source.name, text):
        records = read_inp(text, source.name, options, notes)
    else:
        del text
        records = _from_table(source, options)
    for key, layouts in _LAYOUTS_OF.items():
        if getattr(options, key) and records.layout not in layouts:
            raise SettingError(key, f"it does not apply to this file, which was read as {records.layout}", "Remove it")
    if not records.birds.size:
        raise InputError(records.source, "it holds no birds", "Give at least one frequency that is not 0")
    if records.layout != "encounters":
        records = records.rows(records.traits.kept(options.where))
    check_limit(records.source, records.seen.shape[1], "occasions")
    return dataclasses.replace(records, times=_times(records, options))


def _from_table(source: Source, options: TagOptions) -> TagRecords:
    table = read_table(
        source,
        [*(name for names in COLUMN_NAMES.values() for name in names), *options.columns.values(), *options.where],
        sheet=options.sheet,
        decimal=options.decimal,
        encoding=options.encoding,
        name_columns=lambda rows: histories.name_columns(rows, source.name, options),
    )
    if column := options.column(table, "history"):
        return histories.read_strings(table, column, options)
    occasions = _occasion_columns(table)
    if len(occasions) > 1 and (options.column(table, "released") or options.column(table, "never")):
        return read_marray(table, occasions, options)
    if len(occasions) > 2:
        return histories.read_matrix(table, occasions, options)
    if column := options.column(table, "bird"):
        return read_encounters(table, column, options)
    raise InputError(
        table.source,
        f"its columns ({', '.join(table.headers[:8])}) are not those of histories, an m-array or a list of encounters",
        "Give a column ch; or released and a column for each year; or bird and date (--column bird=NAME)",
    )


def _occasion_columns(table: Table) -> dict[str, int]:
    """Columns named after a year or an occasion, such as 2014, X2014, 2014/15 or next_seen_2014."""
    found: dict[str, int] = {}
    for header in table.headers:
        if (match := _OCCASION.fullmatch(header)) and (year := as_year(match[1])):
            if year in found.values():
                raise InputError(table.place(header), f"another column is also for {year}", "Keep one for each")
            found[header] = year
    for header in table.headers if len(found) > 1 else ():
        if header not in found and re.search(r"(19|20)\d\d", header):
            table.note(f"{table.place(header)}: this was not taken for an occasion. If it is one, name it by its year.")
    return found


def _times(records: TagRecords, options: TagOptions) -> np.ndarray:
    times, count = records.occasions, records.seen.shape[1]
    if options.intervals is not None:
        if records.dated:
            raise SettingError("intervals", "the file gives the years of its occasions", "Remove it")
        if len(options.intervals) != count - 1:
            cause = f"there are {len(options.intervals)}, but the file has {count} occasions"
            raise SettingError("intervals", cause, f"Give the {count - 1} lengths of time between them")
        times = np.round(1 + np.cumsum([0, *options.intervals]), 9)
    if options.first_year is not None:
        if records.dated and options.first_year != times[0]:
            raise SettingError("first_year", f"the file's own first year is {times[0]:g}", "Remove it")
        times = times - times[0] + options.first_year
    return times
