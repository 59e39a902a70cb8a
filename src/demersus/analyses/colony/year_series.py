"""The series of year effects that act on one colony's rates, and the inputs that tie them together."""

import itertools
import zlib
from typing import NamedTuple

import numpy as np

from demersus.analyses.colony.coefficients import Naming
from demersus.colony.year_effects import OWNER, YearEffects
from demersus.errors import SettingError
from demersus.inference.parameters import Parameter
from demersus.inference.priors import STANDARD_NORMAL, Prior

CORRELATION_PRIOR = Prior("uniform", (-0.95, 0.95), -0.95, 0.95)
_MOST_CORRELATED = 6


class YearSeries(NamedTuple):
    name: str
    """Such as survival_age<1."""
    scope: str | None
    """As a `Parameter` has it."""
    group: str = ""
    """Series of one group are correlated."""
    autocorrelation: Parameter | None = None
    setting: str = ""
    """The rate's, for messages."""

    @property
    def name_of_effects(self) -> str:
        return f"{self.name}_year_effect"

    @property
    def stands_alone(self) -> bool:
        """Whether it is of one colony, and is correlated with no other series."""
        return self.scope is None and not self.group


def build_year_effects(
    series: list[YearSeries], years: np.ndarray, colony: str
) -> tuple[YearEffects | None, list[Parameter]]:
    if not series:
        return None, []
    labels = tuple(years.tolist())
    parameters = [
        Parameter(
            OWNER, "effects", one.name_of_effects, "Random effect", STANDARD_NORMAL, labels, random=True
        )._replace(in_vector=True, scope=one.scope)
        for one in series
    ]
    owners = [colony if one.scope is None else one.scope for one in series]
    streams = [zlib.crc32(f"{owner}\n{one.name}".encode()) >> 2 for owner, one in zip(owners, series, strict=True)]
    correlated, correlations = _correlations(series)
    autocorrelations = list(dict.fromkeys(one.autocorrelation for one in series if one.autocorrelation))
    autocorrelated = np.array([[1.0 * (one.autocorrelation == other) for other in autocorrelations] for one in series])
    effects = YearEffects(np.array(streams), correlated, autocorrelated if autocorrelations else None)
    return effects, parameters + correlations + autocorrelations


def _correlations(series: list[YearSeries]) -> tuple[np.ndarray | None, list[Parameter]]:
    pairs, parameters = [], []
    for group in dict.fromkeys(one.group for one in series if one.group):
        members = [number for number, one in enumerate(series) if one.group == group]
        _refuse_unfit_group(group, [series[number] for number in members])
        for earlier, later in itertools.combinations(members, 2):
            pairs.append((later, earlier))
            is_partial = earlier != members[0]
            parameters.append(_correlation(series[earlier], series[later], is_partial))
    places = np.zeros((len(series), len(series), len(pairs)))
    for number, pair in enumerate(pairs):
        places[*pair, number] = 1
    return places if pairs else None, parameters


def _correlation(first: YearSeries, second: YearSeries, is_partial: bool) -> Parameter:
    """It is the same at every colony that has it."""
    description = f"Correlation of the year effects on {first.name} and on {second.name}"
    naming = Naming("partial_correlation" if is_partial else "correlation", "", OWNER, scope="")
    if is_partial:
        description += ", given the earlier ones of their group"
    parameter = naming.parameter("correlations", f"{first.name}_{second.name}", description, CORRELATION_PRIOR)
    return parameter._replace(possible=(-1, 1))


def _refuse_unfit_group(group: str, members: list[YearSeries]) -> None:
    setting = members[-1].setting
    if not 2 <= len(members) <= _MOST_CORRELATED:
        cause = f"the group '{group}' has {len(members)} series of year effects, and needs from 2 to {_MOST_CORRELATED}"
        raise SettingError(setting, cause, "Give the same name to the rates that are to be correlated")
    if len({one.scope for one in members}) > 1:
        cause = f"in the group '{group}', some effects are shared by colonies and some are not"
        raise SettingError(setting, cause, "Give the terms of each colony a group of their own")
