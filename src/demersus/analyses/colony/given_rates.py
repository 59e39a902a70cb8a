"""From a rate that a study gives as numbers or priors, to its form and its parameters."""

import math
from typing import NamedTuple

import numpy as np

from demersus.analyses.colony.life_cycle import MEANINGS, Cells, ages_of, maximum_of
from demersus.analyses.colony.parameters import middle, within
from demersus.analyses.colony.rate_settings import Rate
from demersus.analyses.colony.settings import ColonyStudy
from demersus.analyses.colony.year_series import YearSeries
from demersus.colony import year_effects
from demersus.colony.moments import WIDEST
from demersus.colony.rate_forms import GivenRate, RateForm
from demersus.errors import SettingError
from demersus.inference.declared import About
from demersus.inference.parameters import Parameter
from demersus.inference.priors import Prior

_MOST_AUTOCORRELATION = 0.999


class BuiltRate(NamedTuple):
    """One rate of one colony, in any form."""

    form: RateForm
    """Its axis of series has only its own so far."""
    parameters: list[Parameter]
    series: list[YearSeries]
    class_of_cells: np.ndarray
    """Cells of one class always have the same rate."""
    sources: tuple[int, ...] = ()
    """Of its covariates."""


def build_given_rate(name: str, settings: Rate, study: ColonyStudy, cells: Cells, scope: str | None) -> BuiltRate:
    """`scope` is that of the colonies that have this same setting."""
    ages, maximum = ages_of(name, study), maximum_of(name, settings)
    means = {to: _inputs(name, "mean", values, ages, to, maximum) for to, values in _means(settings).items()}
    sds = _inputs(name, "sd", settings.sd or [], ages, "", math.inf)
    all_means = [mean for of_destination in means.values() for mean in of_destination]
    classes = [_class_of(age - ages[0], to, means, sds, settings) for age, to, _ in zip(*cells, strict=True)]
    distinct = list(dict.fromkeys(one for one, applies in zip(classes, cells.applies, strict=True) if applies))
    class_of_cells = np.array([distinct.index(one) if one in distinct else -1 for one in classes])
    class_of_cells[~cells.applies] = -1
    _refuse_impossible(name, distinct, class_of_cells, cells, maximum)
    series, series_of_classes = _year_series(name, settings, distinct, ages, scope)
    form = GivenRate(
        has_maximum=math.isfinite(maximum),
        room=1 / maximum,
        class_of_cells=1.0 * (class_of_cells[:, None] == np.arange(len(distinct))),
        mean_of_classes=_places([one.mean for one in distinct], all_means),
        sd_of_classes=_places([one.sd for one in distinct], sds) if sds else None,
        series_of_classes=series_of_classes,
    )
    return BuiltRate(form, all_means + sds, series, class_of_cells)


class _Class(NamedTuple):
    mean: Parameter | None
    sd: Parameter | None
    years_from_first_age: int | None
    """Where each age has year effects of its own."""


def _means(settings: Rate) -> dict[str, list[float | Prior]]:
    """By destination, or for all."""
    return settings.to or {"": settings.mean or []}


def _class_of(place: int, to: str, means: dict[str, list[Parameter]], sds: list[Parameter], settings: Rate) -> _Class:
    def at_place(values: list[Parameter]) -> Parameter | None:
        return values[min(max(place, 0), len(values) - 1)] if values else None

    is_apart = "age" in (settings.independent or [])
    return _Class(at_place(means.get(to) or means.get("", [])), at_place(sds), place if is_apart else None)


def _places(chosen: list[Parameter | None], among: list[Parameter]) -> np.ndarray:
    return np.array([[1.0 * (one is other) for other in among] for one in chosen]).reshape(len(chosen), len(among))


def _inputs(rate: str, key: str, values: list[float | Prior], ages: range, to: str, maximum: float) -> list[Parameter]:
    setting = f"rates.{rate}.to.{to}" if to else f"rates.{rate}.{key}"
    if len(values) > len(ages):
        has = "it is not by age" if rate == "immigration" else f"it is for the ages {ages[0]} to {ages[-1]}"
        remedy = f"The first value is for age {ages[0]}. If yours is, and the last ages differ, raise the plus group"
        remedy = "Give one value" if rate == "immigration" else remedy
        raise SettingError(setting, f"there are {len(values)} values, but {has}", remedy)
    parameters: list[Parameter] = []
    for age, value in zip(ages, values, strict=False):
        is_last = len(parameters) == len(values) - 1
        of_whom = [f"to={to}"] if to else []
        if len(values) > 1:
            of_whom.append(f"age>={age}" if is_last and age < ages[-1] else f"age={age}")
        name = "_".join(filter(None, [rate, "level" if key == "mean" else key, ";".join(of_whom)]))
        description = f"{'Mean' if key == 'mean' else 'Yearly SD of the'} {MEANINGS[rate]}"
        description += f" where {';'.join(of_whom)}" if of_whom else ""
        checked = within(value, About(description, 0, maximum), setting)
        parameter = Parameter(f"rates.{rate}", key, name, description, checked, possible=(0, maximum))
        parameters.append(parameter._replace(in_vector=True, given_at=setting, is_sd=key == "sd"))
    return parameters


def _middle(parameter: Parameter | None) -> float:
    return 0.0 if parameter is None else middle(parameter.value)


def _refuse_impossible(rate: str, classes: list[_Class], of_cells: np.ndarray, cells: Cells, maximum: float) -> None:
    """A prior is judged by its median."""
    means = np.array([_middle(one.mean) for one in classes] + [0.0])
    for mean, one in zip(means, classes, strict=False):
        widest = WIDEST * math.sqrt(mean * (maximum - mean)) if mean else 0.0
        if _middle(one.sd) > widest:
            cause = f"no rate between 0 and {maximum:g} has a mean of {mean:g} and an SD of {_middle(one.sd):g}"
            raise SettingError(f"rates.{rate}.sd", cause, f"Give at most {widest:.3g}, on the rate's own scale")
    by_cell = means[of_cells]
    if rate == "movement" and np.bincount(cells.age, by_cell).max() > 1 + 1e-9:
        cause = "the shares that leave add up to more than 1"
        raise SettingError("rates.movement", cause, "Give the share that goes to each other colony")
    if rate == "survival" and (by_cell[-1] >= 1 or not by_cell[:-1].all()):
        cause = "the plus group would never die" if by_cell[-1] >= 1 else "no bird would live to reach the plus group"
        raise SettingError("rates.survival", cause, "Give rates above 0 and below 1")


def _year_series(
    rate: str, settings: Rate, classes: list[_Class], ages: range, scope: str | None
) -> tuple[list[YearSeries], np.ndarray | None]:
    if settings.sd is None:
        return [], None
    autocorrelation = None
    if settings.autocorrelation is not None:
        about = About(f"Autocorrelation of the {MEANINGS[rate]}", -_MOST_AUTOCORRELATION, _MOST_AUTOCORRELATION)
        setting = f"rates.{rate}.autocorrelation"
        given = (f"{rate}_autocorrelation", about.description, within(settings.autocorrelation, about, setting))
        autocorrelation = Parameter(year_effects.OWNER, "autocorrelations", *given, in_vector=True, scope=scope)
        autocorrelation = autocorrelation._replace(given_at=setting)
    scope = None if "colony" in (settings.independent or []) else scope
    places = list(dict.fromkeys(one.years_from_first_age for one in classes))
    names = [rate if place is None else f"{rate}_age={ages[place]}" for place in places]
    series = [YearSeries(name, scope, settings.correlated or "", autocorrelation, f"rates.{rate}") for name in names]
    return series, np.array([[1.0 * (one.years_from_first_age == place) for place in places] for one in classes])
