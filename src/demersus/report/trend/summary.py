"""What a trend shows, in a few sentences."""

from typing import Any

import pandas as pd

from demersus.report.results import Estimate
from demersus.report.trend.results import AS_A_WHOLE, HINDCAST_INTERVAL, INITIALS, TrendResults, category_name
from demersus.report.wording import chance, fixed, joined, number, percent
from demersus.trend.change import CATEGORIES, CEILING

_LARGEST_RISE = 1_000_000
_FEW_FORECASTS = 5


def signed(change: float) -> str:
    """A change in percent. A fall is never rounded to the loss of all."""
    if change <= -99.95:
        return "−99.9%"
    if change > _LARGEST_RISE:
        return f"over +{_LARGEST_RISE:,}%"
    return ("+" if change >= 0.05 else "") + (fixed(change, 1) if change < 100 else number(change)) + "%"


def with_limits(change: Estimate) -> str:
    return f"{signed(change.estimate)} ({signed(change.lower)} to {signed(change.upper)})"


def paragraphs(results: TrendResults) -> list[str]:
    return [text for text in (_past(results), _future(results), _hindcast(results)) if text]


def _past(results: TrendResults) -> str:
    past, medians = results.ways("base")[0], results.ways("medians")[0]
    change, length = results.change(past), past.last_year - past.first_year
    subject = "the count" if len(results.colonies) == 1 else f"the total of {len(results.colonies):,} colonies"
    period = "three generations" if 3 * results.generation_length >= length - 0.5 else "the least period of ten years"
    return joined(
        f"Over {period}, taken as {past.last_year} against {past.first_year}, {subject} changed by "
        f"{signed(change.estimate)} ({percent(results.interval)} interval {signed(change.lower)} to "
        f"{signed(change.upper)}): under criterion A2, {_verdict(results, past)}.",
        f"Of the {length} years, {past.years_extrapolated} went beyond the counts and had to be extrapolated."
        if past.years_extrapolated
        else "",
        _other_way(results, "base"),
        f"By JARA's definition, the median of {medians.last_year - 2}–{medians.last_year} against that of "
        f"{medians.first_year}–{medians.first_year + 2}, it changed by {with_limits(results.change(medians))}: "
        f"{_verdict(results, medians)}.",
        _zeros(results),
    )


def _verdict(results: TrendResults, way: Any) -> str:
    """The category of the median, and the likeliest if that is another. An interval may span them all."""
    chances = {category: results.probability(way, category) for category in INITIALS}
    text = f"{category_name(way.category)}, with a chance of {chance(chances[way.category])}"
    likeliest = max(chances, key=chances.__getitem__)
    if chances[likeliest] > chances[way.category]:
        text += f", though {category_name(likeliest)} has {chance(chances[likeliest])}"
    change = results.change(way)
    if change.lower <= -max(CATEGORIES.values()) and change.upper > -min(CATEGORIES.values()):
        return f"no category is ruled out, and the median's is {text}"
    return text


def _other_way(results: TrendResults, definition: str) -> str:
    leading, *others = results.ways(definition)
    if not others or not leading.scenario.endswith(AS_A_WHOLE):
        return ""
    if leading.years_extrapolated <= 1:
        return (
            f"That holds a colony, outside its own counts, to {CEILING} times its size at the nearest; with no such "
            f"ceiling, the sum gives {with_limits(results.change(others[0]))}."
        )
    return (
        "That carries the total on as a whole; the sum of the colonies' separate walks, which the luckiest colony "
        f"inflates, gives {with_limits(results.change(others[0]))}."
    )


def _zeros(results: TrendResults) -> str:
    if results.smaller_zero is None:
        return ""
    change = results.change(results.ways(results.smaller_zero)[0])
    return f"If a count of 0 stands for {results.zero / 10:g} and not {results.zero:g}, A2 is {with_limits(change)}."


def _future(results: TrendResults) -> str:
    ahead, spanning = results.ways("A3")[0], results.ways("A4")[0]
    return joined(
        f"If the trend goes on, the change from {ahead.first_year} to {ahead.last_year} (A3) will be "
        f"{with_limits(results.change(ahead))}: {_verdict(results, ahead)}.",
        _other_way(results, "A3"),
        f"The worst period that spans past and future (A4) is {spanning.first_year} to {spanning.last_year}, with "
        f"{with_limits(results.change(spanning))}: {_verdict(results, spanning)}.",
    )


def _hindcast(results: TrendResults) -> str:
    if not results.has("hindcast"):
        return ""
    horizon, ahead = results.nearest_horizon
    mase, coverage, forecasts = (
        results.value("hindcast", quantity, horizon, "").estimate for quantity in ("mase", "coverage", "forecasts")
    )
    if forecasts < _FEW_FORECASTS:
        return f"Too few counts could be forecast {ahead} to judge the model by: {forecasts:.0f}."
    if pd.isna(mase):
        return ""
    verdict = "better than" if round(mase, 2) < 1 else "no better than"
    return (
        f"In hindcasts {ahead}, the model did {verdict} repeating the last count (MASE {fixed(mase, 2)}), and its "
        f"{percent(HINDCAST_INTERVAL)} intervals held {coverage * forecasts:,.0f} of {forecasts:,.0f} counts."
    )
