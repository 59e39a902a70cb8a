"""Running a coupled fishery and its colonies under any set of rules. Both analyses of the fishery do so."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from demersus.analyses.colony.setup import ColonyRun
from demersus.analyses.fishery.build import CoupledFishery
from demersus.analyses.fishery.closures import draw_ratios
from demersus.analyses.fishery.extremes import harvest_cautions
from demersus.analyses.fishery.measures import Simulation, harvest_limits
from demersus.analyses.outcome import Outcome, Request
from demersus.errors import SettingError
from demersus.fishery.rules import VERIFIED
from demersus.fishery.tacs import RuleError
from demersus.fishery.trials import Closure, Trials, run_trials

ANALYSES = ("fishery", "search")
_SENSITIVITIES = "fishery_sensitivity"
_TRAJECTORIES_IN_A_CHUNK = 1000
_QUICK_TRAJECTORIES = 200


class ClosedLoop:
    """A fishery, with the colonies at their mode or at draws from their posterior."""

    def __init__(
        self, coupled: CoupledFishery, positions: np.ndarray, most: int, request: Request, outcome: Outcome
    ) -> None:
        """It runs at most `most` trajectories. The effects of closures are drawn now, and recorded in `outcome`."""
        self.coupled = coupled
        self.trajectories = min(coupled.trajectories, most)
        self._batches = request.batches
        self._colonies = coupled.trials.colonies._replace(positions=positions[: self.trajectories])
        is_closed = 1.0 * (coupled.colony_years.projected >= coupled.settings.first_year)
        self._closures = {
            name: Closure(closure.colony_number, is_closed, draw_ratios(closure, request, outcome))
            for name, closure in coupled.closures.items()
        }

    def simulate(
        self, step: str, rules: Mapping[str, Any], stream: str = "fishery", like: str | None = None
    ) -> Simulation:
        """The baseline and then these rules, which are of the kind that `coupled.trials.fish.rules` holds.

        A rule that the study does not name has the closure of the rule `like`.
        """
        trials = self._trials(rules, like)
        try:
            simulation = self._batches.replicates(
                step, run_trials, trials, self.trajectories, _TRAJECTORIES_IN_A_CHUNK, stream
            )
        except RuleError as error:
            raise self._fault_of_rule(step, *error.args) from None
        if np.isnan(simulation["median"]).any():
            cause = "a fitted curve is undefined at some simulated prey"
            raise SettingError("fishery", cause, "Use another relationship or formula")
        return simulation

    def _trials(self, rules: Mapping[str, Any], like: str | None) -> Trials:
        settings, fish = self.coupled.settings, self.coupled.trials.fish
        with_baseline: dict[str, Any] = {settings.baseline: fish.rules[settings.baseline], **rules}
        closures = {}
        for name in with_baseline:
            rule = settings.rules[name if name in settings.rules or like is None else like]
            if rule.closure:
                closures[name] = self._closures[rule.closure]
        return Trials(fish._replace(rules=with_baseline), self._colonies, closures)

    def _fault_of_rule(self, step: str, rule: str, cause: str) -> SettingError:
        remedy = "Correct the rule's function"
        if rule in self.coupled.settings.rules:
            return SettingError(f"fishery.rules.{rule}", cause, remedy)
        return SettingError("fishery.rules", f"in the step '{step}', {cause}", remedy)


def base_positions(run: ColonyRun, uncertainty: str) -> np.ndarray:
    if uncertainty == "posterior" and run.posterior_positions is not None:
        return run.random("draws for the fishery").permutation(run.posterior_positions)
    return run.fit.mode.position[None]


def base_loop(run: ColonyRun, coupled: CoupledFishery) -> ClosedLoop:
    """The loop of the base case. The fishery is described in the outcome, and gets its cautions when the run ends."""
    positions = base_positions(run, coupled.settings.uncertainty)
    most = run.request.amount(coupled.trajectories, quick=_QUICK_TRAJECTORIES)
    loop = ClosedLoop(coupled, positions, most, run.request, run.outcome)
    _record_fishery(run.outcome, coupled, loop.trajectories)
    for failure in coupled.failures:
        run.outcome.fail(failure, *ANALYSES, _SENSITIVITIES)
    for name, variant in coupled.variants.items():
        for failure in sorted(set(variant.failures) - set(coupled.failures)):
            run.outcome.fail(f"In the sensitivity '{name}': {failure}", _SENSITIVITIES)
    run.last_steps.append(lambda: run.outcome.warnings.extend(harvest_cautions(coupled, run.outcome.estimates())))
    return loop


def _record_fishery(outcome: Outcome, coupled: CoupledFishery, trajectories: int) -> None:
    outcome.facts["fishery"] = {
        "trajectories": trajectories,
        "shown": coupled.shown,
        "reference_year": coupled.colony_years.reference,
        "report_year": coupled.colony_years.report,
        "last_year": int(coupled.colony_years.projected[-1]),
        "verified": VERIFIED,
        "replicates": coupled.settings.replicates_run,
    }
    if coupled.conditioned:
        outcome.tables |= {"stocks": coupled.conditioned.stocks, "stock_history": coupled.conditioned.history}
        outcome.facts["fishery"] |= {
            "bycatch_bases": {name: rate.basis for name, rate in coupled.conditioned.bycatch_rates.items()},
            "harvest_limits": harvest_limits(coupled),
        }
