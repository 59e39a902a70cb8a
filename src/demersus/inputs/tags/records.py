"""Tag data as read, and the settings that say how to read them."""

import dataclasses
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float, Int

from demersus.inputs.cells import FIRST_FOUR_DIGIT_YEAR, readings
from demersus.inputs.table import Table

COLUMN_NAMES = {
    "history": ("ch", "history", "encounter_history", "capture_history"),
    "frequency": ("freq", "frequency", "count", "n"),
    "bird": ("bird", "bird_id", "primary_id", "id", "individual", "animal", "ring", "band", "tag", "transponder"),
    "date": ("date", "encounter_date", "datetime", "date_time"),
    "released": ("released", "releases", "number_released", "n_released", "r(i)", "ri", "r_i", "r"),
    "never": ("never", "never_seen", "never_recaptured", "not_seen", "not_recaptured"),
}
"""The usual names of the column that has each role."""
_NAMES_IN_RECOVERIES = {
    "released": ("marked", "ringed", "banded", "number_marked", "number_ringed", "number_banded"),
    "never": ("never_found", "not_found", "never_recovered", "not_recovered"),
}
DATA_TYPES = ("live", "multistate", "recoveries", "joint")
NONE = -1
"""In place of a state or an occasion."""
MOST_BIRDS = 1e9
"""That one row can stand for."""
_SEEN_AGAIN = re.compile(r"r[_(]?i?\)?")


class TagOptions(NamedTuple):
    """As docs/tag-files.md and docs/tag-states.md describe them."""

    groups: int | list[str] | None = None
    covariates: int | list[str] | None = None
    first_year: int | None = None
    intervals: list[float] | None = None
    unsampled: Sequence[float] = ()
    occasions: Sequence[str] | None = None
    live_recaptures: bool = False
    counts_as_seen: bool = False
    trust_ids: bool = False
    columns: Mapping[str, str] = {}
    where: Mapping[str, Sequence[str]] = {}
    marked: Mapping[str, Sequence[str]] = {}
    alive: Mapping[str, Sequence[str]] = {}
    dead: Mapping[str, Sequence[str]] = {}
    season_start: str | None = None
    date_order: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    data_type: str = "live"
    states: Mapping[str, Sequence[str]] = {}
    history_form: str | None = None

    @property
    def has_findings(self) -> bool:
        """Whether birds that are found dead are part of the data."""
        return self.data_type in ("recoveries", "joint")

    @property
    def names_state_column(self) -> bool:
        return self.columns.get("state", "none") != "none"

    def column(self, table: Table, role: str) -> str | None:
        """The column that has this role, by setting or by its name."""
        names: tuple[str, ...] = ("state",) if role == "state" else COLUMN_NAMES[role]
        if self.data_type == "recoveries":
            names += _NAMES_IN_RECOVERIES.get(role, ())
        if role == "released":  # In books R is the birds released, and r those of them that were seen again.
            headers = tuple("" if _SEEN_AGAIN.fullmatch(header) else header for header in table.headers)
            table = dataclasses.replace(table, headers=headers)
        return table.role(role, names, self.columns)


@dataclasses.dataclass(frozen=True)
class TagRecords:
    """Each row is a history and the number of birds that share it."""

    layout: str
    seen: Bool[np.ndarray, "history occasion"]
    watched: Bool[np.ndarray, "history occasion"]
    """False where the birds were not looked for."""
    birds: Float[np.ndarray, " history"]
    removed: Bool[np.ndarray, " history"]
    """Whether the birds were not released after their last encounter."""
    traits: Table
    """A row for each history: its group and covariates. It also holds the notes on the file."""
    times: Float[np.ndarray, " occasion"] | None = None
    """The year or number of each occasion, if the file says."""
    marked_at: Float[np.ndarray, " history"] | None = None
    """When the birds were marked, where that may be before their histories begin."""
    columns: Table | None = None
    """The file's own columns and all its rows, for `check` to list. It shares its roles and cautions with `traits`."""
    data_type: str = "live"
    """One of `DATA_TYPES`."""
    states: Int[np.ndarray, "history occasion"] | None = None
    """Where `seen`, the place of the bird's state among `state_names`, and elsewhere `NONE`. None without states."""
    state_names: tuple[str, ...] = ()
    found_dead: Int[np.ndarray, " history"] | None = None
    """The occasion that starts the interval in which the birds were found dead, or `NONE`. None without recoveries.

    The last occasion ends the last interval of recovery, so it may be one at which no bird was looked for alive.
    """

    @property
    def source(self) -> str:
        return self.traits.source

    @property
    def notes(self) -> list[str]:
        return self.traits.notes

    @property
    def whole(self) -> bool:
        """False for an m-array, whose rows are releases: nothing is known of a bird before its latest release."""
        return self.layout != "m-array"

    @property
    def occasions(self) -> Float[np.ndarray, " occasion"]:
        return np.arange(1.0, self.seen.shape[1] + 1) if self.times is None else self.times

    @property
    def dated(self) -> bool:
        """Whether the occasions are years."""
        return bool(self.occasions[0] >= FIRST_FOUR_DIGIT_YEAR)

    def rows(self, keep: Bool[np.ndarray, " history"]) -> Self:
        return dataclasses.replace(
            self,
            seen=self.seen[keep],
            watched=self.watched[keep],
            birds=self.birds[keep],
            removed=self.removed[keep],
            traits=self.traits.take(np.flatnonzero(keep)),
            marked_at=None if self.marked_at is None else self.marked_at[keep],
            states=None if self.states is None else self.states[keep],
            found_dead=None if self.found_dead is None else self.found_dead[keep],
        )


def how_many(setting: int | list[str] | None) -> int | None:
    """Groups and covariates are given by their number or by their names."""
    return len(setting) if isinstance(setting, list) else setting


def numbered_names(prefix: str, count: int) -> list[str]:
    """Such as t1, t2 and t3."""
    return [f"{prefix}{number}" for number in range(1, count + 1)]


def words_of(name: str) -> list[str]:
    """The words of a header or label, in small letters: BirdID and bird_id both give bird and id."""
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def named_columns(table: Table) -> list[str]:
    """The headers that name one column each."""
    return [header for header in table.headers if header and table.headers.count(header) == 1]


def glance(table: Table, header: str) -> pd.Series:
    """The text of a column that may turn out not to be used, so that a fault in it is no reason to stop."""
    return table.text_at(table.position(header))


def quoted(labels: Iterable[str], most: int = 6) -> str:
    """The first few labels, for a message."""
    listed = list(labels)
    shown = ", ".join(f"'{label[:60]}'" for label in listed[:most])
    return f"{shown} and {len(listed) - most:,} more" if len(listed) > most else shown


def trait_table(source: str, columns: Mapping[str, np.ndarray], rows: Sequence[int], notes: list[str]) -> Table:
    """A table of traits that did not come from a table. `rows` are the places in the file."""
    cells = pd.DataFrame(dict(enumerate(columns.values())), index=range(len(rows))).set_axis(list(rows))
    return Table(source, tuple(columns), cells, notes, point_is_usual=True)


def counts(table: Table, name: str, *, signed: bool = False) -> pd.Series:
    """A column of numbers of birds; NaN where missing."""
    if table.decimal is None:  # Birds are whole, which settles whether 1,200 is more than a thousand.
        numbers = [readings(cell) for cell in glance(table, name).unique() if cell]
        marks = [mark for mark in ".," if all(number.get(mark, 0.5) % 1 == 0 for number in numbers)]
        if len(marks) == 1 and any(len(set(number.values())) > 1 for number in numbers):
            table = dataclasses.replace(table, decimal=marks[0])
    values = table.numbers(name, percent=False)
    faulty = values.notna() & ((values % 1 != 0) | (values.abs() > MOST_BIRDS))
    remedy = "Give a whole number"
    if not signed:
        faulty |= values < 0
        remedy += ", 0 or more"
    table.refuse(name, faulty, "{} is not a number of birds", remedy)
    return values
