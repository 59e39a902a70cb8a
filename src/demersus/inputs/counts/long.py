"""A table with a row for each count."""

import numpy as np
import pandas as pd

from demersus.errors import InputError
from demersus.inputs.cells import simplify
from demersus.inputs.counts import names
from demersus.inputs.counts.rows import Choices, counts_in, share_of_numbers
from demersus.inputs.table import Table


def read_long(table: Table, year: str, colony: str | None, choices: Choices) -> pd.DataFrame:
    """Colony, year, count, CV and any region. Without a column of colonies, the counts are those of one."""
    region = table.role("region", names.USUAL_NAMES["region"], choices.columns)
    region = None if region == colony else region
    error = _error_column(table, choices)
    count = _count_column(table, [year, colony, region, error and error[1]], choices)
    table = table.take(np.flatnonzero(table.text(count) != "")) if colony is None else table
    labels = pd.Series(count, index=table.cells.index)
    if colony:
        table.use(colony, "colony")
        labels = _labels(table, colony, choices)
        table = table.take(np.flatnonzero(_of_colonies(table, labels, colony, count, region, choices)))
    rows = counts_in(table, count, year, error, choices).sort_index()
    rows["colony"] = labels
    for name in labels.loc[table.cells.index].unique():
        if name and name not in set(rows.colony):
            table.caution(f"{table.source}: {name} has no counts, and is in no total.")
    if region:
        table.use(region, "region")
        rows["region"] = _regions(table, region, rows.colony)
    return rows


def _error_column(table: Table, choices: Choices) -> tuple[str, str] | None:
    found = {kind: table.role(kind, names.USUAL_NAMES[kind], choices.columns) for kind in ("cv", "se")}
    errors = [(kind, header) for kind, header in found.items() if header]
    errors = [error for error in errors if error[0] in choices.columns] or errors
    if len(errors) > 1:
        cause = f"both '{errors[0][1]}' and '{errors[1][1]}' give the error of a count"
        raise InputError(table.source, cause, "Choose one with the columns setting (--column se=none)")
    if errors or "cv" in choices.columns or "se" in choices.columns:
        return errors[0] if errors else None
    for header in table.headers:
        if names.error_named(header) or names.is_named_by(header, ("sd", "error", "variance")):
            advice = f'If it has the errors of the counts, say so (--column "cv={header}" or "se={header}")'
            table.caution(f"{table.place(header)}: it was not used. {advice}.")
    return None


def _count_column(table: Table, used: list[str | None], choices: Choices) -> str:
    if named := table.role("count", names.USUAL_NAMES["count"], choices.columns):
        return named
    numeric = [
        header
        for position, header in enumerate(table.headers)
        if header and header not in used and share_of_numbers(table.text_at(position)) > 0.5
    ]
    if len(numeric) != 1 or names.may_be_another_measure(numeric[0], ()):
        remedy = "Name it with the columns setting (--column count=NAME)"
        if len(numeric) > 1:
            remedy += ". If each colony has a column, give --column colony=none"
        raise InputError(table.source, "it is not clear which column has the counts", remedy)
    return numeric[0]


def _labels(table: Table, colony: str, choices: Choices) -> pd.Series:
    new_names = {simplify(old): new for old, new in choices.names.items()}
    return table.labels(colony).map(lambda label: new_names.get(simplify(label), label))


def _of_colonies(
    table: Table, labels: pd.Series, colony: str, count: str, region: str | None, choices: Choices
) -> pd.Series:
    """Whether each row is of a colony that is wanted."""
    kept = labels.isin(choices.chosen(list(labels.unique()), table.source))
    if choices.colonies is None:
        totals = labels.map(names.is_total).astype(bool)
        if region:
            totals |= (labels == "") & table.text(region).map(names.is_total).astype(bool)
        if (kept & totals).any() and (kept & ~totals).any():
            table.note(f"{table.place(colony)}: rows of totals, such as row {totals.idxmax()}, were left out.")
            kept &= ~totals
    unnamed = kept & (labels == "")
    table.refuse(colony, unnamed & (table.text(count) != ""), "the colony is missing", "Name it in every row")
    return kept & ~unnamed


def _regions(table: Table, region: str, colonies: pd.Series) -> pd.Series:
    """A colony's region need be given only once."""
    labels = table.labels(region).loc[colonies.index].replace("", None)
    first = labels.groupby(colonies).transform("first")
    cause = "{} is not the region that an earlier row gives this colony"
    table.refuse(region, labels.notna() & (labels != first), cause, "Correct it, or give two colonies two names")
    return first.fillna("")
