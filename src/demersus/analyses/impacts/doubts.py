"""Impacts and thresholds that are allowed, but that look like a slip or would mislead."""

from collections.abc import Iterator

import numpy as np

from demersus.analyses.closures.ratios import MeasuredRatio
from demersus.analyses.colony.model import StudyModel
from demersus.analyses.colony.parameters import middle
from demersus.analyses.colony.setup import ColonyRun
from demersus.analyses.colony.start import usual_size
from demersus.analyses.impacts.build import DEATHS, StudyImpact
from demersus.checks.matched_runs import Sizes

_NOTABLE_SHARE = 0.05
_FEW_PAIRS = 100
"""Below about this many, demographic noise matters to the chance of being lost."""
_FEWEST_FITTED = 5
_ODD_TIMES, _ODD_LESS = 5, 0.2


def of_threshold(threshold: float | None, has_noise: bool) -> Iterator[str]:
    if threshold and threshold < 1:
        yield f"projection.threshold is {threshold:g}, and is a number of pairs, not a share of the colony."
    elif threshold and threshold < _FEW_PAIRS and not has_noise:
        yield (
            f"The threshold is {threshold:g} pairs, where the luck of single birds matters. The chance "
            "of falling below it is too small unless you set colony.demographic_noise = true."
        )


def of_amounts(impact: StudyImpact, model: StudyModel) -> Iterator[str]:
    """Such as a percentage that was given for a share."""
    for amount in impact.amounts:
        if isinstance(amount.value, MeasuredRatio):
            continue
        value, opening = middle(amount.value), f"The impact '{impact.name}'"
        if amount.how == "times" and value > _ODD_TIMES:
            yield f"{opening} multiplies {amount.rate} by {value:g}. For 95% of the rate, write times = 0.95."
        if amount.how == "less" and amount.rate == "survival" and value >= _ODD_LESS:
            yield f"{opening} takes {100 * value:g} percentage points off survival. For half a point, write 0.005."
        if amount.rate == DEATHS and value > 2 * _most_pairs(impact, model):
            yield f"{opening} kills {value:,.0f} birds a year, which is more than all the breeders. Check it."


def _most_pairs(impact: StudyImpact, model: StudyModel) -> float:
    sizes = []
    for colony in model.colonies:
        if colony.name in impact.colonies:
            sizes.append(usual_size(colony.settings.colony))
            sizes += [np.nanmax(colony.data[name]) for name in colony.settings.sizes if name in colony.data]
    return max(sizes)


def of_runs(colony: str, sizes: Sizes, impacts: list[StudyImpact], threshold: float | None) -> Iterator[str]:
    """`sizes` are by run, scenario and year."""
    if broken := np.isnan(sizes.breeders).any(axis=(1, 2)).sum():
        yield (
            f"In {broken:,} of the runs a rate at {colony} is undefined in some year, so its results are "
            "missing or leave those runs out. Check the future values of its prey and covariates."
        )
    if threshold and np.median(sizes.pairs[:, 0, 0]) < threshold:
        yield (
            f"{colony} starts below the threshold of {threshold:g} pairs, so it counts as lost from the first year. "
            "probability_below_threshold_in_year says whether it is still below later."
        )
    without, *with_each = (sizes.breeders[:, :, -1] == 0).mean(axis=0)
    if impacts and without > _NOTABLE_SHARE:
        yield (
            f"In {without:.0%} of the runs {colony} ends with no breeders even without an impact. The ratios leave "
            "those runs out, so read the chance of falling below the threshold too."
        )
    for impact, share in zip(impacts, with_each, strict=True):
        if share > without + _NOTABLE_SHARE:
            yield (
                f"With the impact '{impact.name}', {colony} ends with no breeders in {share:.0%} of the runs. The "
                "ratios of size and of growth are 0 in those."
            )


def of_a_fit_with_few_birds(run: ColonyRun) -> Iterator[str]:
    by_colony = zip(run.model.names, run.fit.values, strict=True)
    few = [name for name, values in by_colony if values.series["breeding_females"][-1] < _FEWEST_FITTED]
    if few and run.model.has_history:
        yield (
            f"The fit ends with under {_FEWEST_FITTED} breeding females at {', '.join(few)}. A fit follows fractions "
            "of birds, which never die out, so the chance of being lost may be too small and the first projected sizes "
            "too large."
        )
