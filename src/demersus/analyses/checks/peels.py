"""A model refitted as it would have been in earlier years, and its forecasts of the indices that came later."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from demersus.analyses.checks.outlooks import outlooks
from demersus.analyses.checks.settings import CHECKS
from demersus.analyses.checks.shortened import shortened
from demersus.analyses.colony.build import StudyColony
from demersus.analyses.colony.cautions import last_resighting_at_limit
from demersus.analyses.colony.events import stand_ins_for_tags
from demersus.analyses.colony.model import StudyModel
from demersus.analyses.colony.observations import index_of
from demersus.analyses.colony.setup import ColonyRun
from demersus.checks.draws import mode_and_draws
from demersus.checks.forecasts import Outlook
from demersus.checks.predictions import Prediction
from demersus.checks.refits import Refit, converged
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
    knows_more = has_stand_ins or not CHECKS.of(run.model.settings).known_prey
    return run.shared(_peel_base_case, blind and knows_more)


def _peel_base_case(run: ColonyRun, blind: bool) -> list[Peel]:
    settings, last_year = CHECKS.of(run.model.settings), int(run.model.years[-1])
    years = [last_year - back for back in range(1, run.request.amount(settings.peels, quick=3) + 1)]
    step = "Refitting to earlier years, blind to later ones" if blind else "Refitting to earlier years"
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
    """By fit and last year. Each has only the birds' data up to then.

    Priors that stand in for tags may have been fitted to the later years, so `blind` peels go without them. They also
    go without the later surveys of prey, unless the study has `known_prey`.
    """
    peels: dict[tuple[int, int], Peel] = {}
    models, refits = {}, {}
    known_prey = not blind or CHECKS.of(run.model.settings).known_prey
    for number, (model, mode) in enumerate(fits):
        for year in years:
            try:
                models[number, year] = shortened(run.files, model, year, blind=blind, known_prey=known_prey)
            except InputError as error:
                peels[number, year] = Peel(year, [], f"{error.place}: {error.cause}.")
            else:
                near = model.by_label(mode.position)
                refits[number, year] = Refit(models[number, year].problem, starts, run.random("peel", year), near)
    modes = converged(run.request.batches, step, list(refits.values()))
    for (number, year), peeled_mode in zip(refits, modes, strict=True):
        until = fits[number][0].years[-1]
        peels[number, year] = _peel(run, models[number, year], peeled_mode, horizon, until)
        run.request.progress(f"{step}: forecasts", len(peels), len(fits) * len(years))
    return [[peels[number, year] for year in years] for number in range(len(fits))]


def _peel(run: ColonyRun, model: StudyModel, mode: Mode | None, horizon: int, until: int) -> Peel:
    last_year = int(model.years[-1])
    if mode is None:
        return Peel(last_year, [], "The fit did not converge.")
    run.outcome.warn(*(f"In the peel to {last_year}: {text}" for text in last_resighting_at_limit(model, mode)))
    positions = mode_and_draws(model.problem, mode, _DRAWS, run.random("draws of a peel", last_year))
    return Peel(last_year, outlooks(run, model, positions, positions[0], horizon, until))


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
