"""The analysis `recovery`: the gain in each rate that would halt a decline, and each impact's share of it."""

import functools
from typing import NamedTuple

import jax
import numpy as np

from demersus.analyses.checks.check import NeedsSoundFit, best_uncertainty
from demersus.analyses.colony.setup import ColonyRun, ColonySetup
from demersus.analyses.impacts.analysis import TOTAL, Impacts, impacts_of
from demersus.analyses.impacts.build import StudyImpact
from demersus.analyses.outcome import Summary, summarise_defined, summarise_share
from demersus.analyses.recovery.draws import levers_of, means_at
from demersus.analyses.recovery.settings import RECOVERY, averaged_years
from demersus.checks.recovery_draws import needs_at
from demersus.colony.recovery import Needs
from demersus.errors import SettingError
from demersus.inference.pytree import in_batches

GAINS = {
    "survival": "survival_gain",
    "first_year_survival": "first_year_survival_gain",
    "fledging": "fledging_multiple",
}
"""Each lever's name in results."""
_DRAWS = 4000
_ROUNDING = 1e-9
_NOTABLE_SHARE = 0.05
"""Of draws. With fewer that decline no share of the need is given, and with more that grow it gets a caution."""
_FROM_ELSEWHERE = ("immigration", "movement")


class Recovery(NeedsSoundFit):
    name = "recovery"
    sections = (RECOVERY,)
    when_not_run = "The gains that would halt a decline were left out, because they start from the mode."

    def prepare(self, setup: ColonySetup) -> None:
        model = setup.model
        self.by_default, self.rests_on = RECOVERY.of(setup.settings) is not None, best_uncertainty(setup)
        self.years = averaged_years(model)
        self.impacts = [impact for impact in setup.shared(impacts_of) if _changes_growth(impact)]
        if any(impact.settings.closure for impact in self.impacts):
            self.rests_on += (Impacts.name,)  # That analysis fits the study of closures, and answers for the fit.
        if model.has_several and TOTAL in model.names:
            self.offered = False
            if self.by_default:
                raise SettingError("recovery", f"a colony is called {TOTAL}, as all together are here", "Rename it")
        if model.has_history and model.years[-1] in self.years:
            setup.files.warn(
                f"recovery.years takes in {model.years[-1]}, whose rates act after the last census. Few data or none "
                "bear on them."
            )

    def check(self, run: ColonyRun) -> None:
        model = run.model
        count = run.request.amount(_DRAWS, quick=512) if model.labels or self.impacts else 2
        means = means_at(run, run.uncertain_positions(count, run.random("recovery")), self.impacts)
        needs = (in_batches(needs_at, means.geometric, means.with_impacts), in_batches(needs_at, means.arithmetic))
        growing = []
        for number, place in enumerate([*model.names, TOTAL] if model.has_several else model.names):
            geometric, arithmetic = jax.tree.map(functools.partial(np.take, indices=number, axis=1), needs)
            levers = levers_of([colony for colony in model.colonies if place in (TOTAL, colony.name)])
            rows = _Rows(run, place, geometric)
            rows.add_gains(levers)
            rows.add_chances(levers)
            _Rows(run, place, arithmetic).add_gains(levers, "_at_arithmetic_means")
            acting = {at: one for at, one in enumerate(self.impacts) if place in (TOTAL, *one.colonies)}
            for at, impact in acting.items():
                rows.add_impact(impact.name, at)
            if acting and _NOTABLE_SHARE < rows.declines.mean() < 1 - _NOTABLE_SHARE:
                growing.append(f"{place} ({1 - rows.declines.mean():.0%})")
        run.outcome.warn(*run.doubts_of_draws, *_doubts_of_shares(growing))
        run.outcome.facts["recovery"] = {
            "years": [int(self.years[0]), int(self.years[-1])] if model.has_history else [],
            "draws": count,
            "impacts": [impact.name for impact in self.impacts],
        }


def _changes_growth(impact: StudyImpact) -> bool:
    """That from a colony's own chicks."""
    return any(amount.rate not in _FROM_ELSEWHERE for amount in impact.amounts)


def _doubts_of_shares(growing: list[str]) -> list[str]:
    if not growing:
        return []
    return [
        f"Some draws need no gain, since the birds already increase: {', '.join(growing)}. An impact's share of the "
        "need leaves them out, and is very large in those that barely decline. Quote its effect on growth instead."
    ]


class _Rows(NamedTuple):
    """Records one colony, or their total. Arrays are by draw."""

    run: ColonyRun
    place: str
    needs: Needs

    @property
    def declines(self) -> np.ndarray:
        return np.asarray(self.needs.growth < 1 - _ROUNDING)

    def add(self, scenario: str, quantity: str, draws: np.ndarray, with_sd: bool = True) -> None:
        summary = Summary(draws[0]) if np.ptp(draws) <= _ROUNDING else summarise_defined(draws, self.run.interval)
        summary = summary if with_sd else summary._replace(se=np.nan)
        self.run.outcome.add(Recovery.name, scenario, quantity, summary, colony=self.place)

    def add_chance(self, scenario: str, quantity: str, happens: np.ndarray) -> None:
        self.run.outcome.add(Recovery.name, scenario, quantity, summarise_share(1.0 * happens), colony=self.place)

    def add_gains(self, levers: list[str], ending: str = "") -> None:
        self.add("base", f"growth_rate{ending}", self.needs.growth)
        for lever in levers:
            gains = self.needs.gains[lever]
            self.add("base", GAINS[lever] + ending, np.exp(gains) if lever == "fledging" else gains)

    def add_chances(self, levers: list[str]) -> None:
        self.add_chance("base", "probability_no_gain_needed", ~self.declines)
        for lever in levers:
            is_too_large = self.declines & (self.needs.gains[lever] > self.needs.largest_gains[lever])
            self.add_chance("base", f"probability_{lever}_not_enough", is_too_large)

    def add_impact(self, name: str, number: int) -> None:
        growth, equivalent = self.needs.growth_with[:, number], np.exp(self.needs.equivalent_gains[:, number])
        self.add(name, "growth_rate", growth)
        self.add(name, "growth_rate_change", growth - self.needs.growth)
        self.add(name, "equivalent_fledging_multiple", equivalent)
        self.add_chance(name, "probability_no_gain_needed", growth >= 1 - _ROUNDING)
        if self.declines.mean() > _NOTABLE_SHARE:
            needed = np.exp(self.needs.gains["fledging"][self.declines])
            # A ratio whose divisor comes near 0 has quantiles, but no SD.
            self.add(name, "share_of_needed_gain", (equivalent[self.declines] - 1) / (needed - 1), with_sd=False)
