"""The models that a comparison ranks."""

import itertools
import math

import pandas as pd

from demersus.analyses.checks.settings import Comparison
from demersus.analyses.colony.build import StudyColony
from demersus.analyses.colony.model import StudyModel, build_model
from demersus.analyses.colony.observations import index_of
from demersus.analyses.colony.setup import ColonySetup
from demersus.analyses.colony.uninformed import refuse_uninformed_rates
from demersus.analyses.colony.variants import build_variants
from demersus.errors import InputError, SettingError
from demersus.studies.document import parse_changes

_MOST_MODELS = 200


def candidates(setup: ColonySetup, settings: Comparison) -> dict[str, StudyModel]:
    """The base case, the sensitivities that are compared with it, and each combination of the factors' levels."""
    models = {"base": setup.model} | _compared_sensitivities(setup)
    if math.prod(map(len, settings.factors.values())) > _MOST_MODELS:
        raise SettingError("comparison.factors", f"their levels make over {_MOST_MODELS} models", "Use fewer")
    if settings.factors:
        for combination in itertools.product(*settings.factors.values()):
            levels = dict(zip(settings.factors, combination, strict=True))
            name = ";".join(f"{factor}={level}" for factor, level in levels.items())
            models[name] = _model_at(setup, settings, name, levels)
    return models


def _compared_sensitivities(setup: ColonySetup) -> dict[str, StudyModel]:
    models = {}
    for variant in setup.shared(build_variants):
        if not variant.settings.compare or variant.model is None:
            continue
        if difference := _difference(setup.model, variant.model):
            setup.files.warn(f"The sensitivity '{variant.name}' has {difference}, so their AICs cannot be compared.")
        else:
            models[variant.name] = variant.model
    return models


def _model_at(setup: ColonySetup, settings: Comparison, name: str, levels: dict[str, str]) -> StudyModel:
    document = changed = setup.files.study.document
    for factor, level in levels.items():
        origin = document.locate(f"comparison.factors.{factor}.{level}") + ":"
        changed = changed.changed(parse_changes(settings.factors[factor][level], origin))
    try:
        with setup.files.aside():
            model = build_model(setup.files, changed.data)
        refuse_uninformed_rates(model)
    except SettingError as error:
        raise InputError(changed.locate(error.place), f"in the model {name}, {error.cause}", error.remedy) from None
    if difference := _difference(setup.model, model, "other data or years"):
        cause = f"the model {name} has {difference}, so their likelihoods cannot be compared"
        raise SettingError("comparison.factors", cause, "Make such a change a sensitivity")
    return model


def _difference(base: StudyModel, other: StudyModel, other_data: str = "other data") -> str | None:
    """What keeps two likelihoods from being of the same thing."""
    if list(map(_data_of, base.colonies)) != list(map(_data_of, other.colonies)):
        return f"{other_data} than the base case"
    for ours, theirs in zip(base.colonies, other.colonies, strict=True):
        for name in ours.settings.indices:
            usual, changed = (index_of(colony.model.observations, name) for colony in (ours, theirs))
            if usual.sample_size != changed.sample_size:
                return f"{other_data} than the base case"
            if usual.family.support != changed.family.support:
                return (
                    f"a likelihood of the {changed.family.support} of '{name}', where the base case has one of its "
                    f"{usual.family.support}"
                )
    return None


def _data_of(colony: StudyColony) -> tuple[object, ...]:
    """A c-hat counts as data, since it divides the likelihood. A CV does not, since it is part of the model."""
    observed = {
        name: pd.Series(values, colony.years).dropna().to_dict()
        for name, values in colony.data.items()
        if not name.endswith("_cv")
    }
    return colony.name, observed, [parameter.value for parameter in colony.parameters if parameter.key == "c_hat"]
