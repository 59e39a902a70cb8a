"""A colony's birds in its first year, and the random effects of its demographic noise."""

import math

import numpy as np

from demersus.analyses.colony.parameters import middle, section_parameters
from demersus.analyses.colony.settings import Colony, ColonyStudy
from demersus.colony.vitals import LUCK
from demersus.errors import SettingError
from demersus.inference.parameters import Parameter
from demersus.inference.priors import STANDARD_NORMAL, Prior

_COUNTS_OF_ADULTS = ("breeding_pairs", "moult_counts")
_SD_OF_INITIAL_BREEDERS = 1.0
_SD_OF_FREE_AGES = 1.0
"""Both are of logarithms."""


def with_default_start(study: ColonyStudy, data: dict[str, np.ndarray], has_history: bool) -> ColonyStudy:
    """Under `[rates]`, a first count gives a weak prior on the first breeders, and the data say their ages."""
    colony, defaults = study.colony, {}
    if study.rates is not None and colony.log_initial_size is None and colony.initial_age_decay is None:
        if colony.initial_breeders is None:
            median = float(f"{_first_count(study, data):.3g}")
            defaults["initial_breeders"] = Prior("lognormal", (median, _SD_OF_INITIAL_BREEDERS), 0, math.inf)
        if "initial_ages" not in colony.model_fields_set:
            defaults["initial_ages"] = "free" if has_history else "stable"  # type: ignore[assignment]
    colony = colony.model_copy(update=defaults)
    if "initial_breeders" in defaults:
        colony.model_fields_set.discard("initial_breeders")  # So that `check` lists its prior among the defaults.
    _refuse_unclear_ages(colony)
    if colony.initial_ages == "free" and colony.initial_age_sd is None:
        colony = colony.model_copy(update={"initial_age_sd": _SD_OF_FREE_AGES})
    return study.model_copy(update={"colony": colony})


def _first_count(study: ColonyStudy, data: dict[str, np.ndarray]) -> float:
    for name, index in study.indices.items():
        counts = data[name][data[name] > 0]
        if index.type in _COUNTS_OF_ADULTS and len(counts):
            return float(counts[0]) / middle(dict(index)["observability"])
    remedy = "Give the breeding females of the first year, as a number or a prior"
    raise SettingError("colony.initial_breeders", "no count of pairs or moulters says how large the colony is", remedy)


def usual_size(colony: Colony) -> float:
    """Roughly, the breeding females of the first year."""
    if colony.initial_breeders is not None:
        return middle(colony.initial_breeders)
    assert colony.log_initial_size is not None and colony.initial_age_decay is not None
    decay = middle(colony.initial_age_decay)
    return math.exp(middle(colony.log_initial_size) - decay * colony.first_breeding_age) / -math.expm1(-decay)


def _refuse_unclear_ages(colony: Colony) -> None:
    """The first year's birds are given in one of two ways, and the plus group must breed."""
    if colony.first_breeding_age > colony.plus_group:
        cause = f"age {colony.first_breeding_age} is above the plus group, {colony.plus_group}"
        raise SettingError("colony.first_breeding_age", cause, "Raise colony.plus_group to at least that age")
    by_breeders = colony.initial_breeders is not None
    remedy = "Give log_initial_size and initial_age_decay, or initial_breeders"
    for key, value in (("log_initial_size", colony.log_initial_size), ("initial_age_decay", colony.initial_age_decay)):
        if value is None and not by_breeders:
            raise SettingError(f"colony.{key}", "this setting is missing", remedy)
        if value is not None and by_breeders:
            raise SettingError(f"colony.{key}", "initial_breeders is given too", remedy)
    if "initial_ages" in colony.model_fields_set and not by_breeders:
        remedy = "Remove it, or give initial_breeders in place of log_initial_size and initial_age_decay"
        raise SettingError("colony.initial_ages", "initial_age_decay already sets the first year's ages", remedy)
    if colony.initial_age_sd is not None and colony.initial_ages != "free":
        raise SettingError("colony.initial_age_sd", "the first year's ages are not free", 'Set initial_ages = "free"')


def start_parameters(colony: Colony) -> list[Parameter]:
    """Free ages are the stable ones, each but the plus group times a lognormal effect."""
    parameters = section_parameters(colony, "colony", "")
    if colony.initial_ages == "free":
        ages = tuple(range(1, colony.plus_group))
        given = ("initial_age_effects", "initial_age_effect", "Random effect", STANDARD_NORMAL)
        parameters.append(Parameter("colony", *given, years=ages, random=True))
    return parameters


def luck_parameters(study: ColonyStudy, years: np.ndarray) -> list[Parameter]:
    """One effect a year for each class of birds that chance can change, as `Vitals` lays them out."""
    colony, rates = study.colony, study.rates
    if not colony.demographic_noise:
        return []
    ages = {"of_on_time": range(1, colony.plus_group + 1)}
    if rates is not None and rates.first_breeding is not None:
        ages["of_late"] = range(colony.first_breeding_age + 1, colony.plus_group + 1)
        ages["of_starting"] = range(colony.first_breeding_age, colony.plus_group)
    if study.skips_breeding:
        ages["of_nesting"] = range(1)
    return [
        Parameter(
            LUCK,
            key,
            f"luck_{key}_{age}",
            "Random effect",
            STANDARD_NORMAL,
            tuple(years.tolist()),
            True,
            in_vector=True,
        )
        for key, its_ages in ages.items()
        for age in its_ages
    ]
