"""The posterior of a colony model, and projections from it."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import xarray as xr
from jaxtyping import Array

from demersus.colony.model import ColonyModel
from demersus.colony.projection import NOISES, FuturePrey, project
from demersus.inference.nuts import Draws, sample
from demersus.inference.parameters import estimated_priors
from demersus.inference.priors import Prior
from demersus.studies.colony.build import Case
from demersus.studies.colony.fit import Fit
from demersus.studies.colony.quantities import Quantities, evaluate, growth_of, in_batches
from demersus.studies.colony.record import Recorder, summarised
from demersus.studies.convergence import judge_draws, sampler_settings
from demersus.studies.draws import data_tree
from demersus.studies.outcome import Outcome, Request, Summary, part, summarise_draws

_BINS = 40


def sample_case(fit: Fit, request: Request) -> Draws:
    """Chains start scattered about the mode, moved inside the priors where it is on a bound."""
    case, start = fit.case, fit.mode.position.copy()
    for at, prior in enumerate(estimated_priors(case.parameters)):
        start[at] = np.clip(start[at], *prior.quantile([0.01, 0.99]))
    box, settings = case.box, case.settings.posterior
    unbounded = np.isinf(box.lower) & np.isinf(box.upper) & (np.arange(len(start)) < case.model.parameters.size)
    spread = np.linalg.norm(fit.mode.spread, axis=1)
    scale = np.where(unbounded & (spread > 0), spread, 0.3)
    return sample(
        case.model,
        box,
        start,
        scale,
        jax.random.fold_in(jax.random.key(request.seed), 0),
        **sampler_settings(settings, request.quick),
        target_acceptance=settings.target_acceptance,
        progress=request.progress,
    )


def record_posterior(case: Case, draws: Draws, request: Request, outcome: Outcome) -> None:
    """Summaries, diagnostics and the draws themselves, with projections if they were asked for."""
    shape = draws.positions.shape[:2]
    positions = draws.positions.reshape(-1, case.model.size)
    found = evaluate(case, positions)
    interval = case.settings.posterior.interval
    summaries = summarised(lambda values: summarise_draws(values, interval), found._replace(projected={}))
    Recorder(outcome, case).fit("posterior", "base", summaries)
    judge_draws(outcome, draws, *monitored(case, positions, found, shape), request.quick)
    outcome.tables["densities"] = _densities(case, found)
    outcome.posterior = _data_tree(case, draws, found)
    if "projection" in request.analyses:
        _record_projections(case, positions, found, request, outcome)


def monitored(
    case: Case, positions: np.ndarray, found: Quantities, shape: tuple[int, ...]
) -> tuple[list[str], np.ndarray]:
    """What diagnostics cover: every sampled coordinate, and the yearly rates that they stand for."""
    names, columns = case.labels, [positions]
    for name, process in (("mortality", case.model.mortality), ("reproduction", case.model.reproduction)):
        if process.size:
            names += [f"{name}[{year}]" for year in case.years]
            columns.append(found.series[name])
    return names, np.hstack(columns).reshape(*shape, -1)


def _record_projections(
    case: Case, positions: np.ndarray, found: Quantities, request: Request, outcome: Outcome
) -> None:
    """One future for each draw. Every scenario meets the same random numbers."""
    assert case.settings.projection is not None
    recorder, scenarios, interval = Recorder(outcome, case), case.scenarios, case.settings.posterior.interval
    fixed = jax.device_put((case.model, scenarios.prey, jax.random.fold_in(jax.random.key(request.seed), 1)))
    for code, noise in enumerate(NOISES):
        projected = in_batches(
            lambda *batch, code=code: _project(*batch, code, *fixed), positions, np.arange(len(positions))
        )
        growth = growth_of(case, found.series, projected)
        summaries = summarised(lambda values: summarise_draws(values, interval), (projected, growth))
        if noise == case.settings.projection.noise:
            recorder.projection("posterior_projection", *summaries)
        for at, scenario in enumerate(scenarios.names):
            label = scenario if noise == case.settings.projection.noise else f"{scenario};noise={noise}"
            if label != scenario:
                last = part(summaries[0][scenarios.quantity], (at, -1))
                recorder.add("posterior_projection", label, scenarios.quantity, last, scenarios.years[-1])
            declined = np.mean(np.where(np.isnan(growth[:, at]), np.nan, growth[:, at] < 1))
            recorder.add(
                "posterior_projection", label, "probability_of_decline", Summary(declined), scenarios.years[-1]
            )


@jax.jit
def _project(positions: Array, numbers: Array, noise: Array, model: ColonyModel, future: FuturePrey, key: Array) -> Any:
    def one(position: Array, number: Array) -> dict[str, Array]:
        state, own_key = model.state(position), jax.random.fold_in(key, number)
        return jax.lax.map(lambda prey: project(model, state, prey, own_key, noise), future)

    return jax.lax.map(lambda pair: one(*pair), (positions, jnp.asarray(numbers)))


def _densities(case: Case, found: Quantities) -> pd.DataFrame:
    """The prior and a histogram of the posterior of each scalar input, over the range that either fills."""
    tables = [pd.DataFrame({"quantity": [], "value": [], "prior": [], "posterior": []}).astype({"quantity": str})]
    for parameter in case.estimated:
        prior, values = parameter.value, found.inputs[parameter.name]
        if isinstance(prior, Prior) and parameter.years is None:
            low, high = np.quantile(values, [0.001, 0.999])
            reach = max(0.5 * (high - low), 1e-9)
            edges = np.linspace(max(prior.lower, low - reach), min(prior.upper, high + reach), _BINS + 1)
            centres = (edges[1:] + edges[:-1]) / 2
            density = np.histogram(values, edges)[0] / (len(values) * np.diff(edges))
            columns = {"value": centres, "prior": prior.density(centres), "posterior": density}
            tables.append(pd.DataFrame({"quantity": parameter.name} | columns))
    return pd.concat(tables[1:] or tables, ignore_index=True)


def _data_tree(case: Case, draws: Draws, found: Quantities) -> xr.DataTree:
    kept = {name: values for name, values in found.series.items() if "residual" not in name and "expected" not in name}
    kept |= {name: values for name, values in found.inputs.items() if values.ndim == 1}
    shape, years = draws.positions.shape[:2], {"year": case.years}
    variables = {name: (values.reshape(*shape, *values.shape[1:]), "year") for name, values in kept.items()}
    observed = xr.Dataset({name: ("year", values) for name, values in case.data.items()}, years)
    return data_tree(draws.statistics, variables, years, observed)
