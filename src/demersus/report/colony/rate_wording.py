"""The rates of `[rates]` and their classes of age, in words."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeVar

from demersus.report.colony.results import Colony, Region
from demersus.report.colony.settings import RateClass, RateCurve
from demersus.report.wording import joined, listed

RATES = {
    "survival": "Survival",
    "fledging": "Chicks fledged by a pair",
    "first_breeding": "Chance of starting to breed",
    "breeding": "Share that breed",
    "immigration": "Females arriving",
    "movement": "Share that move",
}
Likeness = TypeVar("Likeness", bound=Hashable)


def at_ages(ages: Sequence[int], plus_group: int) -> str:
    first, last = ages[0], ages[-1]
    if list(ages) != list(range(first, last + 1)):
        return f"at ages {listed(f'{age}+' if age == plus_group else str(age) for age in ages)}"
    if last == plus_group:
        return f"from age {first}"
    return f"at age {first}" if first == last else f"at ages {first} to {last}"


def ages_of(colony: Colony, rate_class: RateClass) -> str:
    """Empty for a rate that is the same at all its ages."""
    others = [one for one in colony.classes_of(rate_class.rate) if one.to == rate_class.to]
    if len(others) < 2:
        return ""
    return joined("for mothers" if rate_class.rate == "fledging" else "", at_ages(rate_class.ages, colony.plus_group))


def class_label(colony: Colony, rate_class: RateClass) -> str:
    destination = f"to {rate_class.to}" if rate_class.to else ""
    return joined(RATES[rate_class.rate], destination, ages_of(colony, rate_class))


def class_of(colony: Colony, curve: RateCurve) -> RateClass:
    return next(one for one in colony.rate_classes if one.quantity == curve.of)


def covariate_label(colony: Colony, curve: RateCurve) -> str:
    return "Breeding females" if curve.covariate is None else colony.index_label(curve.covariate)


def grouped(colonies: Iterable[Colony], likeness: Callable[[Colony], Likeness]) -> dict[Likeness, list[Colony]]:
    """Colonies that share a rate have the same numbers, which are shown once."""
    groups: dict[Likeness, list[Colony]] = {}
    for colony in colonies:
        groups.setdefault(likeness(colony), []).append(colony)
    return groups


def group_name(region: Region, colonies: Sequence[Colony]) -> str:
    """Empty in a study of one colony."""
    if not region.several:
        return ""
    return "all colonies" if len(colonies) == len(region.colonies) > 1 else listed(colony.name for colony in colonies)
