"""The figures of a report on a trend."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from demersus.report import drawing as draw
from demersus.report.blocks import Plot
from demersus.report.multiples import multiples, panel
from demersus.report.trend.results import (
    CRITERIA,
    HINDCAST_INTERVAL,
    HORIZONS,
    INITIALS,
    TOTAL,
    TrendResults,
    category_name,
)
from demersus.report.wording import percent
from demersus.trend.change import CATEGORIES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = dict(zip(INITIALS, (draw.RED, draw.ORANGE, "#F0E442", draw.SKY, draw.GREEN), strict=True))
_PANELS_ON_A_PAGE = 28
_LARGEST_RISE_SHOWN = 200


def total(results: TrendResults) -> Plot:
    caption = (
        f"The total, with its {percent(results.interval)} interval: as estimated, and with its projection on a log "
        "scale. Dotted lines mark the years that criterion A2 compares."
    )
    if len(results.colonies) > 1:
        caption += " An open circle is a year in which some colony was not counted, so its sum falls short."
    panels = [panel("The counted years", _total, results, TOTAL), panel("Carried on", _projected, results)]
    return multiples("total", "", caption, panels, row_height=2.8, margin=0.6, legend_columns=3)


def regions(results: TrendResults) -> list[Plot]:
    panels = [panel(name, _total, results, name) for name in results.totals if name != TOTAL]
    return [multiples("regions", "", "The total of each region, as above.", panels)] if panels else []


def _total(axes: "Axes", results: TrendResults, name: str) -> None:
    members, counts = results.totals[name], results.tables["counts"]
    means = counts[counts.colony.isin(members)].groupby(["year", "colony"])["count"].mean().groupby("year")
    sums, complete = means.sum(), means.size() == len(members)
    fitted = results.sizes("base", name).loc[sums.index.min() :]
    _estimate(axes, fitted)
    if complete.any():
        axes.plot(sums[complete], "o", color=draw.INK, label="Counted", clip_on=False)
    if not complete.all():
        axes.plot(sums[~complete], color=draw.INK, label="Partly counted", markeredgewidth=0.6, **draw.OPEN_CIRCLES)
    _mark_window(axes, results, fitted.index.min())
    axes.set_ylim(0, 1.05 * max(min(fitted.upper.max(), 2 * fitted.estimate.max()), sums.max()))
    draw.by_year(axes, "Count")
    axes.yaxis.set_major_formatter("{x:,.10g}")


def _projected(axes: "Axes", results: TrendResults) -> None:
    past = results.sizes("base", TOTAL)
    future = pd.concat([past.tail(1), results.sizes("A3", TOTAL)])
    _estimate(axes, past)
    draw.band(axes, future, draw.PINK)
    draw.line(axes, future, draw.PINK, "Projected")
    medians = pd.concat([past.estimate, future.estimate])
    if len(summed := results.ways("A3")) > 1:
        rows = pd.concat([results.series("trend", "count", scenario, TOTAL) for scenario in ("base", "A3")])
        draw.line(axes, rows, draw.GREY, "Sum of colonies' walks", linestyle="--", zorder=1)
    _mark_window(axes, results, past.index.min())
    low, high = min(past.lower.min(), future.lower.min()), max(past.upper.max(), future.upper.max())
    headroom = 3 if len(summed) > 1 else 1.2
    _log_axis(axes, max(low, medians.min() / 100) / 1.2, headroom * min(high, 100 * medians.max()))
    draw.by_year(axes, "Count")


def _estimate(axes: "Axes", rows: pd.DataFrame) -> None:
    draw.band(axes, rows)
    draw.line(axes, rows, label="Estimated")


def _mark_window(axes: "Axes", results: TrendResults, first_shown: int) -> None:
    past = results.ways("base")[0]
    for year in (past.first_year, past.last_year):
        if year >= first_shown:
            axes.axvline(year, color=draw.GREY, linestyle=":", linewidth=1)


def _log_axis(axes: "Axes", low: float, high: float) -> None:
    """With few enough ticks for a small panel."""
    from matplotlib import ticker

    axes.set(yscale="log", ylim=(low, high))
    steps = (1, 2, 5) if high < 30 * low else (1, 3) if high < 100 * low else (1,)
    axes.yaxis.set_major_locator(ticker.LogLocator(subs=steps, numticks=6))
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:,.10g}" if value < 1e9 else f"{value:.0e}")
    axes.yaxis.set_minor_locator(ticker.NullLocator())


def colonies(results: TrendResults) -> list[Plot]:
    caption = f"Each colony on a log scale of its own, with its {percent(results.interval)} interval."
    if results.smaller_zero:
        caption += f" A count of 0 is drawn at {results.zero:g}."
    panels = [panel(name, _colony, results, name) for name in results.colonies]
    pages = np.array_split(np.arange(len(panels)), draw.rows_for(len(panels), _PANELS_ON_A_PAGE))
    return [
        multiples("colonies" if number == 1 else f"colonies-{number}", "", caption, [panels[at] for at in page])
        for number, page in enumerate(pages, 1)
    ]


def _colony(axes: "Axes", results: TrendResults, name: str) -> None:
    counts = results.table("counts", colony=name)
    values = counts["count"].where(counts["count"] > 0, results.zero)
    fitted = results.sizes("base", name).loc[results.tables["counts"].year.min() :]
    _estimate(axes, fitted)
    axes.plot(counts.year, values, "o", color=draw.INK, label="Counted")
    low = max(min(fitted.lower.min(), values.min()), values.min() / 10)
    high = min(max(fitted.upper.max(), values.max()), values.max() * 10)
    _log_axis(axes, low / 1.5, high * 1.5)
    draw.by_year(axes, "Count")


def categories(results: TrendResults) -> Plot:
    panels = []
    for definition, label in CRITERIA.items():
        way = results.ways(definition)[0]
        panels.append(panel(f"{label}, {way.first_year}–{way.last_year}", _distribution, results, way))
    caption = (
        "The distribution of the total's change over the Red List's categories, with the chance of each. A line marks "
        f"the median. Rises of over {_LARGEST_RISE_SHOWN}% are not drawn."
    )
    return multiples("categories", "", caption, panels, margin=0.6, legend_columns=3)


def _distribution(axes: "Axes", results: TrendResults, way: Any) -> None:
    quantiles = results.table("change_quantiles", scenario=way.scenario)
    right = 10 * np.ceil(np.clip(quantiles.percent_change.quantile(0.98), 0, _LARGEST_RISE_SHOWN) / 10)
    width = 2 if right <= 50 else 5
    edges = np.arange(-100, right + width, width)
    shares = np.diff(np.interp(edges, quantiles.percent_change + 1e-9, quantiles.share, 0, 1))
    limits = [-100, *(-fall for fall in CATEGORIES.values()), right]
    for (category, colour), low, high in zip(_COLOURS.items(), limits, limits[1:], strict=False):
        within = (edges[:-1] >= low) & (edges[:-1] < high)
        label = f"{category_name(category)} ({INITIALS[category]})"
        axes.bar(edges[:-1][within], shares[within], width, align="edge", color=colour, label=label)
        axes.axvspan(low, high, color=colour, alpha=0.12, linewidth=0)
    chances = [f"{initials} {results.probability(way, category):.0%}" for category, initials in INITIALS.items()]
    axes.text(0.98, 0.96, "\n".join(chances), transform=axes.transAxes, ha="right", va="top", fontsize=8)
    axes.axvline(way.percent_change, color=draw.INK, linewidth=1)
    axes.set(xlim=(-100, right), xlabel="Change, %", yticks=[])
    axes.spines["left"].set_visible(False)


def hindcast(results: TrendResults) -> Plot:
    table = results.tables["hindcast"]
    panels = [
        panel(f"{years} year{'s' if years > 1 else ''} ahead", _forecasts, table[table.horizon == years])
        for years in HORIZONS
        if (table.horizon == years).any()
    ]
    caption = (
        f"Each count beside its forecast, with {percent(HINDCAST_INTERVAL)} intervals, on log scales. A perfect "
        "forecast lies on the line."
    )
    return multiples("hindcast", "", caption, panels, columns=3, row_height=2.4, sharey=True)


def _forecasts(axes: "Axes", rows: pd.DataFrame) -> None:
    from matplotlib import ticker

    axes.vlines(rows.observed, rows.lower, rows.upper, color=draw.SKY, linewidth=0.6, alpha=0.6)
    axes.plot(rows.observed, rows.naive, "x", color=draw.ORANGE, markersize=3, label="Last count repeated")
    axes.plot(rows.observed, rows.predicted, "o", color=draw.BLUE, markersize=2, label="Model")
    low = min(rows.observed.min(), rows.predicted.min()) / 2
    high = max(rows.observed.max(), rows.predicted.max()) * 2
    axes.plot([low, high], [low, high], color=draw.INK, linewidth=0.6)
    _log_axis(axes, low, high)
    axes.set(xscale="log", xlim=(low, high), xlabel="Count", ylabel="Forecast")
    axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 3) if high < 30 * low else (1,), numticks=4))
    axes.xaxis.set_major_formatter("{x:,.10g}")
    axes.xaxis.set_minor_locator(ticker.NullLocator())
    axes.label_outer()
