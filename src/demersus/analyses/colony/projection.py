"""The analysis `projection`: the colony's future under each scenario of prey, from the mode and from the posterior."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from demersus.analyses.colony.cautions import runaway_growth
from demersus.analyses.colony.posterior import posterior_quantities
from demersus.analyses.colony.quantities import future_prey, growth_of
from demersus.analyses.colony.record import Recorder, summarised
from demersus.analyses.colony.settings import ColonyStudy
from demersus.analyses.colony.setup import ColonyAnalysis, ColonyRun, ColonySetup
from demersus.analyses.outcome import Summary, part, summarise_draws
from demersus.colony.projection import NOISES, future_noise, project
from demersus.colony.region import Region
from demersus.colony.stacks import by_colony
from demersus.inference.pytree import in_batches

_FROM_POSTERIOR = "posterior_projection"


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
        if run.posterior_positions is not None and run.model.has_history:
            with run.outcome.resting_on("posterior"):
                _project_posterior(run, run.posterior_positions)


def _project_posterior(run: ColonyRun, positions: np.ndarray) -> None:
    """Under every kind of noise, so that the report can say how much that choice matters."""
    model, fitted = run.model, run.shared(posterior_quantities)
    key = jax.random.fold_in(jax.random.key(run.request.seed), 1)
    region, prey, key = jax.device_put((model.region, future_prey(model), key))
    for noise_code, noise in enumerate(NOISES):
        if not _is_worth_running(noise, model.settings):
            continue
        project_batch = functools.partial(_futures, noise_code=noise_code, region=region, prey=prey, key=key)
        futures = by_colony(in_batches(project_batch, positions, np.arange(len(positions))), len(fitted), axis=2)
        for colony, past, future in zip(model.colonies, fitted, futures, strict=True):
            _record(Recorder(run.outcome, colony), noise, future, growth_of(colony, past.series, future))
            if model.settings.rates is not None:
                run.outcome.warn(*runaway_growth(colony.name, future["breeding_females"], run.interval))


def _is_worth_running(noise: str, study: ColonyStudy) -> bool:
    """Only the papers' curves can be unbalanced."""
    assert study.projection is not None
    return study.rates is None or noise in (study.projection.noise, "none")


@jax.jit
def _futures(positions: Array, draw_numbers: Array, noise_code: Array, region: Region, prey: Array, key: Array) -> Any:
    """One future for each draw and scenario of `prey`. Every scenario meets the same random numbers."""

    def of_draw(position: Array, draw_number: Array) -> Any:
        state = region.state(position)
        noise = future_noise(region, jax.random.fold_in(key, draw_number), prey.shape[-1:])
        return jax.lax.map(lambda scenario: project(region, state, scenario, noise, noise_code), prey)

    return jax.lax.map(lambda draw: of_draw(*draw), (positions, jnp.asarray(draw_numbers)))


def _record(recorder: Recorder, noise: str, projected: dict[str, np.ndarray], growth: np.ndarray) -> None:
    """The study's own kind of noise is recorded whole, and the others only by their last year."""
    settings, scenarios = recorder.colony.settings, recorder.colony.scenarios
    assert settings.projection is not None
    is_chosen, last_year = noise == settings.projection.noise, scenarios.years[-1]
    summarise = functools.partial(summarise_draws, interval=settings.posterior.interval)
    if is_chosen:
        recorder.projection(_FROM_POSTERIOR, summarised(summarise, projected), summarise(growth))
    last_sizes = summarise(projected[scenarios.quantity][..., -1])
    for number, scenario in enumerate(scenarios.names):
        label = scenario if is_chosen else f"{scenario};noise={noise}"
        if not is_chosen:
            recorder.add(_FROM_POSTERIOR, label, scenarios.quantity, part(last_sizes, number), last_year)
        declines = np.where(np.isnan(growth[:, number]), np.nan, growth[:, number] < 1)
        recorder.add(_FROM_POSTERIOR, label, "probability_of_decline", Summary(declines.mean()), last_year)
