"""From the settings that are model inputs to parameters, each checked against its range."""

import math
from collections.abc import Mapping

from demersus.errors import SettingError
from demersus.inference.declared import About
from demersus.inference.parameters import Parameter
from demersus.inference.priors import Prior
from demersus.studies.schema import Section

_KEYS_OF_SDS = ("sd", "additional_sd", "initial_age_sd")
_LEAST_PLAUSIBLE = 0.01
"""A quantile of a prior."""


def abouts(section: Section) -> dict[str, About]:
    """The section's fields that are inputs of the model."""
    inputs = {}
    for key, field in type(section).model_fields.items():
        for note in field.metadata:
            if isinstance(note, About):
                inputs[key] = note
    return inputs


def section_parameters(section: Section, owner: str, prefix: str, names: Mapping[str, str] = {}) -> list[Parameter]:
    """In results each input is called by `prefix` and its key, unless `names` has another name for it."""
    parameters = []
    for key, about in abouts(section).items():
        given = getattr(section, key)
        if given is not None and not isinstance(given, str):
            name = names.get(key, prefix + key)
            value = within(given, about, f"{owner}.{key}")
            possible = (about.lower, about.upper)
            parameters.append(
                Parameter(owner, key, name, about.description, value, possible=possible, is_sd=key in _KEYS_OF_SDS)
            )
    return parameters


def within(value: float | Prior, about: About, key: str) -> float | Prior:
    """A number or a uniform prior must lie in the input's range. Other priors are cut to it."""
    if not isinstance(value, Prior):
        if not about.lower <= value <= about.upper or (about.above_lower and value == about.lower):
            raise SettingError(key, f"{value:g} is out of range", _range_in_words(about))
        return value
    cut = value._replace(lower=max(value.lower, about.lower), upper=min(value.upper, about.upper))
    if (value.family == "uniform" and cut != value) or not cut.lower < cut.quantile(0.5) < cut.upper:
        raise SettingError(key, f"the prior {value} reaches out of range", _range_in_words(about))
    return cut


def _range_in_words(about: About) -> str:
    limits = []
    if math.isfinite(about.lower):
        limits.append(f"above {about.lower:g}" if about.above_lower else f"at least {about.lower:g}")
    if math.isfinite(about.upper):
        limits.append(f"at most {about.upper:g}")
    return "It must be " + " and ".join(limits)


def least(value: float | Prior) -> float:
    """A number, or the least plausible value under a prior."""
    return float(value.quantile(_LEAST_PLAUSIBLE)) if isinstance(value, Prior) else value


def middle(value: float | Prior) -> float:
    """A number, or the median of a prior."""
    return float(value.quantile(0.5)) if isinstance(value, Prior) else value


def with_priors(parameters: list[Parameter], priors: Mapping[str, float | Prior]) -> list[Parameter]:
    """With what the study's `[priors]` gives in place of the defaults."""
    replaced = []
    for parameter in parameters:
        if parameter.has_default_prior and parameter.name in priors:
            assert parameter.possible is not None
            value = within(priors[parameter.name], About("", *parameter.possible), parameter.setting)
            parameter = parameter._replace(value=value, has_default_prior=False)
        replaced.append(parameter)
    return replaced
