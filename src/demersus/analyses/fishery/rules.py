"""A study's harvest rules, as functions of what managers have seen."""

import functools
import inspect
import math
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeVar

from demersus.analyses.colony.parameters import abouts
from demersus.analyses.fishery import rule_settings as schema
from demersus.analyses.fishery.settings import Fishery
from demersus.errors import SettingError, suggest
from demersus.fishery.rules import RULES, harvest_fraction, limits_of, omp_08
from demersus.fishery.stock_rules import CURVES, CutForBirds, StockRule, by_stock
from demersus.fishery.tacs import SOUTH_AFRICAN, Rule
from demersus.studies.schema import Section, validate

SomeSection = TypeVar("SomeSection", bound=Section)
_LIMITS = ("cap", "most_rise", "most_fall")
_OF_BIRDS = ("target", "limit", "floor")


class RuleBuilder(NamedTuple):
    fishery: Fishery
    colonies: list[str]

    def rule(self, name: str, changes: Mapping[str, float] = {}, key: str = "") -> Rule:
        """With `changes` in place of some settings, whose faults are placed at `key`.

        They are named as in `rate`, `sardine.rate` or `birds.target`.
        """
        settings, place = self.fishery.rules[name], key or f"fishery.rules.{name}"
        birds = schema.birds_of(settings)
        of_birds = {f"birds.{setting}": setting for setting in _OF_BIRDS if birds}
        others = {setting: value for setting, value in changes.items() if setting not in of_birds}
        rule: Rule
        most_rises = {}
        if isinstance(settings, schema.StatedRule):
            stated = self._stated(place, settings, others)
            if birds:
                most_rises = {stock: one.most_rise for stock, one in stated.items()}
                stated = {stock: one._replace(most_rise=math.inf) for stock, one in stated.items()}
            rule = functools.partial(by_stock, stated)
        else:
            rule = self._of_function(place, settings, others)
        if birds is None:
            return rule
        birds = _changed(place, birds, {of_birds[one]: value for one, value in changes.items() if one in of_birds})
        return self._cut_for_birds(key or f"{place}.birds", rule, birds, most_rises)

    def _of_function(self, key: str, settings: schema.Rule, changes: Mapping[str, float]) -> Rule:
        function = RULES[settings.form]
        if function in (omp_08, harvest_fraction) and set(self.fishery.all_stocks) != set(SOUTH_AFRICAN):
            cause = f"the form {settings.form} is for two stocks called sardine and anchovy"
            raise SettingError(f"{key}.form", cause, f"Use one of: {', '.join(schema.STATED_FORMS)}")
        units = {self.fishery.unit, *(stock.recruit_unit for stock in self.fishery.all_stocks.values())}
        if function is omp_08 and units != {"kt", "billions"}:
            raise SettingError(f"{key}.form", "OMP-08 is in kt and billions", "Give the fishery those units")
        values = {name: getattr(settings, name) for name in abouts(settings)}
        _refuse_unknown(key, changes, list(values))
        values |= changes
        for name in values:
            _check_value(key if changes else f"{key}.{name}", name, values, function.__module__ == omp_08.__module__)
        return functools.partial(function, **values)

    def _stated(self, key: str, settings: schema.StatedRule, changes: Mapping[str, float]) -> dict[str, StockRule]:
        """A stock's own settings come before those for all."""
        names, keys = list(self.fishery.all_stocks), list(schema.Harvest.model_fields)
        for name in settings.stocks.keys() - set(names):
            raise SettingError(f"{key}.stocks.{name}", "there is no such stock", suggest(name, names))
        _refuse_unknown(key, changes, [*keys, *(f"{name}.{setting}" for name in names for setting in keys)])
        of_all = _given(_changed(key, settings, {one: value for one, value in changes.items() if one in keys}))
        rules, used = {}, set()
        for name in names:
            its_changes = {one: changes[f"{name}.{one}"] for one in keys if f"{name}.{one}" in changes}
            its = _changed(key, settings.stocks.get(name, schema.HarvestOfStock()), its_changes)
            form, place = its.form or settings.form, key if changes else f"{key}.stocks.{name}"
            for setting in _given(its).keys() - set(_settings_of(form)):
                raise SettingError(place, f"the form {form} has no {setting}", suggest(setting, _settings_of(form)))
            used |= set(_settings_of(form)) - _given(its).keys()
            rules[name] = _stock_rule(key, name, form, of_all | _given(its))
        for setting in sorted(of_all.keys() - used):
            cause = f"no stock takes this {setting}: its form has none, or it has one of its own"
            raise SettingError(
                key if changes else f"{key}.{setting}", cause, f"Remove it, or name it as STOCK.{setting}"
            )
        return rules

    def _cut_for_birds(self, key: str, rule: Rule, birds: schema.Birds, most_rises: Mapping[str, float]) -> Rule:
        stocks = list(self.fishery.all_stocks)
        for kind, given, known in (("colony", birds.colonies, self.colonies), ("stock", birds.stocks, stocks)):
            for name in set(given or ()) - set(known):
                raise SettingError(key, f"there is no {kind} '{name}'", suggest(name, known))
        if birds.limit > birds.target:
            raise SettingError(key, "its limit is above its target", "Give the count at which cuts begin as the target")
        colonies = list(dict.fromkeys(birds.colonies or self.colonies))
        cut = birds.limit, birds.target, birds.floor
        return CutForBirds(rule, colonies, birds.stocks or stocks, birds.years, *cut, most_rises)


def _given(settings: schema.Harvest) -> dict[str, float]:
    return {key: getattr(settings, key) for key in schema.Harvest.model_fields if getattr(settings, key) is not None}


def _settings_of(form: str) -> list[str]:
    """The curve's arguments after the two surveys, and the limits."""
    return [*list(inspect.signature(CURVES[form]).parameters)[2:], *_LIMITS]


def _stock_rule(key: str, stock: str, form: str, given: dict[str, float]) -> StockRule:
    arguments = list(inspect.signature(CURVES[form]).parameters.values())[2:]
    for argument in arguments:
        if argument.default is inspect.Parameter.empty and argument.name not in given:
            remedy = f"Give it for all stocks, or as stocks.{stock}.{argument.name}"
            raise SettingError(key, f"the form {form} needs a {argument.name} for {stock}", remedy)
    if form == "sliding" and given.get("full", math.inf) < given.get("cutoff", 0):
        raise SettingError(key, f"for {stock}, full is below the cutoff", "Raise it, or leave it out for a step")
    curve = functools.partial(CURVES[form], **{one.name: given[one.name] for one in arguments if one.name in given})
    return StockRule(curve, **{limit: given[limit] for limit in _LIMITS if limit in given})


def _changed(key: str, section: SomeSection, changes: Mapping[str, float]) -> SomeSection:
    try:
        return validate(type(section), section.model_dump() | dict(changes)) if changes else section
    except SettingError as error:
        raise SettingError(key, f"for {error.place}, {error.cause}", error.remedy) from None


def _refuse_unknown(key: str, changes: Mapping[str, float], known: list[str]) -> None:
    for setting in sorted(changes.keys() - set(known)):
        raise SettingError(key, f"the rule has no setting '{setting}'", suggest(setting, known))


def _check_value(place: str, name: str, values: dict[str, Any], is_built_in: bool) -> None:
    """The settings of a user's rule may be any numbers. No rule takes a prior."""
    value = values[name]
    is_number = isinstance(value, float)
    least, most = limits_of(name, values) if is_built_in and is_number else (-math.inf, math.inf)
    if is_number and least <= value <= most:
        return
    remedy = "Give a number"
    if is_built_in:
        remedy += f" from {least:.3g}"
    if most < math.inf:
        remedy += f" to {most:g}"
    raise SettingError(place, f"{name} cannot be {value}", remedy)
