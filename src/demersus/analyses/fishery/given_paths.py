"""Trajectories of the fish that were simulated elsewhere, and that stand in for the closed loop."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from demersus.analyses.fishery import settings as schema
from demersus.analyses.fishery.history import Histories
from demersus.errors import InputError, SettingError
from demersus.fishery.loop import Paths
from demersus.fishery.trials import GivenFish
from demersus.inputs.table import Table
from demersus.studies.files import StudyFiles
from demersus.studies.sections import FileSettings

_ODD_IN_THE_MEDIAN = 20
_ODD_IN_ONE_ROW = 100
"""These two are factors between a simulated value and the stock's history."""


class _PathsOfRule(NamedTuple):
    paths: Paths
    years: np.ndarray
    trajectory_names: list[str]

    @property
    def layout(self) -> tuple[tuple[object, ...], ...]:
        return tuple(self.paths), tuple(self.years), tuple(self.trajectory_names)


def read_given_fish(files: StudyFiles, settings: schema.Fishery, histories: Histories) -> GivenFish:
    by_rule = {
        name: _read_paths(files, f"fishery.rules.{name}", rule.file, settings, histories)
        for name, rule in settings.rules.items()
        if isinstance(rule, schema.GivenPaths)
    }
    layouts = {given.layout for given in by_rule.values()}
    if len(by_rule) < len(settings.rules) or len(layouts) > 1 or settings.frontier or settings.tuning:
        cause = "rules can be compared only if they meet the same world, and only a closed loop can be searched"
        remedy = "Give all as trajectories with the same names, years and columns, or none"
        raise SettingError("fishery.rules", cause, remedy)
    return GivenFish(by_rule[settings.baseline].years, {name: given.paths for name, given in by_rule.items()})


def _read_paths(
    files: StudyFiles, key: str, file: str | None, settings: schema.Fishery, histories: Histories
) -> _PathsOfRule:
    """From a table with a row for each trajectory and year."""
    table = files.read(key, FileSettings(file=file), ["trajectory", "year", *histories])
    rows = pd.DataFrame({"trajectory": table.labels("trajectory"), "year": table.years("year")})
    table.refuse("year", rows.duplicated(), "this trajectory has {} twice", "Keep one row for each")
    table.use("trajectory", "trajectory")
    table.use("year", "year")
    kinds = {name: (name, "level") for name in histories}
    kinds |= {f"{name}_{kind}": (name, kind) for kind in ("catch", "recruits") for name in histories}
    columns = [column for column in kinds if column in histories or table.has(column)]
    for column in columns:
        name, kind = kinds[column]
        unit = settings.all_stocks[name].recruit_unit if kind == "recruits" else settings.unit
        table.use(column, f"simulated {column.replace('_', ' ')} ({unit})")
        rows[column] = table.numbers(column)
        _check_column(
            table, rows, column, settings.first_year if kind == "catch" else None, histories[name][kind], unit
        )
    years = _years_needed(rows.year.min(), settings, histories)
    by_year = rows.pivot(index="year", columns="trajectory").reindex(years)
    _check_complete(table, by_year[columns[0]])
    paths = {column: by_year[column].to_numpy() for column in columns}
    return _PathsOfRule(paths, years, list(by_year[columns[0]].columns))


def _check_column(
    table: Table, rows: pd.DataFrame, column: str, first_year: int | None, past: pd.Series, unit: str
) -> None:
    """Catches may be blank before the rules' `first_year`, and may be far smaller than history's. Others have none."""
    values, is_catch, remedy = rows[column], first_year is not None, f"Give it in {unit}"
    is_needed = rows.year >= (first_year or 0)
    table.refuse(column, (values < 0) | (values.isna() & is_needed), "the value is missing or negative", remedy)
    highest_median = values[is_needed].groupby(rows.year).median().max()
    least = past.median() / (_ODD_IN_THE_MEDIAN**2 if is_catch else _ODD_IN_THE_MEDIAN)
    if highest_median > _ODD_IN_THE_MEDIAN * past.max() or 0 < highest_median < least:
        cause = f"its yearly medians reach {highest_median:.4g}, where the stock's history is about {past.median():.4g}"
        raise InputError(table.place(column), cause, remedy)
    if past.max() > 0:
        cause = f"{{}} is over {_ODD_IN_ONE_ROW} times the most in the stock's history"
        table.refuse(column, values > _ODD_IN_ONE_ROW * past.max(), cause, f"{remedy}, in every row")


def _years_needed(first_given: int, settings: schema.Fishery, histories: Histories) -> np.ndarray:
    """They leave no gap after the assessed recruits."""
    last_assessed = min(history.recruits.last_valid_index() or settings.first_year for history in histories.values())
    return np.arange(min(first_given, int(last_assessed) + 1, settings.first_year), settings.last_year + 1)


def _check_complete(table: Table, biomass: pd.DataFrame) -> None:
    """`biomass` has a row for each year that is needed, and a column for each trajectory."""
    is_missing = biomass.isna().stack()
    if is_missing.any():
        year, trajectory = is_missing.idxmax()
        remedy = f"Give every year from {biomass.index[0]} to {biomass.index[-1]}"
        raise InputError(table.source, f"trajectory '{trajectory}' has no row for {year}", remedy)
    if len(biomass.columns) < schema.FEWEST_TRAJECTORIES:
        cause = f"it has fewer than {schema.FEWEST_TRAJECTORIES} trajectories"
        raise InputError(table.source, cause, "Give enough to measure their spread")
