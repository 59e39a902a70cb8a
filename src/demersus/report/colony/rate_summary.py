"""What a fit found of the rates of `[rates]`, in sentences."""

import functools
from collections.abc import Sequence

import numpy as np
import pandas as pd

from demersus.report.colony.rate_tables import mean_in_words
from demersus.report.colony.rate_wording import ages_of, class_label, class_of, group_name, grouped
from demersus.report.colony.results import Colony, Region
from demersus.report.colony.settings import RateCurve
from demersus.report.results import Estimate
from demersus.report.wording import fixed, in_sentence, joined, listed, number, with_interval

_MAIN_RATES = {"survival": "Mean survival was {}", "fledging": "The mean number of chicks fledged by a pair was {}"}
_MOST_CLASSES = 3


def means(colony: Colony) -> str:
    return joined(*(f"{_mean(colony, rate)}." for rate in _MAIN_RATES))


def of_region(region: Region) -> str:
    """The main rates that all colonies share, and what acts on any rate."""
    sentences = []
    for rate in _MAIN_RATES:
        groups = grouped(region.colonies, functools.partial(_mean, rate=rate))
        if len(groups) == 1:
            sentences += [f"At {group_name(region, group)}, {in_sentence(text)}." for text, group in groups.items()]
    return joined(*sentences, effects(region.colonies))


def _mean(colony: Colony, rate: str) -> str:
    """Of many classes, the youngest and the oldest."""
    classes = colony.classes_of(rate)
    if len(classes) > _MOST_CLASSES:
        classes = [classes[0], classes[-1]]
    values = [joined(mean_in_words(colony, one, 2), ages_of(colony, one)) for one in classes]
    return _MAIN_RATES[rate].format(listed(values))


def effects(colonies: Sequence[Colony]) -> str:
    """Of each covariate on each rate: for its oldest class, at the first colony that has it."""
    sentences: dict[tuple[str, str | None], str] = {}
    for colony in colonies:
        oldest = {(class_of(colony, curve).rate, curve.covariate): curve for curve in colony.rate_curves}
        for key, curve in oldest.items():
            if key not in sentences and not class_of(colony, curve).to:
                sentences[key] = _effect(colony, curve)
    return f"All else equal, {'; '.join(sentences.values())}." if sentences else ""


def _effect(colony: Colony, curve: RateCurve) -> str:
    """Between the least and the most that the fitted years had."""
    rows = colony.curve(colony.best, curve.quantity)
    if curve.covariate is None:
        seen = colony.series(colony.best, "breeding_females").estimate
        least, most = f"{fixed(seen.min(), 0)} breeding females", fixed(seen.max(), 0)
    else:
        seen, name = colony.acting_index(curve.covariate), in_sentence(colony.index_label(curve.covariate))
        article = "the " if colony.prey[curve.covariate].is_prey else ""
        least, most = f"{article}{name} at {number(seen.min())}", number(seen.max())
    at_least, at_most = (_at(rows, level) for level in (seen.min(), seen.max()))
    subject = class_label(colony, class_of(colony, curve)) + (f" at {colony.name}" if colony.several else "")
    return f"{in_sentence(subject)} would be {at_least} with {least} and {at_most} with {most}"


def _at(curve: pd.DataFrame, level: float) -> str:
    columns = (np.interp(level, curve.index, curve[name]) for name in ("estimate", "se", "lower", "upper"))
    return with_interval(Estimate(*columns), 2)
