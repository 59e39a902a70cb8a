"""The operating models of a study: every combination of its alternatives, each coupled to its colonies."""

import dataclasses
import itertools
import math
from typing import Any

from demersus.analyses.colony.model import StudyModel, build_model
from demersus.analyses.colony.setup import ColonySetup
from demersus.analyses.colony.uninformed import refuse_uninformed_rates
from demersus.analyses.fishery import settings as schema
from demersus.analyses.fishery.build import CoupledFishery, couple, couple_study
from demersus.errors import InputError, SettingError
from demersus.report.fishery.results import WEIGHTED, WORST
from demersus.studies.document import Document, parse_changes
from demersus.studies.schema import validate

_MOST_MODELS = 200
_SAME_IN_ALL = (
    *("rules", "baseline", "shown", "first_year", "last_year", "unit", "quantity", "risk_level"),
    *("trajectories", "replicates", "alternatives", "frontier", "tuning", "baseline_years"),
)
"""The settings of a fishery that say what is tested and how it is judged, and not what the world is like."""


@dataclasses.dataclass(frozen=True, eq=False)
class OperatingModel:
    name: str
    alternatives: dict[str, str]
    """The one that it takes, for each uncertainty."""
    weight: float
    """Those of a set add up to 1."""
    birds: StudyModel
    """Models that differ only in their fish have the very same one."""
    has_base_birds: bool
    coupled: CoupledFishery


def operating_models(setup: ColonySetup) -> list[OperatingModel]:
    """None if the study lists no alternatives. Unlike a sensitivity, one that cannot be built stops the study."""
    base = setup.shared(couple_study)
    uncertainties = base.settings.alternatives
    if not uncertainties:
        return []
    if (count := math.prod(map(len, uncertainties.values()))) > _MOST_MODELS:
        raise SettingError("fishery.alternatives", f"they make {count:,} models", f"Keep to {_MOST_MODELS}")
    for uncertainty, names in uncertainties.items():
        for name in names.keys() & {WEIGHTED, WORST}:
            raise SettingError(
                f"fishery.alternatives.{uncertainty}.{name}", "this name is kept for the set", "Rename it"
            )
    birds = {_of_birds(setup.files.study.document.data): setup.model}
    choices = [dict(zip(uncertainties, names, strict=True)) for names in itertools.product(*uncertainties.values())]
    return [_operating_model(setup, base, chosen, birds) for chosen in choices]


def _operating_model(
    setup: ColonySetup, base: CoupledFishery, chosen: dict[str, str], birds: dict[str, StudyModel]
) -> OperatingModel:
    """`birds` keeps each model of the colonies that has been built."""
    document, weight, name = setup.files.study.document, 1.0, "+".join(chosen.values())
    for uncertainty, choice in chosen.items():
        alternatives = base.settings.alternatives[uncertainty]
        origin = setup.files.study.document.locate(f"fishery.alternatives.{uncertainty}.{choice}.set") + ":"
        document = document.changed(parse_changes(alternatives[choice].set, origin))
        weight *= alternatives[choice].weight / sum(one.weight for one in alternatives.values())
    already_said = setup.files.warnings
    try:
        with setup.files.aside():
            model, coupled = _coupled(setup, document, birds)
            cautions = [text for text in setup.files.warnings if text not in already_said]
        _refuse_other_question(base, coupled)
    except SettingError as error:
        raise InputError(document.locate(error.place), f"in the model '{name}', {error.cause}", error.remedy) from None
    for text in cautions:
        if not any(said.endswith(text) for said in already_said):
            setup.files.warn(f"In the model '{name}' and perhaps others: {text}")
    return OperatingModel(name, chosen, weight, model, model is setup.model, coupled)


def _coupled(setup: ColonySetup, document: Document, birds: dict[str, StudyModel]) -> tuple[StudyModel, CoupledFishery]:
    identity = _of_birds(document.data)
    if identity not in birds:
        birds[identity] = build_model(setup.files, document.data)
        refuse_uninformed_rates(birds[identity])
    try:
        fishery = validate(schema.Fishery, document.data.get("fishery", {}))
    except SettingError as error:
        raise SettingError(f"fishery.{error.place}", error.cause, error.remedy) from None
    model = birds[identity]
    return model, couple(setup.files, model._replace(settings=model.settings.model_copy(update={"fishery": fishery})))


def _of_birds(data: dict[str, Any]) -> str:
    return repr(data | {"fishery": None})


def _refuse_other_question(base: CoupledFishery, coupled: CoupledFishery) -> None:
    remedy = "Make this change in a sensitivity. The models of a set must all answer the same question"
    for key in _SAME_IN_ALL:
        if getattr(coupled.settings, key) != getattr(base.settings, key):
            raise SettingError(f"fishery.{key}", "this differs from the base case", remedy)

    def judged(one: CoupledFishery) -> dict[str, object]:
        stocks = one.settings.all_stocks
        return {
            "list of colonies": one.colony_names,
            "list of stocks": list(stocks),
            "list of stocks with a risk_level": [name for name in stocks if stocks[name].risk_level],
            "number of trajectories": one.trajectories,
            "reference_year": one.colony_years.reference,
            "report_year": one.colony_years.report,
        }

    for what, value in judged(coupled).items():
        if value != judged(base)[what]:
            if what.endswith("year"):
                remedy = "Set it in [fishery], since its default follows the fit and the lag"
            raise SettingError("fishery.alternatives", f"the {what} differs from that of the base case", remedy)
