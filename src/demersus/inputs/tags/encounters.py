"""Raw lists with a row for each time that a bird was marked or seen."""

import dataclasses
import datetime
import itertools

import numpy as np
import pandas as pd

from demersus.errors import InputError
from demersus.inputs.cells import fold
from demersus.inputs.filters import in_words
from demersus.inputs.limits import check_limit
from demersus.inputs.table import Table
from demersus.inputs.tags import fates, identity
from demersus.inputs.tags.encounter_findings import (
    caution_on_early_findings,
    finding_rows,
    refuse_column_of_deaths,
    with_findings,
)
from demersus.inputs.tags.encounter_rows import Encounters
from demersus.inputs.tags.encounter_states import state_column, with_states
from demersus.inputs.tags.records import TagOptions, TagRecords, glance, named_columns, words_of
from demersus.inputs.tags.season_columns import MARKING_WORDS
from demersus.inputs.tags.seasons import Timing, read_timing

_LONG_GAP = 15
_ODD_GAP = 4


def read_encounters(table: Table, bird_column: str, options: TagOptions) -> TagRecords:
    """A bird's first day is its marking. Rows that `where` leaves out are never at fault, but may be a marking."""
    table.use(bird_column, "bird")
    if options.has_findings:
        refuse_column_of_deaths(table)
    rows = _classify_rows(table, bird_column, options)
    identity.check_names(table.take(np.flatnonzero(rows.kept & rows.live)), bird_column, options)
    used = np.flatnonzero(rows.kept & rows.live & _marked_so(table, rows.bird, rows.marking, options))
    if not len(used):
        raise InputError(table.source, "no row passes both where and marked", "Loosen the filters")
    column_of_states = state_column(table, options)
    _check_fates(table, bird_column, rows, used, options)
    if not options.trust_ids:
        identity.check_lives(table.take(used), bird_column, rows.bird[used], rows.day[used], rows.season[used])
        identity.check_second_marks(table.take(used), bird_column, rows.bird[used])
    records = _records(table, bird_column, rows, used, options)
    if options.has_findings:
        found = finding_rows(table, bird_column, rows, used, options)
        dated = np.concatenate([used, found])
        _check_span(table.take(dated), rows.season[dated].astype(int))
        history = np.searchsorted(np.unique(rows.bird[used]), rows.bird[found])
        caution_on_early_findings(table, rows, used, found)
        records = with_findings(records, history, rows.season[found], options)
    if column_of_states:
        records = with_states(records, table, column_of_states, rows, used, options)
    return records


def _classify_rows(table: Table, bird_column: str, options: TagOptions) -> Encounters:
    kept = table.kept(options.where)
    dead = fates.declared_dead(table, options)
    if not (kept & ~dead).any():
        raise InputError(table.source, "every row is of a dead bird", "Check the labels of the setting dead")
    bird = _birds(table, bird_column, options)
    unseen = fates.declared_unseen(table, options)
    timing = read_timing(table, kept & ~(unseen if options.has_findings else dead), options)
    dead = _findings(table, dead & ~unseen, bird, timing)
    if dead.any() and not options.has_findings:
        table.note(f"{table.source}: {dead.sum():,} rows are not live sightings, and were left out.")
    live = ~dead & ~unseen & ~np.isnan(timing.day + timing.season)
    marking = live & (timing.day == _for_each_bird(timing.day, live, bird, "min"))
    followed = timing.day < _for_each_bird(timing.day, live, bird, "max")
    return Encounters(bird, timing.day, timing.season, timing.in_years, kept, dead, live, marking, followed)


def _check_fates(table: Table, bird_column: str, rows: Encounters, used: np.ndarray, options: TagOptions) -> None:
    """Whether the rows that are used are all of live birds, and whether the dead stay dead."""
    fates.refuse_unknown_fates(table.take(used), options, fates.LaterSightings(table, rows.bird, rows.followed))
    again = np.flatnonzero(rows.kept & rows.live & ~rows.marking)
    fates.caution_on_last_labels(table.take(again), options, rows.season[again], rows.followed[again])
    filtered = fates.filtered_as_dead(table, options)
    if (filtered & rows.followed).sum() > max(5, filtered.sum() / 2):  # Then those labels are not of death.
        filtered = filtered & ~np.isin(rows.bird, rows.bird[used])
    _check_deaths(table, bird_column, rows.bird, rows.day, rows.dead | filtered, used)


def _records(table: Table, bird_column: str, rows: Encounters, used: np.ndarray, options: TagOptions) -> TagRecords:
    """A history for each bird of the rows that are used."""
    birds, history = np.unique(rows.bird[used], return_inverse=True)
    late = len(birds) - len(np.unique(rows.bird[used][rows.marking[used]]))
    if late:
        table.note(f"{table.source}: {late:,} birds enter at their first kept sighting; ages still count from marking.")
    times, seen = _histories(table.take(used), history, rows.season[used].astype(int))
    ending = ", besides the findings" if options.has_findings else "; all count as alive"
    table.note(f"{table.source}: {len(used):,} encounters of {len(birds):,} birds by '{bird_column}'{ending}.")
    traits = _at_marking(table, np.flatnonzero(rows.marking & np.isin(rows.bird, birds)), rows.bird)
    marked_at = pd.Series(rows.season[rows.live]).groupby(rows.bird[rows.live]).min().loc[birds].to_numpy(float)
    _caution_on_missing_markings(traits, marked_at)
    return TagRecords(
        layout="encounters",
        seen=seen,
        watched=np.broadcast_to(seen.any(axis=0), seen.shape),
        birds=np.ones(len(birds)),
        removed=np.zeros(len(birds), bool),
        traits=traits,
        times=times.astype(float),
        marked_at=marked_at,
    )


def _birds(table: Table, column: str, options: TagOptions) -> np.ndarray:
    """A number for each row's bird. A row of a species that is left out is of another bird, whatever its ring."""
    names = glance(table, column)
    bird = pd.factorize(names.map({name: fold(name) for name in names.unique()}), sort=True)[0]
    species = {name: labels for name, labels in options.where.items() if "species" in words_of(name)}
    return np.where(table.matching(species), bird, bird + len(bird)) if species else bird


def _for_each_bird(values: np.ndarray, rows: np.ndarray, bird: np.ndarray, statistic: str) -> np.ndarray:
    """The statistic of the values in these rows of a bird, given for all of its rows."""
    return pd.Series(values).where(rows).groupby(bird).transform(statistic).to_numpy(float)


def _findings(table: Table, dead: np.ndarray, bird: np.ndarray, timing: Timing) -> np.ndarray:
    """A fate that is copied to every row of a bird is true of its last day alone."""
    if not dead.any():
        return dead
    copied = pd.Series(dead).groupby(bird).transform("all").to_numpy()
    earlier = copied & (timing.day < _for_each_bird(timing.day, dead, bird, "max"))
    if earlier.any():
        count = len(np.unique(bird[earlier]))
        table.note(f"{table.source}: {count:,} birds are dead in every row, so only the last was taken as the finding.")
    return dead & ~earlier


def _marked_so(table: Table, bird: np.ndarray, marking: np.ndarray, options: TagOptions) -> np.ndarray:
    """The rows of the birds that `marked` picks."""
    if not options.marked:
        return np.ones(len(bird), dtype=bool)
    picked = np.unique(bird[marking & table.matching(options.marked)])
    rule = in_words(options.marked)
    if not len(picked):
        raise InputError(table.source, f"there is no bird at whose first encounter {rule}", "Loosen the filter")
    table.note(f"{table.source}: kept the {len(picked):,} of {len(np.unique(bird)):,} birds at whose marking {rule}.")
    return np.isin(bird, picked)


def _check_deaths(
    table: Table, column: str, bird: np.ndarray, day: np.ndarray, dead: np.ndarray, used: np.ndarray
) -> None:
    """No bird is seen after its death, and none is left out whole for having died."""
    if not dead.any():
        return
    died = _for_each_bird(day, dead, bird, "min")
    risen = used[(day[used] > died[used]) & ~dead[used]]
    if len(risen):
        place = table.place(column, table.cells.index[risen[0]])
        name = glance(table, column).iloc[risen[0]]
        table.caution(
            f"{place}: '{name}' is seen after a row in which it was dead (birds like it: "
            f"{len(np.unique(bird[risen])):,}). One of the two rows is of another bird, so correct it."
        )
    dropped = dead & (day > died) & pd.Series(dead).groupby(bird).transform("all").to_numpy()
    if dropped.any():
        table.caution(
            f"{table.source}: the filter leaves out the whole lives of {len(np.unique(bird[dropped])):,} birds for "
            "their fate, which makes survival too high. Use dead (--dead COLUMN=LABEL) in place of where."
        )


def _histories(table: Table, row: np.ndarray, season: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The seasons from first to last, and in which each bird was seen."""
    _check_span(table, season)
    times = np.arange(season.min(), season.max() + 1)
    check_limit(table.source, (row.max() + 1) * len(times), "cells")
    seen = np.zeros((row.max() + 1, len(times)), dtype=bool)
    seen[row, season - times[0]] = True
    return times, seen


def _check_span(table: Table, season: np.ndarray) -> None:
    """A mistyped year would stretch every history."""
    sampled = np.unique(season)
    for before, after in itertools.pairwise(sampled):
        gap = after - before
        early = season <= before
        if gap == 1:
            continue
        stray, share = (after, np.mean(~early)) if np.mean(early) > 0.5 else (before, np.mean(early))
        place = f"{table.source}, row {table.cells.index[np.argmax(season == stray)]}"
        cause = f"its year, {stray}, is {gap} years from the others"
        if share < 0.02 and (gap > _LONG_GAP or after > datetime.date.today().year):
            raise InputError(place, cause, "Correct the date, or remove the row")
        if gap > _LONG_GAP or (gap >= _ODD_GAP and share < 0.05):
            table.caution(f"{place}: {cause}. Check it against the field records.")
    check_limit(table.source, sampled[-1] - sampled[0] + 1, "occasions")


def _caution_on_missing_markings(traits: Table, marked_at: np.ndarray) -> None:
    """A list of resightings may give each bird's marking in a column of its own, which is not an encounter."""
    for header in named_columns(traits):
        words = words_of(header)
        if header in traits.roles or not {"year", "date", "season"} & set(words):
            continue
        if any(map(MARKING_WORDS.fullmatch, words)):
            years = glance(traits, header).str.extract(r"((?:19|20)\d\d)")[0].to_numpy(float)
            earlier = years < marked_at
            if earlier.mean() > 0.05:
                traits.caution(
                    f"{traits.place(header)}: {earlier.sum():,} birds were marked before their first row, from which "
                    "their histories and ages count. Add a row for each marking, also of birds never seen again."
                )


def _at_marking(table: Table, rows: np.ndarray, bird: np.ndarray) -> Table:
    """A row for each bird. Where its first day has several rows, a value counts if those that have one agree."""
    first = rows[np.unique(bird[rows], return_index=True)[1]]
    traits = table.take(first)
    first_days = table.take(rows)
    if len(rows) == len(first):
        return traits
    cells = traits.cells.copy()
    for position, column in first_days.cells.items():
        present = column.where(first_days.text_at(position).to_numpy() != "").groupby(bird[rows])
        cells[position] = present.first().where(present.nunique() == 1).to_numpy()
    return dataclasses.replace(traits, cells=cells)
