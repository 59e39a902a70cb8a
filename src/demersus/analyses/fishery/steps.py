"""Series whose unit changes from one year to the next."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from demersus.analyses.fishery.series import CATCH_OVER_BIOMASS, CATCHES, StockSeries, place_of, size_of, year_spans
from demersus.errors import InputError
from demersus.inputs.yearly import Series
from demersus.report.wording import listed


class _StepLimits(NamedTuple):
    """Factors of change from one year to the next."""

    doubtful: int
    refusable: int


class _ChangeOfUnit(NamedTuple):
    series: Series
    high_years: pd.Index


_LIMITS = {
    "biomass": _StepLimits(15, 50),
    "survey": _StepLimits(25, 80),
    "recruits": _StepLimits(50, 50),
    "recruit_survey": _StepLimits(200, 200),
    "catch": _StepLimits(100, 100),
    "bycatch": _StepLimits(100, 100),
}
_MOST_FAILED_YEAR_CLASSES = 2
_IMPOSSIBLE_STEP_IN_RECRUITS = 200


def check_steps(stocks: dict[str, StockSeries]) -> None:
    """Refuse all the series that change unit on the way, at once, and doubt those that may."""
    changes = {}
    for stock in stocks.values():
        for role, series in stock.items():
            high_years = _high_years(series.values, _LIMITS[role].refusable)
            if len(high_years) and _cannot_be_real(role, high_years, stock):
                changes[series.column] = _ChangeOfUnit(series, high_years)
            else:
                _doubt_steps(series, _LIMITS[role].doubtful)
    if changes:
        raise _refusal(list(changes.values()))


def _doubt_steps(series: Series, step: int) -> None:
    high_years = _high_years(series.values, step)
    if len(high_years):
        series.table.caution(
            f"{place_of(series)} changes more than {step}-fold from one value to the "
            f"next, and is high in {year_spans(high_years)}. Check that all its years have one unit."
        )


def _refusal(changes: list[_ChangeOfUnit]) -> InputError:
    series, high_years = changes[0]
    faults = listed(f"'{change.series.column}' in {year_spans(change.high_years)}" for change in changes)
    return InputError(
        series.table.place(series.column, series.rows[high_years[0]]),
        f"the unit seems to change, since these stand far above their other years: {faults}",
        "Give every year in the same unit. Replace any code for a missing value",
    )


def _high_years(values: pd.Series, step: float) -> pd.Index:
    """The years that a change of more than `step` times sets above the rest. Zeros have no unit."""
    changes = np.log(values[values > 0]).diff().fillna(0)
    levels = np.sign(changes).where(changes.abs() > np.log(step), 0).cumsum()
    return levels.index[levels > levels.min()]


def _cannot_be_real(role: str, high_years: pd.Index, stock: StockSeries) -> bool:
    """A fishery can close and a year class can fail, so a step in those needs more evidence."""
    values = stock[role].values
    usual_high = values[high_years].median()
    if role in CATCHES:
        biomass = size_of(stock).values
        lower_biomass = biomass.drop(_high_years(biomass, _LIMITS["biomass"].refusable))
        return bool(usual_high > CATCH_OVER_BIOMASS[1] * lower_biomass.median())
    if role in ("recruits", "recruit_survey"):
        low = values.drop(high_years)
        return len(low) > _MOST_FAILED_YEAR_CLASSES and bool(usual_high > _IMPOSSIBLE_STEP_IN_RECRUITS * low.median())
    return True
