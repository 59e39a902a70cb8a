"""Reasons to doubt that the stocks were fitted well, or that the rules and settings were meant for them."""

import numpy as np
import pandas as pd

from demersus.analyses.fishery import settings as schema
from demersus.analyses.fishery.history import Histories
from demersus.analyses.fishery.rule_settings import StatedRule
from demersus.analyses.fishery.series import year_spans
from demersus.analyses.fishery.stocks import ConditionedFishery
from demersus.inference.priors import Prior
from demersus.report.wording import listed, number, words

_BUILT_IN_THRESHOLDS = {"omp-08": ("exceptional", "least"), "harvest-fraction": ("cutoff",)}
"""The settings of each form, after the stock's name, that are of no use above every survey."""
_MOST_SETTINGS_NAMED = 5
_ODD_FACTOR_BETWEEN_STOCKS = 100
_ODD_FACTOR_FROM_OMP = 10
_WORST_TYPICAL_MISS = 2
_WORST_MISS_IN_A_YEAR = 6


def doubts(settings: schema.Fishery, histories: Histories, conditioned: ConditionedFishery) -> list[str]:
    cautions = _of_relative_size(settings, histories)
    for name, stock in settings.all_stocks.items():
        fitted = conditioned.history[conditioned.history.stock == name].set_index("year")
        cautions += _of_biomass_fit(stock, fitted) if stock.is_assessed else _of_uncertain_bias(name, settings)
        cautions += _of_cut_catches(name, settings, fitted)
        cautions += _of_high_thresholds(name, settings, histories[name])
        cautions += _of_allowance(name, settings, histories[name])
        cautions += _of_unused_surveys(name, settings, histories[name])
    cautions += _of_omp_scale(settings, histories)
    return [*cautions, *(text for rate in conditioned.bycatch_rates.values() for text in rate.cautions)]


def _of_relative_size(settings: schema.Fishery, histories: Histories) -> list[str]:
    sizes = pd.Series({name: history.level.median() for name, history in histories.items()})
    if sizes.max() / sizes.min() < _ODD_FACTOR_BETWEEN_STOCKS:
        return []
    first, second = (f"{number(sizes[name])} {settings.unit}" for name in sizes.index if name in _extremes(sizes))
    one, other = (name for name in sizes.index if name in _extremes(sizes))
    return [f"{words(one)} is about {first} and {other} {second}. Check that both are in {settings.unit}."]


def _extremes(sizes: pd.Series) -> tuple[str, str]:
    return str(sizes.idxmin()), str(sizes.idxmax())


def _of_unused_surveys(name: str, settings: schema.Fishery, history: pd.DataFrame) -> list[str]:
    unused = history.index[(history.is_newer == 1) & (history.index >= settings.first_year)]
    if not len(unused):
        return []
    years = year_spans(unused + settings.all_stocks[name].census_opens_year)
    return [
        f"The newer surveys of {name} in {years} are not used, since the rules have begun by then. Raise first_year."
    ]


def _of_biomass_fit(stock: schema.Stock, fitted: pd.DataFrame) -> list[str]:
    log_misses = np.log(fitted.biomass / fitted.modelled).dropna().abs()
    typical_miss = np.exp(np.sqrt(np.mean(log_misses**2)))
    worst_miss = np.exp(log_misses.max())
    if typical_miss > _WORST_TYPICAL_MISS or worst_miss > _WORST_MISS_IN_A_YEAR:
        return [
            f"The recruits '{stock.recruits}', less the catches, do not explain the biomass '{stock.biomass}': "
            f"they miss it by a factor of {number(typical_miss, 2)} in a typical year, and of "
            f"{number(worst_miss, 2)} in {log_misses.idxmax()}. Check the columns, their years and the mortalities."
        ]
    return []


def _of_uncertain_bias(name: str, settings: schema.Fishery) -> list[str]:
    if not isinstance(settings.all_stocks[name].survey_bias, Prior):
        return []
    return [
        f"{settings.key_of(name)}.survey_bias has a prior, but the birds' prey is one share of the {name} whatever the "
        "bias drawn. So the birds' results spread more than they should. A reference set of fixed biases avoids that."
    ]


def _of_cut_catches(name: str, settings: schema.Fishery, fitted: pd.DataFrame) -> list[str]:
    highest_rates = fitted[["juvenile_harvest_rate", "adult_harvest_rate"]].max(axis=1)
    cut_years = fitted.index[highest_rates > settings.rate_of_a_cut_catch]
    if not len(cut_years):
        return []
    return [
        f"In {year_spans(cut_years)} the catch '{settings.all_stocks[name].catch}' is more than the fitted {name} "
        "could give, so only a part of it was taken. Check the catch, the recruits and the share of juveniles."
    ]


def _of_high_thresholds(name: str, settings: schema.Fishery, history: pd.DataFrame) -> list[str]:
    """A rule that was made for a larger stock, or a setting in tonnes."""
    most = history[["survey", "biomass"]].max(axis=None)
    thresholds = _thresholds(name, settings)
    too_high = [f"{key} ({amount:,.10g})" for key, amount in thresholds.items() if amount and amount > most]
    if not too_high:
        return []
    if len(too_high) > _MOST_SETTINGS_NAMED:
        named = too_high[: _MOST_SETTINGS_NAMED - 1]
        too_high = [*named, f"{len(too_high) - len(named)} more"]
    return [
        f"The {name} has never been above {number(most)} {settings.unit}, which is less than the fishery's "
        f"{listed(too_high)}. Give those settings in {settings.unit}, at values that suit this stock."
    ]


def _thresholds(name: str, settings: schema.Fishery) -> dict[str, float | None]:
    """The settings that are a mass of this stock, by their keys."""
    stock, key = settings.all_stocks[name], settings.key_of(name).removeprefix("fishery.")
    thresholds = {f"{key}.{setting}": getattr(stock, setting) for setting in ("risk_level", "last_tac", "kink")}
    for rule_name, rule in settings.rules.items():
        for ending in _BUILT_IN_THRESHOLDS.get(rule.form, ()):
            thresholds[f"rules.{rule_name}.{name}_{ending}"] = getattr(rule, f"{name}_{ending}")
        for setting in ("cutoff", "escapement") if isinstance(rule, StatedRule) else ():
            its_value = getattr(rule.stocks.get(name), setting, None)  # type: ignore[attr-defined]
            thresholds[f"rules.{rule_name}.{setting}"] = getattr(rule, setting) if its_value is None else its_value
    return thresholds


def _of_omp_scale(settings: schema.Fishery, histories: Histories) -> list[str]:
    """OMP-08 is built around the usual size of South Africa's stocks. The first rule that is far off is named."""
    for name, rule in settings.rules.items():
        misfits = _omp_misfits(dict(rule), histories) if rule.form == "omp-08" else []
        if misfits:
            return [
                f"The rule '{name}' does not suit these stocks: {listed(misfits)}. Check that the table is in kt and "
                "billions and, if it is, give the rule values for these stocks."
            ]
    return []


def _omp_misfits(rule: dict[str, float], histories: Histories) -> list[str]:
    anchovy = histories["anchovy"]
    in_history = {"anchovy_usual_biomass": anchovy.survey.median(), "anchovy_usual_recruits": anchovy.recruits.median()}
    misfits = []
    for key, usual in in_history.items():
        if not 1 / _ODD_FACTOR_FROM_OMP < usual / rule[key] < _ODD_FACTOR_FROM_OMP:
            misfits.append(f"{key} is {rule[key]:,.10g} where history has about {number(usual)}")
    least_unbounded_tac = rule["sardine_control"] * histories["sardine"].survey.min()
    if least_unbounded_tac > rule["sardine_most"] > 0:
        misfits.append(f"sardine_most, {rule['sardine_most']:,.10g}, would have bound the TAC after every survey")
    return misfits


def _of_allowance(name: str, settings: schema.Fishery, history: pd.DataFrame) -> list[str]:
    bycatch, usual_catch = settings.all_stocks[name].bycatch, history.catch[history.catch > 0].median()
    if bycatch is None or bycatch.allowance is None or not bycatch.allowance.fixed > usual_catch / 2:
        return []
    key = settings.key_of_bycatch(name) + (".allowance" if settings.stocks else "")
    return [
        f"{key}.fixed, {bycatch.allowance.fixed:,.10g} {settings.unit}, is over half the usual {name} catch of "
        f"{number(usual_catch)} {settings.unit}. Give [{key}] values that suit this stock."
    ]
