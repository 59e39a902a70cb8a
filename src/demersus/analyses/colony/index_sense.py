"""Whether the values of an index make sense for what it measures."""

import pandas as pd

from demersus.analyses.colony.settings import ColonyStudy, Index
from demersus.inference.priors import Prior
from demersus.inputs.sense import check_counts
from demersus.inputs.yearly import Series

_LARGEST_BROOD = 20.0
"""Stands for the maximum of fledging where the study sets none."""
_SAMPLING_EXCESS = 3
"""A sample of nests may pass the model's maximum of fledging a little, but not by this factor."""
_UNLIKE_COUNTS = 2.0
"""Two counts of a whole colony in one year seldom differ by this factor."""
_FEW_BIRDS = 20


def check_values(
    study: ColonyStudy, owner: str, settings: Index, series: Series, per: Series | None, parts: list[Series]
) -> None:
    """`series` is the total of the `parts`, before it is divided by `per`."""
    divisors = pd.Series(1.0, series.values.index) if per is None else per.values.reindex(series.values.index)
    measured = series._replace(values=settings.scale * series.values / divisors)
    if settings.type == "juvenile_share":
        above = measured.values > 1
        series.refuse(above, "the share {} is above 1", _remedy_for_excess(above, settings))
    elif settings.type == "fledging":
        _check_fledging(measured, divisors, settings, study)
    elif per is None:
        for part in parts:
            check_counts(part.one_a_year(), settings.scale)
            if part.years.has_duplicates:
                check_counts(part.one_a_year(lowest=True), settings.scale)
        if not settings.repeats:
            _doubt_parts_of_a_count(series, owner)


def _remedy_for_excess(excessive: pd.Series, settings: Index) -> str:
    if settings.per:
        return f"Check it against '{settings.per}'"
    if excessive.mean() <= 0.5:
        return "Correct it, in the unit of the other years"
    return (
        "If these are percentages, set the observation's scale to 0.01. If they are totals, name their divisor as per"
    )


def _check_fledging(chicks: Series, pairs: pd.Series, settings: Index, study: ColonyStudy) -> None:
    """The maximum is that of a year's mean, which one brood among many may pass."""
    maximum, setting = study.most_chicks, "rates.fledging.maximum" if study.rates else "reproduction.maximum"
    if maximum is None:
        most, cause = _LARGEST_BROOD, f"{{}} gives over {_LARGEST_BROOD:g} chicks a pair"
    else:
        most = min(maximum.upper, _LARGEST_BROOD) if isinstance(maximum, Prior) else maximum
        cause = f"{{}} gives more chicks a pair than {setting} allows ({most:g})"
    means = (chicks.values * pairs).groupby(level=0).sum() / pairs.groupby(level=0).sum()
    highest = chicks.one_a_year()
    highest.refuse(means > _SAMPLING_EXCESS * most, cause, _remedy_for_excess(means > most, settings))
    highest.doubt(
        means > most, cause, "Check it" if maximum is None else "Check it, and raise the maximum if it is true"
    )
    if not (means > most).any():
        chicks.doubt(chicks.values > min(_SAMPLING_EXCESS * most, _LARGEST_BROOD), cause, "Check it")


def _doubt_parts_of_a_count(series: Series, owner: str) -> None:
    """Rows that should have been added up, as those of a colony's parts, would be fitted by their mean."""
    by_year = series.values.groupby(level=0).agg(["min", "max", "size"])
    repeated = by_year[(by_year["size"] > 1) & (by_year["max"] >= _FEW_BIRDS)]
    if (repeated["max"] > _UNLIKE_COUNTS * repeated["min"]).mean() >= 0.5:
        series.table.caution(
            f"{series.table.place(series.column)}: the rows of a year differ widely, but each is fitted as a count of "
            f"the whole colony. If they are its parts, add them up. Otherwise set {owner}.repeats = true."
        )
