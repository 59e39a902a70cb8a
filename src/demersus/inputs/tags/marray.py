"""M-arrays: for each release, the numbers of birds next seen at each later occasion."""

import dataclasses

import numpy as np
import pandas as pd

from demersus.errors import InputError
from demersus.inputs.cells import simplify
from demersus.inputs.table import Table
from demersus.inputs.tags.records import TagOptions, TagRecords, counts

_RELEASE_COLUMNS = ("release_year", "release", "year", "season", "occasion", "release_occasion", "i")


def read_marray(table: Table, later: dict[str, int], options: TagOptions) -> TagRecords:
    """`later` gives the occasion of each column. Each cell becomes a history that ends at the next sighting."""
    released, never = options.column(table, "released"), options.column(table, "never")
    column = release_column(table, later, released, never)
    table = without_totals(table, column)
    table.note(f"{table.source}: the numbers released come from '{released or never}'.")
    start = table.years(column)
    _record_roles(table, column, later, released, never)
    refuse_repeated_releases(table, column, start)
    cells = np.column_stack([_cells(table, name, start >= year) for name, year in later.items()])
    lost = never_seen(table, released, never, cells.sum(axis=1))
    return _as_histories(table, start, later, np.column_stack([cells, lost]))


def release_column(table: Table, later: dict[str, int], released: str | None, never: str | None) -> str:
    column = table.first_of(_RELEASE_COLUMNS) or table.headers[0]
    if not later or simplify(column) in [simplify(name) for name in (*later, released, never) if name]:
        cause = "an m-array needs a column of release years and a column for each later year"
        raise InputError(table.source, cause, "Name them release_year, 2014, 2015 and so on")
    return column


def without_totals(table: Table, column: str) -> Table:
    total = table.text(column).str.lower().str.startswith("total").to_numpy(bool)
    if not total.any():
        return table
    table.note(f"{table.source}: the row of totals was skipped.")
    return table.take(np.flatnonzero(~total))


def refuse_repeated_releases(table: Table, column: str, start: pd.Series) -> None:
    group = table.labels("group") if table.has("group") else pd.Series("", index=start.index)
    repeated = pd.concat([start, group], axis=1).duplicated()
    table.refuse(column, repeated, "{} is repeated", "Keep one row for each release, or add a column called group")


def _as_histories(table: Table, start: pd.Series, later: dict[str, int], birds: np.ndarray) -> TagRecords:
    """`birds` has a row for each release, a column for each `later` occasion, and a last for those never seen."""
    times = np.union1d(start, list(later.values()))
    if absent := sorted(set(times[1:]) - set(later.values())):
        cause = f"birds are released in {absent[0]}, but there is no column for those next seen then"
        raise InputError(table.source, cause, "Add the column, with zeros if none were")
    rows, columns = np.nonzero(birds)
    returned = columns < len(later)
    seen = times == start.to_numpy()[rows, None]
    seen |= times == np.array([*later.values(), -1])[columns, None]
    birds = birds[rows, columns]
    return TagRecords("m-array", seen, np.ones_like(seen), birds, returned, table.take(rows), times.astype(float))


def is_bare_marray(cells: pd.DataFrame) -> bool:
    """Whether these are the counts of an m-array alone, as R holds it: a triangle, and a column of birds never seen."""
    if len(cells) < 2 or cells.shape[1] != len(cells) + 1:
        return False
    numbers = cells.apply(pd.to_numeric, errors="coerce").fillna(0).to_numpy(float)
    return bool(not np.tril(numbers, -1).any() and numbers[:, :-1].any() and numbers.max() > 1)


def labelled_marray(table: Table, options: TagOptions) -> tuple[Table, dict[str, int], TagOptions]:
    """What `read_marray` needs of a bare one. Row 1 is the release at occasion 1, and column 1 is occasion 2."""
    *returns, last = table.headers
    if "released" not in options.columns:
        options = options._replace(columns={"never": last, **options.columns})
        table.note(
            f"{table.source}: it has the shape of an m-array, so its last column was read as the birds never seen "
            f"again. If it is the birds released, say so (--column released={last})."
        )
    cells = table.cells.copy()
    cells[len(table.headers)] = np.arange(1, len(cells) + 1)
    numbered = dataclasses.replace(table, headers=(*table.headers, "release"), cells=cells)
    return numbered, {name: occasion for occasion, name in enumerate(returns, 2)}, options


def _record_roles(table: Table, start: str, later: dict[str, int], released: str | None, never: str | None) -> None:
    table.use(start, "occasion of release")
    for name, occasion in later.items():
        table.use(name, f"next seen at occasion {occasion}")
    if released:
        table.use(released, "birds released")
    if never:
        table.use(never, "birds never seen again")


def _cells(table: Table, name: str, too_early: pd.Series) -> np.ndarray:
    values = counts(table, name)
    cause = "{} birds are next seen no later than their release"
    remedy = "Name each column after the year of the sighting. For birds found dead, write --data-type recoveries"
    table.refuse(name, too_early & (values > 0), cause, remedy)
    return with_empty_as_zero(table, name, values, too_early, "m-array")


def with_empty_as_zero(table: Table, name: str, values: pd.Series, too_early: pd.Series, layout: str) -> np.ndarray:
    """A column without any number may be a year that is not yet entered."""
    if (values.isna() & ~too_early).any():
        table.note(f"{table.source}: empty cells of the {layout} were read as 0.")
    if values.isna().all() and (~too_early).sum() > 1:
        table.caution(
            f"{table.place(name)}: it is empty, and was read as a year of searching in which no bird was met. "
            "If so, write 0. If the year is not yet entered, remove the column."
        )
    return values.fillna(0).to_numpy()


def never_seen(table: Table, released: str | None, never: str | None, returned: np.ndarray) -> np.ndarray:
    given = {name: counts(table, name) for name in (released, never) if name}
    for name, values in given.items():
        table.refuse(name, values.isna(), "the number is missing", "Give it, or remove the row")
    if released is None:
        return given[never or ""].to_numpy()
    lost = given[released] - returned
    table.refuse(released, lost < 0, "more birds are seen again than the {} released", "Check the row")
    if never:
        table.refuse(never, given[never] != lost, "{} is not the birds released less those seen again", "Check the row")
    return lost.to_numpy()
