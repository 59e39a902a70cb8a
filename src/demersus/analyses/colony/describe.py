"""A colony model in words and tables."""

import re
from typing import Any

import numpy as np
import pandas as pd

from demersus.analyses.colony.build import StudyColony
from demersus.analyses.colony.describe_rates import life_cycle, life_cycle_facts
from demersus.analyses.colony.events import stand_ins_for_tags
from demersus.analyses.colony.model import StudyModel, places_of_inputs
from demersus.analyses.colony.observations import index_of
from demersus.analyses.colony.prey import PreyIndex
from demersus.analyses.colony.settings import Emigration, Event, FirstYear, Index, Oiling, Reproduction, Survival
from demersus.inference.parameters import Parameter
from demersus.inference.priors import Prior

_ENCOUNTERS = {"recoveries": "found dead", "joint": "later encounters, alive or dead"}


def sentences(colony: StudyColony) -> list[str]:
    """The structure of the model."""
    study, ages, scenarios = colony.settings, colony.settings.colony, colony.scenarios
    span = f"{colony.years[0]}-{colony.years[-1]}" if len(colony.years) > 1 else f"from {colony.years[0] + 1}"
    lines = [
        f"Females at {colony.name}, {span}, at ages 1 to {ages.plus_group}+, "
        f"breeding from age {ages.first_breeding_age}.",
        *_curves(colony),
        *life_cycle(colony),
    ]
    if ages.demographic_noise:
        lines.append("Births and deaths are by chance, which matters in a small colony.")
    lines += [f"Event '{name}': {_event(colony, event)}." for name, event in colony.events.items()]
    lines += [f"Observation '{name}': {_observation(colony, name)}." for name in study.observations]
    if scenarios.names:
        is_plain = study.rates is not None and scenarios.names == ["base"]
        lines.append(f"Projected to {scenarios.years[-1]}{'' if is_plain else ' under ' + ', '.join(scenarios.names)}.")
    return lines


def _curves(colony: StudyColony) -> list[str]:
    study = colony.settings
    if study.survival is None or study.reproduction is None:
        return []
    adult_rate = "survival" if study.survival.relationship.form.startswith("logit-") else "mortality"
    lines = [
        f"Adult {adult_rate} {_process(colony, study.survival)}",
        f"Reproductive success {_process(colony, study.reproduction)}",
    ]
    if study.first_year_survival:
        lines.append(f"First-year survival {_process(colony, study.first_year_survival)}")
    if study.reproduction.carrying_capacity is not None:
        lines.append("Recruitment falls as breeders increase, and would stop at the carrying capacity.")
    return lines


def _event(colony: StudyColony, event: Event) -> str:
    if isinstance(event, Oiling):
        return f"{event.type} in {event.year}"
    years = _span(event.first_year or colony.years[0], event.last_year)
    text = f"{event.type} {years}, at age {event.age}"
    return f"{text}, to {event.to}" if isinstance(event, Emigration) else text


def _span(first_year: int, last_year: int | None) -> str:
    if last_year is None:
        return f"from {first_year} onwards"
    return f"in {first_year}" if last_year == first_year else f"in {first_year}-{last_year}"


def _observation(colony: StudyColony, name: str) -> str:
    observation = colony.settings.observations[name]
    if isinstance(observation, Index):
        index, years = index_of(colony.model.observations, name), pd.notna(colony.data[name]).sum()
        what = observation.type.replace("_", " ") + (" by the mother's age" if index.ages else "")
        values = f" ({index.sample_size:,} values)" if index.sample_size > years else ""
        error = "Poisson" if index.family.name == "poisson" else index.family.name
        return f"{what} in {years} years{values}, with {error} error"
    marked, resighted = np.nansum(colony.data[f"{name}_marked"]), np.nansum(colony.data[f"{name}_resighted"])
    return f"{marked:,.0f} marked birds with {resighted:,.0f} {_ENCOUNTERS.get(observation.data_type, 'resightings')}"


def method(model: StudyModel) -> list[str]:
    """What a user could not tell of the fit from the study file."""
    return [*_sharing(model), *_kind_of_fit(model)]


def _sharing(model: StudyModel) -> list[str]:
    """Which inputs the study's `shared` reaches, and at which colonies."""
    colonies_by_input: dict[tuple[str, int], list[str]] = {}
    for colony, places in zip(model.colonies, model.places, strict=True):
        for parameter, (place, *_) in places_of_inputs(colony, places):
            if not parameter.random:
                colonies_by_input.setdefault((parameter.name, place), []).append(colony.name)
    lines = []
    for (name, _), colonies in colonies_by_input.items():
        if len(colonies) > 1:
            sharers = "all colonies" if colonies == model.names else f"{', '.join(colonies[:-1])} and {colonies[-1]}"
            lines.append(f"Input '{name}' is shared by {sharers}, and is estimated once.")
    return lines


def _kind_of_fit(model: StudyModel) -> list[str]:
    if not model.has_history:
        return ["There are no observations, so nothing is fitted. Each run draws the inputs from their priors."]
    if model.problem.marginal and not model.method_stated and model.settings.rates is not None:
        return ["The random effects are integrated out, so the mode is that of the marginal likelihood."]
    if model.problem.marginal and not model.method_stated:
        return ["The SD of a random effect is estimated, so the mode is that of the marginal likelihood."]
    vitals = [vital for colony in model.colonies for vital in colony.settings.vitals.values()]
    if not model.region.normalised and any(vital.sd != 0 and vital.distribution != "logit-normal" for vital in vitals):
        return [
            "The SDs of the random effects are fixed, so the posterior is that of eq. 24 as printed, whose penalties "
            'and limits also weigh on the curves. For the priors as written, set mode.method = "laplace".'
        ]
    return []


def _process(colony: StudyColony, settings: Survival | Reproduction | FirstYear) -> str:
    curve = "does not depend on prey"
    if settings.acting:
        curve = f"is a {settings.relationship.form} function of {_prey_index(colony.prey[settings.acting])}"
    if settings.sd == 0:
        return f"{curve}, with no random effect."
    noise = f"a {settings.distribution} random effect"
    if not isinstance(settings, FirstYear) and settings.distribution != "logit-normal" and settings.balance_weight > 0:
        noise += " balanced about the curve"
    return f"{curve}, with {noise}."


def _prey_index(index: PreyIndex) -> str:
    terms = []
    for series, weight in index.settings.series.items():
        term = series if weight == 1 else f"{weight:g} x {series}"
        share = index.settings.shares.get(series)
        terms.append(f"{term} x {share}" if share else term)
    recipe = f"{' + '.join(terms)}, divided by {index.reference:.7g}"
    if index.settings.lag:
        recipe += f", lag {index.settings.lag}"
    return f"the prey index '{index.name}' ({recipe})"


def inputs_table(colony: StudyColony) -> pd.DataFrame:
    """Every input, with its prior or its fixed value."""
    rows = []
    for parameter in colony.parameters:
        if not parameter.random:
            setting, is_estimated = parameter.setting, isinstance(parameter.value, Prior)
            value = str(parameter.value) if is_estimated else f"{parameter.value:.12g}"
            rows.append((parameter.name, setting, _meaning(parameter), is_estimated, value))
    return pd.DataFrame(rows, columns=["quantity", "setting", "description", "estimated", "value"])


def _meaning(parameter: Parameter) -> str:
    """First-year survival borrows the curves of reproduction, whose inputs are described as those of success."""
    if parameter.owner != "first_year_survival.relationship":
        return parameter.description
    text = re.sub(r"\b([Rr]eproductive )?success\b", "first-year survival", parameter.description)
    return text[:1].upper() + text[1:]


def default_priors(colony: StudyColony) -> pd.DataFrame:
    """Those that the study has left as they are."""
    defaults = [one for one in colony.estimated if one.has_default_prior]
    if "initial_breeders" not in colony.settings.colony.model_fields_set:
        defaults = [one for one in colony.estimated if one.name == "initial_breeders"] + defaults
    rows = [(one.name, str(one.value), one.description) for one in defaults]
    return pd.DataFrame(rows, columns=["quantity", "prior", "description"])


def data_table(colony: StudyColony) -> pd.DataFrame:
    """The observations, and the prey index that acts in each year."""
    prey = {f"prey_{name}": index.at(colony.years) for name, index in colony.prey.items()}
    return pd.DataFrame({"year": colony.years} | colony.data | prey)


def facts(colony: StudyColony) -> dict[str, Any]:
    """What the report needs to know of the model."""
    scenarios = colony.scenarios
    return {
        "description": sentences(colony),
        "first_year": int(colony.years[0]),
        "last_year": int(colony.years[-1]),
        "quantity": scenarios.quantity,
        "scenarios": scenarios.names,
        "shown": scenarios.shown,
        "reference_year": scenarios.reference_year,
        "varied_prey": scenarios.varied,
        "prey_references": {name: index.reference for name, index in colony.prey.items()},
        "families": {name: index_of(colony.model.observations, name).family.name for name in colony.settings.indices},
        "stand_ins_for_tags": stand_ins_for_tags(colony.settings, colony.events),
        **life_cycle_facts(colony),
    }
