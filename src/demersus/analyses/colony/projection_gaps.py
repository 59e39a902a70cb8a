"""Cautions where a projection from the mode is far from what the model implies."""

import numpy as np

from demersus.analyses.colony.fit import Fit
from demersus.analyses.colony.futures import Futures

_FAR = 1.25
"""A ratio of sizes in the last projected year, either way."""
LastSizes = list[np.ndarray]
"""By colony, and then by scenario."""


def projection_gaps(fit: Fit, simulated: list[Futures] | None, from_posterior: list[Futures] | None) -> list[str]:
    """Each cruder projection is set against the best that the run has."""
    typical = [
        values.projected[colony.scenarios.quantity][:, -1]
        for colony, values in zip(fit.model.colonies, fit.values, strict=True)
    ]
    crude = {"'projection', which has no random effects,": typical}
    if from_posterior is not None:
        best, source, advice = from_posterior, "the posterior's median", "Quote 'posterior_projection'."
        if simulated is not None:
            crude["'simulated_projection', from the marginal fit,"] = _medians(fit, simulated)
    elif simulated is not None:
        best, source = simulated, "the median with them"
        advice = "'simulated_projection' has them, but is approximate. Sample the posterior before you quote one."
    else:
        return []
    gaps = {name: _largest_gap(fit, sizes, _medians(fit, best), source) for name, sizes in crude.items()}
    sentences = [f"The analysis {name} is {gap}." for name, gap in gaps.items() if gap]
    return [" ".join([*sentences, advice])] if sentences else []


def _medians(fit: Fit, futures: list[Futures]) -> LastSizes:
    return [
        np.median(of_colony.projected[colony.scenarios.quantity][..., -1], axis=0)
        for colony, of_colony in zip(fit.model.colonies, futures, strict=True)
    ]


def _largest_gap(fit: Fit, sizes: LastSizes, medians: LastSizes, source: str) -> str:
    """In words, or empty if none is far. Under one bird, a colony is as good as lost and a ratio means nothing."""
    ratios = np.nan_to_num(np.maximum(sizes, 1) / np.maximum(medians, 1), nan=1)
    number, future = np.unravel_index(np.abs(np.log(ratios)).argmax(), ratios.shape)
    if 1 / _FAR < ratios[number, future] < _FAR:
        return ""
    colony = fit.model.colonies[number]
    place = f"{colony.name} in {colony.scenarios.years[-1]} ({colony.scenarios.names[future]})"
    return f"{ratios[number, future]:,.2f} times {source} for {place}"
