"""The values of an index, laid out by row and year."""

import numpy as np
import pandas as pd

from demersus.analyses.colony.settings import Index
from demersus.colony import indices
from demersus.colony.families import Counts, Family


def lay_out(
    settings: Index, family: Family, values: pd.DataFrame, years: np.ndarray, ages: tuple[int, ...]
) -> indices.Index:
    """`values` has the columns year, age, value, per and error. Every row of the index is of one age."""
    pooled = None
    if not family.of_counts:
        values = values.assign(value=settings.scale * (values.value / values.per))
    elif isinstance(family, Counts) and family.sd_meaning is None:
        values, pooled = _pool(family, values, years)
    places = pd.MultiIndex.from_arrays([values.age, values.groupby(["age", "year"]).cumcount()])
    rows = places.unique().sort_values()
    cells = rows.get_indexer(places), values.year.to_numpy() - years[0]

    def by_row_and_year(column: pd.Series | bool, elsewhere: float) -> np.ndarray:
        array = np.full((len(rows), len(years)), elsewhere)
        array[cells] = column
        return array

    return indices.Index(
        indices.MEASURES[settings.type],
        seen=by_row_and_year(True, False),
        observed=by_row_and_year(values.value, 1.0),
        errors=by_row_and_year(values.error, 0.0),
        family=family,
        exposure=by_row_and_year(values.per, 1.0) if family.of_counts else None,
        scale=np.array(settings.scale) if family.of_counts else None,
        ages=ages,
        has_age=1.0 * np.equal.outer(rows.get_level_values(0).to_numpy(), ages) if ages else None,
        pooled=pooled,
    )


def _pool(family: Counts, values: pd.DataFrame, years: np.ndarray) -> tuple[pd.DataFrame, indices.Pooled]:
    """Without an SD, the totals of a year and age say all that its rows do, however many they are."""
    totals = values.groupby(["year", "age"], as_index=False)[["value", "per", "error"]].sum()

    def base_by_year(rows: pd.DataFrame) -> np.ndarray:
        terms = family.base(rows.value.to_numpy(), rows.per.to_numpy())
        return np.bincount(rows.year - years[0], terms, len(years))

    numbers = np.bincount(values.year - years[0], minlength=len(years))
    return totals, indices.Pooled(numbers, base_by_year(values) - base_by_year(totals))
