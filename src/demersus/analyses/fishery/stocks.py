"""From the history of assessments, surveys and catches to the fishery."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from demersus.analyses.fishery import settings as schema
from demersus.analyses.fishery.bycatch import BycatchRate, allowance_of, bycatch_rate, with_juvenile_catch
from demersus.analyses.fishery.history import LEAST_YEARS, Histories, by_calendar_year
from demersus.analyses.fishery.series import missing_years, year_spans
from demersus.analyses.fishery.stock_fit import FittedStock, fit_stock
from demersus.analyses.fishery.survey_fit import fit_to_surveys
from demersus.errors import SettingError
from demersus.fishery.bycatch import Bycatch
from demersus.fishery.loop import Fishery, Record, harvest_rates
from demersus.report.wording import listed


class ConditionedFishery(NamedTuple):
    """A fishery whose stocks have been fitted to their history."""

    fishery: Fishery
    history: pd.DataFrame
    """By stock and year: the data, and the `modelled` biomass, `spawners` and harvest rates."""
    stocks: pd.DataFrame
    """What was fitted and calibrated."""
    highest_harvest_rates: dict[str, float]
    """Of each catch in the assessed years, by its name in results."""
    bycatch_rates: dict[str, BycatchRate]
    """By the stock that is taken."""
    filled_histories: Histories
    """In which a stock without an assessment has its fitted medians as `level` and `recruits`."""
    failures: tuple[str, ...]
    """Fits that did not converge."""


def condition(settings: schema.Fishery, histories: Histories) -> ConditionedFishery:
    """The stocks are fitted to the assessed years. Recorded catches follow until `first_year`."""
    first_years, last_assessed = _assessed_years(settings, histories)
    recorded = _over_recorded_years(settings, histories, first_years, last_assessed)
    recorded = {name: with_juvenile_catch(settings, name, recorded) for name in recorded}
    assessed = {name: history.loc[:last_assessed] for name, history in recorded.items()}
    fitters = {name: fit_stock if stock.is_assessed else fit_to_surveys for name, stock in settings.all_stocks.items()}
    fits = {name: fit(name, settings, assessed[name], histories[name]) for name, fit in fitters.items()}
    rates, bycatches = {}, {}
    highest: dict[str, float] = {}
    for name, stock in settings.all_stocks.items():
        highest |= {key: float(values.max()) for key, values in harvest_rates(name, fits[name].assessed_years).items()}
        if stock.bycatch:
            other = fits[stock.bycatch.fishery].assessed_years
            rates[name] = bycatch_rate(settings, name, assessed[name], fits[name].assessed_years, other)
            bycatches[name] = Bycatch(allowance_of(stock.bycatch), rates[name].value, stock.bycatch.fishery)
    years = np.arange(last_assessed + 1, settings.last_year + 1)
    fishery = Fishery(
        stocks={name: fit.stock for name, fit in fits.items()},
        bycatches=bycatches,
        records={name: _record(settings, name, recorded[name], histories[name], years) for name in fits},
        years=years,
        correlations=_correlations(settings, fits),
    )
    table = _stocks_table(fits, rates, fishery.correlations)
    table["conditioned_on"] = ["assessment" if one.is_assessed else "surveys" for one in settings.all_stocks.values()]
    filled = {name: _filled(settings.all_stocks[name], histories[name], fit) for name, fit in fits.items()}
    failures = tuple(failure for fit in fits.values() for failure in fit.failures)
    return ConditionedFishery(
        fishery, _history_table(settings, recorded, fits), table, highest, rates, filled, failures
    )


def _filled(settings: schema.Stock, history: pd.DataFrame, fit: FittedStock) -> pd.DataFrame:
    if settings.is_assessed:
        return history
    level = fit.modelled.modelled.combine_first(history.survey / fit.facts["survey_bias"])
    return history.assign(level=level, recruits=fit.modelled.modelled_recruits)


def _years_to_fit(settings: schema.Stock, history: pd.DataFrame) -> pd.Index:
    """Those with assessed recruits or else, gaps and all, those that both the surveys and the catches span."""
    if settings.is_assessed:
        return history.recruits.dropna().index
    spans = [history.survey[history.is_newer != 1].dropna().index, history.catch.dropna().index]
    if not all(map(len, spans)):
        return history.index[:0]
    return pd.RangeIndex(max(years[0] for years in spans), min(years[-1] for years in spans) + 1)


def _assessed_years(settings: schema.Fishery, histories: Histories) -> tuple[dict[str, int], int]:
    """Each stock's first, and the last of all before `first_year`. Stocks that share a bycatch begin together."""
    known = {
        name: _years_to_fit(settings.all_stocks[name], history.loc[: settings.first_year - 1])
        for name, history in histories.items()
    }
    key = "fishery.table" if settings.table else "fishery.stocks"
    needed = "recruits" if all(one.is_assessed for one in settings.all_stocks.values()) else "recruits or surveys"
    cause = f"the {needed} of every stock are needed for at least {LEAST_YEARS} years in a row before first_year"
    for name in [name for name, years in known.items() if not len(years)]:
        raise SettingError(key, cause, f"Add years, since {name} has no such year")
    firsts, last = (
        {name: int(years[0]) for name, years in known.items()},
        int(min(years[-1] for years in known.values())),
    )
    pairs = [(name, stock.bycatch.fishery) for name, stock in settings.all_stocks.items() if stock.bycatch]
    for pair in pairs * len(pairs):
        firsts |= dict.fromkeys(pair, max(firsts[name] for name in pair))
    recruits = {name: histories[name].recruits.reindex(np.arange(firsts[name], last + 1)) for name in histories}
    gaps = [
        f"'{settings.all_stocks[name].recruits}' in {missing_years(one)}"
        for name, one in recruits.items()
        if one.hasnans and settings.all_stocks[name].is_assessed
    ]
    if gaps:
        raise SettingError(key, cause, f"Fill in the gaps: {listed(gaps)}")
    if len(fewest := min(recruits.values(), key=len)) < LEAST_YEARS:
        shared = f"only {year_spans(fewest.index)}" if len(fewest) else "no such year"
        raise SettingError(key, cause, f"Add years, since all have {shared}")
    return firsts, last


def _over_recorded_years(
    settings: schema.Fishery, histories: Histories, first_years: dict[str, int], last_assessed: int
) -> Histories:
    """From the first assessed year until the rules begin or, with an interim rule, until the catches end."""
    last_year = settings.first_year - 1
    if settings.interim:
        last_catch = min(history.catch.last_valid_index() for history in histories.values())
        last_year = min(last_year, max(last_catch, last_assessed))
    recorded = {
        name: history.reindex(np.arange(first_years[name], last_year + 1)) for name, history in histories.items()
    }
    for name, history in recorded.items():
        if history.catch.isna().any():
            cause = f"there is no catch for {missing_years(history.catch)}"
            remedy = "Give every catch up to the year before first_year, or name an interim rule"
            raise SettingError(f"{settings.key_of(name)}.catch", cause, remedy)
    return recorded


def _record(
    settings: schema.Fishery, name: str, recorded: pd.DataFrame, history: pd.DataFrame, years: np.ndarray
) -> Record:
    """A user's newer surveys are followed in any case, since that is what they are given for."""
    stock, later, last_assessed = settings.all_stocks[name], recorded.loc[years[0] :], years[0] - 1
    is_followed = (settings.follow_surveys | (history.is_newer == 1)) & (history.index < settings.first_year)
    seen = history.survey if stock.survey else history.survey.fillna(history.biomass * (stock.usual_survey_bias or 1))
    # An assessment may end with a year's recruits and catch, and lack the census that follows them.
    is_first_followed = stock.is_assessed and np.isnan(recorded.biomass[last_assessed])
    greatest = seen.loc[: settings.first_year - 1].dropna().cummax()
    most_bycatch = later.taken if stock.bycatch and stock.bycatch.allowance else later.bycatch.fillna(later.catch)
    return Record(
        catch=later.catch.to_numpy(),
        bycatch=most_bycatch.to_numpy(),
        bycatch_known=later.bycatch.notna().to_numpy(),
        surveys=seen[is_followed].reindex(years).to_numpy(float),
        last_tac=float(recorded.catch.iloc[-1] if stock.last_tac is None else stock.last_tac),
        greatest_survey=greatest.reindex(np.append(last_assessed, years), method="ffill").fillna(0).to_numpy(float),
        first_survey=seen[is_followed].get(last_assessed, np.nan) if is_first_followed else np.nan,
    )


def _correlations(settings: schema.Fishery, fits: dict[str, FittedStock]) -> np.ndarray:
    given, count = settings.recruitment_correlation, len(fits)
    if given == "fitted":
        innovations = pd.DataFrame({name: fit.innovations for name, fit in fits.items()}).dropna()
        return np.asarray(np.where(np.eye(count), 1, innovations.corr().fillna(0)))
    if given * (count - 1) < -1:
        cause = f"{count} stocks cannot all be so opposed to one another"
        raise SettingError("fishery.recruitment_correlation", cause, f"Give at least {-1 / (count - 1):.3g}")
    return np.where(np.eye(count), 1, given)


def _history_table(settings: schema.Fishery, recorded: Histories, fits: dict[str, FittedStock]) -> pd.DataFrame:
    tables = []
    unused = [] if any(stock.recruit_survey for stock in settings.all_stocks.values()) else ["recruit_survey"]
    for name, history in recorded.items():
        with_model = history.drop(columns=["is_newer", "taken", *unused]).join(fits[name].modelled)
        tables.append(
            by_calendar_year(settings.all_stocks[name], with_model).rename_axis("year").reset_index().assign(stock=name)
        )
    return pd.concat(tables, ignore_index=True)


def _stocks_table(
    fits: dict[str, FittedStock], rates: dict[str, BycatchRate], correlations: np.ndarray
) -> pd.DataFrame:
    rows = [{"stock": name, **fit.facts} for name, fit in fits.items()]
    table = pd.DataFrame(rows)
    if rates:
        table["bycatch_rate"] = table.stock.map({name: rate.value for name, rate in rates.items()})
    if (correlations != np.eye(len(fits))).any():
        table[[f"correlation_with_{name}" for name in fits]] = correlations
    return table
