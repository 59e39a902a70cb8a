"""Which layout a table of counts has, and whether its colonies can be added up."""

import itertools
import re
import unicodedata

import numpy as np
import pandas as pd

from demersus.errors import InputError, suggest
from demersus.inputs.cells import YEAR_COLUMNS, simplify
from demersus.inputs.counts import names
from demersus.inputs.counts.long import read_long
from demersus.inputs.counts.rows import Choices, check_other_columns, colony_or_not
from demersus.inputs.counts.wide import read_columns, read_rows_across
from demersus.inputs.layouts import year_column, years_across
from demersus.inputs.spellings import alike
from demersus.inputs.table import Table

EXPECTED = (*YEAR_COLUMNS, *(name for usual in names.USUAL_NAMES.values() for name in usual))
"""Names by which the header is found."""
_ROUNDING = 0.005


def read_counts(table: Table, choices: Choices) -> pd.DataFrame:
    """A row for each count: `colony`, `region` (perhaps empty), `year`, `count` and `cv` (perhaps NaN)."""
    across = years_across(table)
    if len(across) > 1 and "year" not in choices.columns:
        rows, layout = read_rows_across(table, across, choices), "a row for each colony, with years across"
    else:
        rows, layout = _read_years_down(table, choices)
    rows = _renamed(table, rows.reset_index(drop=True), choices)
    if choices.colonies is None:
        _refuse_sums(table, rows)
        _check_spellings(table, rows)
    unused = [header for header in table.headers if header and header not in table.roles]
    table.note(
        f"{table.source} was read as {layout}: {', '.join(rows.colony.unique())}."
        + (f" These columns were not used: {', '.join(unused)}." if unused else "")
    )
    return rows.reindex(columns=["colony", "region", "year", "count", "cv"], fill_value="")


def _read_years_down(table: Table, choices: Choices) -> tuple[pd.DataFrame, str]:
    year = year_column(table, choices.columns.get("year"))
    if year is None:
        cause = "there is no column called year or season, and the column names are not years of four digits"
        raise InputError(table.source, cause, "Name the column of years with the columns setting (--column year=NAME)")
    year = table.header(year)
    totals = table.text(year).map(names.is_total).astype(bool)
    if totals.any():
        table.note(f"{table.place(year, totals.idxmax())}: this row was taken for a total, and was left out.")
        table = table.take(np.flatnonzero(~totals))
    colony = table.role("colony", names.USUAL_NAMES["colony"], choices.columns)
    if colony or "count" in choices.columns:
        rows, layout = read_long(table, year, colony, choices), "a row for each count"
    elif misplaced := {"cv", "se", "region"}.intersection(choices.columns):
        cause = f"a column of {misplaced.pop()} needs a row for each count"
        raise InputError(table.source, cause, "Name the column of counts too (--column count=NAME)")
    else:
        rows, layout = read_columns(table, year, choices), "a column for each colony"
    check_other_columns(table, rows, choices)
    return rows, layout


def _renamed(table: Table, rows: pd.DataFrame, choices: Choices) -> pd.DataFrame:
    known = {simplify(name): name for name in rows.colony.unique()}
    for old, new in choices.names.items():
        if simplify(old) not in known and simplify(new) not in known:
            raise InputError(table.source, f"it has no colony '{old}' to rename", suggest(old, known.values()))
    new_names = {known[simplify(old)]: new for old, new in choices.names.items() if simplify(old) in known}
    return rows.assign(colony=rows.colony.map(lambda name: _plain(new_names.get(name) or name)))


def _plain(name: str) -> str:
    """With single plain spaces, and accents joined to their letters."""
    return " ".join(unicodedata.normalize("NFC", name).split())


def _refuse_sums(table: Table, rows: pd.DataFrame) -> None:
    """A total may have any name, such as that of a country. It is known by its values."""
    colonies = rows.colony.unique()
    counts = rows.pivot_table("count", "colony", "year").loc[colonies].to_numpy()
    filled = np.nan_to_num(counts)
    for at, name in enumerate(colonies):
        candidates = [filled[:at][::-1], filled[at + 1 :], np.delete(filled, at, axis=0)]
        if any(_is_sum_of_the_first_few(counts[at], parts) for parts in candidates):
            cause = f"the counts of '{name}' are the sum of others, so its birds would be counted twice"
            raise InputError(table.source, cause, colony_or_not(name))


def _is_sum_of_the_first_few(whole: np.ndarray, parts: np.ndarray) -> bool:
    """In nearly all of three years or more in which two of those parts had birds."""
    telling = (np.cumsum(parts > 0, axis=0) > 1) & (whole > 0)
    agree = (np.abs(np.cumsum(parts, axis=0) - whole) <= _ROUNDING * whole) & telling
    varies = len(np.unique(whole[whole > 0])) > 2
    return varies and bool(((agree.sum(axis=1) >= 3) & (agree.sum(axis=1) >= 0.8 * telling.sum(axis=1))).any())


def _check_spellings(table: Table, rows: pd.DataFrame) -> None:
    """One colony under two names would be carried through all the years twice."""
    years = rows.groupby("colony").year.agg(set).to_dict()
    words = {name: set(re.findall(r"[^\W_]+", name.casefold())) for name in years}
    # Such as "Robben" and "Robben (estimate)", or a colony that was later counted in parts.
    longer = [
        (name, other)
        for name, other in itertools.permutations(words, 2)
        if words[name] and words[name] < words[other] and years[name].isdisjoint(years[other])
    ]
    for name, other in [*alike(rows.colony), *longer]:
        cause = f"'{name}' and '{other}' may be one colony, whose birds would then be counted twice"
        join = f'If so, join them with the names setting (--name "{other}={name}")'
        if years[name].isdisjoint(years[other]):
            raise InputError(table.source, cause, f"{join}. If not, list all the colonies (--colonies A,B)")
        table.caution(f"{table.source}: {cause}. {join}.")
