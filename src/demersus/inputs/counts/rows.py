"""What the layouts share: the user's choices, and the rows of counts with their errors."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from demersus.errors import InputError, suggest
from demersus.inputs.cells import readings, simplify
from demersus.inputs.counts.names import KINDS_OF_COUNT, NOTES, OCCASIONS, is_named_by
from demersus.inputs.table import Table
from demersus.inputs.yearly import as_fractions, read_rows


class Choices(NamedTuple):
    """What the user has said of the table."""

    columns: Mapping[str, str] = {}
    """By role."""
    colonies: Sequence[str] | None = None
    """These and no others are colonies."""
    ignore: Sequence[str] = ()
    names: Mapping[str, str] = {}
    repeats: bool = False
    cv_unit: str | None = None

    def chosen(self, names: Collection[str], source: str) -> list[str]:
        """Those of the file's `names` that the user has not ruled out."""
        known = {simplify(name) for name in names}
        for name in [*(self.colonies or ()), *self.ignore]:
            if simplify(name) not in known:
                raise InputError(source, f"it has no colony '{name}'", suggest(name, filter(None, names)))
        wanted = known if self.colonies is None else set(map(simplify, self.colonies))
        wanted = wanted - set(map(simplify, self.ignore))
        return [name for name in names if simplify(name) in wanted]


def colony_or_not(name: str) -> str:
    """The remedy when that is in doubt."""
    return f'Leave it out with the ignore setting (--ignore "{name}"), or list all the colonies (--colonies A,B)'


def share_of_numbers(text: pd.Series) -> float:
    """Among the cells that are filled."""
    filled = text[text != ""].unique()
    return float(np.mean([bool(readings(cell)) for cell in filled])) if len(filled) else 0.0


def counts_in(table: Table, column: str, year: str, error: tuple[str, str] | None, choices: Choices) -> pd.DataFrame:
    """Year, count and CV, by the row of the file. `error` is "cv" or "se", and its column."""
    series = read_rows(table, column, year, percent=False, role="counts")
    table.refuse(column, table.text(column).str.contains("%").astype(bool), "{} is not a count", "Give the number")
    series.refuse(series.values < 0, "the count {} is negative", "If nothing was counted, write NA")
    places = series.rows.loc[series.values.index].to_numpy()
    rows = pd.DataFrame({"year": series.years, "count": series.values.to_numpy(), "cv": np.nan}, index=places)
    if error and table.text(error[1]).any():
        rows["cv"] = _cvs(table, year, *error, rows["count"], choices.cv_unit)
    return rows


def _cvs(table: Table, year: str, kind: str, column: str, counts: pd.Series, unit: str | None) -> pd.Series:
    """A count of 0 has no CV to go with its SE."""
    series = read_rows(table, column, year, percent=False, role=kind.upper())
    places = series.rows.loc[series.values.index].to_numpy()
    if kind == "cv":
        return as_fractions(series, table, column, unit).values.set_axis(places)
    series.refuse(series.values < 0, "the SE {} is negative", "Give an SE of 0 or more")
    cvs = (series.values.set_axis(places) / counts.where(counts > 0)).dropna()
    if cvs.median() < 0.005 and series.values.between(0, 1).all() and series.values.any():
        cause = "its values are tiny beside the counts, as CVs or the SEs of logarithms would be"
        raise InputError(table.place(column), cause, "Give SEs in the unit of the counts, or call the column CV")
    table.doubt(column, cvs > 3, "{} is over three times its count", "Check its unit")
    return cvs


def refuse_mixed_kinds(table: Table, used: pd.Index, choices: Choices) -> None:
    """An unused column may show that the `used` rows are of several species, or in several units."""
    for position, header in enumerate(table.headers):
        if choices.repeats or header in table.roles or not is_named_by(header, KINDS_OF_COUNT):
            continue
        labels = table.text_at(position).loc[used].replace("", None).dropna()
        if len(kinds := labels[~labels.map(simplify).duplicated()].tolist()) > 1:
            cause = f"it has both '{kinds[0]}' and '{kinds[1]}', which cannot share a trend"
            remedy = f'Choose rows with the where setting (--where "{header}={kinds[0]}")'
            raise InputError(table.place(header), cause, f"{remedy}. If they are alike, set repeats (--repeats)")


def check_other_columns(table: Table, rows: pd.DataFrame, choices: Choices) -> None:
    """An unused column may show that rows are of other species, or of parts of a colony, and not repeated counts."""
    refuse_mixed_kinds(table, rows.index, choices)
    repeated = rows[rows.duplicated(["colony", "year"], keep=False)]
    explained = choices.repeats
    for position, header in enumerate(table.headers):
        if not header or header in table.roles:
            continue
        text = table.text_at(position)
        labels = text.loc[rows.index].replace("", None).dropna()
        choose = f'Choose rows with the where setting (--where "{header}={next(iter(labels), "")}")'
        within_years = repeated.assign(label=text.loc[repeated.index].to_numpy()).groupby(["colony", "year"]).label
        if choices.repeats or not (within_years.nunique() > 1).any() or is_named_by(header, NOTES):
            continue
        if not is_named_by(header, OCCASIONS):
            remedy = (
                f'If it names colonies, say so (--column "colony={header}"). If each row is a separate count of the '
                f"whole colony, set repeats (--repeats). Otherwise add the parts up, or {choose[0].lower()}{choose[1:]}"
            )
            raise InputError(table.place(header), "it tells apart rows that have one colony and year", remedy)
        table.use(header, "tells a year's rows apart")
        explained = True
    if len(repeated):
        _mention_repeats(table, repeated, explained)


def _mention_repeats(table: Table, repeated: pd.DataFrame, explained: bool) -> None:
    first = repeated.iloc[0]
    text = (
        f"{table.source}: rows that share a colony and year, such as {first.colony} in {first.year}, were taken for "
        "separate counts of the whole colony, and were not added up."
    )
    if explained:
        table.note(text)
    else:
        table.caution(
            f"{text} Check for a copied row or a mistyped year. If they are repeats, set repeats (--repeats)."
        )
