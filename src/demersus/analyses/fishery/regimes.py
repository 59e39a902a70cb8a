"""The regimes of a stock's recruitment, from the spells of years that a study gives them."""

import numpy as np
import pandas as pd

from demersus.analyses.fishery.series import year_spans
from demersus.analyses.fishery.stock_settings import Stock
from demersus.errors import SettingError, suggest
from demersus.fishery.recruitment import Regimes

OTHER_YEARS = "other"
_FEWEST_YEARS = 3


def regime_of_years(key: str, settings: Stock, years: pd.Index) -> tuple[list[str], np.ndarray]:
    """The names of the regimes, and the number of each year's. Years in no spell are one more regime."""
    named = pd.Series(OTHER_YEARS, years, object)
    for name, spells in settings.regimes.items():
        is_in = np.any([(years >= first) & (years <= last) for first, last in spells], axis=0)
        if (taken := is_in & (named != OTHER_YEARS)).any():
            raise SettingError(f"{key}.regimes.{name}", f"{year_spans(years[taken])} is in two regimes", "Choose one")
        named[is_in] = name
    names = list(dict.fromkeys([*settings.regimes, *named]))
    for name in names if settings.regimes else ():
        if (count := (named == name).sum()) < _FEWEST_YEARS or len(names) < 2:
            cause = f"'{name}' has {count} of the {len(years)} fitted recruitments, which are of {year_spans(years)}"
            raise SettingError(f"{key}.regimes", cause, f"Give two or more regimes at least {_FEWEST_YEARS} years each")
    for setting in () if settings.regimes else ("regime_length", "future_regime"):
        if getattr(settings, setting) is not None:
            raise SettingError(f"{key}.{setting}", "the stock has no regimes", "Add them, or remove this")
    return names, np.array([names.index(name) for name in named])


def future_regimes(key: str, settings: Stock, names: list[str], fitted: Regimes) -> Regimes:
    """They last as long as in history, unless the study says otherwise."""
    if settings.future_regime is None:
        return fitted._replace(chance_of_ending=1 / settings.regime_length) if settings.regime_length else fitted
    if settings.future_regime not in names:
        raise SettingError(f"{key}.future_regime", "there is no such regime", suggest(settings.future_regime, names))
    if settings.regime_length:
        raise SettingError(f"{key}.regime_length", "the future_regime never ends", "Remove one of the two")
    return fitted._replace(first=names.index(settings.future_regime), chance_of_ending=0.0)
