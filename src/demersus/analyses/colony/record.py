"""Quantities of a colony as rows of results."""

from collections.abc import Callable, Iterable
from typing import Any

import jax
import numpy as np
import pandas as pd

from demersus.analyses.colony.build import StudyColony
from demersus.analyses.colony.fit import Fit
from demersus.analyses.colony.quantities import Quantities, curve_grid
from demersus.analyses.outcome import Outcome, Summary, part
from demersus.colony.problem import Problem
from demersus.inference.mode import Mode


class Recorder:
    """Adds the rows of one colony. Its methods take `Quantities` whose arrays have been replaced by summaries."""

    def __init__(self, outcome: Outcome, colony: StudyColony) -> None:
        self.outcome = outcome
        self.colony = colony

    def add(self, analysis: str, scenario: str, quantity: str, summary: Summary, years: Any = None) -> None:
        self.outcome.add(analysis, scenario, quantity, summary, years, self.colony.name)

    def fit(self, analysis: str, scenario: str, summaries: Quantities, only: list[str] | None = None) -> None:
        """The estimated inputs, the yearly quantities (all, or `only` some) and the curves."""
        for parameter in self.colony.estimated:
            if parameter.name not in summaries.series and not parameter.random:
                self.add(analysis, scenario, parameter.name, summaries.inputs[parameter.name], parameter.years)
        for name, summary in summaries.overall.items():
            self.add(analysis, scenario, name, summary)
        for name in only or summaries.series:
            self.add(analysis, scenario, name, summaries.series[name], self.colony.years)
        self._curves(analysis, scenario, summaries.curves)

    def _curves(self, analysis: str, scenario: str, curves: dict[str, Summary]) -> None:
        grids = curve_grid(self.colony)
        for name, row in self.colony.rates.curves.items():
            labels = {"analysis": analysis, "scenario": scenario, "quantity": name, "colony": self.colony.name}
            self.outcome.append("curves", pd.DataFrame({**labels, "prey": grids[row], **curves[name]._asdict()}))

    def objective(self, analysis: str, scenario: str, terms: dict[str, Summary]) -> None:
        for name, summary in terms.items():
            self.add(analysis, scenario, f"objective_{name}".rstrip("_"), Summary(summary.estimate))

    def projection(self, analysis: str, projected: dict[str, Summary], growth: Summary) -> None:
        years = self.colony.scenarios.years
        for number, scenario in enumerate(self.colony.scenarios.names):
            for name, summary in projected.items():
                self.add(analysis, scenario, name, part(summary, number), years)
            self.add(analysis, scenario, "growth", part(growth, number), years[-1])


def summarised(summarise: Callable[..., Summary], *quantities: Any) -> Any:
    """Replace each array by its summary."""
    return jax.tree.map(summarise, *quantities)


def record_fit(outcome: Outcome, analysis: str, scenario: str, fit: Fit, *, brief: bool = False) -> list[Quantities]:
    """Returns each colony's summaries. A `brief` record has few yearly quantities."""
    by_colony: list[Quantities] = summarised(Summary, fit.values, fit.errors)
    for colony, summaries in zip(fit.model.colonies, by_colony, strict=True):
        recorder = Recorder(outcome, colony)
        recorder.objective(analysis, scenario, _terms_of_colony(fit, colony, summaries.objective))
        recorder.fit(analysis, scenario, summaries, only=[colony.scenarios.quantity, "survival"] if brief else None)
    colony_of_totals = "" if fit.model.has_several else fit.model.colonies[0].name
    for name, total in _totals(fit).items():
        outcome.add(analysis, scenario, name, Summary(total), colony=colony_of_totals)
    return by_colony


def _terms_of_colony(fit: Fit, colony: StudyColony, objective: dict[str, Summary]) -> dict[str, Summary]:
    """Where there are several colonies, the total of one is called `colony`."""
    name_of_total = "colony" if fit.model.has_several else ""
    terms = {name or name_of_total: term for name, term in objective.items()}
    if fit.model.problem.marginal:
        return _left_empty(fit, terms.keys() - {"", "priors"}) | data_terms(colony, objective)
    return terms


def _totals(fit: Fit) -> dict[str, float]:
    """The terms that belong to no one colony. In a marginal likelihood, one stands for all the random effects."""
    if not fit.model.problem.marginal:
        return {"objective": fit.mode.objective} if fit.model.has_several else {}
    by_colony = zip(fit.model.colonies, fit.values, strict=True)
    data = sum(jax.tree.leaves([data_terms(colony, values.objective) for colony, values in by_colony]))
    priors = fit.model.problem.prior_penalty(fit.mode.position)
    effects = fit.mode.objective - priors - data
    return {"objective": fit.mode.objective, "objective_priors": priors, "objective_effects": effects}


def _left_empty(fit: Fit, names: Iterable[str]) -> dict[str, Summary]:
    """Where the study did not ask for the marginal fit, scripts may look for a joint mode's rows. They stay, empty."""
    return {} if fit.model.method_stated else dict.fromkeys(sorted(names), Summary(np.nan))


def data_terms(colony: StudyColony, objective: dict[str, Any]) -> dict[str, Any]:
    """The negative log likelihood of each observation, given the random effects."""
    return {name: objective[name] for name in colony.settings.observations}


def _matched_parameters(problem: Problem) -> int:
    """Such as resighting rates that are set from the data."""
    return sum(len(stack.members) * stack.parts.matched_parameters for stack in problem.model.observations)


def marginal_criteria(problem: Problem, mode: Mode) -> dict[str, float]:
    """Priors steer the fit, but are no part of its likelihood."""
    parameters = int((~problem.random).sum()) + _matched_parameters(problem)
    misfit = mode.objective - problem.prior_penalty(mode.position)
    return {"negative_log_likelihood": misfit, "parameters": parameters, "aic": 2 * misfit + 2 * parameters}


def _joint_criteria(problem: Problem, mode: Mode) -> dict[str, float]:
    """AIC as the 2010 paper has it, with every random effect counted as a parameter."""
    parameters = len(problem.labels) + _matched_parameters(problem)
    observations = sum(stack.parts.sample_size for stack in problem.model.observations)
    aic = 2 * mode.objective + 2 * parameters
    spare = observations - parameters - 1
    aicc = aic + 2 * parameters * (parameters + 1) / spare if spare > 0 else np.nan
    return {"parameters": parameters, "observations": observations, "joint_aic": aic, "joint_aicc": aicc}


def record_criteria(outcome: Outcome, scenario: str, fit: Fit) -> None:
    problem = fit.model.problem
    criteria = marginal_criteria(problem, fit.mode) if problem.marginal else _joint_criteria(problem, fit.mode)
    summaries = {name: Summary(value) for name, value in criteria.items()}
    if problem.marginal:
        summaries |= _left_empty(fit, ["observations", "joint_aic", "joint_aicc"])
    for name, summary in summaries.items():
        outcome.add("mode", scenario, name, summary)
