"""New data on a design, and the design of more years of the experiment."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from jaxtyping import Float

from demersus.closures.design import Design, unidentified
from demersus.closures.fits import Parameters, Posterior
from demersus.closures.structures import Term, levels_of


def with_watch_ends(chicks: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """Add `watched`, the days until a chick would have been censored. A dead one borrows from those outlasting it."""
    if "died" not in chicks or "watched" in chicks:
        return chicks
    days, died = chicks.response.to_numpy(), chicks.died.to_numpy()
    ends = np.append(np.sort(days[~died]), days.max())
    earliest = np.searchsorted(ends, days)
    borrowed = ends[random.integers(earliest, np.maximum(len(ends) - 1, earliest + 1))]
    return chicks.assign(watched=np.where(died, borrowed, days))


def simulate(
    design: Design, parameters: Parameters, random: np.random.Generator, given: Mapping[Term, np.ndarray] = {}
) -> tuple[Float[np.ndarray, "draw row"], np.ndarray]:
    """A response for each draw of the parameters, and whether each chick died. Effects not `given` are drawn afresh."""
    predictor = parameters.coefficients @ design.fixed.T
    for term, sd in parameters.sds.items():
        codes = design.levels[term] if term in design.levels else levels_of(design.chicks, term)
        effects = given[term] if term in given else sd[:, None] * random.standard_normal((len(sd), codes.max() + 1))
        predictor += effects[:, codes]
    if design.specification.distribution == "exponential":
        response = random.standard_exponential(predictor.shape) * np.exp(-predictor)
    else:
        sd = parameters.residual_sd[:, None] if design.errors is None else design.errors
        response = predictor + sd * random.standard_normal(predictor.shape)
    if not design.survival:
        return response, np.zeros(response.shape, dtype=bool)
    lifetimes = response if design.specification.distribution == "exponential" else np.exp(response)
    watched = design.chicks.watched.to_numpy()
    return np.minimum(lifetimes, watched), lifetimes < watched


def predictive_check(design: Design, posterior: Posterior, count: int, random: np.random.Generator) -> pd.DataFrame:
    """For each island-year, the chance that replicate data have a higher mean response, or share of chicks alive.

    Replicates keep the fitted effects of years and months, as the paper's do, but have new nests.
    """
    units = design.chicks.groupby(["year", "island"]).ngroup().to_numpy()
    observed = 1.0 - design.chicks.died if design.survival else design.chicks.response
    table = observed.groupby([design.chicks.year, design.chicks.island]).mean().rename("observed").reset_index()
    means = []
    for draws in np.array_split(np.arange(count), -(-count // 50)):
        given = {term: effects[draws] for term, effects in posterior.effects.items()}
        response, died = simulate(design, posterior.draws.take(draws), random, given)
        means += [np.bincount(units, row) / np.bincount(units) for row in (1.0 - died if design.survival else response)]
    gaps = np.round(np.array(means) - table.observed.to_numpy(), 12)
    return table.assign(predicted=np.mean(means, axis=0), p_value=(1 + np.sign(gaps)).mean(axis=0) / 2)


def extended(chicks: pd.DataFrame, years: int, cycle: int) -> pd.DataFrame:
    """The rows of more years, each sampled as one of the observed years was, in turn. Their responses mean nothing.

    Each island that has been both open and closed keeps its last status until that has lasted `cycle` years.
    """
    last, steady = int(chicks.year.max()), unidentified(chicks)
    status = chicks.groupby(["island", "year"]).closure.mean() > 0.5
    templates = [own for _, own in chicks.groupby("year")]
    templates = [own for own in templates if own.island.nunique() == chicks.island.nunique()] or templates
    future = []
    for ahead in range(1, years + 1):
        closed = {}
        for island, past in status.groupby("island"):
            history = past.to_numpy()
            lasted = min(int(np.argmax(history[::-1] != history[-1])), cycle)
            closed[island] = history[-1] ^ (island not in steady and (lasted + ahead - 1) // cycle % 2 == 1)
        rows = templates[(ahead - 1) % len(templates)]
        future.append(rows.assign(year=last + ahead, closure=rows.island.map(closed).astype(bool)))
    return pd.concat(future, ignore_index=True)
