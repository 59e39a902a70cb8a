"""A life cycle of `[rates]` in words."""

from typing import Any

import numpy as np

from demersus.analyses.colony.build import StudyColony
from demersus.analyses.colony.life_cycle import ages_of, maximum_of
from demersus.analyses.colony.rate_settings import Rate
from demersus.colony.covariates import SIZE
from demersus.colony.rate_forms import FormulaRate
from demersus.colony.stated import Reported, StatedRates
from demersus.inference.priors import Prior

_FIRST_AGES = {
    "steady": "those of a colony that holds its size",
    "stable": "those that its rates settle to",
    "free": "estimated, about those that its rates settle to",
}


def life_cycle(colony: StudyColony) -> list[str]:
    study = colony.settings
    if study.rates is None:
        return []
    acting = {one.rate for one in colony.rates.source.reported} if isinstance(colony.rates.source, StatedRates) else ()
    lines = [
        _rate(colony, name, rate) if name != "movement" or name in acting else "No birds move to another colony."
        for name, rate in study.rates.given.items()
    ]
    if study.rates.first_breeding is None:
        lines.append(f"All start to breed at age {study.colony.first_breeding_age}.")
    if study.rates.breeding is None:
        lines.append("All that have started nest every year.")
    if study.colony.initial_breeders is not None:
        lines.append(f"The first year's ages are {_FIRST_AGES[study.colony.initial_ages]}.")
    return lines


def life_cycle_facts(colony: StudyColony) -> dict[str, Any]:
    """What the report needs to know of it. The papers' curves have none."""
    source = colony.rates.source
    if not isinstance(source, StatedRates):
        return {}
    curves = [
        {"quantity": name, "of": reported.name, "covariate": None if row == SIZE else colony.acting_prey[row]}
        for name, reported, row in source.drawn_curves
    ]
    return {
        "rate_classes": [_rate_class(colony, reported) for reported in source.reported],
        "rate_curves": curves,
        "input_scopes": {one.name: one.scope for one in colony.estimated if one.scope is not None and not one.random},
        "regional_observations": [owner.removeprefix("observations.") for owner in colony.model.spanning],
    }


def _rate_class(colony: StudyColony, reported: Reported) -> dict[str, Any]:
    """Its ages and its destination are in the names of the means that are taken of it."""
    assert colony.settings.rates is not None
    means = [name for name, series in colony.rates.means.items() if series == reported.name]
    maximum = maximum_of(reported.rate, colony.settings.rates.given[reported.rate])
    acts = colony.rates.acting_years.get(reported.name)
    return {
        "quantity": reported.name,
        "rate": reported.rate,
        "ages": [int(name.rpartition("age=")[2]) for name in means if "age=" in name],
        "to": reported.name.partition("_to=")[2].rpartition(";age=")[0],
        "maximum": maximum if np.isfinite(maximum) else None,
        "years": [] if acts is None else colony.years[acts][[0, -1]].tolist(),
    }


def _rate(colony: StudyColony, name: str, rate: Rate) -> str:
    ages = ages_of(name, colony.settings)
    if rate.formula is not None:
        form = f"follows {rate.formula}{_centres(colony, name)}"
    elif rate.to is not None:
        form = "is " + "; ".join(f"to {to}, {_by_age(values, ages)}" for to, values in rate.to.items())
    else:
        form = f"is {_by_age(rate.mean or [], ages)}" + (" to each other colony" if name == "movement" else "")
    if rate.maximum is not None:
        form += f", at most {rate.maximum:g}"
    return f"{name.replace('_', ' ').capitalize()} {form}.{_span(rate)}{_variation(rate, ages)}"


def _span(rate: Rate) -> str:
    if rate.last_year is None:
        return "" if rate.first_year is None else f" It acts from {rate.first_year} onwards."
    start = "up" if rate.first_year is None else f"from {rate.first_year}"
    return f" It acts {start} to {rate.last_year}, and not in projections."


def _by_age(values: list[float | Prior], ages: range) -> str:
    written = [str(value) if isinstance(value, Prior) else f"{value:g}" for value in values]
    if len(values) == 1:
        return written[0]
    younger = [f"{value} at age {age}" for value, age in zip(written[:-1], ages, strict=False)]
    return f"{', '.join(younger)} and {written[-1]} from age {ages[len(values) - 1]}"


def _variation(rate: Rate, ages: range) -> str:
    if rate.sd is None:
        return ""
    text = f" It varies between years with an SD of {_by_age(rate.sd, ages)}"
    if len(ages) > 1:
        text += ", separately at each age" if "age" in (rate.independent or []) else ", at all ages together"
    return text + "."


def _centres(colony: StudyColony, name: str) -> str:
    """The covariates' values at which the levels hold."""
    source = colony.rates.source
    form = source.forms.get(name) if isinstance(source, StatedRates) else None
    centres = {}
    for covariate in form.covariates if isinstance(form, FormulaRate) else ():
        variable = "size" if covariate.source == SIZE else colony.acting_prey[covariate.source]
        if covariate.function == "^":
            centres[f"{variable}^{covariate.argument:g}"] = covariate.centre
        elif covariate.function in ("", "log"):
            centres[str(variable)] = np.exp(covariate.centre) if covariate.function else covariate.centre
    listed = " and ".join(f"{variable} is {centre:.4g}" for variable, centre in centres.items())
    return f", whose levels hold where {listed}" if centres else ""
