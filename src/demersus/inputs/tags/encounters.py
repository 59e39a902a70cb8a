"""Raw lists with a row for each time that a bird was marked or seen."""

import dataclasses
import datetime
import re

import numpy as np
import pandas as pd

from demersus.errors import InputError, SettingError
from demersus.inputs.cells import simplify
from demersus.inputs.dates import month_number, read_dates
from demersus.inputs.limits import check_limit
from demersus.inputs.table import Table
from demersus.inputs.tags.records import TagOptions, TagRecords
from demersus.inputs.yearly import YEAR_COLUMNS

_LONG_GAP = 15
_SEEN_COLUMNS = ("seen", "detected", "observed", "sighted", "resighted", "present", "captured", "alive", "detection")


def read_encounters(table: Table, bird_column: str, options: TagOptions) -> TagRecords:
    """A bird's first day is its marking. `marked` picks birds by that day, and then `where` picks sightings."""
    bird = _birds(table, bird_column)
    day, season = _when(table, options)
    marking = day == pd.Series(day).groupby(bird).transform("min").to_numpy()
    chosen = np.ones(len(bird), dtype=bool)
    if options.marked:
        picked = np.unique(bird[marking & table.matching(options.marked)])
        rule = " and ".join(f"{name} is {' or '.join(labels)}" for name, labels in options.marked.items())
        if not len(picked):
            raise InputError(table.source, f"there is no bird at whose first encounter {rule}", "Loosen the filter")
        table.note(f"{table.source}: kept the {len(picked):,} of {bird.max() + 1:,} birds at whose marking {rule}.")
        chosen = np.isin(bird, picked)
    used = np.flatnonzero(chosen)
    used = used[table.take(used).kept(options.where)]
    _refuse_absences(table.take(used), options)
    birds, row = np.unique(bird[used], return_inverse=True)
    if late := len(birds) - len(np.unique(bird[used][marking[used]])):
        table.note(f"{table.source}: {late:,} birds enter at their first kept sighting; ages still count from marking.")
    times = np.arange(season[used].min(), season[used].max() + 1)
    sampled = np.isin(times, season[used])
    _check_span(table, times[sampled], used, season)
    check_limit(table.source, len(birds) * len(times), "cells")
    seen = np.zeros((len(birds), len(times)), dtype=bool)
    seen[row, season[used] - times[0]] = True
    table.note(
        f"{table.source}: {len(used):,} encounters of {len(birds):,} birds by '{bird_column}'; all count as alive."
    )
    traits = _at_marking(table, np.flatnonzero(marking & np.isin(bird, birds)), bird)
    marked_at = pd.Series(season).groupby(bird).min().to_numpy(float)[birds]
    watched = np.broadcast_to(sampled, seen.shape)
    return TagRecords(
        "encounters", seen, watched, np.ones(len(birds)), np.zeros(len(birds), bool), traits, 1.0 * times, marked_at
    )


def _birds(table: Table, column: str) -> np.ndarray:
    """A number for each row's bird. A spreadsheet's damage to long identifiers would merge or split birds."""
    names = table.labels(column)
    table.refuse(column, names == "", "the bird is not named", "Give its ring or transponder, or remove the row")
    codes, distinct = pd.factorize(names, sort=True)
    remedy = "Export the column again as text"
    rounded = [name for name in distinct if re.fullmatch(r"\d([.,]\d+)?[eE]\+\d\d", name)]
    table.refuse(column, names.isin(rounded), "{} has been rounded, as by a spreadsheet", remedy)
    nameless = [
        name for name in distinct if re.fullmatch(r"\W+|un(known|ringed|banded|marked|tagged|read)", name.lower())
    ]
    table.refuse(column, names.isin(nameless), "{} does not name one bird", "Remove such rows")
    bare = pd.Series(distinct).str.lower().str.replace(r"(?<!\d)0+|[\s_./-]+(?!\d)|(?<!\d)[\s_./-]+", "", regex=True)
    doubled = distinct[bare.duplicated(keep="first")]
    table.refuse(
        column, names.isin(doubled), "{} is also there with other leading zeros or spacing", "Write each bird one way"
    )
    return codes


def _refuse_absences(table: Table, options: TagOptions) -> None:
    """A row that says that the bird was not seen, or was dead, must not pass for a sighting."""
    for at, header in enumerate(table.headers):
        if header and simplify(header) not in map(simplify, options.where):
            labels = table.cells[at].dropna().unique() if table.cells[at].dtype.kind in "Obif" else []
            words = ["dead", "died", "found dead", "not seen"]
            words += ["0", "0.0", "no", "n", "false"] * (simplify(header) in _SEEN_COLUMNS)
            words += ["1", "1.0", "yes", "y", "true"] * (simplify(header) in ("dead", "died"))
            if found := [label for label in labels if str(label).strip().lower() in words]:
                remedy = f"Keep only live sightings with where (--where {header}=...)"
                table.refuse(header, table.cells[at].isin(found), "{} does not look like a live sighting", remedy)


def _when(table: Table, options: TagOptions) -> tuple[np.ndarray, np.ndarray]:
    """What orders the rows, and the season of each, which is named after the year in which it starts."""
    column = options.column(table, "date")
    if column is None:
        column = table.first_of(YEAR_COLUMNS)
        if column is None or options.season_start:
            cause = "there is no column of dates"
            raise InputError(table.source, cause, "Name it with the columns setting (--column date=NAME)")
        years = table.years(column).to_numpy()
        return years, years
    dates = read_dates(table, column, options.date_order)
    month, day = _season_start(options.season_start or "01-01")
    early = dates.dt.month * 100 + dates.dt.day < month * 100 + day
    table.note(
        f"{table.place(column)}: dates run from {dates.min():%Y-%m-%d} to {dates.max():%Y-%m-%d}. A season starts on "
        f"{day} {pd.Timestamp(2001, month, day).month_name()} and is named after that year."
    )
    return dates.to_numpy().astype("int64"), (dates.dt.year - early).to_numpy(int)


def _season_start(text: str) -> tuple[int, int]:
    """From 07-01, July or 1 July."""
    if found := re.fullmatch(r"(\d\d)-(\d\d)", text):
        month, day = int(found[1]), int(found[2])
    elif found := re.fullmatch(r"(?:(\d\d?) ?)?([A-Za-z]+)", text):
        month, day = month_number(found[2]) or 0, int(found[1] or 1)
    else:
        month, day = int(text) if re.fullmatch(r"\d\d?", text) else 0, 1
    if not (1 <= month <= 12 and 1 <= day <= pd.Timestamp(2001, month, 1).days_in_month):
        raise SettingError("season_start", f"'{text}' is not a day of the year", "Write July, 15 July or 07-15")
    return month, day


def _check_span(table: Table, sampled: np.ndarray, used: np.ndarray, season: np.ndarray) -> None:
    """A mistyped year would stretch every history."""
    gaps = np.diff(sampled)
    if gaps.max(initial=0) > (1 if sampled[-1] > datetime.date.today().year else _LONG_GAP):
        sides = sampled[gaps.argmax() : gaps.argmax() + 2]
        stray = sides[int(np.mean(season[used] <= sides[0]) > 0.5)]
        if np.mean(season[used] == stray) < 0.02:
            row = table.cells.index[used[np.argmax(season[used] == stray)]]
            cause = f"its year, {stray}, is {gaps.max()} years from the others"
            raise InputError(f"{table.source}, row {row}", cause, "Correct the date, or remove the row")
    check_limit(table.source, sampled[-1] - sampled[0] + 1, "occasions")


def _at_marking(table: Table, rows: np.ndarray, bird: np.ndarray) -> Table:
    """A row for each bird. Where its first day has several rows, a value counts if those that have one agree."""
    first = rows[np.unique(bird[rows], return_index=True)[1]]
    traits, day = table.take(first), table.take(rows)
    if len(rows) == len(first):
        return traits
    cells = traits.cells.copy()
    for at, column in day.cells.items():
        present = column.where(day.text_at(at).to_numpy() != "").groupby(bird[rows])
        cells[at] = present.first().where(present.nunique() == 1).to_numpy()
    return dataclasses.replace(traits, cells=cells)
