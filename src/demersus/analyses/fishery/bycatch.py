"""The bycatch of a stock's juveniles in past years, and the rate that it implies."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from demersus.analyses.fishery import settings as schema
from demersus.analyses.fishery.series import year_spans
from demersus.analyses.fishery.stock_settings import StockBycatch
from demersus.errors import SettingError
from demersus.fishery.bycatch import Allowance, fit_rate, informs_rate, pooled_rate
from demersus.fishery.stocks import Year, fishing_mortality
from demersus.report.wording import number

_LEAST_INFORMING_SHARE = 0.25
"""Of the other stock's summed fishing mortality, in the years that fix the rate. With less, a tiny catch can set it."""


class BycatchRate(NamedTuple):
    value: float
    basis: str
    """Whether it was `given`, fitted to `recorded` or `assumed` bycatch, or `equal` to the other stock's."""
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()


class _FittedYears(NamedTuple):
    """The years that the rate is fitted to. `taken` and `allowed` are shares of the juveniles."""

    years: pd.Index
    taken: np.ndarray
    allowed: np.ndarray
    other_harvest_rates: np.ndarray
    names: tuple[str, str]
    """Of the stock, and of the other."""
    key: str


def allowance_of(settings: StockBycatch) -> Allowance | None:
    return Allowance(**dict(settings.allowance)) if settings.allowance else None


def with_juvenile_catch(fishery: schema.Fishery, name: str, histories: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Add the mass of `juveniles` that was caught, the bycatch among it that was `taken`, and any `allowance`.

    Without a record, bycatch is assumed to be the whole allowance, or half the stock's catch if that is less. With
    neither it is assumed to be the share of the catch that it is in the recorded years, or else none.
    """
    stock, history = fishery.all_stocks[name], histories[name].assign(taken=0.0)
    if stock.bycatch and (allowance := allowance_of(stock.bycatch)):
        last_survey = (history.survey if stock.survey else history.level).shift().bfill().ffill()
        history["allowance"] = allowance.of(histories[stock.bycatch.fishery].catch, last_survey)
        history["taken"] = history.bycatch.fillna(np.minimum(history.allowance, history.catch / 2))
    elif stock.bycatch:
        recorded_catch = history.catch[history.bycatch.notna()].sum()
        share = history.bycatch.sum() / recorded_catch if recorded_catch else 0.0
        history["taken"] = history.bycatch.fillna(share * history.catch)
    return history.assign(juveniles=history.taken + stock.juvenile_share * (history.catch - history.taken))


def bycatch_rate(fishery: schema.Fishery, name: str, history: pd.DataFrame, years: Year, other: Year) -> BycatchRate:
    """From the assessed years of both stocks. If any has a record of bycatch, only such years are fitted."""
    settings = fishery.all_stocks[name].bycatch
    assert settings is not None
    if settings.rate is not None:
        return BycatchRate(settings.rate, "given")
    has_other_catch = other.catch > 0
    if not has_other_catch.any():
        # History is silent, so neither species is taken to escape the nets better than the other.
        return BycatchRate(1.0, "equal")
    has_record = has_other_catch & history.bycatch.notna().to_numpy()
    if not (has_record.any() or settings.allowance):
        cause = f"no assessed year has both a record of it and a catch of {settings.fishery}"
        raise SettingError(fishery.key_of_bycatch(name), cause, "Give its rate")
    is_fitted = has_record if has_record.any() else has_other_catch
    share_of_juvenile_catch = (history.taken / history.juveniles).fillna(0).to_numpy()
    fitted = _FittedYears(
        years=history.index[is_fitted],
        taken=(share_of_juvenile_catch * years.harvest_rates["juvenile"])[is_fitted],
        allowed=_allowed_shares(history, years, fishery.most_harvested)[is_fitted],
        other_harvest_rates=other.harvest_rate[is_fitted],
        names=(name, settings.fishery),
        key=fishery.key_of_bycatch(name),
    )
    return _from_records(fitted) if has_record.any() else _from_assumed_bycatch(fitted)


def _from_records(fitted: _FittedYears) -> BycatchRate:
    """Records are believed, even if few of them fix the rate."""
    rate = fit_rate(fitted.taken, fitted.allowed, fitted.other_harvest_rates)
    is_informing = informs_rate(rate, fitted.allowed, fitted.other_harvest_rates)
    if _are_too_few(is_informing, fitted):
        return BycatchRate(rate, "recorded", cautions=(_rests_on(rate, fitted.years[is_informing], fitted),))
    return BycatchRate(rate, "recorded")


def _from_assumed_bycatch(fitted: _FittedYears) -> BycatchRate:
    """If nearly every year is assumed to take its whole allowance, the rate that replays that is the largest yearly
    ratio, which has no bound as one year's other catch goes to 0. The years are then pooled instead.
    """
    rate = fit_rate(fitted.taken, fitted.allowed, fitted.other_harvest_rates)
    if not _are_too_few(informs_rate(rate, fitted.allowed, fitted.other_harvest_rates), fitted):
        return BycatchRate(rate, "assumed")
    rate = pooled_rate(fitted.taken, fitted.other_harvest_rates)
    if len(fitted.years) == 1:
        return BycatchRate(rate, "assumed", cautions=(_rests_on(rate, fitted.years, fitted),))
    note = (
        "No bycatch is on record, and nearly every year is assumed to have taken its whole allowance, which does not "
        f"fix the bycatch rate. The rate used, {number(rate, 2)}, is the ratio of the summed fishing mortalities of "
        f"juvenile {' and '.join(fitted.names)}. It may be too low: try others with {fitted.key}.rate."
    )
    return BycatchRate(rate, "assumed", notes=(note,))


def _are_too_few(is_informing: np.ndarray, fitted: _FittedYears) -> bool:
    mortality = fishing_mortality(fitted.other_harvest_rates)
    return bool(is_informing.sum() <= 1 or mortality[is_informing].sum() < _LEAST_INFORMING_SHARE * mortality.sum())


def _rests_on(rate: float, years: pd.Index, fitted: _FittedYears) -> str:
    return (
        f"The bycatch rate, {number(rate, 2)}, rests on {year_spans(years)} alone, since any other year has no record, "
        f"no {fitted.names[1]} catch or a bycatch that the allowance limits. Check the catches, or set "
        f"{fitted.key}.rate."
    )


def _allowed_shares(history: pd.DataFrame, years: Year, most_harvested: float) -> np.ndarray:
    """Of the juveniles. A record above the allowance shows that no such limit held in that year."""
    allowance = history.get("allowance", np.inf)
    allowed = np.where(history.taken > allowance, np.inf, allowance)
    return np.minimum(allowed / years.juveniles, most_harvested)
