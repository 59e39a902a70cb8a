"""The counts that a trend is fitted to, and the colonies that make up each total."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from demersus.analyses.trend.settings import CountFile
from demersus.errors import InputError, SettingError, suggest
from demersus.inputs.cells import simplify
from demersus.inputs.counts.read import EXPECTED, read_counts
from demersus.inputs.counts.rows import Choices
from demersus.report.trend.results import TOTAL
from demersus.report.wording import listed
from demersus.studies.files import StudyFiles
from demersus.trend.kalman import Counts


class Census(NamedTuple):
    rows: pd.DataFrame
    """As `read_counts` gives them."""
    colonies: list[str]
    totals: dict[str, list[str]]
    """The colonies of the whole, and of each region."""

    def counts(self, count_sd: float, zero: float) -> Counts:
        rows = self.rows
        return Counts(
            pd.Index(self.colonies).get_indexer(rows.colony),
            rows.year.to_numpy(int),
            rows["count"].where(rows["count"] > 0, zero).to_numpy(float),
            np.log1p(rows.cv**2).fillna(count_sd**2).to_numpy(float),
        )

    def ends(self) -> pd.DataFrame:
        """By colony, its first and last counted years and the mean count in each."""
        yearly = self.rows.groupby(["colony", "year"], as_index=False)["count"].mean().groupby("colony")
        return yearly.agg(
            years_counted=("year", "size"),
            first_year=("year", "first"),
            first_count=("count", "first"),
            last_year=("year", "last"),
            last_count=("count", "last"),
        ).loc[self.colonies]


def counted_years(ends: pd.DataFrame) -> tuple[int, int]:
    """Of a total: from when colonies with half of the birds had been counted, to when half still were.

    `ends` are its colonies' rows of `Census.ends`. Each colony has the weight of its count at that end.
    """
    begun = ends.groupby("first_year").first_count.sum().cumsum()
    going = ends.groupby("last_year").last_count.sum()[::-1].cumsum()
    first, last = (begun >= begun.max() / 2).idxmax(), (going >= going.max() / 2).idxmax()
    return (int(first), int(last)) if first < last else (int(ends.first_year.min()), int(ends.last_year.max()))


def read_census(files: StudyFiles, settings: CountFile) -> Census:
    table = files.read("counts", settings, [*EXPECTED, *settings.columns.values()])
    columns = {str(role): name for role, name in settings.columns.items()}
    choices = Choices(columns, settings.colonies, settings.ignore, settings.names, settings.repeats, settings.cv_unit)
    rows = read_counts(table, choices)
    rows["colony"] = rows.colony.mask(rows.colony.map(simplify) == simplify(TOTAL), f"{TOTAL} as counted")
    regions = _regions(files, rows, settings)
    rows = _with_a_trend(files, _within_years(files, rows, settings), table.source)
    if not rows["count"].any():
        raise InputError(table.source, "every count is 0, so there is no trend", "Check that these are the counts")
    colonies = list(rows.colony.unique())
    totals = {TOTAL: colonies}
    for region, members in regions.items():
        if fitted := [name for name in colonies if name in members]:
            totals[region] = fitted
        else:
            files.warn(f"The region {region} has no colony with a trend, and so no total.")
    return Census(rows.reset_index(drop=True), colonies, totals)


def _within_years(files: StudyFiles, rows: pd.DataFrame, settings: CountFile) -> pd.DataFrame:
    kept = rows[rows.year.between(settings.first_year or -np.inf, settings.last_year or np.inf)]
    if kept.empty:
        cause = f"no count is left, since they run from {rows.year.min()} to {rows.year.max()}"
        raise SettingError("counts.first_year" if settings.first_year else "counts.last_year", cause, "Keep more years")
    if lost := [name for name in rows.colony.unique() if name not in set(kept.colony)]:
        files.warn(f"No count is left in the chosen years for {listed(lost)}, so no total has those birds.")
    return kept


def _with_a_trend(files: StudyFiles, rows: pd.DataFrame, source: str) -> pd.DataFrame:
    """Without the colonies that were counted in one year only."""
    once = rows.groupby("colony").year.transform("nunique") == 1
    lone = [
        f"{name} ({listed(f'{count:,.10g}' for count in of_colony['count'])} in {of_colony.year.iloc[0]})"
        for name, of_colony in rows[once].groupby("colony", sort=False)
    ]
    if once.all():
        cause = f"a trend needs counts in two years, and no colony has them: {listed(lone[:10])}"
        raise InputError(source, cause, "Add the counts of other years")
    if lone:
        files.warn(f"One year's count gives no trend, so the fit and every total leave out {listed(lone)}.")
    return rows[~once]


def _regions(files: StudyFiles, rows: pd.DataFrame, settings: CountFile) -> dict[str, list[str]]:
    """Those of the file's column, and then those of the settings. They may overlap."""
    known = {simplify(name): name for name in rows.colony.unique()}
    regions = {str(name): list(part.colony.unique()) for name, part in rows.groupby("region", sort=False) if name}
    if regions and (outside := list(rows.colony[rows.region == ""].unique())):
        files.warn(f"The table gives no region for {listed(outside)}, whose birds are in the total of all alone.")
    for region, members in settings.regions.items():
        for name in members:
            if simplify(name) not in known:
                cause = f"{region} has '{name}', which is not a colony"
                raise SettingError("counts.regions", cause, suggest(name, known.values()))
        regions[region] = [known[simplify(name)] for name in members]
    distinct = {}
    for region, members in regions.items():
        if simplify(region) in (*known, simplify(TOTAL), ""):
            files.note(f"The region '{region}' is called '{region} region', to tell it from a colony or the total.")
            region = f"{region} region".strip()
        distinct[region] = members
    return distinct
