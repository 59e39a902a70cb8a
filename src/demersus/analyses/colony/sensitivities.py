"""The analysis `sensitivity`: each named change to the base case, fitted and projected from its mode.

In a study without observations each is projected from the medians of its priors.
"""

import functools

import numpy as np
import pandas as pd

from demersus.analyses.colony.fit import Fit, at_medians, at_mode
from demersus.analyses.colony.futures import base_futures, can_simulate, simulated_futures
from demersus.analyses.colony.quantities import Quantities
from demersus.analyses.colony.record import Recorder, record_criteria, record_fit, summarised
from demersus.analyses.colony.setup import ColonyAnalysis, ColonyRun, ColonySetup
from demersus.analyses.colony.variants import Variant, build_variants, is_marginal_unasked
from demersus.analyses.convergence import judge_mode
from demersus.analyses.outcome import Outcome, Summary, part, ratios, summarise_draws
from demersus.analyses.shape import Tables
from demersus.checks.refits import Refit, refit_all
from demersus.errors import SettingError

_NO_DIFFERENCE = (
    "It makes no difference to a projection at the medians of the priors, which has no noise. For what it does to "
    "the matched runs, run the study itself with this change."
)


class Sensitivities(ColonyAnalysis):
    """Those with `compare` stand beside the base case's mode, so they are fitted even if this is not asked for."""

    name = "sensitivity"
    rests_on = ("mode",)

    def prepare(self, setup: ColonySetup) -> None:
        self.variants = setup.shared(build_variants)
        self.offered = bool(self.variants)
        self.always = any(variant.is_compared for variant in self.variants)

    def describe(self) -> Tables:
        statuses = ["ready" if variant.model else "not run" for variant in self.variants]
        return {"sensitivities": _table(self.variants, statuses).drop(columns="title")}

    def run(self, run: ColonyRun) -> None:
        is_asked = self.name in run.request.asked
        variants = [variant.fitted_like(run.model) for variant in self.variants if is_asked or variant.is_compared]
        variants, fits = _fit(run, variants) if run.model.has_history else _evaluate(run, variants)
        if is_asked:
            _record_beside_base(run.outcome, "base", run.fit, run.fit)
            _record_simulated(run, "base", run.fit)
        for variant in variants:
            if (fit := fits.get(variant.name)) is None:
                continue
            with run.outcome.judging(self.name):
                judge_mode(run.outcome, fit.mode, f"The sensitivity '{variant.title}'")
            if is_asked:
                _record_beside_base(run.outcome, variant.name, fit, _like_base(run, fit))
                _record_simulated(run, variant.name, fit)
            if variant.is_compared and fit.mode.stationary:
                record_fit(run.outcome, "mode", variant.name, fit)
                record_criteria(run.outcome, variant.name, fit)
        run.variant_fits = {name: fit for name, fit in fits.items() if fit.mode.stationary}
        table = _table(variants, [_status(fits.get(variant.name)) for variant in variants])
        table["newly_at_bound"] = [_newly_at_bound(fits.get(variant.name), run.fit) for variant in variants]
        run.outcome.tables["sensitivities"] = table


def _fit(run: ColonyRun, variants: list[Variant]) -> tuple[list[Variant], dict[str, Fit]]:
    """Each starts from the base case's mode and from one point of its own. One that cannot be fitted gets a reason."""
    refits = {
        variant.name: Refit(variant.model.problem, 1, run.random(f"sensitivity {variant.name}"), run.fit.named)
        for variant in variants
        if variant.model
    }
    results = refit_all(run.request.batches, "Fitting the sensitivities", list(refits.values()))
    modes = dict(zip(refits, results, strict=True))
    tried, fits = [], {}
    for variant in variants:
        if variant.model is not None:
            try:
                if isinstance(mode := modes[variant.name], SettingError):
                    raise mode
                fits[variant.name] = at_mode(variant.model, mode)
            except SettingError as error:
                variant = variant._replace(remark=str(error))
        tried.append(variant)
    return tried, fits


def _evaluate(run: ColonyRun, variants: list[Variant]) -> tuple[list[Variant], dict[str, Fit]]:
    """As `_fit`, where there is nothing to fit."""
    fits = {variant.name: at_medians(variant.model) for variant in variants if variant.model}
    unchanged = [name for name, fit in fits.items() if _has_same_future(fit, run.fit)]
    return [one.with_remark(_NO_DIFFERENCE) if one.name in unchanged else one for one in variants], fits


def _has_same_future(fit: Fit, base: Fit) -> bool:
    quantity = base.model.colonies[0].scenarios.quantity
    sizes, base_sizes = ([values.projected[quantity] for values in one.values] for one in (fit, base))
    return np.allclose(sizes, base_sizes, rtol=1e-9, atol=0)


def _like_base(run: ColonyRun, fit: Fit) -> Fit:
    """The base case by the same method. Otherwise a ratio would show the change of method, and not of settings."""
    return run.shared(_marginal_base) if is_marginal_unasked(fit.model, run.model) else run.fit


def _marginal_base(run: ColonyRun) -> Fit:
    model = run.model.as_marginal()
    mode = model.problem.optimise(1, run.random("marginal base case"), run.fit.named)
    with run.outcome.judging(Sensitivities.name):
        judge_mode(run.outcome, mode, "The marginal fit of the base case")
    return at_mode(model, mode)


def _status(fit: Fit | None) -> str:
    if fit is None:
        return "not run"
    if not fit.model.has_history:
        return "evaluated"
    return "converged" if fit.mode.stationary else "not converged"


def _newly_at_bound(fit: Fit | None, base: Fit) -> str:
    return "" if fit is None else ", ".join(label for label in fit.at_bound if label not in base.at_bound)


def _table(variants: list[Variant], statuses: list[str]) -> pd.DataFrame:
    rows = []
    for variant, status in zip(variants, statuses, strict=True):
        note = f"{variant.remark} {variant.settings.note}".strip()
        rows.append((variant.name, variant.title, "; ".join(variant.settings.set), status, note))
    return pd.DataFrame(rows, columns=["scenario", "title", "changes", "status", "note"])


def _record_start(outcome: Outcome, name: str, fit: Fit) -> list[Quantities]:
    """What a projection starts from. Without observations there is no objective, and no past to take means over."""
    if fit.model.has_history:
        return record_fit(outcome, "sensitivity", name, fit, brief=True)
    by_colony: list[Quantities] = summarised(Summary, fit.values, fit.errors)
    for colony, summaries in zip(fit.model.colonies, by_colony, strict=True):
        Recorder(outcome, colony).fit("sensitivity", name, summaries._replace(overall={}), [colony.scenarios.quantity])
    return by_colony


def _record_beside_base(outcome: Outcome, name: str, fit: Fit, base: Fit) -> None:
    by_colony = _record_start(outcome, name, fit)
    for colony, summaries, values, base_values in zip(
        fit.model.colonies, by_colony, fit.values, base.values, strict=True
    ):
        recorder, scenarios = Recorder(outcome, colony), colony.scenarios
        for number, scenario in enumerate(scenarios.names):
            sizes, last_year = part(summaries.projected[scenarios.quantity], number), scenarios.years[-1]
            ratio = Summary(values.growth[number] / base_values.growth[number])
            recorder.add("sensitivity", name, f"{scenarios.quantity}_{scenario}", sizes, scenarios.years)
            recorder.add("sensitivity", name, f"growth_{scenario}", part(summaries.growth, number), last_year)
            recorder.add("sensitivity", name, f"ratio_to_base_{scenario}", ratio, last_year)


def _record_simulated(run: ColonyRun, name: str, fit: Fit) -> None:
    """Cases that leave more to chance lose more by it, so even ratios need the random effects of future years."""
    if not (run.model.colonies[0].scenarios.names and can_simulate(run.fit) and can_simulate(fit)):
        return
    of_base = run.shared(base_futures)
    of_case = of_base if fit is run.fit else simulated_futures(run, fit)
    for colony, futures, base in zip(fit.model.colonies, of_case, of_base, strict=True):
        scenarios, add = colony.scenarios, functools.partial(Recorder(run.outcome, colony).add, "sensitivity", name)
        sizes = summarise_draws(futures.projected[scenarios.quantity], run.interval)
        growth = summarise_draws(futures.growth, run.interval)
        to_base = ratios(growth.estimate, np.median(base.growth, axis=0))
        for number, scenario in enumerate(scenarios.names):
            add(f"simulated_{scenarios.quantity}_{scenario}", part(sizes, number), scenarios.years)
            add(f"simulated_growth_{scenario}", part(growth, number), scenarios.years[-1])
            add(f"simulated_ratio_to_base_{scenario}", Summary(to_base[number]), scenarios.years[-1])
