"""The analysis `posterior`: summaries of the draws, their diagnostics, and the draws themselves."""

from typing import Any

import numpy as np
import pandas as pd

from demersus.analyses.colony.build import StudyColony
from demersus.analyses.colony.cautions import far_from_posterior
from demersus.analyses.colony.model import StudyModel
from demersus.analyses.colony.quantities import Quantities, evaluate
from demersus.analyses.colony.record import Recorder, summarised
from demersus.analyses.colony.setup import ColonyAnalysis, ColonyRun, ColonySetup
from demersus.analyses.convergence import judge_draws
from demersus.analyses.draws import data_tree
from demersus.analyses.outcome import summarise_draws
from demersus.colony.process import PROCESSES
from demersus.inference.nuts import Draws
from demersus.inference.priors import Prior

_BINS = 40
_ROUNDING = 1e-9
_STEP = "Summarising the posterior"


class Posterior(ColonyAnalysis):
    name = "posterior"

    def prepare(self, setup: ColonySetup) -> None:
        self.offered = setup.settings.posterior.sample and setup.model.has_history

    def run(self, run: ColonyRun) -> None:
        assert run.draws is not None
        if not run.model.has_history:
            return
        run.request.progress(_STEP, 0, 1)
        by_colony = run.shared(posterior_quantities)
        for colony, quantities in zip(run.model.colonies, by_colony, strict=True):
            fitted = quantities._replace(projected={})
            summaries = summarised(lambda values: summarise_draws(values, run.interval), fitted)
            Recorder(run.outcome, colony).fit("posterior", "base", summaries)
            run.outcome.append("densities", _densities(colony, quantities).assign(colony=colony.name))
        names, values = _monitored(run.model, run.draws, by_colony)
        earlier_failures = len(run.outcome.failures)
        with run.outcome.judging(self.name):
            judge_draws(run.outcome, run.draws, names, values, run.request.quick)
        run.outcome.posterior = _in_arviz_layout(run.model, run.draws, by_colony)
        if len(run.outcome.failures) == earlier_failures:
            run.outcome.warnings += far_from_posterior(run.fit, run.draws.positions)
        run.request.progress(_STEP, 1, 1)


def posterior_quantities(run: ColonyRun) -> list[Quantities]:
    """By colony, at every draw."""
    assert run.posterior_positions is not None
    return evaluate(run.model, run.posterior_positions)


def _monitored(model: StudyModel, draws: Draws, by_colony: list[Quantities]) -> tuple[list[str], np.ndarray]:
    """Diagnostics cover every sampled coordinate, and the yearly rates that they stand for."""
    names, values = list(model.labels), [draws.positions]
    for colony, quantities in zip(model.colonies, by_colony, strict=True):
        prefix = f"{colony.name}: " if model.has_several else ""
        for rate, process in zip(PROCESSES.values(), colony.model.vitals.processes, strict=False):
            if process.size:
                names += [f"{prefix}{rate}[{year}]" for year in colony.years]
                values.append(_by_chain(quantities.series[rate], draws))
        for name in colony.rates.means:
            if np.ptp(quantities.overall[name]) > _ROUNDING:
                names.append(prefix + name)
                values.append(_by_chain(quantities.overall[name][:, None], draws))
    return names, np.concatenate(values, axis=-1)


def _by_chain(values: np.ndarray, draws: Draws) -> np.ndarray:
    return values.reshape(*draws.positions.shape[:2], *values.shape[1:])


def _densities(colony: StudyColony, quantities: Quantities) -> pd.DataFrame:
    """The prior and a histogram of the posterior of each input that is one number."""
    tables = [
        _density(parameter.name, parameter.value, quantities.inputs[parameter.name])
        for parameter in colony.estimated
        if isinstance(parameter.value, Prior) and parameter.years is None and not parameter.random
    ]
    if not tables:
        return pd.DataFrame({"quantity": [], "value": [], "prior": [], "posterior": []}).astype({"quantity": str})
    return pd.concat(tables, ignore_index=True)


def _density(name: str, prior: Prior, values: np.ndarray) -> pd.DataFrame:
    low, high = np.quantile(values, [0.001, 0.999])
    margin = max(0.5 * (high - low), 1e-9)
    edges = np.linspace(max(prior.lower, low - margin), min(prior.upper, high + margin), _BINS + 1)
    centres = (edges[1:] + edges[:-1]) / 2
    posterior = np.histogram(values, edges)[0] / (len(values) * np.diff(edges))
    return pd.DataFrame({"quantity": name, "value": centres, "prior": prior.density(centres), "posterior": posterior})


def _in_arviz_layout(model: StudyModel, draws: Draws, by_colony: list[Quantities]) -> Any:
    """With several colonies, each name ends with its colony's."""
    variables, observed = {}, {}
    for colony, quantities in zip(model.colonies, by_colony, strict=True):
        suffix = "_" + colony.name if model.has_several else ""
        for name, values in quantities.series.items():
            if "residual" not in name and "expected" not in name:
                variables[(name + suffix).replace("/", "_")] = (_by_chain(values, draws), "year")
        means = {name: quantities.overall[name] for name in colony.rates.means}
        for name, values in (quantities.inputs | means).items():
            if values.ndim == 1:
                variables[(name + suffix).replace("/", "_")] = (_by_chain(values, draws), "year")
        for name, values in colony.data.items():
            observed[(name + suffix).replace("/", "_")] = ("year", values)
    return data_tree(draws.statistics, variables, {"year": model.years}, observed)
