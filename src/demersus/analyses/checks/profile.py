"""How each source of data pulls on an input: the objective with that input held at other values."""

import numpy as np
import pandas as pd
from scipy import special

from demersus.analyses.checks.check import BETTER, Check, input_names
from demersus.analyses.colony.fit import Fit
from demersus.analyses.colony.model import StudyModel
from demersus.analyses.colony.quantities import evaluate
from demersus.analyses.colony.setup import ColonyRun, ColonySetup
from demersus.analyses.outcome import Summary
from demersus.checks.refits import Refit, converged
from demersus.checks.scores import crossing
from demersus.errors import SettingError, suggest
from demersus.inference.mode import Mode
from demersus.inference.parameters import Parameter

_INPUTS_BY_DEFAULT = 6
_STEPS = np.array([0.15, 0.4, 0.7, 1.0])
"""Shares of the way from the estimate to each end of its profile."""


class Profile(Check):
    name = "profile"

    def prepare(self, setup: ColonySetup) -> None:
        super().prepare(setup)
        self.places = _profiled_places(setup.model, self.settings.profiles)

    def check(self, run: ColonyRun) -> None:
        places = self.places[: run.request.amount(len(self.places), quick=2)]
        grids = {place: _grid(run.fit, place) for place in places}
        refits = {
            (place, value): Refit(run.model.problem, 0, run.random("profile", place), run.fit.named, {place: value})
            for place, grid in grids.items()
            for value in grid
        }
        modes = dict(zip(refits, converged(run.request.batches, "Profiling", list(refits.values())), strict=True))
        for place, grid in grids.items():
            _record(run, place, {value: modes[place, value] for value in grid})


def _profiled_places(model: StudyModel, names: list[str] | None) -> list[int]:
    """Of the inputs that the study names or else of the first few by `_precedence`."""
    inputs = model.scalar_inputs()
    if names is None:
        return sorted(inputs, key=lambda place: _precedence(inputs[place].parameter))[:_INPUTS_BY_DEFAULT]
    places = {model.labels[place]: place for place in inputs}
    for name in names:
        if name not in places:
            raise SettingError("checks.profiles", f"'{name}' is not an estimated input", suggest(name, places))
    return [places[name] for name in dict.fromkeys(names)]


def _precedence(parameter: Parameter) -> int:
    """The inputs of curves and the slopes of formulas come first, and then the other inputs of `[rates]`."""
    is_of_rates = parameter.owner.startswith("rates")
    if parameter.owner.endswith(".relationship") or (is_of_rates and parameter.key == "slopes"):
        return 0
    return 1 if is_of_rates else 2


def _grid(fit: Fit, place: int) -> list[float]:
    """To 3 standard errors on each side or, without one, over the middle half of the prior's width."""
    prior, best = fit.model.problem.priors[place], fit.mode.position[place]
    reach = 3 * np.linalg.norm(fit.mode.spread[place]) or np.ptp(prior.quantile([0.25, 0.75]))
    lowest, highest = np.clip([best - reach, best + reach], *prior.quantile([1e-3, 1 - 1e-3]))
    grid = []
    if best - lowest > 0.01 * reach:
        grid += list(best + (lowest - best) * _STEPS)
    if highest - best > 0.01 * reach:
        grid += list(best + (highest - best) * _STEPS)
    return grid


def _record(run: ColonyRun, place: int, refits: dict[float, Mode | None]) -> None:
    """One input's profile, and the interval within which the objective rises less than the level allows."""
    best, (colony, name) = run.fit.mode.position[place], input_names(run.model)[place]
    modes = {best: run.fit.mode} | {value: mode for value, mode in refits.items() if mode}
    terms = _terms(run.model, list(modes.values())).set_axis(list(modes))
    rises = (terms - terms.iloc[0]).sort_index()
    allowed_rise = special.ndtri(0.5 + run.interval / 2) ** 2 / 2
    downwards, upwards = rises.total.loc[:best].iloc[::-1], rises.total.loc[best:]
    lower, upper = (crossing(side.index.to_numpy(), side.to_numpy(), allowed_rise) for side in (downwards, upwards))
    failed = sum(mode is None for mode in refits.values())
    run.outcome.add("profile", "base", name, Summary(best, np.nan, lower, upper), colony=colony)
    run.outcome.add("profile", "base", f"{name}_failed_fits", Summary(failed), colony=colony)
    table = rises.rename_axis("value").reset_index().melt("value", var_name="source", value_name="rise")
    run.outcome.append("profiles", table.assign(colony=colony, quantity=name))
    if rises.total.min() < -BETTER:
        run.outcome.failures.append(
            f"The mode is not the best: with {run.model.labels[place]} at {rises.total.idxmin():.3g}, the objective is "
            f"lower by {-rises.total.min():.2f}. Raise mode.starts."
        )


def _terms(model: StudyModel, modes: list[Mode]) -> pd.DataFrame:
    """A column for each observation, summed over colonies, and for the rest of the objective."""
    terms: dict[str, np.ndarray] = {}
    by_colony = evaluate(model, np.array([mode.position for mode in modes]))
    for colony, quantities in zip(model.colonies, by_colony, strict=True):
        for name in colony.settings.observations:
            terms[name] = terms.get(name, 0) + quantities.objective[name]
    table = pd.DataFrame(terms).assign(priors=[model.problem.prior_penalty(mode.position) for mode in modes])
    total = np.array([mode.objective for mode in modes])
    return table.assign(effects=total - table.sum(axis=1), total=total)
