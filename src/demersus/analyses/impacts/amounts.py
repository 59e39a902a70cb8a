"""How large each impact is in each run."""

import numpy as np

from demersus.analyses.closures.ratios import MeasuredRatio
from demersus.analyses.colony.setup import ColonyRun
from demersus.analyses.impacts.build import DEATHS, Amount, StudyImpact
from demersus.checks.matched_runs import Amounts
from demersus.inference.priors import Prior


def drawn_amounts(run: ColonyRun, impacts: list[StudyImpact], runs: int) -> Amounts:
    """By run. One draw serves all of an impact's colonies, and does not depend on which other impacts there are."""
    plus_group = run.model.region.plus_group
    shape = (runs, 1 + len(impacts), plus_group + 1)
    rates = {amount.rate for impact in impacts for amount in impact.amounts}
    times = {rate: np.ones(shape) for rate in sorted(rates - {DEATHS})}
    less, deaths = {rate: np.zeros(shape) for rate in times}, np.zeros(shape[:2])
    for scenario, impact in enumerate(impacts, start=1):
        for amount in impact.amounts:
            drawn = quantiles(run, amount, run.random(f"impact {impact.name} {amount.name}").random(runs))
            if amount.rate == DEATHS:
                deaths[:, scenario] = drawn
            else:
                ages = impact.ages_in_region(amount, plus_group)
                (times if amount.how == "times" else less)[amount.rate][:, scenario, ages] = drawn[:, None]
    return Amounts(times, less, deaths if DEATHS in rates else None)


def quantiles(run: ColonyRun, amount: Amount, shares: np.ndarray) -> np.ndarray:
    if isinstance(amount.value, MeasuredRatio):
        return np.asarray(np.quantile(_draws_of(run, amount.value), shares))
    if isinstance(amount.value, Prior):
        return np.asarray(amount.value.quantile(shares))
    return np.full(shares.shape, amount.value)


def measured_ratios(run: ColonyRun, impact: StudyImpact) -> dict[str, np.ndarray]:
    """The draws of each amount that a study of closures gives, by its name in results."""
    return {one.name: _draws_of(run, one.value) for one in impact.amounts if isinstance(one.value, MeasuredRatio)}


def _draws_of(run: ColonyRun, ratio: MeasuredRatio) -> np.ndarray:
    return run.shared(_fitted, ratio)


def _fitted(run: ColonyRun, ratio: MeasuredRatio) -> np.ndarray:
    return ratio.draws(run.request, run.outcome)
