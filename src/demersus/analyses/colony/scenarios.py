"""The futures of prey under which a colony is projected."""

from typing import NamedTuple

import numpy as np

from demersus.analyses.colony.prey import PreyIndex
from demersus.analyses.colony.prey_tables import read_parts
from demersus.analyses.colony.settings import ColonyStudy, Projection
from demersus.errors import SettingError, suggest
from demersus.inputs.limits import LIMITS
from demersus.studies.files import StudyFiles

_Future = dict[str, np.ndarray]
"""The prey indices that one scenario gives, by name and then by year."""


class Scenarios(NamedTuple):
    """With no projection in the study there are no names and no years."""

    names: list[str]
    years: np.ndarray
    prey: tuple[np.ndarray, ...]
    """For each index that acts, by scenario and year."""
    shown: str | None
    """The scenario that figures of the fit continue with."""
    quantity: str
    """The measure of the colony that summaries use."""
    reference_year: int
    varied: str | None
    """The prey index that the levels apply to."""


def build_scenarios(
    files: StudyFiles, study: ColonyStudy, prey: dict[str, PreyIndex], acting: list[str | None], fitted: np.ndarray
) -> Scenarios:
    """A lagged index uses real surveys while they last. `_where_not_given` has the rule for other indices."""
    settings = study.projection
    quantity = _quantity(study)
    if settings is None:
        no_prey = tuple(np.zeros((len(acting), 0, 0)))
        return Scenarios([], fitted[:0], no_prey, None, quantity, int(fitted[-1]), None)
    years = _future_years(settings, fitted)
    reference_year = _reference_year(settings, fitted)
    varied = _varied(settings, prey, acting)
    futures: dict[str, _Future] = {}
    if varied is not None:
        futures = {f"prey={level:g}": {varied: np.full(len(years), level)} for level in settings.levels}
        wanted = {name: prey[name] for name in [varied, *acting] if name}
        for name, table in settings.series.items():
            futures[f"series={name}"] = _along(files, study, name, table, wanted, years)
    futures = futures or {"base": {}}
    by_process = tuple(
        _paths(files, study, prey[name], futures, fitted, years) if name else np.zeros((len(futures), len(years)))
        for name in acting
    )
    names = list(futures)
    return Scenarios(names, years, by_process, _shown(settings, names), quantity, reference_year, varied)


def _future_years(settings: Projection, fitted: np.ndarray) -> np.ndarray:
    if not fitted[-1] < settings.last_year <= fitted[-1] + LIMITS["years"]:
        remedy = f"Give a year after the last fitted one, {fitted[-1]}, and within {LIMITS['years']:,} years of it"
        raise SettingError("projection.last_year", f"{settings.last_year} is out of range", remedy)
    return np.arange(fitted[-1] + 1, settings.last_year + 1)


def _reference_year(settings: Projection, fitted: np.ndarray) -> int:
    year = settings.reference_year or int(fitted[-1])
    if year not in fitted:
        remedy = f"Give a year from {fitted[0]} to {fitted[-1]}"
        raise SettingError("projection.reference_year", f"{year} is not a fitted year", remedy)
    return year


def _paths(
    files: StudyFiles,
    study: ColonyStudy,
    index: PreyIndex,
    futures: dict[str, _Future],
    fitted: np.ndarray,
    years: np.ndarray,
) -> np.ndarray:
    """The index that acts, by scenario and future year."""
    is_lacking = any(index.name not in future for future in futures.values())
    otherwise = _where_not_given(files, study, index, fitted, years) if is_lacking else None
    paths = np.array([future.get(index.name, otherwise) for future in futures.values()])
    surveyed = years - index.settings.lag <= fitted[-1]
    paths[:, surveyed] = index.require(years[surveyed], "Add the value; the first projected years use it")
    return paths


def _where_not_given(
    files: StudyFiles, study: ColonyStudy, index: PreyIndex, fitted: np.ndarray, years: np.ndarray
) -> np.ndarray:
    """Under `[rates]` NaN stands for a fitted year drawn at random, so that the index goes on varying."""
    if study.rates is None:
        files.note(
            f"Projections hold the prey index '{index.name}' at its mean over the fitted years where none is given."
        )
        return np.full(len(years), np.nanmean(index.at(fitted)))
    in_table = index.at(years)
    if np.isnan(in_table).any():
        rule = "as in a fitted year drawn at random" if len(fitted) > 1 else "at the mean of its table"
        files.note(f"Where neither its table nor a scenario gives '{index.name}', projections have it {rule}.")
    return in_table


def _varied(settings: Projection, prey: dict[str, PreyIndex], acting: list[str | None]) -> str | None:
    if settings.prey is not None and settings.prey not in prey:
        raise SettingError("projection.prey", f"there is no [prey.{settings.prey}]", suggest(settings.prey, prey))
    by_preference = [settings.prey, *acting, *prey]
    varied = next((name for name in by_preference if name and (prey[name].is_prey or settings.series)), None)
    varied = settings.prey or varied
    if varied is None and (settings.levels or settings.series):
        key = "projection.levels" if settings.levels else "projection.series"
        raise SettingError(key, "the study has no prey index", "Remove this setting, or add an index")
    return varied


def _along(
    files: StudyFiles, study: ColonyStudy, name: str, table_name: str, indices: dict[str, PreyIndex], years: np.ndarray
) -> _Future:
    """The first of `indices` along a table in the surveys' own units, and any other whose columns the table has."""
    key = f"projection.series.{name}"
    future: _Future = {}
    for index in indices.values():
        table, _ = files.yearly(study, key, table_name, index.settings.series)
        if not future or all(map(table.has, index.settings.series)):
            parts, _ = read_parts(files, study, key, table_name, index.settings)
            given = index._replace(parts=parts, settings=index.settings.model_copy(update={"missing": "refuse"}))
            given.require(years[index.settings.lag :], "Add the value, or bring projection.last_year forward")
            future[index.name] = given.at(years)
    return future


def _quantity(study: ColonyStudy) -> str:
    choices = study.sizes
    chosen = study.projection.quantity if study.projection else None
    if chosen is not None and chosen not in choices:
        cause = f"'{chosen}' is not a measure of the colony's size"
        raise SettingError("projection.quantity", cause, suggest(chosen, choices))
    return chosen or choices[0]


def _shown(settings: Projection, names: list[str]) -> str:
    if settings.shown is None:
        return names[(len(names) - 1) // 2]
    name = f"series={settings.shown}" if isinstance(settings.shown, str) else f"prey={settings.shown:g}"
    if name not in names:
        choices = [scenario.partition("=")[2] for scenario in names]
        cause = f"{settings.shown} is not among the levels or series"
        raise SettingError("projection.shown", cause, suggest("", choices))
    return name
