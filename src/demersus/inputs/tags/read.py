"""The one reader of tag data. The layout is told from the content."""

import dataclasses

import numpy as np

from demersus.errors import InputError, SettingError
from demersus.inputs.cells import FIRST_FOUR_DIGIT_YEAR
from demersus.inputs.limits import check_limit
from demersus.inputs.read import Source, read_table
from demersus.inputs.table import Table
from demersus.inputs.tags import histories
from demersus.inputs.tags.encounters import read_encounters
from demersus.inputs.tags.fates import filtered_as_dead
from demersus.inputs.tags.headerless import name_columns, with_first_row_back
from demersus.inputs.tags.identity import bird_column
from demersus.inputs.tags.mark import is_inp, read_inp
from demersus.inputs.tags.marray import is_bare_marray, labelled_marray, read_marray
from demersus.inputs.tags.occasions import check_other_years, occasion_columns
from demersus.inputs.tags.records import COLUMN_NAMES, TagOptions, TagRecords
from demersus.inputs.tags.recovery_matrix import read_recovery_table, refuse_as_other_type
from demersus.inputs.tags.sense import check_sense, with_unsampled
from demersus.inputs.tags.states import with_named_states
from demersus.inputs.tags.suitability import check_settings, check_suits

_TABLES_OF_BIRDS = ("histories", "histories by year", "encounters")
_MARK_FILES = ("MARK input", "MARK recovery matrix")
_LAYOUTS_OF = {
    "groups": _MARK_FILES,
    "history_form": ("MARK input", "histories"),
    "covariates": ("MARK input", "histories", "histories by year"),
    "occasions": ("histories by year", "m-array", "recovery matrix"),
    "counts_as_seen": ("histories by year",),
    "alive": _TABLES_OF_BIRDS,
    "dead": _TABLES_OF_BIRDS,
    "marked": ("encounters",),
    "season_start": ("encounters",),
    "date_order": ("encounters",),
}


def read_tag_records(source: Source, options: TagOptions) -> TagRecords:
    """A `SettingError` names one of the options."""
    check_settings(options)
    notes: list[str] = []
    text = source.text(notes, options.encoding)
    if text is not None and is_inp(source.name, text):
        records = read_inp(text, source.name, options, notes)
    else:
        del text  # It may be large, and the table is read from the bytes.
        records = _from_table(source, options)
    _refuse_idle_settings(records.layout, options)
    if not records.birds.size:
        raise InputError(records.source, "it holds no birds", "Give at least one frequency that is not 0")
    if records.layout in _MARK_FILES:
        records = records.rows(records.traits.kept(options.where))
    if records.layout != "encounters":
        records = with_named_states(records, options)
    check_limit(records.source, records.seen.shape[1], "occasions")
    if records.traits.has("group"):
        records.traits.use("group", "group")
    records = dataclasses.replace(records, times=_times(records, options), data_type=options.data_type)
    records = with_unsampled(records, options)
    check_suits(records, options)
    check_sense(records, options)
    return records


def _refuse_idle_settings(layout: str, options: TagOptions) -> None:
    for key, layouts in _LAYOUTS_OF.items():
        if getattr(options, key) and layout not in layouts:
            raise SettingError(key, f"it does not apply to this file, which was read as {layout}", "Remove it")
    if options.names_state_column and layout != "encounters":
        cause = f"only a list of encounters has a column of states, and this file was read as {layout}"
        raise SettingError("columns", cause, "Remove it")


def _from_table(source: Source, options: TagOptions) -> TagRecords:
    usual_names = [name for names in COLUMN_NAMES.values() for name in names]
    table = read_table(
        source,
        [*usual_names, *options.columns.values(), *options.where],
        sheet=options.sheet,
        decimal=options.decimal,
        encoding=options.encoding,
        name_columns=lambda rows: name_columns(rows, source.name, options),
    )
    table = with_first_row_back(table)
    return dataclasses.replace(_by_layout(table, options), columns=table)


def _by_layout(table: Table, options: TagOptions) -> TagRecords:
    if column := options.column(table, "history"):
        return histories.read_strings(_chosen_rows(table, options), column, options)
    occasions = occasion_columns(table, options)
    if (
        len(occasions) == len(table.headers)
        and max(occasions.values()) < FIRST_FOUR_DIGIT_YEAR
        and options.data_type in ("live", "recoveries")
        and is_bare_marray(table.cells)
    ):
        table, occasions, options = labelled_marray(table, options)
        if options.data_type == "recoveries":
            return read_recovery_table(table, occasions, options)
        return read_marray(table, occasions, options)
    if len(occasions) > 1 and (options.column(table, "released") or options.column(table, "never")):
        records = _read_releases(table, occasions, options)
        if not options.occasions:
            check_other_years(table, occasions)
        return records
    if len(occasions) > 2 or options.occasions:
        if not options.counts_as_seen and not options.states:
            refuse_as_other_type(table, occasions, options)
        return histories.read_matrix(_chosen_rows(table, options), occasions, options)
    if column := bird_column(table, options):
        return read_encounters(table, column, options)
    raise InputError(
        table.source,
        f"its columns ({', '.join(table.headers[:8])}) are not those of histories, an m-array or a list of encounters",
        "Name the column of histories (--column history=NAME), the columns of occasions (--occasions FIRST:LAST), or "
        "the column of birds (--column bird=NAME). An m-array needs a column released and a column for each year",
    )


def _read_releases(table: Table, occasions: dict[str, int], options: TagOptions) -> TagRecords:
    """A table with a row for each release."""
    if options.data_type == "live":
        return read_marray(table.where(options.where), occasions, options)
    if options.data_type == "recoveries":
        return read_recovery_table(table, occasions, options)
    cause = f"it is laid out as an m-array, which cannot hold {options.data_type} data"
    remedy = "Give histories or a list of encounters. If its birds are all found dead, write --data-type recoveries"
    raise InputError(table.source, cause, remedy)


def _chosen_rows(table: Table, options: TagOptions) -> Table:
    """Histories are filtered before anything is asked of them."""
    if (count := filtered_as_dead(table, options).sum()) > 0:
        table.caution(
            f"{table.source}: the filter leaves out {count:,} whole histories for their fate. If those birds died, "
            "survival is too high: use dead or alive (--dead COLUMN=LABEL) in place of where."
        )
    return table.where(options.where)


def _times(records: TagRecords, options: TagOptions) -> np.ndarray:
    times = records.occasions
    count = records.seen.shape[1]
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
