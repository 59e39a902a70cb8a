"""Recovery matrices: for the birds marked in each year, the numbers found dead in each interval."""

import dataclasses

import numpy as np
import pandas as pd

from demersus.errors import InputError
from demersus.inputs.limits import check_limit
from demersus.inputs.table import Table
from demersus.inputs.tags import marray
from demersus.inputs.tags.records import NONE, TagOptions, TagRecords, counts, glance

_ENOUGH_FINDINGS = 5
_LARGEST_CODE = 2
"""In a history with findings."""


def matrix_records(layout: str, traits: Table, marked: np.ndarray, birds: np.ndarray) -> TagRecords:
    """Each row of `birds` has a column for each interval, and a last for those never found.

    `traits` and `marked`, the occasion of marking, have the same rows.
    """
    occasions = birds.shape[1]
    check_limit(traits.source, occasions, "occasions")
    rows, columns = np.nonzero(birds)
    check_limit(traits.source, len(rows) * occasions, "cells")
    seen = np.arange(occasions) == marked[rows, None]
    return TagRecords(
        layout=layout,
        seen=seen,
        watched=seen,
        birds=birds[rows, columns].astype(float),
        removed=np.zeros(len(rows), bool),
        traits=traits.take(rows),
        found_dead=np.where(columns < occasions - 1, columns, NONE),
    )


def read_recovery_table(table: Table, years: dict[str, int], options: TagOptions) -> TagRecords:
    """A table laid out as an m-array. `years` gives the year of each column."""
    years = dict(sorted(years.items(), key=lambda column: column[1]))
    released, never = options.column(table, "released"), options.column(table, "never")
    column = marray.release_column(table, years, released, never)
    table = marray.without_totals(table, column)
    first = int(table.years(column).min())  # Before the filter, which may leave out the first release.
    lag = _lag(table, years, first)
    table = table.where(options.where)
    marked = table.years(column)
    marray.refuse_repeated_releases(table, column, marked)
    _record_roles(table, column, years, released, never)
    times = np.arange(first, first + len(years) + 1)
    cause = "birds are marked in {}, after the last year of findings"
    table.refuse(column, marked > times[-1], cause, "Add the columns, or remove the row")
    found = np.column_stack([_findings(table, name, marked > year - lag) for name, year in years.items()])
    occasion = marked.to_numpy(int) - first
    if not lag:
        _refuse_empty_diagonal(table, next(iter(years)), found, occasion)
    birds = np.column_stack([found, marray.never_seen(table, released, never, found.sum(axis=1))])
    return dataclasses.replace(matrix_records("recovery matrix", table, occasion, birds), times=times.astype(float))


def refuse_as_other_type(table: Table, years: dict[str, int], options: TagOptions) -> None:
    """A triangle of counts beside a column such as ringed would otherwise pass as histories with states."""
    marked = options._replace(data_type="recoveries").column(table, "released")
    if marked is None or not 1 < len(table.cells) <= len(years) + 2:  # It may have a late release, and totals.
        return
    cells = pd.concat([glance(table, name) for name in [*sorted(years, key=years.__getitem__), marked]], axis=1)
    numbers = cells.replace("", "0").apply(pd.to_numeric, errors="coerce").to_numpy(float)[: len(years)]
    found, released = numbers[:, :-1], numbers[:, -1]
    is_count = (found.sum(axis=1) <= released).all() and not np.isin(released, list(years.values())).all()
    if is_count and found.max() > _LARGEST_CODE and not np.tril(found, -1).any():
        remedy = "Give the data_type recoveries (--data-type recoveries). An m-array needs a column called released"
        raise InputError(
            table.source, f"it is laid out as a recovery matrix, with the birds marked in '{marked}'", remedy
        )


def _lag(table: Table, years: dict[str, int], first: int) -> int:
    """0 if a column is named after the start of its interval, as Brownie has it, and 1 if after its end."""
    name, year = next(iter(years.items()))
    if year - first not in (0, 1):
        cause = f"the first birds are marked in {first}, but the first column of findings is for {year}"
        raise InputError(table.place(name), cause, f"Begin with {first} or {first + 1}, with zeros if none were found")
    if absent := sorted(set(range(year, year + len(years))) - set(years.values())):
        cause = f"there is no column for the birds found dead in {absent[0]}"
        raise InputError(table.source, cause, "Add it, with zeros if none were")
    part = "start" if year == first else "end"
    table.note(
        f"{table.source}: each column was read as the {part} of its year, so '{name}' has the birds found dead "
        f"between {first} and {first + 1}."
    )
    return year - first


def _findings(table: Table, name: str, too_early: pd.Series) -> np.ndarray:
    values = counts(table, name)
    cause = "{} birds are found dead before they are marked"
    table.refuse(name, too_early & (values > 0), cause, "Check the row, and the year of each column")
    return marray.with_empty_as_zero(table, name, values, too_early, "recovery matrix")


def _refuse_empty_diagonal(table: Table, first_column: str, found: np.ndarray, occasion: np.ndarray) -> None:
    """A square table whose columns end their years begins as Brownie's does, but has nothing on its diagonal."""
    in_first_year = found[np.arange(found.shape[1]) == occasion[:, None]]
    if found.sum() >= _ENOUGH_FINDINGS and not in_first_year.any():
        cause = "no bird is found in the year of its marking, so each column may be the end of its year, not the start"
        remedy = "If it is the end, remove this column. If it is the start, add 1 to the year of every column"
        raise InputError(table.place(first_column), cause, remedy)


def _record_roles(table: Table, marked: str, years: dict[str, int], released: str | None, never: str | None) -> None:
    table.use(marked, "occasion of marking")
    for name in years:
        table.use(name, "birds found dead")
    if released:
        table.use(released, "birds marked")
    if never:
        table.use(never, "birds never found")
