"""From the settings of impacts to where they act and how large they are."""

import math
from typing import NamedTuple

import numpy as np

from demersus.analyses.closures.ratios import MeasuredRatio, read_ratios
from demersus.analyses.colony.life_cycle import MEANINGS, ages_of
from demersus.analyses.colony.model import StudyModel
from demersus.analyses.colony.parameters import within
from demersus.analyses.colony.settings import ColonyStudy, Emigration
from demersus.analyses.impacts.settings import ImpactSettings
from demersus.checks.matched_runs import Reach
from demersus.errors import SettingError, suggest
from demersus.inference.declared import About
from demersus.inference.priors import Prior
from demersus.studies.files import StudyFiles

DEATHS = "deaths"
_SHARES = ("survival", "first_breeding", "breeding", "movement")


class Amount(NamedTuple):
    """One number of an impact."""

    rate: str
    """Or `DEATHS`."""
    how: str
    """Either less or times. For deaths it is empty."""
    ages: list[int]
    value: float | Prior | MeasuredRatio
    name: str
    """In results."""


class StudyImpact(NamedTuple):
    name: str
    settings: ImpactSettings
    colonies: list[str]
    amounts: list[Amount]
    plus_group: int
    """The oldest of its colonies'."""

    def ages_in_region(self, amount: Amount, oldest: int) -> list[int]:
        """A region has the ages of its oldest plus group, which may be that of a colony without this impact."""
        older = range(self.plus_group + 1, oldest + 1) if self.plus_group in amount.ages else ()
        return [*amount.ages, *older]

    def in_words(self, last_projected: int) -> str:
        last_year = min(self.settings.last_year or last_projected, last_projected - 1)
        changes = "; ".join(_in_words(amount, self.plus_group) for amount in self.amounts)
        return f"From {self.settings.first_year} to {last_year} at {', '.join(self.colonies)}: {changes}."


def _in_words(amount: Amount, plus_group: int) -> str:
    value = str(amount.value) if isinstance(amount.value, Prior | MeasuredRatio) else f"{amount.value:g}"
    ages = sorted(amount.ages)
    is_a_run = len(ages) > 2 and ages[-1] - ages[0] == len(ages) - 1
    which = f"{ages[0]} to {ages[-1]}" if is_a_run else ", ".join(map(str, ages))
    which += " and over" if ages[-1] == plus_group else ""
    at_ages = "" if amount.rate == "immigration" else f" at age{'s' if len(ages) > 1 else ''} {which}"
    if amount.rate == DEATHS:
        return f"{value} more deaths a year of birds of either sex{at_ages}"
    return f"{MEANINGS[amount.rate]}{at_ages} is {'lower' if amount.how == 'less' else 'multiplied'} by {value}"


def build_impact(files: StudyFiles, name: str, settings: ImpactSettings, model: StudyModel) -> StudyImpact:
    key = f"impacts.{name}"
    if name == "base":
        raise SettingError(key, "this name is kept for the future without an impact", "Rename it")
    _refuse_years(key, settings, model)
    colonies = _colonies(key, settings, model)
    studies = [colony.settings for colony in model.colonies if colony.name in colonies]
    amounts = []
    for rate, change in settings.changes.items():
        _refuse_absent_rate(f"{key}.{rate}", rate, studies)
        _refuse_ended_rate(f"{key}.{rate}", rate, settings, studies)
        for how, values in (("times", change.times), ("less", change.less)):
            amounts += _by_age(key, rate, how, values or [], settings, studies)
    if settings.deaths is not None:
        ages = _ages(key, "survival", settings.ages or list(range(1, _oldest(studies) + 1)), studies)
        amounts.append(Amount(DEATHS, "", ages, settings.deaths, DEATHS))
    amounts += _of_closure(files, f"{key}.closure", settings, studies, amounts)
    return StudyImpact(name, settings, colonies, amounts, _oldest(studies))


def _of_closure(
    files: StudyFiles, key: str, settings: ImpactSettings, studies: list[ColonyStudy], given: list[Amount]
) -> list[Amount]:
    """Chick survival multiplies fledging, and survival at age 0 is in proportion to condition."""
    if (closure := settings.closure) is None:
        return []
    if closure.island is None and len(studies) > 1:
        remedy = "Name the island whose effect they all take, or give the impact one colony"
        raise SettingError(f"{key}.island", "the impact acts at several colonies", remedy)
    if "condition" in closure.effects and 0 not in _ages_with("survival", studies):
        raise SettingError(f"{key}.effects", "the colony has no first-year survival", "Leave condition out")
    amounts = []
    island = closure.island or studies[0].colony.name
    for effect, ratio in read_ratios(files, key, closure.study, island, closure.effects).items():
        if effect == "condition":
            amount = Amount("survival", "times", [0], ratio, "first_year_survival_times")
        else:
            amount = Amount("fledging", "times", _ages_with("fledging", studies), ratio, "fledging_times")
        if any(other.rate == amount.rate and set(other.ages) & set(amount.ages) for other in given):
            raise SettingError(key, f"the impact gives its own change in {amount.rate} too", "Give one or the other")
        amounts.append(amount)
    return amounts


def _refuse_years(key: str, settings: ImpactSettings, model: StudyModel) -> None:
    """A rate of year y acts between the censuses of y and y + 1."""
    future = model.colonies[0].scenarios.years
    if not len(future):
        raise SettingError(key, "the study has no projection for it to act on", "Add projection.last_year")
    earliest = future[0] - 1 if model.has_history else future[0]
    if not earliest <= settings.first_year < future[-1]:
        remedy = f"Give a year from {earliest} to {future[-1] - 1}. The birds are first fewer in the year after"
        raise SettingError(f"{key}.first_year", f"{settings.first_year} is outside the projection", remedy)


def _colonies(key: str, settings: ImpactSettings, model: StudyModel) -> list[str]:
    for name in settings.colony or []:
        if name not in model.names:
            raise SettingError(f"{key}.colony", f"there is no colony '{name}'", suggest(name, model.names))
    if settings.deaths is not None and model.has_several and settings.colony is None:
        remedy = "Give colony: one, or a list of those that each lose so many"
        raise SettingError(f"{key}.deaths", "the study has several colonies, and this does not say whose", remedy)
    return settings.colony or model.names


def _refuse_absent_rate(key: str, rate: str, studies: list[ColonyStudy]) -> None:
    """Every colony has survival, fledging and a share that breed."""
    has_it = rate in ("survival", "fledging", "breeding")
    for study in studies:
        has_it |= study.rates is not None and rate in study.rates.given
        has_it |= rate == "movement" and any(isinstance(event, Emigration) for event in study.events.values())
    if not has_it:
        raise SettingError(key, "the colony has no such rate", f"Give rates.{rate}, or remove this")


def _refuse_ended_rate(key: str, rate: str, settings: ImpactSettings, studies: list[ColonyStudy]) -> None:
    """It is 0 by then, and stays so unless a negative `less` adds immigrants."""
    less = settings.changes[rate].less or []
    if rate == "immigration" and any(isinstance(value, Prior) or value < 0 for value in less):
        return
    ends = [study.rates.given[rate].last_year for study in studies if study.rates and rate in study.rates.given]
    if ends and all(end is not None and end < settings.first_year for end in ends):
        cause = f"the rate has ended by {settings.first_year}, so this would change nothing"
        raise SettingError(key, cause, f"Remove rates.{rate}.last_year, or this")


def _oldest(studies: list[ColonyStudy]) -> int:
    return max(study.colony.plus_group for study in studies)


def _ages_with(rate: str, studies: list[ColonyStudy]) -> list[int]:
    """Where the papers' reproduction counts the chicks that reach age 1, there is no survival at age 0."""
    ages = {age for study in studies for age in ages_of(rate, study)}
    if rate == "survival" and any(study.rates is None and study.first_year_survival is None for study in studies):
        ages.remove(0)
    return sorted(ages)


def _ages(key: str, rate: str, asked: list[int] | None, studies: list[ColonyStudy]) -> list[int]:
    possible = _ages_with(rate, studies)
    if asked is None or rate == "immigration":
        return possible
    _refuse_split_plus_group(f"{key}.ages", asked, studies)
    if rate == "survival" and 0 in asked and 0 not in possible:
        remedy = "Change fledging in its place, or add [first_year_survival]"
        raise SettingError(f"{key}.ages", "this study has no survival at age 0 apart from reproduction", remedy)
    if not set(asked) & set(possible):
        cause = f"none of these has {rate}, which is for the ages {possible[0]} to {possible[-1]}"
        raise SettingError(f"{key}.ages", cause, "Change them, or give this rate an impact without ages")
    return [age for age in dict.fromkeys(asked) if age in possible]


def _refuse_split_plus_group(key: str, asked: list[int], studies: list[ColonyStudy]) -> None:
    oldest, youngest = _oldest(studies), min(study.colony.plus_group for study in studies)
    if max(asked) > oldest:
        cause = f"age {max(asked)} is in the plus group, {oldest} and over, which cannot be split"
        raise SettingError(key, cause, "Raise colony.plus_group, or give the plus group's age")
    if max(asked) >= youngest and not set(range(youngest, oldest + 1)) <= set(asked):
        cause = f"these would split the plus group of one of the colonies, {youngest} and over"
        raise SettingError(key, cause, f"Give all the ages from {youngest} to {oldest}, or none of them")


def _by_age(
    key: str, rate: str, how: str, values: list[float | Prior], settings: ImpactSettings, studies: list[ColonyStudy]
) -> list[Amount]:
    """Each value is for the next of the impact's ages, and the last for all that are left."""
    ages, setting = _ages(key, rate, settings.ages, studies), f"{key}.{rate}.{how}"
    if len(values) > len(ages):
        raise SettingError(setting, f"there are {len(values)} values, for {len(ages)} ages", "Give fewer")
    if len(values) > 1 and settings.ages not in (None, ages):
        cause = f"the list is for the impact's ages, but of those only {', '.join(map(str, ages))} have {rate}"
        raise SettingError(setting, cause, "Give one value, or give each age once and leave out the others")
    most = 1.0 if rate in _SHARES else math.inf
    possible = About("", 0) if how == "times" else About("", -most, most)
    amounts = []
    for place, value in enumerate(values):
        its_ages = ages[place:] if place == len(values) - 1 else [ages[place]]
        name = f"{rate}_{how}_age={min(its_ages)}" if len(values) > 1 else f"{rate}_{how}"
        amounts.append(Amount(rate, how, its_ages, within(value, possible, setting), name))
    return amounts


def reach_of(impacts: list[StudyImpact], model: StudyModel) -> Reach:
    """The first scenario is the one without an impact."""
    years = np.append(model.years, model.colonies[0].scenarios.years)
    acts = np.zeros((1 + len(impacts), len(model.colonies), len(years)))
    ages_of_deaths = np.zeros((len(acts), model.region.plus_group + 1))
    for scenario, impact in enumerate(impacts, start=1):
        is_during = (years >= impact.settings.first_year) & (years <= (impact.settings.last_year or years[-1]))
        acts[scenario] = np.outer(np.isin(model.names, impact.colonies), is_during)
        for amount in impact.amounts:
            if amount.rate == DEATHS:
                ages_of_deaths[scenario, impact.ages_in_region(amount, model.region.plus_group)] = 1
    return Reach(acts, ages_of_deaths)
