"""The analysis `fishery`: the closed loop under each rule, for the base case, reference set and sensitivities."""

import numpy as np
import pandas as pd

from demersus.analyses.colony.setup import ColonyRun
from demersus.analyses.fishery.analysis import FisheryAnalysis
from demersus.analyses.fishery.build import CoupledFishery
from demersus.analyses.fishery.distributions import record_distributions
from demersus.analyses.fishery.extremes import before_the_rules
from demersus.analyses.fishery.measures import (
    Measures,
    Samples,
    Simulation,
    all_measures,
    differences,
    of_rule,
    summaries,
    yearly_measures,
)
from demersus.analyses.fishery.rankings import Ranked, record_rankings
from demersus.analyses.fishery.runs import ClosedLoop, base_loop
from demersus.analyses.fishery.set_runs import ModelLoop, weighted, worst
from demersus.analyses.outcome import Outcome
from demersus.analyses.shape import Tables
from demersus.report.fishery.results import WEIGHTED, WORST, in_model

_NOTABLE_SHARE = 0.05


class HarvestRules(FisheryAnalysis):
    name = "fishery"

    def describe(self) -> Tables:
        if not self.offered:
            return {}
        return self.coupled.describe() | ({"operating_models": self.table_of_models} if self.models else {})

    def run(self, run: ColonyRun) -> None:
        loop = run.shared(base_loop, self.coupled)
        ranked = [Ranked({}, 1.0, _record_base_case(run.outcome, loop))]
        if self.models:
            run.outcome.tables["operating_models"] = self.table_of_models
            ranked = _record_set(run.outcome, self.coupled, self.loops_of_set(run))
        record_rankings(run.outcome, self.coupled, ranked)
        with run.outcome.resting_on("mode"):
            _run_sensitivities(run, self.coupled, loop.trajectories)

    @property
    def table_of_models(self) -> pd.DataFrame:
        uncertainties = self.coupled.settings.alternatives
        titles = [
            "; ".join(uncertainties[key][name].title or name for key, name in model.alternatives.items())
            for model in self.models
        ]
        names, weights = [model.name for model in self.models], [model.weight for model in self.models]
        return pd.DataFrame({"model": names, "title": titles, "weight": weights})


def _by_rule(loop: ClosedLoop, step: str) -> dict[str, Simulation]:
    """The baseline is first."""
    settings, simulation = loop.coupled.settings, loop.simulate(step, loop.coupled.trials.fish.rules)
    names = dict.fromkeys([settings.baseline, *settings.rules])
    return {name: of_rule(simulation, number) for number, name in enumerate(names)}


def _measures(coupled: CoupledFishery, by_rule: dict[str, Simulation], rule: str) -> Samples:
    unfished, first_shown = by_rule[coupled.settings.baseline], by_rule[coupled.shown[0]]
    return all_measures(coupled, by_rule[rule], unfished) | differences(coupled, by_rule[rule], first_shown)


def _years_of(coupled: CoupledFishery, quantity: str, colony: str) -> np.ndarray:
    return coupled.colony_years.projected if colony or quantity == "prey_index" else coupled.fish_years


def _add(outcome: Outcome, analysis: str, scenario: str, measures: Measures, of: CoupledFishery | None = None) -> None:
    """Yearly measures need the fishery that they are `of`. They may lack its first years."""
    for (quantity, colony), summary in measures.items():
        years = _years_of(of, quantity, colony)[-len(summary.estimate) :] if of else None
        outcome.add(analysis, scenario, quantity, summary, years, colony)


def _record_base_case(outcome: Outcome, loop: ClosedLoop) -> dict[str, Samples]:
    coupled, by_rule = loop.coupled, _by_rule(loop, "Simulating the fishery")
    baseline, samples = coupled.settings.baseline, {}
    _add(outcome, "fishery", baseline, summaries(before_the_rules(coupled, by_rule[baseline])))
    for rule, paths in by_rule.items():
        samples[rule] = _measures(coupled, by_rule, rule)
        _add(
            outcome,
            "fishery",
            rule,
            summaries(yearly_measures(coupled, paths, by_rule[baseline], brief=False)),
            coupled,
        )
        _add(outcome, "fishery", rule, summaries(samples[rule]))
        record_distributions(outcome, coupled, rule, paths, by_rule[baseline])
    for rule in (baseline, coupled.shown[0]):
        _caution_on_lost_colonies(outcome, coupled, rule, by_rule[rule])
    return samples


def _record_set(outcome: Outcome, base: CoupledFishery, loops: list[ModelLoop]) -> list[Ranked]:
    """Each model, and then the weighted whole and the worst case of each measure."""
    ranked: list[Ranked] = []
    yearly: list[dict[str, Samples]] = []
    by_model: dict[str, list[Measures]] = {rule: [] for rule in base.settings.rules}
    for model, loop in loops:
        coupled, by_rule = model.coupled, _by_rule(loop, f"Simulating the model {model.name}")
        ranked.append(
            Ranked(model.alternatives, model.weight, {one: _measures(coupled, by_rule, one) for one in by_rule})
        )
        yearly.append({})
        for rule, paths in by_rule.items():
            by_model[rule].append(summaries(ranked[-1].by_rule[rule]))
            of_years = yearly_measures(coupled, paths, by_rule[base.settings.baseline], brief=True)
            _add(outcome, "fishery", in_model(rule, model.name), by_model[rule][-1])
            _add(outcome, "fishery", in_model(rule, model.name), summaries(of_years), coupled)
            yearly[-1][rule] = _in_shared_years(of_years, base, loops)
        _caution_on_lost_colonies(outcome, coupled, base.settings.baseline, by_rule[base.settings.baseline], model.name)
    weights, worst_rows = [model.weight for model in ranked], []
    for rule, measures in by_model.items():
        _add(outcome, "fishery", in_model(rule, WEIGHTED), weighted([one.by_rule[rule] for one in ranked], weights))
        _add(outcome, "fishery", in_model(rule, WEIGHTED), weighted([one[rule] for one in yearly], weights), base)
        found = worst(measures)
        _add(outcome, "fishery", in_model(rule, WORST), {key: summary for key, (_, summary) in found.items()})
        worst_rows += [(rule, *key, loops[number].model.name) for key, (number, _) in found.items()]
    outcome.tables["worst_models"] = pd.DataFrame(worst_rows, columns=["scenario", "quantity", "colony", "model"])
    return ranked


def _in_shared_years(yearly: Samples, base: CoupledFishery, loops: list[ModelLoop]) -> Samples:
    """From the latest first year of any model. A measure whose years end unlike the base case's is left out."""
    shared = {}
    for key, sample in yearly.items():
        all_years = [_years_of(one, *key) for one in (base, *(loop.model.coupled for loop in loops))]
        if len({years[-1] for years in all_years}) == 1:
            shared[key] = sample._replace(values=sample.values[:, -min(map(len, all_years)) :].copy())
    return shared


def _caution_on_lost_colonies(
    outcome: Outcome, coupled: CoupledFishery, rule: str, paths: Simulation, model: str = ""
) -> None:
    """For a rule that others are set against."""
    where = f"under '{rule}'" + (f" in the model '{model}'" if model else "")
    for colony, share in zip(coupled.colony_names, (paths["report"] == 0).mean(axis=(0, 2)), strict=True):
        if share > _NOTABLE_SHARE:
            outcome.warn(
                f"In {share:.0%} of the runs {where}, {colony} has no {coupled.settings.quantity} in "
                f"{coupled.colony_years.report}. Ratios to that rule leave those runs out, so read the risks too."
            )


def _run_sensitivities(run: ColonyRun, base: CoupledFishery, trajectories: int) -> None:
    """Each is run from its mode, under the baseline and the first shown rule, on the same random numbers."""
    fits = {name: fit for name, fit in run.variant_fits.items() if name in base.variants}
    if not fits:
        return
    for name, fit in ({"base": run.fit} | fits).items():
        coupled = base if name == "base" else base.variants[name]
        loop = ClosedLoop(coupled, fit.mode.position[None], trajectories, run.request, Outcome())
        rule = coupled.shown[0]
        simulation = loop.simulate(f"Simulating the fishery for {name}", {rule: coupled.trials.fish.rules[rule]})
        for number, its_name in enumerate((coupled.settings.baseline, rule)):
            paths, unfished, scenario = of_rule(simulation, number), of_rule(simulation, 0), f"{name};rule={its_name}"
            yearly = yearly_measures(coupled, paths, unfished, brief=True)
            yearly = {key: sample for key, sample in yearly.items() if key[0] in ("size", "prey_index")}
            _add(run.outcome, "fishery_sensitivity", scenario, summaries(all_measures(coupled, paths, unfished)))
            _add(run.outcome, "fishery_sensitivity", scenario, summaries(yearly), coupled)
