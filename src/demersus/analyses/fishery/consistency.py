"""Refusing settings of a fishery that do not agree with one another, or with the colonies."""

import graphlib
import math

from demersus.analyses.colony.model import StudyModel
from demersus.analyses.fishery import settings as schema
from demersus.analyses.fishery.rules import RuleBuilder
from demersus.errors import SettingError, suggest
from demersus.fishery.loop import order_of_fishing

_MOST_COMBINATIONS = 500
_KEPT_NAMES = (
    "total",
    "prey",
    "median",
    "first",
    "report",
    "reference",
    "baseline",
    "risk",
    "added",
    "year",
    "trajectory",
)
_KEPT_ENDINGS = ("_catch", "_bycatch", "_recruits", "_rate")
_KEPT_BEGINNINGS = ("early_",)
"""Results are named after the stocks, and with these they would be taken for others."""


def check_settings(settings: schema.Fishery, colony_names: list[str]) -> None:
    if not settings.first_year < settings.last_year <= settings.first_year + schema.MOST_YEARS:
        cause = f"it is not within {schema.MOST_YEARS} years after first_year"
        raise SettingError("fishery.last_year", cause, "Correct it")
    _check_stocks(settings)
    _check_rule_names(settings)
    if settings.sees_birds and "replicates" in settings.model_fields_set and settings.replicates > 1:
        cause = "a rule sees the birds' counts, so each future of the birds needs fish of its own"
        raise SettingError("fishery.replicates", cause, "Set it to 1, and raise trajectories")
    if settings.rules[settings.baseline].form not in ("no-catch", schema.GIVEN_FORM):
        remedy = "Name a rule of the form no-catch. Rules are also set against the first of `shown`"
        raise SettingError("fishery.baseline", "results are relative to no fishing, and this rule fishes", remedy)
    if settings.share_years[0] > settings.share_years[1]:
        raise SettingError("fishery.share_years", "the first year is after the last", "Swap them")
    if settings.baseline in (settings.shown or ()):
        raise SettingError("fishery.shown", "the baseline is always shown", "Leave it out")
    if settings.frontier:
        _check_frontier(settings, settings.frontier, colony_names)
    if settings.tuning:
        _check_tuning(settings, settings.tuning, colony_names)


def check_quantity(settings: schema.Fishery, model: StudyModel) -> None:
    for colony in model.colonies:
        sizes = colony.settings.sizes
        if settings.quantity not in sizes:
            cause = f"{colony.name} has no size '{settings.quantity}'"
            raise SettingError("fishery.quantity", cause, suggest(settings.quantity, sizes))


def _check_stocks(settings: schema.Fishery) -> None:
    stocks = settings.all_stocks
    for name, stock in stocks.items():
        key = settings.key_of(name)
        if name in _KEPT_NAMES or name.endswith(_KEPT_ENDINGS) or name.startswith(_KEPT_BEGINNINGS):
            raise SettingError(key, "results have this name for something else", "Rename the stock")
        if not (stock.table or settings.table):
            raise SettingError("fishery.table", "this setting is missing", "Add it, or give each stock a table")
        if settings.recruitment_correlation == "fitted" and not stock.is_assessed:
            cause = f"it needs assessed recruits, and {name} has none"
            raise SettingError("fishery.recruitment_correlation", cause, "Give a number")
        if stock.bycatch and stock.bycatch.fishery not in stocks.keys() - {name}:
            remedy = suggest(stock.bycatch.fishery, stocks.keys() - {name})
            raise SettingError(f"{key}.bycatch.fishery", "it does not name another stock", remedy)
    try:
        order_of_fishing({name: stock.bycatch.fishery if stock.bycatch else None for name, stock in stocks.items()})
    except graphlib.CycleError as error:
        cause = f"its bycatch goes round in a circle: {', '.join(error.args[1])}"
        raise SettingError(settings.key_of_bycatch(error.args[1][0]), cause, "Leave out the smallest") from None


def _check_rule_names(settings: schema.Fishery) -> None:
    def require(key: str, name: str) -> None:
        if name not in settings.rules:
            raise SettingError(f"fishery.{key}", f"there is no rule '{name}'", suggest(name, settings.rules))

    require("baseline", settings.baseline)
    for name in settings.shown or ():
        require("shown", name)
    if settings.frontier:
        require("frontier.rule", settings.frontier.rule)
    if settings.tuning:
        require("tuning.rule", settings.tuning.rule)
    if settings.interim:
        require("interim", settings.interim)


def _check_frontier(settings: schema.Fishery, frontier: schema.Frontier, colony_names: list[str]) -> None:
    rule = settings.rules[frontier.rule]
    if rule.form == schema.GIVEN_FORM:
        return  # That is refused when the trajectories are read.
    for extreme in (min, max):
        changes = {key: extreme(values) for key, values in frontier.vary.items()}
        RuleBuilder(settings, colony_names).rule(frontier.rule, changes, "fishery.frontier.vary")
    if math.prod(len(values) for values in frontier.vary.values()) > _MOST_COMBINATIONS:
        raise SettingError(
            "fishery.frontier.vary", f"it has over {_MOST_COMBINATIONS} combinations", "Use fewer values"
        )


def _check_tuning(settings: schema.Fishery, tuning: schema.Tuning, colony_names: list[str]) -> None:
    rule = settings.rules[tuning.rule]
    if rule.form == schema.GIVEN_FORM:
        return
    for value in tuning.between:
        RuleBuilder(settings, colony_names).rule(tuning.rule, {tuning.setting: value}, "fishery.tuning")
    with_a_risk = colony_names + [name for name, stock in settings.all_stocks.items() if stock.risk_level]
    if tuning.risk_of not in with_a_risk:
        cause = f"'{tuning.risk_of}' is not a colony, or a stock that has a risk_level"
        raise SettingError("fishery.tuning.risk_of", cause, suggest(tuning.risk_of, with_a_risk))
