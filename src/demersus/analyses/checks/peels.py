"""A model refitted as it would have been in earlier years, and its forecasts of the indices that came later."""

import copy
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import pandas as pd

from demersus.analyses.checks.outlooks import outlooks
from demersus.analyses.checks.settings import CHECKS
from demersus.analyses.colony.build import StudyColony
from demersus.analyses.colony.events import stand_ins_for_tags
from demersus.analyses.colony.model import StudyModel, build_model
from demersus.analyses.colony.observations import index_of
from demersus.analyses.colony.setup import ColonyRun
from demersus.checks.draws import mode_and_draws
from demersus.checks.forecasts import Outlook
from demersus.checks.predictions import Prediction
from demersus.checks.refits import Refit, converged
from demersus.colony.families import LOGNORMAL
from demersus.errors import InputError
from demersus.inference.mode import Mode

_DRAWS = 1024


class Forecast(NamedTuple):
    """Of one index in one year, from the peel to `last_year`."""

    colony: str
    quantity: str
    last_year: int
    year: int
    observed: float
    """The mean of the year's values."""
    naive: float
    prediction: Prediction


class Peel(NamedTuple):
    last_year: int
    outlooks: list[Outlook]
    """By colony, and none if the peel failed. The first draw is the mode."""
    fault: str = ""


def base_peels(run: ColonyRun, *, blind: bool) -> list[Peel]:
    """The peels of the retrospective and the hindcast, which share them unless `blind` changes the model."""
    has_stand_ins = any(stand_ins_for_tags(colony.settings, colony.events) for colony in run.model.colonies)
    return run.shared(_peel_base_case, blind and has_stand_ins)


def _peel_base_case(run: ColonyRun, blind: bool) -> list[Peel]:
    settings, last_year = CHECKS.of(run.model.settings), int(run.model.years[-1])
    years = [last_year - back for back in range(1, run.request.amount(settings.peels, quick=3) + 1)]
    step = "Refitting to earlier years, without the stand-ins for tags" if blind else "Refitting to earlier years"
    (peels,) = peel_all(run, step, [(run.model, run.fit.mode)], years, settings.horizon, 1, blind=blind)
    for peel in peels:
        if peel.fault:
            run.outcome.warn(f"The peel to {peel.last_year} is left out of the checks. {peel.fault}")
    return [peel for peel in peels if not peel.fault]


def peel_all(
    run: ColonyRun,
    step: str,
    fits: Sequence[tuple[StudyModel, Mode]],
    years: Sequence[int],
    horizon: int,
    starts: int,
    *,
    blind: bool,
) -> list[list[Peel]]:
    """By fit and last year. Each has only the data up to then, and meets the prey that came after.

    Priors that stand in for tags may have been fitted to the later years, so `blind` peels go without them.
    """
    peels: dict[tuple[int, int], Peel] = {}
    shortened, refits = {}, {}
    for number, (model, mode) in enumerate(fits):
        for year in years:
            try:
                shortened[number, year] = _shortened(run, model, year, blind)
            except InputError as error:
                peels[number, year] = Peel(year, [], f"{error.place}: {error.cause}.")
            else:
                near = model.by_label(mode.position)
                refits[number, year] = Refit(shortened[number, year].problem, starts, run.random("peel", year), near)
    modes = converged(run.request.batches, step, list(refits.values()))
    for (number, year), peeled_mode in zip(refits, modes, strict=True):
        until = fits[number][0].years[-1]
        peels[number, year] = _peel(run, shortened[number, year], peeled_mode, horizon, until)
        run.request.progress(f"{step}: forecasts", len(peels), len(fits) * len(years))
    return [[peels[number, year] for year in years] for number in range(len(fits))]


def _peel(run: ColonyRun, model: StudyModel, mode: Mode | None, horizon: int, until: int) -> Peel:
    last_year = int(model.years[-1])
    if mode is None:
        return Peel(last_year, [], "The fit did not converge.")
    positions = mode_and_draws(model.problem, mode, _DRAWS, run.random("draws of a peel", last_year))
    return Peel(last_year, outlooks(run, model, positions, positions[0], horizon, until))


def _shortened(run: ColonyRun, model: StudyModel, last_year: int, blind: bool) -> StudyModel:
    """Prey indices keep their references, so that the curves keep their meaning, and observations their families."""
    data = copy.deepcopy(model.document)
    data.pop("projection", None)
    for section in (data, *data.get("colonies", {}).values()):
        section.setdefault("colony", {})["last_year"] = last_year
        if blind:
            for event in section.get("events", {}).values():
                event.pop("level_without_tags", None)
    for colony, section in zip(model.colonies, (data.get("colonies") or {"": data}).values(), strict=True):
        _keep_families(colony, section)
    for name in model.settings.prey:
        data["prey"][name]["reference"] = model.colonies[0].prey[name].reference
    with run.files.aside():
        return build_model(run.files, data)


def _keep_families(colony: StudyColony, section: dict[str, Any]) -> None:
    """State in the colony's section any family and SD that zeros chose, since a peel may end before the first zero."""
    for name, settings in colony.settings.indices.items():
        family = index_of(colony.model.observations, name).family
        if settings.family is None and family != LOGNORMAL:
            (sd,) = (parameter.value for parameter in colony.parameters if parameter.name == f"{name}_sd")
            section.setdefault("observations", {}).setdefault(name, {}).update(family=family.name, sd=str(sd))


def forecasts(model: StudyModel, peels: Sequence[Peel], horizon: int) -> Iterator[Forecast]:
    """One for each year in which a peel forecasts an observed index."""
    for peel in peels:
        for colony, outlook in zip(model.colonies, peel.outlooks, strict=False):
            yield from _forecasts_of(colony, outlook, peel.last_year, horizon)


def _forecasts_of(colony: StudyColony, outlook: Outlook, last_year: int, horizon: int) -> Iterator[Forecast]:
    for name in outlook.variances:
        index = index_of(colony.model.observations, name)
        data = pd.Series(colony.data[name], colony.years).dropna()
        for year, observed in data.loc[last_year + 1 : last_year + horizon].items():
            prediction = outlook.prediction(name, index, year - colony.years[0], year - last_year)
            yield Forecast(colony.name, name, last_year, year, observed, data.loc[:last_year].iloc[-1], prediction)
