"""How each colony's prey indices follow the fishery's stocks in future years."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from demersus.analyses.colony.build import StudyColony
from demersus.analyses.colony.prey import PreyIndex
from demersus.analyses.fishery import settings as schema
from demersus.analyses.fishery.history import Histories, by_calendar_year
from demersus.analyses.fishery.series import missing_years
from demersus.analyses.fishery.stock_settings import KT
from demersus.errors import InputError, SettingError
from demersus.fishery.coupling import PreyLink
from demersus.inputs.yearly import Series
from demersus.report.wording import number
from demersus.studies.files import StudyFiles

_USUAL_PART_OF_STOCK = (0.002, 30)
_SAME_SCALE = (0.8, 1.25)
_SAME_UNIT = (0.1, 10)


class PreyLinker(NamedTuple):
    """A series of prey is its stock times a share: its own share if it has one, and otherwise its past ratio."""

    files: StudyFiles
    settings: schema.Fishery
    histories: Histories
    path_names: list[str]
    """What the fishery gives for future years, such as `sardine` and `sardine_recruits`."""
    fish_years: np.ndarray
    projected_years: np.ndarray

    def links_of(self, colony: StudyColony) -> tuple[PreyLink, ...]:
        """One for each of its processes, or each covariate of its formulas."""
        without_prey = PreyLink.apart_from_the_stocks(np.zeros(len(self.projected_years)))
        return tuple(self._link(colony, colony.prey[name]) if name else without_prey for name in colony.acting_prey)

    def _link(self, colony: StudyColony, index: PreyIndex) -> PreyLink:
        if not index.is_prey:
            return self._link_of_column(colony, index)
        factors = self._factors(index)
        survey_years = self.projected_years - index.settings.lag
        last_real_survey = max(colony.years[-1] - index.settings.lag, self.fish_years[0] - 1)
        is_real = survey_years <= last_real_survey
        known = np.full(len(self.projected_years), np.nan)
        known[is_real] = index.require(self.projected_years[is_real], "Add the value; the first projected years use it")
        return PreyLink(known, np.maximum(survey_years - self.fish_years[0], 0), factors)

    def _link_of_column(self, colony: StudyColony, column: PreyIndex) -> PreyLink:
        """A yearly column that is not prey is as in a projection, whatever the rule."""
        in_table = column.at(self.projected_years)
        if np.isnan(in_table).any():
            rule = "as in a fitted year drawn at random" if len(colony.years) > 1 else "at the mean of its table"
            self.files.note(f"Where its table does not give '{column.name}', the harvest rules have it {rule}.")
        return PreyLink.apart_from_the_stocks(in_table)

    def _factors(self, index: PreyIndex) -> dict[str, np.ndarray]:
        """By path, the index that one unit of it gave in each of the `share_years`."""
        factors: dict[str, np.ndarray] = {}
        for (column, weight), part, shares in zip(
            index.settings.series.items(), index.parts, index.shares, strict=True
        ):
            path = self._path_of(index, column)
            ratios = part.values / self._history_of(path)
            sampled_shares = self._in_share_years(column, ratios if shares is None else shares)
            if shares is not None:
                _check_same_stock(self.files, part, ratios / shares, path)
            elif path in self.histories:
                _doubt_odd_part(self.files, part, ratios, path, self._size_of_its_unit(path))
            factors[path] = factors.get(path, 0) + weight * sampled_shares / index.reference
        return factors

    def _path_of(self, index: PreyIndex, column: str) -> str:
        path = index.settings.stocks.get(column)
        parts = [f"{name}{ending}" for name in self.histories for ending in ("", "_recruits")]
        if path is None or path not in parts or path not in self.path_names:
            cause = f"the fishery has no path for the series '{column}'"
            remedy = f"Say which it is a part of: {', '.join(self.histories)} or their recruits"
            raise SettingError(f"prey.{index.name}.stocks", cause, remedy)
        return path

    def _size_of_its_unit(self, stock: str) -> float:
        """That of the stock's table, in the fishery's. A series of prey may well be in either."""
        return KT[self.settings.all_stocks[stock].unit or self.settings.unit] / KT[self.settings.unit]

    def _history_of(self, path: str) -> pd.Series:
        name = path.removesuffix("_recruits")
        history = by_calendar_year(self.settings.all_stocks[name], self.histories[name])
        return history["level" if name == path else "recruits"]

    def _in_share_years(self, column: str, shares: pd.Series) -> np.ndarray:
        first, last = self.settings.share_years
        sampled = shares.reindex(np.arange(first, last + 1))
        if sampled.isna().any():
            cause = f"the share of '{column}' is not known in {missing_years(sampled)}"
            raise SettingError("fishery.share_years", cause, "Choose other years")
        return sampled.to_numpy()


def _doubt_odd_part(files: StudyFiles, part: Series, ratios: pd.Series, stock: str, unit: float) -> None:
    usual = ratios.median()
    if not any(_USUAL_PART_OF_STOCK[0] < share < _USUAL_PART_OF_STOCK[1] for share in (usual, usual * unit)):
        files.warn(
            f"{part.table.place(part.column)} is about {number(usual, 2)} times the {stock} that it is a part of. "
            "That does no harm if the prey is an index or in another unit, but check the unit of the fishery's table."
        )


def _check_same_stock(files: StudyFiles, part: Series, ratios: pd.Series, stock: str) -> None:
    """The simulated stock takes the place of a series that has shares, so the two must be on one scale."""
    usual = ratios[ratios > 0].median()
    if np.isnan(usual) or _SAME_SCALE[0] < usual < _SAME_SCALE[1]:
        return
    place = part.table.place(part.column)
    cause = f"it is about {number(usual, 2)} times the fishery's {stock}, which takes its place in future years"
    remedy = "Let the prey index name the fishery's own column, and give any number that is its reference in that unit"
    if not _SAME_UNIT[0] < usual < _SAME_UNIT[1]:
        raise InputError(place, cause, remedy)
    files.warn(f"{place}: {cause}, so the prey jumps where the projection begins. {remedy}.")
