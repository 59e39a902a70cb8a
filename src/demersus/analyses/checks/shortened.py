"""A study as it would have stood in an earlier year."""

import copy
from typing import Any

import numpy as np

from demersus.analyses.colony.build import StudyColony
from demersus.analyses.colony.model import StudyModel, build_model
from demersus.analyses.colony.observations import index_of
from demersus.colony.families import LOGNORMAL
from demersus.errors import SettingError
from demersus.studies.document import merged
from demersus.studies.files import StudyFiles

Section = dict[str, Any]


def shortened(files: StudyFiles, model: StudyModel, last_year: int, *, blind: bool, known_prey: bool) -> StudyModel:
    """Prey indices keep their references, so that the curves keep their meaning, and observations their families.

    A `blind` model goes without the priors that stand in for tags.
    """
    data = copy.deepcopy(model.document)
    data.pop("projection", None)
    for section in (data, *data.get("colonies", {}).values()):
        section.setdefault("colony", {})["last_year"] = last_year
        _shorten_spans(section.get("rates", {}), last_year)
        for event in section.get("events", {}).values() if blind else ():
            event.pop("level_without_tags", None)
    _leave_out_later_observations(model, data, last_year)
    data["shared"] = [key for key in model.settings.shared if _is_left(key, data)]
    for name in model.settings.prey:
        data["prey"][name]["reference"] = model.colonies[0].prey[name].reference
        if not known_prey:
            surveyed_until = min(last_year, model.settings.prey[name].last_year or last_year)
            data["prey"][name].update(last_year=surveyed_until, missing="autoregressive")
    with files.aside():
        return build_model(files, data)


def _shorten_spans(rates: Section, last_year: int) -> None:
    """A rate that had not begun is left out. Nobody then knew when one would end, so it goes on."""
    for name, rate in list(rates.items()):
        if isinstance(rate, dict) and rate.get("last_year", -np.inf) >= last_year:
            del rate["last_year"]
        if isinstance(rate, dict) and rate.get("first_year", -np.inf) >= last_year:
            del rates[name]
            if name == "movement":
                rates.pop("no_moves", None)


def _leave_out_later_observations(model: StudyModel, data: Section, last_year: int) -> None:
    """Each colony is given those that had begun, so that one can lack what the study gives to all."""
    sections = list((data.get("colonies") or {"": data}).values())
    of_all = data.pop("observations", {})
    for colony, section in zip(model.colonies, sections, strict=True):
        given = merged(copy.deepcopy(of_all), section.get("observations", {}))
        section["observations"] = {name: given[name] for name in given if _had_begun(model, colony, name, last_year)}
        _keep_families(colony, section["observations"])
    if not any(section["observations"] for section in sections):
        raise SettingError("observations", f"none has data up to {last_year}", "Peel fewer years")


def _is_left(key: str, data: Section) -> bool:
    """Whether a key of `shared` is not of an observation or a rate that every colony has lost."""
    heading, _, rest = key.partition(".")
    if heading not in ("observations", "rates") or not rest:
        return True
    sections = (data, *data.get("colonies", {}).values())
    return any(rest.partition(".")[0] in section.get(heading, {}) for section in sections)


def _had_begun(model: StudyModel, colony: StudyColony, name: str, last_year: int) -> bool:
    """Tags that span colonies are kept with the first of them."""
    until = model.years <= last_year
    if name in colony.settings.indices:
        return not np.isnan(colony.data[name][until]).all()
    keeper = next(one for one in (colony, *model.colonies) if name in one.settings.observations)
    return bool(np.nansum(keeper.data[f"{name}_resighted"][until]))


def _keep_families(colony: StudyColony, observations: Section) -> None:
    """State any family and SD that zeros chose, since a peel may end before the first zero."""
    for name, settings in colony.settings.indices.items():
        family = index_of(colony.model.observations, name).family
        if name in observations and settings.family is None and family != LOGNORMAL:
            (sd,) = (parameter.value for parameter in colony.parameters if parameter.name == f"{name}_sd")
            observations[name].update(family=family.name, sd=str(sd))
