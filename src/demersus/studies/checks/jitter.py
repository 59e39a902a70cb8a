"""Whether fits from starts spread over the priors all reach the mode."""

import numpy as np
import pandas as pd

from demersus.checks.refits import Refit, converged
from demersus.studies.checks.context import Context
from demersus.studies.checks.profile import BETTER
from demersus.studies.colony.quantities import evaluate
from demersus.studies.outcome import Summary


def jitter(context: Context) -> None:
    joint, outcome, count = context.joint, context.outcome, context.amount(context.settings.jitters, 4)
    refits = [Refit(joint.problem, 1, context.random("jitter", at)) for at in range(count)]
    modes = [mode for mode in converged(context.request.batches, "Fitting from other starts", refits) if mode]
    rises = np.array([mode.objective for mode in modes]) - context.fit.mode.objective
    counts = {"fits": count, "failed_fits": count - len(modes), "at_mode": np.sum(np.abs(rises) <= BETTER)}
    for name, value in (counts | {"better": np.sum(rises < -BETTER), "worse": np.sum(rises > BETTER)}).items():
        outcome.add("jitter", "base", name, Summary(value))
    for case, found in zip(
        joint.cases, evaluate(joint, np.array([m.position for m in modes])) if modes else [], strict=False
    ):
        last = found.series[case.scenarios.quantity][:, -1]
        outcome.append("jitter", pd.DataFrame({"colony": case.name, "rise": rises, "last_size": last}))
    if rises.min(initial=0) < -BETTER:
        outcome.failures.append(
            "The mode is not the best: another start reached an objective lower "
            f"by {-rises.min():.2f}. Raise mode.starts."
        )
