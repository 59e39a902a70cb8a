"""What the builders of `[rates]` know of the colonies, and of each rate."""

import fnmatch
import math
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool

from demersus.analyses.colony.rate_settings import Rate
from demersus.analyses.colony.settings import ColonyStudy, Emigration
from demersus.colony import events
from demersus.errors import SettingError, suggest
from demersus.inputs.cells import fold

MEANINGS = {
    "survival": "survival",
    "fledging": "chicks fledged by a pair",
    "first_breeding": "chance of starting to breed",
    "breeding": "share that breed",
    "immigration": "females arriving",
    "movement": "share that move",
}
_WITHOUT_MAXIMUM = ("fledging", "immigration")

Colonies = dict[str, ColonyStudy]
"""The settings of each of a study's colonies, by its name."""


def ages_of(rate: str, study: ColonyStudy) -> range:
    """Those that have the rate. Immigration is laid out as if it were of age 0."""
    first, oldest = study.colony.first_breeding_age, study.colony.plus_group
    return {
        "survival": range(oldest + 1),
        "fledging": range(first, oldest + 1),
        "first_breeding": range(first, oldest),
        "breeding": range(first, oldest + 1),
        "immigration": range(1),
        "movement": range(oldest + 1),
    }[rate]


def maximum_of(rate: str, settings: Rate) -> float:
    return settings.maximum or (math.inf if rate in _WITHOUT_MAXIMUM else 1.0)


class Cells(NamedTuple):
    """Those of one rate at one colony, as `colony.rate_forms` lays them out."""

    age: np.ndarray
    to: np.ndarray
    """The name of a colony for movement, and otherwise empty."""
    applies: Bool[np.ndarray, " cell"]


def cells_of(rate: str, study: ColonyStudy, colonies: Colonies) -> Cells:
    ages = np.arange(study.colony.plus_group + 1)
    if rate != "movement":
        return Cells(ages, np.full(len(ages), "", object), np.isin(ages, ages_of(rate, study)))
    destinations = np.repeat(np.array(list(colonies), object), len(ages))
    return Cells(np.tile(ages, len(colonies)), destinations, routes_from(study, colonies).ravel())


def routes_from(study: ColonyStudy, colonies: Colonies) -> Bool[np.ndarray, "to age_from_0"]:
    """Where the colony's birds can move to, by its `movement` or by its events."""
    names, plus_group = list(colonies), study.colony.plus_group
    routes = np.zeros((len(names), plus_group + 1), bool)
    for event in study.events.values():
        if isinstance(event, Emigration) and event.to in names:
            emigration = events.Emigration(names.index(event.to), event.age, True, np.zeros(0))
            routes |= np.asarray(emigration.route(len(names), plus_group)) > 0
    if study.rates is not None and study.rates.movement is not None:
        routes[_destinations(study, study.rates.movement, study.rates.no_moves, names)] = True
    return routes


def _destinations(study: ColonyStudy, movement: Rate, no_moves: list[str], names: list[str]) -> list[int]:
    for name in movement.to or {}:
        if name not in names:
            raise SettingError(f"rates.movement.to.{name}", "there is no such colony", suggest(name, names))
    wanted = set(movement.to or names) - {study.colony.name}
    for move in no_moves:
        source, separator, target = move.partition(">")
        if not separator:
            raise SettingError(
                "rates.no_moves", f"'{move}' is not a move", "Write it as FROM>TO, with * for any colony"
            )
        targets = _named(target, names)
        if study.colony.name in _named(source, names):
            wanted -= targets
    return [number for number, name in enumerate(names) if name in wanted]


def _named(pattern: str, names: list[str]) -> set[str]:
    literal = fold(pattern.strip()).replace("[", "[[]").replace("?", "[?]")
    matches = {name for name in names if fnmatch.fnmatchcase(fold(name), literal)}
    if not matches:
        raise SettingError("rates.no_moves", f"there is no colony '{pattern.strip()}'", suggest(pattern.strip(), names))
    return matches


def refuse_impossible_rates(study: ColonyStudy, colonies: Colonies) -> None:
    """Rates that this life cycle has no place for."""
    assert study.rates is not None
    rates, colony = study.rates, study.colony
    if rates.first_breeding is not None and colony.first_breeding_age == colony.plus_group:
        cause = f"all of the plus group have started, and first_breeding_age is the plus group's, {colony.plus_group}"
        raise SettingError("rates.first_breeding", cause, "Raise colony.plus_group to the age by which all breed")
    if rates.movement is not None and len(colonies) < 2:
        remedy = "Add [colonies.NAME] for each. Birds that leave the study for good count as dead"
        raise SettingError("rates.movement", "there is no other colony to move to", remedy)
    if rates.no_moves and rates.movement is None:
        raise SettingError("rates.no_moves", "the study has no movement", "Add rates.movement, or remove this")
    has_emigration = any(isinstance(event, Emigration) for one in colonies.values() for event in one.events.values())
    if rates.movement is not None and has_emigration:
        raise SettingError("rates.movement", "the study has events of emigration too", "Keep one or the other")
    for name, rate in rates.given.items():
        if rate.to is not None and name != "movement":
            raise SettingError(f"rates.{name}.to", "only movement has destinations", "Give mean in its place")
        if rate.maximum and name not in _WITHOUT_MAXIMUM and (rate.maximum > 1 or name == "movement"):
            raise SettingError(
                f"rates.{name}.maximum", "a share cannot pass 1, and a move has no other maximum", "Remove it"
            )


def refuse_unlike_life_cycles(colonies: Colonies) -> None:
    """The papers' curves can have a plus group for each colony, since survival is then alike at all ages."""
    studies = list(colonies.values())
    if len({study.colony.demographic_noise for study in studies}) > 1:
        raise SettingError("colony.demographic_noise", "the colonies differ in it", "Give it once, outside [colonies]")
    if len({study.rates is None for study in studies}) > 1:
        raise SettingError("rates", "some colonies have [rates], and some do not", "Give all their rates in one way")
    is_by_age = any(one.rates or one.colony.demographic_noise or one.colony.initial_ages == "free" for one in studies)
    if is_by_age and len({study.colony.plus_group for study in studies}) > 1:
        raise SettingError("colony.plus_group", "the colonies' plus groups differ", "Give all the oldest")
