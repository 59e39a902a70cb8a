"""What the checks of a stock's series share."""

import numpy as np
import pandas as pd

from demersus.inputs.yearly import Series

StockSeries = dict[str, Series]
"""By role: a stock's `biomass`, `recruits`, `catch`, `survey`, `recruit_survey` and `bycatch`, if it has them."""
CATCHES = ("catch", "bycatch")
CATCH_OVER_BIOMASS = (0.002, 2)
"""The range of a typical year's catch over the biomass at the census."""


def size_of(stock: StockSeries) -> Series:
    """Its assessed biomass or, without one, its survey."""
    return stock.get("biomass") or stock["survey"]


def place_of(series: Series) -> str:
    return series.table.place(series.column)


def year_spans(years: pd.Index) -> str:
    """As in 1990-1994, 1998."""
    runs = np.split(np.asarray(years), np.flatnonzero(np.diff(years) > 1) + 1)
    return ", ".join(str(run[0]) if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs)


def missing_years(by_year: pd.Series) -> str:
    return year_spans(by_year.index[by_year.isna()])
