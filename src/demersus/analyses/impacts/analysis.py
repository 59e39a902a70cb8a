"""The analysis `impact`: the colonies with and without each impact, and their chance of being lost."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from demersus.analyses.checks.check import NeedsSoundFit, best_uncertainty
from demersus.analyses.colony.cautions import runaway_growth
from demersus.analyses.colony.setup import ColonyRun, ColonySetup
from demersus.analyses.impacts import doubts
from demersus.analyses.impacts.amounts import measured_ratios, quantiles
from demersus.analyses.impacts.build import StudyImpact, build_impact
from demersus.analyses.impacts.runs import Runs, multiple_for_fall, runs_by_prey
from demersus.analyses.impacts.settings import IMPACTS
from demersus.analyses.outcome import Summary, ratios, summarise_defined, summarise_draws, summarise_share
from demersus.analyses.shape import Tables
from demersus.checks.matched_runs import Sizes
from demersus.errors import SettingError

TOTAL = "Total"
_MOST_NUMBERS = 2e8
"""Of runs, times scenarios, colonies and years. They then take about 3 GB."""


def impacts_of(setup: ColonySetup) -> list[StudyImpact]:
    return [build_impact(setup.files, name, one, setup.model) for name, one in IMPACTS.of(setup.settings).items()]


class Impacts(NeedsSoundFit):
    name = "impact"
    sections = (IMPACTS,)
    when_not_run = "The matched runs were left out, because they start from the mode."

    def prepare(self, setup: ColonySetup) -> None:
        model, projection = setup.model, setup.settings.projection
        self.impacts = setup.shared(impacts_of)
        self.offered, self.rests_on = projection is not None, best_uncertainty(setup)
        self.by_default = False
        if projection is None:
            return
        self.years, has_noise = model.colonies[0].scenarios.years, setup.settings.colony.demographic_noise
        self.threshold = projection.threshold or (1.0 if has_noise else None)
        self.by_default = bool(self.impacts or self.threshold or not model.has_history)
        if projection.runs * (1 + len(self.impacts)) * len(model.colonies) * len(self.years) > _MOST_NUMBERS:
            raise SettingError("projection.runs", "so many would not fit in memory", "Give fewer runs or fewer years")
        for caution in doubts.of_threshold(projection.threshold, has_noise):
            setup.files.warn(caution)
        for impact in self.impacts:
            for caution in doubts.of_amounts(impact, model):
                setup.files.warn(caution)

    def describe(self) -> Tables:
        rows = [(impact.name, impact.in_words(self.years[-1])) for impact in self.impacts]
        return {"impacts": pd.DataFrame(rows, columns=["impact", "meaning"])} if rows else {}

    def check(self, run: ColonyRun) -> None:
        shown, by_prey = run.model.colonies[0].scenarios.shown, runs_by_prey(run, self.impacts)
        for done, (prey, runs) in enumerate(by_prey.items()):
            run.request.progress("Projecting matched runs", done, len(by_prey))
            suffix = "" if prey == shown else f";{prey}"
            for colony, sizes in _by_colony(runs.sizes(), run.model.names).items():
                self._record(_Rows(run, colony, suffix, self.years), sizes)
                if colony != TOTAL:
                    run.outcome.warn(*runaway_growth(colony, sizes.breeders, run.interval))
            for scenario, impact in enumerate(self.impacts, start=1):
                _record_falls(run, runs, scenario, impact, impact.name + suffix)
        run.request.progress("Projecting matched runs", len(by_prey), len(by_prey))
        for impact in self.impacts:
            for name, draws in measured_ratios(run, impact).items():
                run.outcome.add(self.name, impact.name, name, summarise_draws(draws, run.interval))
        run.outcome.warn(*run.doubts_of_draws, *doubts.of_a_fit_with_few_birds(run))
        run.outcome.facts["impact"] = {
            "runs": len(runs.positions),
            "threshold": self.threshold,
            "uncertainty": self.rests_on[0] if run.model.has_history else "priors",
            "impacts": {impact.name: impact.in_words(self.years[-1]) for impact in self.impacts},
        }

    def _record(self, rows: "_Rows", sizes: Sizes) -> None:
        """`sizes` are by run, scenario and year."""
        rows.run.outcome.warn(*doubts.of_runs(rows.colony, sizes, self.impacts, self.threshold))
        for scenario, name in enumerate(["base", *(impact.name for impact in self.impacts)]):
            rows.add_sizes(name, sizes.breeders[:, scenario])
            if self.threshold is not None:
                rows.add_losses(name, sizes.pairs[:, scenario], self.threshold)
        for scenario, impact in enumerate(self.impacts, start=1):
            rows.add_counterfactuals(impact, ratios(sizes.breeders[:, scenario], sizes.breeders[:, 0]))


def _by_colony(sizes: Sizes, names: list[str]) -> dict[str, Sizes]:
    by_colony = {name: Sizes(*(array[:, :, number] for array in sizes)) for number, name in enumerate(names)}
    if len(names) > 1 and TOTAL not in names:
        by_colony[TOTAL] = Sizes(*(array.sum(axis=2) for array in sizes))
    return by_colony


class _Rows(NamedTuple):
    """Records one colony under one scenario of prey. Arrays are by run and year."""

    run: ColonyRun
    colony: str
    suffix: str
    years: np.ndarray

    def _add(self, scenario: str, quantity: str, summary: Summary, years: np.ndarray) -> None:
        self.run.outcome.add(Impacts.name, scenario + self.suffix, quantity, summary, years, self.colony)

    def add_sizes(self, scenario: str, breeders: np.ndarray) -> None:
        self._add(scenario, "breeding_females", summarise_draws(breeders, self.run.interval), self.years)
        growth = ratios(breeders[:, 1:], breeders[:, :1]) ** (1 / (self.years[1:] - self.years[0]))
        self._add(scenario, "growth_rate", summarise_defined(growth, self.run.interval), self.years[1:])

    def add_losses(self, scenario: str, pairs: np.ndarray, threshold: float) -> None:
        self._add(scenario, "pairs", summarise_draws(pairs, self.run.interval), self.years)
        is_below = np.where(np.isnan(pairs), np.nan, pairs < threshold)
        has_been_below = np.maximum.accumulate(is_below, axis=1)
        self._add(scenario, "probability_below_threshold", summarise_share(has_been_below), self.years)
        self._add(scenario, "probability_below_threshold_in_year", summarise_share(is_below), self.years)

    def add_counterfactuals(self, impact: StudyImpact, of_size: np.ndarray) -> None:
        """Growth is from the impact's first year, when the birds are still the same."""
        interval, is_after = self.run.interval, self.years > impact.settings.first_year
        of_growth = of_size[:, is_after] ** (1 / (self.years[is_after] - impact.settings.first_year))
        self._add(impact.name, "counterfactual_size", summarise_defined(of_size, interval), self.years)
        self._add(
            impact.name, "counterfactual_growth_rate", summarise_defined(of_growth, interval), self.years[is_after]
        )


def _record_falls(run: ColonyRun, runs: Runs, scenario: int, impact: StudyImpact, label: str) -> None:
    """The impact's numbers are given as they would then be, with a prior at its median."""
    last_year = run.model.colonies[0].scenarios.years[-1]
    colony = impact.colonies[0] if len(impact.colonies) == 1 else ""
    for fall in impact.settings.fall:
        multiple = multiple_for_fall(runs, scenario, np.isin(run.model.names, impact.colonies), fall)
        if math.isnan(multiple):
            where = f" at {' and '.join(impact.colonies)}" if run.model.has_several else ""
            run.outcome.warn(
                f"No multiple of the impact '{impact.name}' brings a fall of {fall:.0%}{where} by {last_year}."
            )
            continue
        needed = {"multiple": multiple}
        for amount in impact.amounts:
            unchanged = 1.0 if amount.how == "times" else 0.0
            needed[amount.name] = unchanged + multiple * (quantiles(run, amount, np.array(0.5)) - unchanged)
        for name, value in needed.items():
            run.outcome.add(Impacts.name, label, f"{name}_for_fall={fall:g}", Summary(value), last_year, colony)
