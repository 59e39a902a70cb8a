"""The order of the rules: whether the runs are enough to tell it, and which uncertainty changes it."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from demersus.analyses.fishery.build import CoupledFishery
from demersus.analyses.fishery.measures import Samples
from demersus.analyses.outcome import Outcome
from demersus.fishery.summaries import Estimate, estimate, mean_of_models, monte_carlo_error
from demersus.report.wording import listed

RANKED = ("mean_catch", "size_to_no_fishing")
_ERRORS_APART = 2
_ROUNDING = 1e-6
"""Of a measure. Results are kept in single precision."""
_PAIR_COLUMNS = ["quantity", "colony", "first", "second", "difference", "se", "separated", "trajectories_needed"]
_REVERSAL_COLUMNS = ["uncertainty", "quantity", "colony", "first", "second", "first_leads_in", "second_leads_in"]


class Ranked(NamedTuple):
    """One operating model."""

    alternatives: Mapping[str, str]
    weight: float
    by_rule: Mapping[str, Samples]


class _Gap(NamedTuple):
    difference: float
    error: float

    @property
    def is_clear(self) -> bool:
        return abs(self.difference) > _ERRORS_APART * self.error


def record_rankings(outcome: Outcome, coupled: CoupledFishery, models: Sequence[Ranked]) -> None:
    """The baseline is left out, since it is first for the birds and last for the catch."""
    rules = [name for name in coupled.settings.rules if name != coupled.settings.baseline]
    keys = [key for key in models[0].by_rule[rules[0]] if key[0] in RANKED]
    pairs, ranks, reversals = [], [], []
    for key in keys:
        whole = _estimates(models, rules, key)
        trajectories = len(whole[rules[0]].influence)
        for (first, second), gap in _gaps(whole):
            needed = trajectories * (_ERRORS_APART * gap.error / gap.difference) ** 2 if gap.difference else math.nan
            pairs.append((*key, first, second, *gap, gap.is_clear, math.nan if gap.is_clear else round(needed, 0)))
        ranks += _ranks(whole, "", "", *key)
        for uncertainty, alternatives in coupled.settings.alternatives.items():
            given = {name: [one for one in models if one.alternatives[uncertainty] == name] for name in alternatives}
            by_alternative = {name: _estimates(its_models, rules, key) for name, its_models in given.items()}
            ranks += [row for name, of_it in by_alternative.items() for row in _ranks(of_it, uncertainty, name, *key)]
            reversals += [(uncertainty, *key, *row) for row in _reversals(by_alternative)]
    outcome.tables["rule_pairs"] = pd.DataFrame(pairs, columns=_PAIR_COLUMNS).astype({"separated": bool})
    outcome.warn(*_too_few_runs(coupled, outcome.tables["rule_pairs"]))
    if coupled.settings.alternatives:
        columns = ["uncertainty", "alternative", "quantity", "colony", "scenario", "estimate", "rank"]
        outcome.tables["rule_ranks"] = pd.DataFrame(ranks, columns=columns)
        outcome.tables["rule_reversals"] = pd.DataFrame(reversals, columns=_REVERSAL_COLUMNS)


def _estimates(models: Sequence[Ranked], rules: list[str], key: tuple[str, str]) -> dict[str, Estimate]:
    weights = [model.weight for model in models]
    return {rule: mean_of_models([estimate([one.by_rule[rule][key]]) for one in models], weights) for rule in rules}


def _gaps(by_rule: dict[str, Estimate]) -> Iterator[tuple[tuple[str, str], _Gap]]:
    """Two rules that are the same but for rounding differ by exactly 0."""
    for (first, one), (second, other) in itertools.combinations(by_rule.items(), 2):
        gap = _Gap(one.value - other.value, monte_carlo_error(one.influence - other.influence))
        yield (first, second), _Gap(0.0, gap.error) if abs(gap.difference) <= _ROUNDING * abs(one.value) else gap


def _ranks(by_rule: dict[str, Estimate], *labels: str) -> list[tuple[object, ...]]:
    values = pd.Series({rule: one.value for rule, one in by_rule.items()})
    ranks = values.rank(method="min", ascending=False)
    return [(*labels, rule, values[rule], ranks[rule]) for rule in by_rule]


def _reversals(by_alternative: dict[str, dict[str, Estimate]]) -> Iterator[tuple[str, ...]]:
    """Each pair of rules of which each is clearly ahead under some alternative."""
    gaps = {name: dict(_gaps(by_rule)) for name, by_rule in by_alternative.items()}
    for pair in next(iter(gaps.values())):
        clear = {name: of_pairs[pair].difference for name, of_pairs in gaps.items() if of_pairs[pair].is_clear}
        ahead, behind = ([name for name in clear if sign * clear[name] > 0] for sign in (1, -1))
        if ahead and behind:
            yield *pair, ", ".join(ahead), ", ".join(behind)


def _too_few_runs(coupled: CoupledFishery, pairs: pd.DataFrame) -> Iterator[str]:
    """For the rules that are shown. The table has all."""
    is_shown = pairs["first"].isin(coupled.shown) & pairs.second.isin(coupled.shown)
    for names, rows in pairs[is_shown & pairs.trajectories_needed.notna()].groupby(["first", "second"], sort=False):
        first, second = (coupled.settings.rules[name].title or name for name in names)
        measures = listed(f"the birds at {colony}" if colony else "the catch" for colony in rows.colony)
        yield (
            f"There are too few runs to separate '{first}' from '{second}' for {measures}. If the difference is as it "
            f"seems, that would take about {float(f'{rows.trajectories_needed.max():.1g}'):,.0f} trajectories."
        )
