"""Prey indices: weighted sums of series, lagged and divided by a reference (eqs. 4 and 5)."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from demersus.errors import InputError, SettingError, suggest
from demersus.inputs.yearly import Series, read_series
from demersus.studies.colony.settings import ColonyStudy, Prey
from demersus.studies.study import Library


class PreyIndex(NamedTuple):
    """One index. Its years are those of the surveys, before any lag."""

    name: str
    settings: Prey
    parts: list[Series]
    shares: list[pd.Series | None]
    """What each part has been multiplied by, if anything."""
    reference: float

    @property
    def values(self) -> pd.Series:
        weighted = (
            weight * part.values for weight, part in zip(self.settings.series.values(), self.parts, strict=True)
        )
        return pd.concat(list(weighted), axis=1).dropna().sum(axis=1).sort_index() / self.reference

    def at(self, years: np.ndarray) -> np.ndarray:
        """The index that acts in each of these model years; NaN where there is none."""
        return self.values.reindex(years - self.settings.lag).to_numpy(float)

    def require(self, years: np.ndarray, remedy: str) -> np.ndarray:
        """As `at`, for years that must all have prey."""
        lag = self.settings.lag
        for part in self.parts:
            missing = [year - lag for year in years if year - lag not in part.values.index]
            if missing:
                listed = ", ".join(map(str, missing[:8])) + ", ..." * (len(missing) > 8)
                cause = f"there is no prey value for {listed}, which the model needs" + f" with a lag of {lag}" * (
                    lag > 0
                )
                raise InputError(part.table.place(part.column, part.rows.get(missing[0])), cause, remedy)
        return self.at(years)


def read_parts(
    library: Library, study: ColonyStudy, key: str, table_name: str, prey: Prey
) -> tuple[list[Series], list[pd.Series | None]]:
    """The series of an index from a table, to which the setting at `key` refers. A share of 0 needs no value."""
    table, year = library.yearly(study, key, table_name, [*prey.series, *prey.shares.values()])
    parts = [read_series(table, column, year) for column in prey.series]
    for part in parts:
        part.refuse(part.values < 0, "the prey value {} is negative", "Give 0 or more, or leave the cell empty")
    shares: list[pd.Series | None] = [None] * len(parts)
    for at, column in enumerate(prey.series):
        if column in prey.shares:
            share = read_series(table, prey.shares[column], year)
            share.refuse(~share.values.between(0, 1), "the share {} is not between 0 and 1", "Give a fraction")
            shares[at] = share.values
            parts[at] = parts[at]._replace(
                values=(parts[at].values.reindex(share.values.index) * share.values).mask(share.values == 0, 0).dropna()
            )
    return parts, shares


def read_prey(library: Library, study: ColonyStudy, years: np.ndarray) -> dict[str, PreyIndex]:
    """Every index of the study. A maximum or mean as reference is taken over the years that the fit uses."""
    indices = {}
    for name, settings in study.prey.items():
        for key in ("shares", "stocks"):
            for column in sorted(getattr(settings, key).keys() - settings.series.keys()):
                raise SettingError(
                    f"prey.{name}.{key}", f"'{column}' is not in the series", suggest(column, settings.series)
                )
        index = PreyIndex(
            name, settings, *read_parts(library, study, f"prey.{name}.table", settings.table, settings), 1.0
        )
        reference = settings.reference
        if isinstance(reference, str):
            reference = float(pd.Series(index.at(years)).agg(reference))
            if not reference > 0:
                cause = f"the {settings.reference} of the index over {years[0]}-{years[-1]} is not above 0"
                raise SettingError(
                    f"prey.{name}.reference", cause, "Check the series and their years, or give a number"
                )
            library.note(
                f"The prey index '{name}' is divided by its {settings.reference} in fitted years, {reference:.7g}. "
                "That moves when years are added; give the number as its reference to hold it."
            )
        indices[name] = index._replace(reference=reference)
    return indices


def prey_for(process: str, study: ColonyStudy, indices: dict[str, PreyIndex], years: np.ndarray) -> np.ndarray:
    """The index that survival or reproduction meets in the fitted years. A constant relationship needs none."""
    settings = getattr(study, process)
    if settings.prey is not None and settings.prey not in indices:
        raise SettingError(f"{process}.prey", f"there is no [prey.{settings.prey}]", suggest(settings.prey, indices))
    if settings.relationship.form == "constant":
        return np.zeros(len(years))
    if settings.prey is None:
        raise SettingError(f"{process}.prey", "the relationship needs a prey index", suggest("", indices))
    return indices[settings.prey].require(
        years, "Add the value, or set colony.first_year or colony.last_year to leave the year out"
    )
