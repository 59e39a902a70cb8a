"""Whether the fit recovers its own inputs from data simulated with them, and with new random effects."""

import numpy as np
import pandas as pd
from scipy import special

from demersus.checks.refits import Refit, converged
from demersus.checks.simulation import Simulated, simulate
from demersus.errors import SettingError
from demersus.inference.mode import Mode
from demersus.studies.checks.context import Context
from demersus.studies.colony.fit import at_mode
from demersus.studies.colony.quantities import overall
from demersus.studies.outcome import Summary, summarise_share

_COLUMNS = ["colony", "quantity", "truth", "estimate", "se", "logarithmic", "on_bound"]


def self_test(context: Context) -> None:
    problem, outcome, count = context.joint.problem, context.outcome, context.amount(context.settings.replicates, 10)
    sets = list(
        simulate(problem, np.tile(context.fit.mode.position, (count, 1)), context.random("self-test"), anew=True)
    )
    near = dict(zip(problem.labels, context.fit.mode.position * ~problem.random, strict=True))
    refits = [
        Refit(problem._replace(model=own.model), 0, context.random("self-test", at), near)
        for at, own in enumerate(sets)
    ]
    modes = converged(context.request.batches, "Refitting simulated data", refits)
    fits = [rows for own, mode in zip(sets, modes, strict=True) if mode and (rows := _compared(context, own, mode))]
    for name, value in (("fits", count), ("failed_fits", count - len(fits))):
        outcome.add("self_test", "base", name, Summary(value))
    if len(fits) < 0.9 * count:
        outcome.warnings.append(
            f"{count - len(fits)} of the self-test's {count} fits failed. They are left out, which may flatter it."
        )
    if len(fits) < 2:
        return
    table = pd.DataFrame([(at, *row) for at, rows in enumerate(fits) for row in rows], columns=["replicate", *_COLUMNS])
    error = table.estimate - table.truth
    with np.errstate(all="ignore"):
        distance = np.where(table.logarithmic, np.log(table.estimate / table.truth) * table.estimate, error) / table.se
    table["covered"] = (1.0 * (np.abs(distance) <= special.ndtri(0.5 + context.interval / 2))).mask(table.on_bound)
    for (colony, name), own in table.assign(error=error).groupby(["colony", "quantity"], sort=False):
        found = {
            "truth": Summary(own.truth.mean()),
            "bias": _mean(own.error),
            "rmse": Summary((own.error**2).mean() ** 0.5),
        }
        for key, summary in (found | {"coverage": summarise_share(own.covered.to_numpy())}).items():
            outcome.add("self_test", "base", f"{name}_{key}", summary, colony=colony)
    outcome.add("self_test", "base", "coverage", _mean(table.groupby("replicate").covered.mean()))
    outcome.tables["self_test"] = table.drop(columns=["logarithmic", "on_bound"])


def _mean(values: pd.Series) -> Summary:
    """With its Monte Carlo error and 95% interval."""
    return Summary(values.mean(), values.sem(), *(values.mean() + z * values.sem() for z in (-1.96, 1.96)))


def _compared(context: Context, simulated: Simulated, mode: Mode) -> list[tuple[object, ...]]:
    """Intervals of SDs and sizes are on the log scale. An estimate without a standard error covers nothing."""
    joint, true = context.joint, context.fit.mode
    try:
        fit = at_mode(joint, mode)
    except SettingError:
        return []
    errors = np.where(mode.at_bound, np.nan, np.linalg.norm(mode.spread, axis=1))
    rows: list[tuple[object, ...]] = [
        (colony, own.name, true.position[at], mode.position[at], errors[at], at in joint.problem.sds, true.at_bound[at])
        for at, (colony, own) in joint.inputs().items()
    ]
    for case, truth, values, se in zip(joint.cases, simulated.truth, fit.values, fit.errors, strict=True):
        size = case.scenarios.quantity
        rows.append(
            (case.name, "last_size", truth[size][-1], values.series[size][-1], se.series[size][-1], True, False)
        )
        for name, value in overall(case, {key: own[None] for key, own in truth.items()}).items():
            rows.append((case.name, name, value[0], float(values.overall[name]), float(se.overall[name]), False, False))
    return rows
