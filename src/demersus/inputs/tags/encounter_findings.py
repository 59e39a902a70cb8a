"""The findings of dead birds in a list of encounters."""

import calendar
import dataclasses

import numpy as np
import pandas as pd

from demersus.errors import InputError
from demersus.inputs.table import Table
from demersus.inputs.tags.encounter_rows import Encounters
from demersus.inputs.tags.fate_words import speaks_of_death
from demersus.inputs.tags.records import NONE, TagOptions, TagRecords, glance, named_columns, words_of

_STRAY_ENCOUNTERS = 0.02
"""The share of live encounters that may come before the field season."""
_FEW_FINDINGS = 0.1
_NEARLY_ALL = 0.9


def refuse_column_of_deaths(table: Table) -> None:
    """A finding takes the time of its row, so a time in a column of its own would be passed over."""
    for header in named_columns(table):
        words = set(words_of(header))
        of_finding = speaks_of_death(header) or "found" in words
        if of_finding and words & {"date", "year", "season"} and _has_its_own_times(table, header):
            remedy = (
                "Give each marking, sighting and finding a row of its own, with one column of dates and a column such "
                "as status that says which rows are dead. Then remove this column"
            )
            raise InputError(table.place(header), "the findings are dated in a column of their own", remedy)


def _has_its_own_times(table: Table, header: str) -> bool:
    """Not if it is empty, dates every row, or only repeats another column in the rows of dead birds."""
    times = glance(table, header)
    given = times != ""
    others = [name for name in named_columns(table) if name != header]
    return 0 < given.mean() < _NEARLY_ALL and not any(
        glance(table, name)[given].equals(times[given]) for name in others
    )


def finding_rows(table: Table, bird_column: str, rows: Encounters, used: np.ndarray, options: TagOptions) -> np.ndarray:
    """The row in which each of the birds that are used is found dead, if it is."""
    is_used = np.zeros(len(rows.bird), bool)
    is_used[used] = True
    of_used_bird = np.isin(rows.bird, rows.bird[used])
    found = rows.dead & rows.kept & of_used_bird
    first_found = pd.DataFrame({"day": rows.day, "season": rows.season}).where(pd.Series(found), axis=0)
    first_found = first_found.groupby(rows.bird).transform("min")

    def refuse(faulty: np.ndarray, cause: str, remedy: str) -> None:
        table.refuse(bird_column, pd.Series(faulty, table.cells.index), cause, remedy)

    other_bird = "One of the two rows is of another bird, so correct it"
    refuse(is_used & (rows.day > first_found.day.to_numpy()), "{} is seen after it was found dead", other_bird)
    refuse(found & (rows.season > first_found.season.to_numpy()), "{} is found dead in two seasons", other_bird)
    if options.data_type == "recoveries":
        entered = pd.Series(rows.season).where(is_used).groupby(rows.bird).transform("min").to_numpy()
        remedy = (
            "To use live resightings too, give the data_type joint (--data-type joint). If the bird was dead, put the "
            "row's label under dead (--dead COLUMN=LABEL)"
        )
        refuse(is_used & (rows.season > entered), "{} is resighted alive, as no bird is in dead recoveries", remedy)
    _caution_on_unused(table, rows, of_used_bird)
    positions = np.flatnonzero(found)
    return positions[np.unique(rows.bird[positions], return_index=True)[1]]


def _caution_on_unused(table: Table, rows: Encounters, of_used_bird: np.ndarray) -> None:
    unmarked = rows.dead & rows.kept & ~np.isin(rows.bird, rows.bird[rows.live])
    if unmarked.any():
        table.caution(
            f"{table.source}, row {table.cells.index[unmarked.argmax()]}: the bird is found dead but never marked, and "
            f"was left out (rows like it: {unmarked.sum():,}). If it is of this study, add its marking."
        )
    if count := (rows.dead & ~rows.kept & of_used_bird).sum():
        table.caution(
            f"{table.source}: the filter leaves out {count:,} findings of birds that it keeps, which then count as "
            "never found. To choose birds by their marking, use marked (--marked COLUMN=LABEL) in place of where."
        )


def caution_on_early_findings(table: Table, rows: Encounters, used: np.ndarray, found: np.ndarray) -> None:
    """A bird that is found before its season's fieldwork died in the interval before."""
    months_into_season = np.round(12 * (rows.in_years - rows.season))
    if not len(found) or np.isnan(months_into_season[used]).any():
        return
    first_month = np.quantile(months_into_season[used], _STRAY_ENCOUNTERS, method="lower")
    early = months_into_season[found] < first_month
    if early.mean() > _FEW_FINDINGS:
        month = calendar.month_name[int(first_month) % 12 + 1]
        table.caution(
            f"{table.source}: {early.sum():,} of {len(found):,} birds are found dead before {month}, when the season's "
            "live encounters begin. They count as having been alive then, so survival is too high. "
            f"Start the season then (--season-start {month})."
        )


def with_findings(records: TagRecords, history: np.ndarray, season: np.ndarray, options: TagOptions) -> TagRecords:
    """Each of these histories ends with a finding in the interval that starts at its season."""
    times = np.arange(records.occasions[0], np.max(season + 1, initial=records.occasions[-1]) + 1)
    seen = np.pad(records.seen, [(0, 0), (0, len(times) - len(records.occasions))])
    watched = seen if options.data_type == "recoveries" else np.broadcast_to(seen.any(axis=0), seen.shape)
    found_dead = np.full(len(seen), NONE)
    found_dead[history] = season - times[0]
    records.traits.note(
        f"{records.source}: {len(history):,} birds are found dead. A finding belongs to the interval that starts with "
        f"its season, and findings count as complete to the end of season {times[-1] - 1:g}."
    )
    return dataclasses.replace(records, seen=seen, watched=watched, times=times, found_dead=found_dead)
