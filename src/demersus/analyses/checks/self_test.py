"""Whether the fit recovers its own inputs from data simulated with them, and with new random effects."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from demersus.analyses.checks.check import Check, input_names
from demersus.analyses.colony.build import StudyColony
from demersus.analyses.colony.fit import Fit, at_mode
from demersus.analyses.colony.quantities import overall
from demersus.analyses.colony.setup import ColonyRun
from demersus.analyses.outcome import Outcome, Summary, summarise_share
from demersus.checks.refits import Refit, converged
from demersus.checks.simulation import Simulated, simulate
from demersus.errors import SettingError


class _Recovery(NamedTuple):
    """One quantity of one refit."""

    colony: str
    quantity: str
    truth: float
    estimate: float
    se: float
    logarithmic: bool = False
    """Whether its interval is on the log scale, as for SDs and sizes."""
    without_interval: bool = False
    """Whether the truth is fixed, or on a bound, where an interval has no usual meaning."""


class SelfTest(Check):
    name = "self_test"

    def check(self, run: ColonyRun) -> None:
        count = run.request.amount(self.settings.replicates, quick=10)
        refits = _refit_simulated(run, count)
        failed = count - len(refits)
        run.outcome.add("self_test", "base", "fits", Summary(count))
        run.outcome.add("self_test", "base", "failed_fits", Summary(failed))
        if len(refits) < 0.9 * count:
            run.outcome.warn(
                f"{failed} of the self-test's {count} fits failed. They are left out, which may flatter it."
            )
        if len(refits) < 2:
            return
        rows = [
            (replicate, *recovery)
            for replicate, (data_set, fit) in enumerate(refits)
            for recovery in _recoveries(run.fit, data_set, fit)
        ]
        table = pd.DataFrame(rows, columns=["replicate", *_Recovery._fields])
        table["covered"] = _covered(table, run.interval)
        _record(run.outcome, table.drop(columns=["logarithmic", "without_interval"]))


def _refit_simulated(run: ColonyRun, count: int) -> list[tuple[Simulated, Fit]]:
    """Each data set whose fit converged. Fits start from the true inputs, with no random effects."""
    problem, truth = run.model.problem, run.fit.mode.position
    data_sets = list(simulate(problem, np.tile(truth, (count, 1)), run.random("self-test"), anew=True))
    start = run.model.by_label(np.where(problem.random, 0.0, truth))
    refits = [
        Refit(problem._replace(model=data_set.model), 0, run.random("self-test", number), start)
        for number, data_set in enumerate(data_sets)
    ]
    fits = []
    for data_set, mode in zip(
        data_sets, converged(run.request.batches, "Refitting simulated data", refits), strict=True
    ):
        if mode is not None:
            try:
                fits.append((data_set, at_mode(run.model, mode)))
            except SettingError:
                continue
    return fits


def _recoveries(true_fit: Fit, data_set: Simulated, fit: Fit) -> list[_Recovery]:
    model, true_mode = true_fit.model, true_fit.mode
    input_errors = np.where(fit.mode.at_bound, np.nan, np.linalg.norm(fit.mode.spread, axis=1))
    rows = []
    for place, names in input_names(model).items():
        numbers = true_mode.position[place], fit.mode.position[place], input_errors[place]
        rows.append(_Recovery(*names, *numbers, place in model.problem.sds, true_mode.at_bound[place]))
    for colony, truth, values, errors in zip(model.colonies, data_set.truth, fit.values, fit.errors, strict=True):
        size = colony.scenarios.quantity
        numbers = truth[size][-1], values.series[size][-1], errors.series[size][-1]
        rows.append(_Recovery(colony.name, "last_size", *numbers, logarithmic=True))
        as_one_draw = {name: series[None] for name, series in truth.items()}
        true_means = overall(colony, as_one_draw)
        for name in _distinct_means(colony, list(true_means)):
            numbers = true_means[name].item(), float(values.overall[name]), float(errors.overall[name])
            is_fixed = numbers[2] == 0 and bool(np.isclose(*numbers[:2]))
            rows.append(_Recovery(colony.name, name, *numbers, without_interval=is_fixed))
    return rows


def _distinct_means(colony: StudyColony, names: list[str]) -> list[str]:
    """Under `[rates]` all ages of a class have one mean, which would otherwise count many times in the coverage."""
    series_of = colony.rates.means
    return [name for name in names if name not in series_of or name == f"mean_{series_of[name]}"]


def _covered(table: pd.DataFrame, interval: float) -> pd.Series:
    """1 where the interval holds the truth. An estimate without a standard error covers nothing."""
    with np.errstate(all="ignore"):
        on_log_scale = np.log(table.estimate / table.truth) * table.estimate
        distance = np.where(table.logarithmic, on_log_scale, table.estimate - table.truth) / table.se
    return (1.0 * (np.abs(distance) <= special.ndtri(0.5 + interval / 2))).mask(table.without_interval)


def _record(outcome: Outcome, table: pd.DataFrame) -> None:
    for (colony, quantity), rows in table.groupby(["colony", "quantity"], sort=False):
        errors = rows.estimate - rows.truth
        summaries = {
            "truth": Summary(rows.truth.mean()),
            "bias": _mean(errors),
            "rmse": Summary((errors**2).mean() ** 0.5),
            "coverage": summarise_share(rows.covered.to_numpy()),
        }
        for statistic, summary in summaries.items():
            outcome.add("self_test", "base", f"{quantity}_{statistic}", summary, colony=colony)
    outcome.add("self_test", "base", "coverage", _mean(table.groupby("replicate").covered.mean()))
    outcome.tables["self_test"] = table


def _mean(values: pd.Series) -> Summary:
    """With its Monte Carlo error and 95% interval."""
    mean, error = values.mean(), values.sem()
    return Summary(mean, error, mean - 1.96 * error, mean + 1.96 * error)
