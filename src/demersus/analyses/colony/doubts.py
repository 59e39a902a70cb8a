"""Settings and data of a colony that are allowed, but that look like a slip or would mislead."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from demersus.analyses.colony.build import StudyColony
from demersus.analyses.colony.parameters import middle
from demersus.analyses.colony.settings import Oiling

_ODD_CHICKS, _ODD_SURVIVAL = 20, 0.25
_ODD_PREY = 10
"""Times the next highest index, or times the reference."""
_ODD_CV = 20
"""Times the median CV, either way."""


def doubts(colony: StudyColony) -> list[str]:
    cautions = [*_odd_rates(colony), *_odd_prey(colony), *_prey_beyond_the_fit(colony)]
    if colony.scenarios.names:
        cautions += stopped_movement(colony)
    return [*cautions, *_odd_cvs(colony)]


def stopped_movement(colony: StudyColony) -> list[str]:
    """For any analysis of the future: a caution if arrivals or departures go on until the last count, and then stop."""
    stopped = []
    for name, event in colony.events.items():
        if isinstance(event, Oiling):
            continue
        (size,) = (parameter.value for parameter in colony.parameters if parameter.name == name)
        if size != 0 and event.last_year is not None and event.last_year >= colony.years[-1] - 1:
            stopped.append(name)
    if not stopped:
        return []
    return [
        f"At {colony.name}, the movement of birds in {', '.join(stopped)} lasts to the end of the data, and "
        "projections stop it. If it goes on, they are wrong."
    ]


def _odd_rates(colony: StudyColony) -> Iterator[str]:
    """Among the means and levels that `[rates]` or `[priors]` gives."""
    given = [one for one in colony.parameters if one.key in ("mean", "levels") and not one.has_default_prior]
    for parameter in given:
        if parameter.owner == "rates.fledging" and (chicks := middle(parameter.value)) > _ODD_CHICKS:
            yield f"{parameter.setting} gives {chicks:g} chicks for each pair. Check that it is no percentage."
    survivals = [middle(parameter.value) for parameter in given if parameter.owner == "rates.survival"]
    has_all = not any(one.owner == "rates.survival" and one.has_default_prior for one in colony.parameters)
    if survivals and has_all and survivals[-1] < _ODD_SURVIVAL:
        yield f"The survival of the oldest birds at {colony.name} is {survivals[-1]:g}. Check that it is not mortality."


def _odd_prey(colony: StudyColony) -> Iterator[str]:
    for name, index in colony.prey.items():
        highest = pd.Series(index.at(colony.years), colony.years - index.settings.lag).nlargest(2)
        if index.is_prey and len(highest) == 2 and highest.iloc[0] > _ODD_PREY * min(highest.iloc[1], 1):
            yield f"The prey index '{name}' is {highest.iloc[0]:.3g} in {highest.index[0]}. Check its units."


def _prey_beyond_the_fit(colony: StudyColony) -> Iterator[str]:
    named = [vital.prey for vital in colony.settings.vitals.values()] or colony.acting_prey
    for name, future in zip(named, colony.scenarios.prey, strict=True):
        if not name or not colony.prey[name].is_prey:
            continue
        index = colony.prey[name]
        highest = pd.Series(index.at(colony.years)).max()
        if np.nanmax(future, initial=0) > 2 * highest:
            yield (
                f"A projection takes the prey index '{name}' to {np.nanmax(future):.3g}, but the highest fitted is "
                f"{highest:.3g}. Levels are shares of the reference, {index.reference:.7g}; series are not."
            )


def _odd_cvs(colony: StudyColony) -> Iterator[str]:
    for name in colony.settings.observations:
        cv = pd.Series(colony.data.get(f"{name}_cv", float("nan")), colony.years).dropna()
        if years := cv.index[(cv > _ODD_CV * cv.median()) | (_ODD_CV * cv < cv.median())].tolist():
            yield f"The CV of {name} in {', '.join(map(str, years))} is far from the others. Check its units."
