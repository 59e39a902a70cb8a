"""The analysis `projection`: the colony's future under each scenario of prey, from the mode and from the posterior."""

import functools

import numpy as np

from demersus.analyses.colony.cautions import runaway_growth
from demersus.analyses.colony.futures import Futures, base_futures, can_simulate, futures_at
from demersus.analyses.colony.projection_gaps import projection_gaps
from demersus.analyses.colony.record import Recorder, summarised
from demersus.analyses.colony.settings import ColonyStudy
from demersus.analyses.colony.setup import ColonyAnalysis, ColonyRun, ColonySetup
from demersus.analyses.outcome import Summary, part, summarise_draws
from demersus.colony.projection import NOISES

_FROM_POSTERIOR = "posterior_projection"
_SIMULATED = "simulated_projection"


class ColonyProjection(ColonyAnalysis):
    name = "projection"
    rests_on = ("mode",)

    def prepare(self, setup: ColonySetup) -> None:
        self.offered = bool(setup.model.colonies[0].scenarios.names)

    def run(self, run: ColonyRun) -> None:
        for colony, summaries in zip(
            run.model.colonies, summarised(Summary, run.fit.values, run.fit.errors), strict=True
        ):
            Recorder(run.outcome, colony).projection("projection", summaries.projected, summaries.growth)
        simulated = _project_marginal_fit(run) if can_simulate(run.fit) else None
        from_posterior = None
        if run.posterior_positions is not None and run.model.has_history:
            with run.outcome.resting_on("posterior"):
                from_posterior = _project_posterior(run, run.posterior_positions)
        if _FROM_POSTERIOR in run.outcome.unsound():
            from_posterior = None
        if run.fit.mode.stationary:
            run.outcome.warn(*projection_gaps(run.fit, simulated, from_posterior))


def _project_marginal_fit(run: ColonyRun) -> list[Futures]:
    assert run.model.settings.projection is not None
    by_colony = run.shared(base_futures)
    for colony, futures in zip(run.model.colonies, by_colony, strict=True):
        _record(Recorder(run.outcome, colony), _SIMULATED, run.model.settings.projection.noise, futures)
    return by_colony


def _project_posterior(run: ColonyRun, positions: np.ndarray) -> list[Futures]:
    """Under every kind of noise, so that the report can say how much that choice matters. Returns the study's own."""
    model, by_noise = run.model, {}
    assert model.settings.projection is not None
    for noise in NOISES:
        if not _is_worth_running(noise, model.settings):
            continue
        by_noise[noise] = futures_at(model, positions, None, noise, run.request.seed)
        for colony, futures in zip(model.colonies, by_noise[noise], strict=True):
            _record(Recorder(run.outcome, colony), _FROM_POSTERIOR, noise, futures)
            if model.settings.rates is not None:
                run.outcome.warn(*runaway_growth(colony.name, futures.projected["breeding_females"], run.interval))
    return by_noise[model.settings.projection.noise]


def _is_worth_running(noise: str, study: ColonyStudy) -> bool:
    """Only the papers' curves can be unbalanced."""
    assert study.projection is not None
    return study.rates is None or noise in (study.projection.noise, "none")


def _record(recorder: Recorder, analysis: str, noise: str, futures: Futures) -> None:
    """The study's own kind of noise is recorded whole, and the others only by their last year."""
    settings, scenarios = recorder.colony.settings, recorder.colony.scenarios
    assert settings.projection is not None
    projected, growth = futures
    is_chosen, last_year = noise == settings.projection.noise, scenarios.years[-1]
    summarise = functools.partial(summarise_draws, interval=settings.posterior.interval)
    if is_chosen:
        recorder.projection(analysis, summarised(summarise, projected), summarise(growth))
    last_sizes = summarise(projected[scenarios.quantity][..., -1])
    for number, scenario in enumerate(scenarios.names):
        label = scenario if is_chosen else f"{scenario};noise={noise}"
        if not is_chosen:
            recorder.add(analysis, label, scenarios.quantity, part(last_sizes, number), last_year)
        declines = np.where(np.isnan(growth[:, number]), np.nan, growth[:, number] < 1)
        recorder.add(analysis, label, "probability_of_decline", Summary(declines.mean()), last_year)
