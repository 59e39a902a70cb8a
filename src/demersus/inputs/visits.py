"""From visits to nests to each chick's days of exposure and fate, by the rules of Sherley et al. (2018)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from demersus.inputs.cells import fold
from demersus.inputs.table import Table

_WORDS = {
    "egg": ("egg", "eggs", "unhatched", "incubating"),
    "alive": ("alive", "chick", "downy", "present", "p0", "p1", "p2", "p3"),
    "plumage": ("plumage", "fledging plumage", "p4"),
    "fledged": ("fledged",),
    "dead": ("dead", "died", "failed"),
    "absent": ("absent", "missing", "gone", "not seen", "empty"),
}
_STATUS = {word: status for status, words in _WORDS.items() for word in words}


def fates(table: Table, columns: Mapping[str, str], visits: pd.DataFrame, guard_days: float) -> pd.DataFrame:
    """A row for each chick, that of its first sighting, with its days as `response` and whether it `died`.

    `visits` has a row for each row of the table, with its `date`, `year`, `island` and `nest_number`.
    """
    status = table.text(columns["status"]).map(fold).map(_STATUS)
    table.refuse(columns["status"], status.isna(), "{} is not a status", f"Write one of: {', '.join(_WORDS)}")
    chick = table.labels(columns["chick"])
    for role, missing in (("chick", chick == ""), ("nest", visits.nest_number.isna())):
        table.refuse(columns[role], missing, f"the {role} is not named", "Name it at every visit")
    keys = ["year", "island", "nest_number", "chick"]
    visits = visits.assign(chick=chick, status=status, day=visits.date.astype("int64") // 86400).sort_values("day")
    distinct = visits.drop_duplicates([*keys, "day", "status"])
    table.refuse(columns["date"], distinct.duplicated([*keys, "day"]), "the chick has two statuses on {}", "Keep one")
    before = distinct.groupby(keys[1:])[["year", "day", "status"]].shift()
    split = (
        (before.year < distinct.year)
        & (distinct.day - before.day < 60)
        & before.status.isin(["egg", "alive", "plumage"])
    )
    remedy = "Add a column called year, with one season for all visits to a brood"
    table.refuse(columns["date"], split, "the chick is followed across New Year to {}, and would count twice", remedy)
    found, unhatched, unstarted = {}, 0, 0
    for _, own in distinct.groupby(keys, sort=False):
        days, states = own.day.to_numpy(), own.status.to_numpy()
        alive = np.flatnonzero(np.isin(states, ["alive", "plumage"]))
        if not len(alive):
            unhatched += 1
            continue
        wrong = np.isin(states, ["dead", "fledged"]) & (days < days[alive[-1]]) | (states == "egg") & (
            days > days[alive[0]]
        )
        remedy = "Correct it. Give each breeding attempt its own nest or chick names"
        table.refuse(columns["status"], pd.Series(wrong, own.index), "{} does not fit the chick's other visits", remedy)
        unstarted += alive[0] == 0
        found[own.index[alive[0]]] = _fate(days, states, alive, guard_days)
    outcomes = pd.DataFrame(list(found.values()), list(found), ["response", "died"]).astype({"died": bool})
    table.note(
        f"{table.source}: {len(visits):,} visits gave {len(found):,} chicks, of which {outcomes.died.sum():,} died. "
        f"{unhatched:,} were never seen alive and are left out; {unstarted:,} have no visit before hatching, and count "
        "from their first sighting."
    )
    return visits.loc[outcomes.index].drop(columns=["chick", "status", "day", "date"]).join(outcomes).sort_index()


def _fate(days: np.ndarray, states: np.ndarray, alive: np.ndarray, guard_days: float) -> tuple[float, bool]:
    """Hatching, death and fledging fall midway between visits. A chick that vanishes while guarded has died; an older
    one may have joined a creche, so it is censored when it was last seen.
    """
    first, last = alive[[0, -1]]
    start, later = days[max(first - 1, 0) : first + 1].mean(), states[last + 1 :]
    if not len(later):
        return days[last] - start, False
    exposure = days[last : last + 2].mean() - start
    if "dead" in later:
        return exposure, True
    if "fledged" in later or "plumage" in states:
        return exposure, False
    return (exposure, True) if exposure < guard_days else (days[last] - start, False)
