"""The analysis `mode`: the estimates at the best fit, with reasons to doubt them."""

from demersus.analyses.colony.cautions import cautions_of_mode
from demersus.analyses.colony.record import record_criteria, record_fit
from demersus.analyses.colony.setup import ColonyAnalysis, ColonyRun, ColonySetup
from demersus.analyses.convergence import judge_mode, mode_facts

_WHY_A_MARGINAL_FIT_FAILS = "The Laplace approximation fails where random effects are large and a rate nears its limit."
_TOLERATED_ERROR = 0.5
"""In standard errors."""


class BestFit(ColonyAnalysis):
    name = "mode"

    def prepare(self, setup: ColonySetup) -> None:
        self.offered = self.always = setup.model.has_history

    def run(self, run: ColonyRun) -> None:
        if not run.model.has_history:
            return
        fit, outcome = run.fit, run.outcome
        record_fit(outcome, "mode", "base", fit)
        record_criteria(outcome, "base", fit)
        with outcome.judging(self.name):
            if run.model.problem.marginal:
                judge_mode(outcome, fit.mode, "The marginal fit", _WHY_A_MARGINAL_FIT_FAILS)
            else:
                judge_mode(outcome, fit.mode, "The joint mode")
        outcome.facts["mode"] = mode_facts(fit.mode) | {
            "method": run.model.settings.mode.method,
            "at_bound": fit.at_bound,
            "unidentified": fit.unidentified if fit.mode.stationary else [],
        }
        for caution in cautions_of_mode(fit, sampled=run.draws is not None):
            outcome.warn(caution)
        if run.model.problem.marginal and (error := run.model.problem.laplace_error(fit.mode)) > _TOLERATED_ERROR:
            outcome.warn(
                f"The Laplace approximation suits these random effects poorly, and could move the marginal fit by "
                f"{error:.1f} standard errors. Quote the posterior and not this fit or its AIC, or give the processes "
                'the distribution "logit-normal".'
            )
