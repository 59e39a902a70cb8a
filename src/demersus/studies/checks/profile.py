"""How each source of data pulls on an input: the objective with that input held at other values."""

import numpy as np
import pandas as pd
from scipy import special

from demersus.checks.refits import Refit, converged
from demersus.checks.scores import crossing
from demersus.errors import SettingError, suggest
from demersus.inference.mode import Mode
from demersus.studies.checks.context import Context
from demersus.studies.colony.joint import Joint
from demersus.studies.colony.quantities import evaluate
from demersus.studies.outcome import Summary

_USUAL = 6
_STEPS = np.array([0.15, 0.4, 0.7, 1.0])
BETTER = 0.01
"""A fit whose objective is lower than the mode's by this much has found another optimum."""


def profiled(joint: Joint) -> list[int]:
    """The places of the inputs that the study names or else, of those of the curves and then the others, the first."""
    inputs, names = joint.inputs(), joint.settings.checks.profiles
    if names is None:
        return sorted(inputs, key=lambda at: not inputs[at][1].owner.endswith(".relationship"))[:_USUAL]
    places = {joint.labels[at]: at for at in inputs}
    for name in [name for name in names if name not in places]:
        raise SettingError("checks.profiles", f"'{name}' is not an estimated input", suggest(name, places))
    return [places[name] for name in dict.fromkeys(names)]


def profile(context: Context) -> None:
    joint, mode, outcome = context.joint, context.fit.mode, context.outcome
    grids = {at: _grid(context, at) for at in profiled(joint)[: context.amount(30, 2)]}
    points = [(at, value) for at, grid in grids.items() for value in grid]
    refits = [
        Refit(joint.problem, 0, context.random("profile", at), context.fit.named, {at: value}) for at, value in points
    ]
    modes = dict(zip(points, converged(context.request.batches, "Profiling", refits), strict=True))
    level = special.ndtri(0.5 + context.interval / 2) ** 2 / 2
    for at, grid in grids.items():
        best, (colony, parameter) = mode.position[at], joint.inputs()[at]
        fits = {best: mode} | {value: own for value in grid if (own := modes[at, value])}
        terms = _terms(joint, list(fits.values())).set_axis(list(fits))
        rises = (terms - terms.iloc[0]).sort_index()
        sides = (rises.total.loc[:best].iloc[::-1], rises.total.loc[best:])
        ends = [crossing(side.index.to_numpy(), side.to_numpy(), level) for side in sides]
        outcome.add("profile", "base", parameter.name, Summary(best, np.nan, *ends), colony=colony)
        outcome.add(
            "profile", "base", f"{parameter.name}_failed_fits", Summary(len(grid) + 1 - len(fits)), colony=colony
        )
        table = rises.rename_axis("value").reset_index().melt("value", var_name="source", value_name="rise")
        outcome.append("profiles", table.assign(colony=colony, quantity=parameter.name))
        if rises.total.min() < -BETTER:
            outcome.failures.append(
                f"The mode is not the best: with {joint.labels[at]} at {rises.total.idxmin():.3g}, the objective is "
                f"lower by {-rises.total.min():.2f}. Raise mode.starts."
            )


def _grid(context: Context, at: int) -> list[float]:
    """To 3 standard errors on each side or, without one, over the middle half of the prior's width."""
    prior, best = context.joint.problem.priors[at], context.fit.mode.position[at]
    reach = 3 * np.linalg.norm(context.fit.mode.spread[at]) or np.ptp(prior.quantile([0.25, 0.75]))
    ends = np.clip([best - reach, best + reach], *prior.quantile([1e-3, 1 - 1e-3]))
    return [
        best + (end - best) * step
        for end, side in zip(ends, (-1, 1), strict=True)
        if side * (end - best) > 0.01 * reach
        for step in _STEPS
    ]


def _terms(joint: Joint, modes: list[Mode]) -> pd.DataFrame:
    """A column for each observation, summed over colonies, and for the rest of the objective."""
    terms: dict[str, np.ndarray] = {}
    for case, found in zip(joint.cases, evaluate(joint, np.array([mode.position for mode in modes])), strict=True):
        terms |= {name: terms.get(name, 0) + found.objective[name] for name in case.settings.observations}
    table = pd.DataFrame(terms).assign(priors=[joint.problem.prior_penalty(mode.position) for mode in modes])
    total = np.array([mode.objective for mode in modes])
    return table.assign(effects=total - table.sum(axis=1), total=total)
