"""Whether the rows of a year are separate looks at one colony, as repeated counts or broods are.

They may instead be other colonies or species, copies from a wider table, or a slip in a year.
"""

import re
from collections.abc import Collection, Mapping

import pandas as pd

from demersus.inputs.cells import readings
from demersus.inputs.yearly import Series, columns_of_labels, refuse_repeated_year, telling_labels, where_example

_POPULATIONS = {
    *("colony", "colonies", "site", "island", "islet", "location", "locality", "region", "population", "country"),
    *("species", "spp", "sp", "taxon"),
}
_BROODS = {"nest", "nestbox", "box", "burrow", "brood", "pair", "territory", "female", "mother"}
_OCCASIONS = {
    *("visit", "observer", "counter", "recorder", "replicate", "rep", "repeat", "round", "survey", "count"),
    *("session", "attempt", "date", "day", "week", "month", "time"),
}
_ONLY_NAMING = {"id", "no", "nr", "num", "number", "code", "name", "ring", "of", ""}
_MOST_GROUPS = 30
"""A column with more labels than this is not taken for one of colonies, unless its name says so."""


def check_repeats(series: Series, used: Collection[str], setting: str | None) -> None:
    """For a series from `read_rows`. `used` are the observation's other columns.

    `setting` is the one by which the study can say that the rows are repeats, or None if it has said so.
    """
    years = pd.Series(series.rows.index.get_level_values(0), series.rows.to_numpy())
    if not years.duplicated().any():
        return
    texts = columns_of_labels(series.table, [series.column, series.year_column, *used])
    markers = [header for header in texts if _is_named(header, _BROODS | _OCCASIONS)]
    if setting is not None:
        if_repeats = f"If each row is a separate count or brood of this colony, set {setting}"
        _check_groups(series, years, texts, markers, if_repeats)
        _refuse_copies(series, years, texts, if_repeats)
        _doubt_mistyped_years(series, years, bool(markers), if_repeats)
    for header in markers:
        if header not in series.table.roles and series.table.headers.count(header) == 1:
            series.table.use(header, "tells a year's rows apart")


def _is_named(header: str, words: Collection[str]) -> bool:
    """As "Nest", "nest_id" and "NestNo" are by "nest", and "nest height" is not."""
    parts = set(re.split(r"[\W_\d]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).lower())) - _ONLY_NAMING
    return bool(parts) and all(part in words for part in parts)


def _check_groups(
    series: Series, years: pd.Series, texts: Mapping[str, pd.Series], markers: list[str], if_repeats: str
) -> None:
    """A long table of several colonies or species is known by a column's name, or by its one row a year for each."""
    table = series.table
    others = {header: text for header, text in texts.items() if header not in markers}
    marked = any(not _repeated_within(years, texts[header]).any() for header in markers)
    groups = [] if marked else telling_labels(others, years)
    named = [header for header, text in others.items() if _is_named(header, _POPULATIONS)]
    groups += [
        header for header in named if header not in groups and others[header][others[header] != ""].nunique() > 1
    ]
    if groups:
        remedy = f"{if_repeats}. Otherwise choose rows with {where_example(table, groups)}"
        refuse_repeated_year(table, series.year_column, years, remedy)
    for header, text in others.items():
        if _could_be_groups(text, years):
            table.caution(
                f"{table.place(header)}: rows with different labels here are all fitted as one colony's. "
                f"{if_repeats}. Otherwise choose rows with {where_example(table, [header])}."
            )


def _repeated_within(years: pd.Series, *columns: pd.Series) -> pd.Series:
    return pd.concat([years, *columns], axis=1, ignore_index=True).duplicated()


def _could_be_groups(text: pd.Series, years: pd.Series) -> bool:
    """A few words, one in every row, that differ within a year."""
    labels = text.unique()
    if not text.all() or len(labels) > min(_MOST_GROUPS, len(text) / 2) or any(map(readings, labels)):
        return False
    return bool((text.groupby(years).nunique() > 1).any())


def _refuse_copies(series: Series, years: pd.Series, texts: Mapping[str, pd.Series], if_repeats: str) -> None:
    """A table of chicks has the year's count, or the brood's size, again in each row. It would be fitted each time."""
    values = series.values.set_axis(series.rows.loc[series.values.index].to_numpy())
    years = years.loc[values.index]
    if _mostly_alike(values, [years]):
        remedy = "Its value is the same, so remove the row, or set the table's repeated_years = true"
        refuse_repeated_year(series.table, series.year_column, years, f"{remedy}. {if_repeats}")
    for header, text in texts.items():
        broods = text.loc[values.index].replace("", None)
        if _is_named(header, _BROODS) and _mostly_alike(values, [years, broods]):
            copied = _repeated_within(years, broods, values) & broods.notna()
            cause = f"{{}} has an earlier row in its year, with the same '{series.column}'"
            report = series.table.refuse if copied.mean() > 0.2 else series.table.doubt
            report(header, copied, cause, f"Give each brood one row. {if_repeats}")


def _mostly_alike(values: pd.Series, keys: list[pd.Series]) -> bool:
    """Whether, of the groups with several rows, most have one value in them all."""
    groups = values.groupby(keys)
    return bool((groups.nunique()[groups.size() > 1] == 1).mean() > 0.5)


def _doubt_mistyped_years(series: Series, years: pd.Series, has_markers: bool, if_repeats: str) -> None:
    table, sizes = series.table, years.value_counts()
    remedy = f"Check that it is not mistyped. {if_repeats}"
    repeated = years.duplicated()
    if sizes.median() == 1 and not has_markers:
        missing = set(range(years.min(), years.max())) - set(years)
        beside_a_gap = (years - 1).isin(missing) | (years + 1).isin(missing)
        lone = (sizes > 1).sum() == 1
        if lone and (repeated & beside_a_gap).any():
            refuse_repeated_year(table, series.year_column, years, f"The year beside it is missing. {remedy}")
        table.doubt(series.year_column, repeated & (beside_a_gap | lone), "{} is repeated, unlike most years", remedy)
    astray = (years.shift(1) == years.shift(-1)) & (years != years.shift(1))
    rest = years[~astray]
    if rest.is_monotonic_increasing or rest.is_monotonic_decreasing:
        table.doubt(series.year_column, astray, "{} stands among the rows of another year", remedy)
