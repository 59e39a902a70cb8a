"""The chapter that says, for a study of several colonies, whose rates rest on their own data."""

import pandas as pd

from demersus.report.blocks import Grid, Part
from demersus.report.chapters import THE_FIT, Chapter
from demersus.report.findings import Findings
from demersus.report.wording import listed, words

_OWN_DATA = "own data"
_RATES = {
    "survival": "adult survival",
    "first_year_survival": "first-year survival",
    "fledging": "fledging",
    "movement": "movement",
    "immigration": "immigration",
}
_MOST_NAMED, _MOST_ROWS_OPEN = 4, 12
_NOTE = (
    "Counts measure growth, and cannot tell apart the rates that make it. So a rate without data of its own depends on "
    "the model's form, and is no measurement of that colony. A dash is a rate that a colony does not have."
)


def chapter(findings: Findings) -> Chapter | None:
    if "evidence" not in findings.tables:
        return None
    table = findings.tables["evidence"].astype({"colony": str})
    return Chapter(THE_FIT + 5, [_sentence(table)], lambda: [Part("What each colony's rates rest on", [_grid(table)])])


def _rates_of(table: pd.DataFrame) -> dict[str, str]:
    return {rate: label for rate, label in _RATES.items() if (table.rate == rate).any()}


def _sentence(table: pd.DataFrame) -> str:
    count, measured = table.colony.nunique(), table[table.basis == _OWN_DATA]
    labels_by_place: dict[str, list[str]] = {}
    for rate, label in _rates_of(measured).items():
        names = list(measured.colony[measured.rate == rate].unique())
        place = listed(names) if len(names) <= _MOST_NAMED else f"{len(names)} of the {count} colonies"
        labels_by_place.setdefault("every colony" if len(names) == count else place, []).append(label)
    bases = " ".join(table.basis)
    sources = {"counts": "counts", "other colonies": "other colonies", "assumed": "assumption", "prior": "assumption"}
    others = listed(dict.fromkeys(source for word, source in sources.items() if word in bases))
    if not labels_by_place:
        return f"No colony has data of its own on survival, fledging or movement, so all rates rest on {others}."
    clauses = "; ".join(f"for {listed(labels)} at {place}" for place, labels in labels_by_place.items())
    return f"Rates rest on a colony's own data {clauses}." + (f" The others rest on {others}." if others else "")


def _grid(table: pd.DataFrame) -> Grid:
    rates, rows = _rates_of(table), []
    for colony, of_colony in table.groupby("colony", sort=False):
        rows.append([str(colony), *(_cell(of_colony[of_colony.rate == rate]) for rate in rates)])
    caption = "The observations that bear directly on each rate, with their years, or else what it rests on."
    header = ["Colony", *map(words, rates.values())]
    return Grid(caption, header, rows, "l" * len(header), _NOTE, folded=len(rows) > _MOST_ROWS_OPEN)


def _cell(rows: pd.DataFrame) -> str:
    texts = []
    for row in rows.itertuples():
        if row.basis == _OWN_DATA:
            years = "–".join(str(int(year)) for year in dict.fromkeys((row.first_year, row.last_year)))
            texts.append(f"{words(str(row.observation))}, {years}")
        else:
            texts.append(row.basis)
    return "; ".join(texts) or "–"
