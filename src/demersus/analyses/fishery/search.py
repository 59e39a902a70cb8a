"""The analysis `search`: a rule's settings on the frontier of catch against colonies, and for a stated risk."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from demersus.analyses.colony.setup import ColonyRun, ColonySetup
from demersus.analyses.fishery.analysis import FisheryAnalysis
from demersus.analyses.fishery.measures import Measures, Samples, all_measures, of_rule, summaries
from demersus.analyses.fishery.runs import ClosedLoop, base_loop
from demersus.analyses.fishery.set_runs import weighted, worst
from demersus.analyses.fishery.settings import Frontier, Tuning
from demersus.analyses.outcome import Outcome, Summary

_RULES_AT_ONCE = 12
_GRID_POINTS = 7
_SAME_SIZE = 1e-9
"""Sizes that differ by less than this are a tie."""


class RuleSearch(FisheryAnalysis):
    name = "search"

    def prepare(self, setup: ColonySetup) -> None:
        super().prepare(setup)
        self.offered = self.offered and bool(self.coupled.settings.frontier or self.coupled.settings.tuning)

    def run(self, run: ColonyRun) -> None:
        loop = run.shared(base_loop, self.coupled)
        settings = self.coupled.settings
        if settings.frontier:
            _search_frontier(loop, settings.frontier, run.outcome)
        if settings.tuning:
            worlds = _Worlds([loop], [1.0], settings.tuning)
            if self.models and settings.tuning.over != "base":
                loops = [one.loop for one in self.loops_of_set(run)]
                worlds = _Worlds(loops, [model.weight for model in self.models], settings.tuning)
            _tune(worlds, run.outcome)


def _measure_points(
    loop: ClosedLoop, key: str, rule: str, points: list[dict[str, float]], step: str, stream: str = "fishery"
) -> list[Samples]:
    """The measures of `rule` with each of `points` as its settings. `key` is the section that asks for them."""
    rules = [loop.coupled.rule_builder.rule(rule, point, key) for point in points]
    by_point = []
    for start in range(0, len(rules), _RULES_AT_ONCE):
        batch = rules[start : start + _RULES_AT_ONCE]
        named = {f"setting {number}": function for number, function in enumerate(batch, start + 1)}
        simulation = loop.simulate(f"{step} ({start + 1} to {start + len(batch)})", named, stream, like=rule)
        unfished = of_rule(simulation, 0)
        for number in range(1, len(batch) + 1):
            by_point.append(all_measures(loop.coupled, of_rule(simulation, number), unfished))
    return by_point


def _search_frontier(loop: ClosedLoop, search: Frontier, outcome: Outcome) -> None:
    points = [dict(zip(search.vary, values, strict=True)) for values in itertools.product(*search.vary.values())]
    samples = _measure_points(loop, "fishery.frontier.vary", search.rule, points, "Searching the frontier")
    by_point = [
        summaries({key: one for key, one in of_point.items() if _is_reported_on_frontier(key[0])})
        for of_point in samples
    ]
    scenarios = [_scenario_of(point) for point in points]
    for scenario, measures in zip(scenarios, by_point, strict=True):
        for (quantity, colony), summary in measures.items():
            outcome.add("frontier", scenario, quantity, summary, colony=colony)
    for colony in loop.coupled.colony_names:
        outcome.append("frontier", _frontier_table(scenarios, by_point, colony))


def _scenario_of(point: dict[str, float]) -> str:
    return ";".join(f"{key}={value:g}" for key, value in point.items())


def _is_reported_on_frontier(quantity: str) -> bool:
    return quantity.startswith("mean_") or quantity.endswith(("risk", "history")) or quantity == "size_to_no_fishing"


def _frontier_table(scenarios: list[str], by_point: list[Measures], colony: str) -> pd.DataFrame:
    """A setting is efficient for a colony if no other gives more catch and as many birds."""
    catch = np.array([measures["mean_catch", ""].estimate for measures in by_point])
    size = np.array([measures["size_to_no_fishing", colony].estimate for measures in by_point])
    is_beaten = ((catch[:, None] < catch) & (size[:, None] <= size + _SAME_SIZE)).any(axis=1)
    return pd.DataFrame(
        {
            "scenario": scenarios,
            "colony": colony,
            "mean_catch": catch,
            "size_to_no_fishing": size,
            "efficient": ~is_beaten,
        }
    )


class _Worlds(NamedTuple):
    """What a rule is tuned over: the base case alone, or every model of the reference set."""

    loops: list[ClosedLoop]
    weights: list[float]
    search: Tuning

    def measure(self, values: Sequence[float], step: str, stream: str = "fishery") -> list[list[Samples]]:
        """By value of the setting, and then by model."""
        points, by_model = [{self.search.setting: value} for value in values], []
        for number, loop in enumerate(self.loops, 1):
            its_step = f"{step}, model {number}" if len(self.loops) > 1 else step
            by_model.append(_measure_points(loop, "fishery.tuning", self.search.rule, points, its_step, stream))
        return [list(of_value) for of_value in zip(*by_model, strict=True)]

    def combined(self, by_model: list[Samples]) -> Measures:
        if self.search.over == "worst":
            return {key: summary for key, (_, summary) in worst([summaries(one) for one in by_model]).items()}
        return weighted(by_model, self.weights)

    def risks(self, values: Sequence[float], step: str) -> np.ndarray:
        risk_of = self.search.risk_of
        key = ("risk", risk_of) if risk_of in self.loops[0].coupled.colony_names else (f"{risk_of}_risk", "")
        of_risk = [[{key: samples[key]} for samples in by_model] for by_model in self.measure(values, step)]
        return np.array([self.combined(by_model)[key].estimate for by_model in of_risk])


def _tune(worlds: _Worlds, outcome: Outcome) -> None:
    """New random numbers measure the tuned rule afresh, since it was chosen to suit the old ones."""
    value = _value_at_wanted_risk(worlds, outcome)
    if value is None:
        return
    outcome.add("tuning", "base", "setting", Summary(value))
    (by_model,) = worlds.measure([value], "Checking the tuned rule", stream="tuned")
    for (quantity, colony), summary in worlds.combined(by_model).items():
        outcome.add("tuning", "base", quantity, summary, colony=colony)


def _value_at_wanted_risk(worlds: _Worlds, outcome: Outcome) -> float | None:
    """A coarse grid and then a fine one bracket it, on the same random numbers. None if no value has that risk."""
    search = worlds.search
    low, high = sorted(search.between)
    for stage in (1, 2):
        grid = np.linspace(low, high, _GRID_POINTS).tolist()
        risks = worlds.risks(grid, f"Tuning the rule, grid {stage}")
        outcome.append("tuning", pd.DataFrame({"value": grid, "risk": risks}))
        gaps = risks - search.risk
        crossings = np.flatnonzero(gaps[:-1] * gaps[1:] <= 0)
        if not len(crossings):
            outcome.warn(
                f"No {search.setting} from {low:g} to {high:g} gives {search.risk_of} a risk of {search.risk:.0%}: "
                f"the risk runs from {risks.min():.0%} to {risks.max():.0%}."
            )
            return None
        bracket = slice(crossings[0], crossings[0] + 2)
        low, high = grid[bracket]
    gap_at_low, gap_at_high = gaps[bracket]
    if gap_at_low == 0:
        return low
    return float(low + (high - low) * gap_at_low / (gap_at_low - gap_at_high))
