"""Rates about which neither the data nor the study say anything. A default prior is no knowledge."""

import re
from collections.abc import Iterator

import numpy as np

from demersus.analyses.colony.build import StudyColony
from demersus.analyses.colony.model import StudyModel, places_of_inputs
from demersus.analyses.colony.settings import Tags
from demersus.errors import SettingError
from demersus.inference.parameters import Parameter
from demersus.inference.priors import Prior

_FIRST_YEAR = "survival at age 0"
_BARELY_NARROWED = 0.7
"""The width of the middle half of an estimate's distribution, over that of its prior."""
_QUARTILES = [0.25, 0.75]
_MOST_LISTED = 6


def _with_default_priors(model: StudyModel) -> Iterator[tuple[StudyColony, Parameter, int]]:
    """The coefficients of vital rates that have one, with their places in a position."""
    for colony, places in zip(model.colonies, model.places, strict=True):
        for parameter, (place, *_) in places_of_inputs(colony, places):
            if parameter.has_default_prior and parameter.owner.startswith("rates"):
                yield colony, parameter, place


def _rate_of(parameter: Parameter) -> str:
    """Empty for a correlation, which is of no one rate."""
    return _FIRST_YEAR if is_of_first_year(parameter) else parameter.owner.partition(".")[2]


def is_of_first_year(parameter: Parameter) -> bool:
    """Whether it is a level of survival at age 0 alone."""
    is_level = parameter.name.startswith("survival_level")
    return parameter.owner == "rates.survival" and is_level and parameter.name.endswith(("age<1", "age=0"))


def direct_observations(colony: StudyColony, model: StudyModel) -> dict[str, dict[str, tuple[int, int]]]:
    """By field of `Rates`: the broods or tags that measure it at this colony, with their first and last years.

    Tags whose states are colonies may belong to another colony, and count only for those at which they have birds.
    """
    direct: dict[str, dict[str, tuple[int, int]]] = {}
    for name, index in colony.settings.indices.items():
        if index.type == "fledging":
            years = colony.years[~np.isnan(colony.data[name])]
            direct.setdefault("fledging", {})[name] = (int(years[0]), int(years[-1]))
    for keeper in model.colonies:
        for name, tagged in keeper.tagged.items():
            here = tagged.get(colony.name) or (tagged.get("", {}) if keeper is colony else {})
            for rate, span in here.items():
                if while_acting := _while_acting(span, rate, colony):
                    direct.setdefault(rate, {})[name] = while_acting
    return direct


def _while_acting(span: tuple[int, int], rate: str, colony: StudyColony) -> tuple[int, int] | None:
    """The years of the records that show the rate at work. What it does in one year is seen in the next."""
    given = colony.settings.rates.given.get(rate) if colony.settings.rates else None
    if given is None:
        return span
    first, last = max(span[0], given.first_year or span[0]), min(span[1], (given.last_year or span[1]) + 1)
    return (first, last) if first < last else None


def _observed_rates(colony: StudyColony, model: StudyModel) -> set[str]:
    return {_FIRST_YEAR if rate == "first_year_survival" else rate for rate in direct_observations(colony, model)}


def _rates_in_reach(colony: StudyColony, model: StudyModel) -> set[str]:
    """Those that broods or tags bear on at all. Birds that pass unseen through a colony still say something of it."""
    rates = {"fledging" for index in colony.settings.indices.values() if index.type == "fledging"}
    for other in model.colonies:
        for name, tags in other.settings.observations.items():
            spans = f"observations.{name}" in other.model.spanning
            takes_it_in = other is colony or (spans and model.names.index(colony.name) in other.model.linked)
            if isinstance(tags, Tags) and takes_it_in:
                rates |= {
                    "survival",
                    *([_FIRST_YEAR] if tags.observes_chicks else []),
                    *(["movement"] if spans else []),
                }
    return rates


def is_counted(colony: StudyColony, model: StudyModel) -> bool:
    """Counts bear on every rate, of their own colony and of any from which birds come."""
    reached = [colony, *(model.colonies[number] for number in colony.model.linked)]
    return any(index.type != "fledging" for one in reached for index in one.settings.indices.values())


def refuse_uninformed_rates(model: StudyModel) -> None:
    informed = {
        place
        for colony, parameter, place in _with_default_priors(model)
        if is_counted(colony, model)
        or _rate_of(parameter) in _rates_in_reach(colony, model)
        or (not _rate_of(parameter) and colony.settings.observations)
    }
    uninformed = {place: parameter for _, parameter, place in _with_default_priors(model) if place not in informed}
    if uninformed:
        cause = f"no observation or prior says anything of {', '.join(model.labels[place] for place in uninformed)}"
        remedy = "Give each a number or a prior under [priors], with its name in quotes, or add data that measure it"
        raise SettingError(next(iter(uninformed.values())).owner, cause, remedy)


def rates_left_to_counts(model: StudyModel) -> list[str]:
    """Counts measure one thing, growth. So they can tell one rate that nothing else measures, but not two."""
    coefficients = list(_with_default_priors(model))
    measured = {place for colony, one, place in coefficients if _rate_of(one) in _observed_rates(colony, model)}
    unmeasured: dict[str, dict[str, None]] = {}
    for colony, parameter, place in coefficients:
        if parameter.key == "levels" and place not in measured:
            unmeasured.setdefault(colony.name, {})[_rate_of(parameter).replace("_", " ")] = None
    colonies_by_rates: dict[str, list[str]] = {}
    for name, (*others, last) in unmeasured.items():
        if others:
            colonies_by_rates.setdefault(f"{', '.join(others)} and {last}", []).append(name)
    return [
        f"At {', '.join(names)}, only the counts bear on {rates}. Counts cannot tell these apart, so each rests "
        "largely on its default prior. Give what is known of them under [priors], or add tags or broods."
        for rates, names in colonies_by_rates.items()
    ]


def last_years_left_to_priors(model: StudyModel) -> list[str]:
    """The rates of the last fitted year act after its census. Little but its nests can have been seen."""
    last_year = model.years[-1]
    of_last_year = re.compile(rf"(year|time)={last_year}\b")
    unseen = {
        model.labels[place]: None
        for colony, parameter, place in _with_default_priors(model)
        if of_last_year.search(parameter.name) and not _is_seen_at_nests(_rate_of(parameter), colony, model)
    }
    if not unseen:
        return []
    return [
        f"Few data or none can bear on {', '.join(unseen)}, since the rates of {last_year} act after the last census. "
        "Means over the years, growth and projections take in its default prior as if it were a real year. Use "
        "(1 | year) in place of year, or give it under [priors]."
    ]


def _is_seen_at_nests(rate: str, colony: StudyColony, model: StudyModel) -> bool:
    return rate == "breeding" or (rate == "fledging" and rate in _observed_rates(colony, model))


def barely_narrowed(model: StudyModel, positions: np.ndarray) -> list[str]:
    """`positions` are draws of the fit's uncertainty."""
    vague: dict[str, None] = {}
    for _, parameter, place in _with_default_priors(model):
        assert isinstance(parameter.value, Prior)
        before, after = parameter.value.quantile(_QUARTILES), np.quantile(positions[:, place], _QUARTILES)
        if parameter.value.family == "lognormal":
            before, after = np.log(before), np.log(np.maximum(after, 1e-300))
        if np.ptp(after) > _BARELY_NARROWED * np.ptp(before):
            vague[model.labels[place]] = None
    if not vague:
        return []
    listed = ", ".join(list(vague)[:_MOST_LISTED])
    if len(vague) > _MOST_LISTED:
        listed += f" and {len(vague) - _MOST_LISTED} more"
    return [
        f"The data say little of {listed}: the estimate is nearly as wide as the default prior. Do not quote it as a "
        "finding. If you know better, say so under [priors]."
    ]
