"""The analysis `fishery`: the closed loop under each rule, for the base case and for its sensitivities."""

import numpy as np
import pandas as pd

from demersus.analyses.colony.setup import ColonyRun
from demersus.analyses.fishery.build import CoupledFishery
from demersus.analyses.fishery.extremes import before_the_rules
from demersus.analyses.fishery.measures import (
    Simulation,
    colony_measures,
    differences,
    fish_measures,
    of_rule,
    spread,
    total_biomass,
)
from demersus.analyses.fishery.runs import ClosedLoop, FisheryAnalysis, base_loop
from demersus.analyses.outcome import Outcome, ratios
from demersus.analyses.shape import Tables
from demersus.fishery.loop import SPECIES

_BINS = 40
_SHARE_IN_HISTOGRAM = 0.99
"""Of the runs without fishing."""
_NOTABLE_SHARE = 0.05


class HarvestRules(FisheryAnalysis):
    name = "fishery"

    def describe(self) -> Tables:
        return self.coupled.describe() if self.offered else {}

    def run(self, run: ColonyRun) -> None:
        loop = run.shared(base_loop, self.coupled)
        simulation = loop.simulate("Simulating the fishery", self.coupled.trials.fish.rules)
        _record_rules(run.outcome, self.coupled, simulation)
        with run.outcome.resting_on("mode"):
            _run_sensitivities(run, self.coupled, loop.trajectories)


def _record_rules(outcome: Outcome, coupled: CoupledFishery, simulation: Simulation) -> None:
    names = dict.fromkeys([coupled.settings.baseline, *coupled.settings.rules])
    by_rule = {name: of_rule(simulation, number) for number, name in enumerate(names)}
    unfished = by_rule[coupled.settings.baseline]
    first_shown = by_rule[coupled.shown[0]]
    for quantity, summary in before_the_rules(coupled, unfished).items():
        outcome.add("fishery", coupled.settings.baseline, quantity, summary)
    for rule, paths in by_rule.items():
        _record_fish(outcome, coupled, rule, paths, unfished)
        for (quantity, colony), summary in differences(coupled, paths, first_shown).items():
            outcome.add("fishery", rule, quantity, summary, colony=colony)
        _record_birds(outcome, coupled, rule, paths, unfished)
    for rule in (coupled.settings.baseline, coupled.shown[0]):
        _caution_on_lost_colonies(outcome, coupled, rule, by_rule[rule])


def _caution_on_lost_colonies(outcome: Outcome, coupled: CoupledFishery, rule: str, paths: Simulation) -> None:
    """For a rule that others are set against."""
    for colony, share in zip(coupled.colony_names, (paths["report"] == 0).mean(axis=(0, 2)), strict=True):
        if share > _NOTABLE_SHARE:
            outcome.warn(
                f"In {share:.0%} of the runs under '{rule}', {colony} has no {coupled.settings.quantity} in "
                f"{coupled.colony_years.report}. Ratios to that rule leave those runs out, so read the risks too."
            )


def _record_fish(outcome: Outcome, coupled: CoupledFishery, rule: str, paths: Simulation, unfished: Simulation) -> None:
    yearly = {f"{species}_biomass": paths[species] for species in SPECIES}
    yearly["total_biomass"] = total_biomass(paths)
    yearly |= {name: values for name, values in paths.items() if "catch" in name or "harvest" in name}
    for quantity, values in yearly.items():
        outcome.add("fishery", rule, quantity, spread(values), coupled.fish_years)
    outcome.add("fishery", rule, "prey_index", spread(paths["prey"]), coupled.colony_years.projected)
    for quantity, summary in fish_measures(coupled, paths, unfished).items():
        outcome.add("fishery", rule, quantity, summary)
    _record_histogram(outcome, rule, "total_biomass", "", total_biomass(paths)[:, -1], total_biomass(unfished)[:, -1])


def _record_birds(
    outcome: Outcome, coupled: CoupledFishery, rule: str, paths: Simulation, unfished: Simulation
) -> None:
    years = coupled.colony_years.projected
    for number, colony in enumerate(coupled.colony_names):
        for prefix, replicate in (("", "median"), ("all_", "first")):
            size, unfished_size = paths[replicate][:, number], unfished[replicate][:, number]
            outcome.add("fishery", rule, f"{prefix}size", spread(size), years, colony)
            counterfactual = spread(ratios(size, unfished_size))
            outcome.add("fishery", rule, f"{prefix}counterfactual_size", counterfactual, years, colony)
        for quantity, summary in colony_measures(coupled, paths, unfished, number).items():
            outcome.add("fishery", rule, quantity, summary, colony=colony)
        _record_histogram(outcome, rule, "size", colony, paths["report"][:, number], unfished["report"][:, number])


def _record_histogram(
    outcome: Outcome, rule: str, quantity: str, colony: str, values: np.ndarray, unfished: np.ndarray
) -> None:
    counts, edges = np.histogram(values, _BINS, (0, float(np.quantile(unfished, _SHARE_IN_HISTOGRAM))))
    table = {
        "scenario": rule,
        "quantity": quantity,
        "colony": colony,
        "value": (edges[1:] + edges[:-1]) / 2,
        "share": counts / values.size,
    }
    outcome.append("fishery_distributions", pd.DataFrame(table).astype({"value": float}))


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
        unfished, fished = of_rule(simulation, 0), of_rule(simulation, 1)
        _record_sensitivity(run.outcome, coupled, f"{name};rule={coupled.settings.baseline}", unfished, unfished)
        _record_sensitivity(run.outcome, coupled, f"{name};rule={rule}", fished, unfished)


def _record_sensitivity(
    outcome: Outcome, coupled: CoupledFishery, scenario: str, paths: Simulation, unfished: Simulation
) -> None:
    analysis = "fishery_sensitivity"
    years = coupled.colony_years.projected
    for number, colony in enumerate(coupled.colony_names):
        for quantity, summary in colony_measures(coupled, paths, unfished, number).items():
            outcome.add(analysis, scenario, quantity, summary, colony=colony)
        outcome.add(analysis, scenario, "size", spread(paths["median"][:, number]), years, colony)
    outcome.add(analysis, scenario, "prey_index", spread(paths["prey"]), years)
    for quantity, summary in fish_measures(coupled, paths, unfished).items():
        outcome.add(analysis, scenario, quantity, summary)
