"""Records of a closure experiment: a row for each chick, each visit to a chick, or each annual mean.

They become one frame, indexed by the row in the file, with `year`, `island`, `closure` and `response`; where there
are any, `month`, `nest_number`, `se` and `died`; and `covariate=NAME` for each covariate.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from demersus.errors import InputError
from demersus.inputs.cells import fold, simplify
from demersus.inputs.dates import month_number, read_dates
from demersus.inputs.table import Table
from demersus.inputs.visits import fates

ROLES = {
    "island": ("island", "colony", "site"),
    "year": ("year", "season"),
    "closure": ("closure", "closed", "closure_status"),
    "month": ("month",),
    "nest": ("nest", "nestcode", "nest_code", "nest_id", "nestid", "nest_number"),
    "response": ("condition", "chick_condition", "response", "mean"),
    "se": ("se", "standard_error"),
    "days": ("days", "chickdays", "chick_days", "nestling_days", "exposure", "exposure_days"),
    "died": ("died", "dead", "chickfailure", "chick_failure", "failure"),
    "date": ("date", "visit_date"),
    "chick": ("chick", "chick_id", "chick_number"),
    "status": ("status", "stage", "fate"),
}
EXPECTED = [name for names in ROLES.values() for name in names]
_YES_NO = {"1": True, "yes": True, "y": True, "true": True, "0": False, "no": False, "n": False, "false": False}
_CLOSED = {"c": True, "closed": True, "o": False, "open": False}


class ChickOptions(NamedTuple):
    """As docs/closures.md describes them."""

    response: str | None = None
    columns: Mapping[str, str] = {}
    closed: str | None = None
    names: Mapping[str, str] = {}
    date_order: str | None = None
    guard_days: float = 40.0


def is_survival(table: Table, response: str | None, columns: Mapping[Any, str]) -> bool:
    """Whether the table has lifetimes or visits, and the response is not some other column."""
    days, died, date, status = (table.role(role, ROLES[role], columns) for role in ("days", "died", "date", "status"))
    if response is not None:
        return bool(died) and simplify(response) in map(simplify, filter(None, (days, died)))
    return bool(days and died) or bool(date and status and not table.role("response", ROLES["response"], columns))


def read_chicks(
    table: Table, options: ChickOptions, covariates: Sequence[str], survival: bool
) -> tuple[pd.DataFrame, str]:
    """The frame, and what the response is called. Rows without a response are left out, with a note."""
    given = {**options.columns, **({"response": options.response} if options.response and not survival else {})}

    def column(role: str, *, needed: bool = False) -> str:
        found = table.role(role, ROLES[role], given)
        if needed and found is None:
            option = "--response NAME" if role == "response" else f"--column {role}=NAME"
            raise InputError(table.source, f"there is no column for the {role}", f"Name it in the settings ({option})")
        return found or ""

    label = "Chick survival" if survival else column("response", needed=True)
    visits = survival and not column("days") and bool(column("status"))
    if not visits:
        name = column("days" if survival else "response", needed=True)
        present = table.numbers(name).notna().to_numpy()
        if not present.all():
            table.note(f"{table.place(name)}: {(~present).sum():,} rows have no value and are left out.")
            table = table.take(present.nonzero()[0])
        if not present.any():
            raise InputError(table.place(name), "it has no values", "Name another column")
    if survival and column("response"):
        table.note(f"{table.source}: this is an analysis of survival. For '{column('response')}', name it as response.")
    chicks = pd.DataFrame({"island": _islands(table, column("island", needed=True), options.names)})
    chicks["closure"] = _closures(table, column("closure", needed=True), options.closed)
    if column("date") and (visits or not column("year")):
        dates = read_dates(table, column("date"), options.date_order)
        chicks = chicks.assign(date=dates, year=dates.dt.year, month=dates.dt.month.astype(str))
    if column("year", needed="year" not in chicks):
        chicks["year"] = table.years(column("year"))
    if column("month"):
        months = table.labels(column("month"))
        chicks["month"] = months.map({m: str(month_number(m) or m.lstrip("0")) for m in months.unique() if m})
    if column("nest", needed=visits):
        chicks["nest_number"] = table.labels(column("nest")).replace("", None)
    for name in covariates:
        chicks[f"covariate={name}"] = table.numbers(name)
    if visits:
        roles = {role: column(role, needed=True) for role in ("nest", "date", "chick", "status")}
        return fates(table, roles, chicks, options.guard_days), label
    chicks["response"] = table.numbers(column("days" if survival else "response"))
    if survival:
        chicks["died"] = _labelled(table, column("died", needed=True), _YES_NO, "Write 1 if it died and 0 if not")
        faulty = (chicks.response < 0) | (chicks.died & (chicks.response == 0))
        table.refuse(column("days"), faulty, "{} is not a time alive", "Give days above 0")
    elif column("se"):
        chicks["se"] = table.numbers(column("se"))
        table.refuse(
            column("se"), ~(chicks.se > 0), "{} is not a standard error", "Give one above 0 (or --column se=none)"
        )
    return chicks.drop(columns="date", errors="ignore"), label


def _islands(table: Table, column: str, names: Mapping[str, str]) -> pd.Series:
    labels = table.labels(column)
    table.refuse(column, labels == "", "the island is missing", "Give it, or remove the row")
    table.matching({column: list(names)})
    renamed = {fold(label): name for label, name in names.items()}
    return labels.map({label: renamed.get(fold(label), label) for label in labels.unique()}).astype(object)


def _closures(table: Table, column: str, closed: str | None) -> pd.Series:
    """1 or yes means closed only in a column whose name says so."""
    meanings = _CLOSED | (_YES_NO if "clos" in column.lower() else {})
    if closed is not None:
        table.matching({column: [closed]})
        others = table.text(column).map(fold).value_counts().index.drop([fold(closed), ""], errors="ignore")
        meanings = {fold(closed): True} | dict.fromkeys(others[:1], False)
    closures = _labelled(table, column, meanings, "Write open or closed, or say which label means closed (--closed)")
    if closures.any():
        table.note(f"{table.place(column)}: '{table.text(column)[closures].iloc[0]}' means closed to fishing.")
    return closures


def _labelled(table: Table, column: str, meanings: Mapping[str, bool], remedy: str) -> pd.Series:
    text = table.text(column)
    values = text.map({label: meanings.get(fold(label)) for label in text.unique()})
    table.refuse(column, values.isna(), "{} is missing or not understood", remedy)
    return values.astype(bool)
