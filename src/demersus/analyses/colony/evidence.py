"""What each colony's rates rest on: data of its own, its counts, other colonies, or what the study assumes."""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from demersus.analyses.colony.build import StudyColony
from demersus.analyses.colony.model import StudyModel, places_of_inputs
from demersus.analyses.colony.uninformed import direct_observations, is_counted, is_of_first_year
from demersus.inference.parameters import Parameter

_RATES = ("survival", "first_year_survival", "fledging", "movement", "immigration")
_OF_THE_CURVES = {"survival": "survival", "first_year_survival": "first_year_survival", "fledging": "reproduction"}
_OF_EVENTS = {"movement": "emigration", "immigration": "immigration"}
_COLUMNS = ["colony", "rate", "basis", "observation", "first_year", "last_year"]


def evidence_table(model: StudyModel) -> pd.DataFrame:
    """A row for each observation that bears directly on a rate, or else one that says what does."""
    users = Counter(place for places in model.places for place in set(places))
    rows: list[tuple[object, ...]] = []
    for colony, places in zip(model.colonies, model.places, strict=True):
        is_shared = {
            one.name: users[place] > 1 and not _colony_named(one)
            for one, (place, *_) in places_of_inputs(colony, places)
        }
        direct = direct_observations(colony, model)
        for rate in _RATES:
            if not (inputs := _inputs_of(rate, colony)):
                continue
            estimated = [one for one in inputs if one.name in is_shared]
            if rate in direct and (estimated or _has_fitted_effects(rate, colony)):
                rows += [(colony.name, rate, "own data", name, *span) for name, span in direct[rate].items()]
            else:
                shared = any(is_shared[one.name] for one in estimated)
                basis = _basis(estimated, shared, is_counted(colony, model))
                rows.append((colony.name, rate, basis, "", np.nan, np.nan))
    return pd.DataFrame(rows, columns=_COLUMNS).astype({"first_year": "Int64", "last_year": "Int64"})


def _basis(estimated: list[Parameter], shared: bool, counted: bool) -> str:
    if not estimated or not (shared or counted):
        return "assumed"
    if shared:
        return "counts, and other colonies" if counted else "other colonies"
    has_no_knowledge = all(one.has_default_prior for one in estimated)
    return "counts alone" if has_no_knowledge else "counts, and the study's prior"


def _inputs_of(rate: str, colony: StudyColony) -> list[Parameter]:
    """Those that set the rate, beside its variation between years. There are none if the colony lacks it."""
    owners = list(_owners(rate, colony))
    inputs = [one for one in colony.parameters if one.owner in owners and not one.random and not one.is_sd]
    inputs = [one for one in inputs if _colony_named(one) in ("", colony.name)]
    if colony.settings.rates is None or rate not in ("survival", "first_year_survival"):
        return inputs
    of_first_year = [one for one in inputs if is_of_first_year(one)]
    if rate == "survival":
        return [one for one in inputs if not is_of_first_year(one)] or inputs
    return of_first_year or inputs


def _colony_named(coefficient: Parameter) -> str:
    """Under `~ colony` every colony has every coefficient, but each acts at one alone."""
    named = re.search(r"colony=([^;:]+)", coefficient.name)
    return named[1] if named else ""


def _owners(rate: str, colony: StudyColony) -> Iterator[str]:
    yield from (f"events.{name}" for name, event in colony.events.items() if event.type == _OF_EVENTS.get(rate))
    if colony.settings.rates is not None:
        yield f"rates.{rate.removeprefix('first_year_')}"
    elif (section := _OF_THE_CURVES.get(rate)) in colony.settings.vitals:
        yield from (str(section), f"{section}.relationship")


def _has_fitted_effects(rate: str, colony: StudyColony) -> bool:
    """Data can then move its years about a mean that is fixed."""
    rates = colony.settings.rates
    given = rates.given.get(rate.removeprefix("first_year_")) if rates else None
    return given is None or given.sd is not None or "|" in (given.formula or "")
