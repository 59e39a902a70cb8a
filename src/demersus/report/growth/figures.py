"""The elasticities by age, and the causes of past growth."""

from typing import TYPE_CHECKING

import pandas as pd

from demersus.report import drawing as draw
from demersus.report.blocks import Plot
from demersus.report.colony.rate_wording import RATES
from demersus.report.colony.results import Colony, Region
from demersus.report.growth.results import CAUSES, contributions, elasticities
from demersus.report.multiples import multiples, panel
from demersus.report.results import Estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKERS = "os^D"
_SHIFT = 0.12
"""Between the rates of one age, so that none hides another."""
_MOST_TICKS = 10


def figures(region: Region) -> list[Plot]:
    plots = [_elasticities(region)]
    if any(map(contributions, region.colonies)):
        plots.append(_contributions(region))
    return plots


def _bars(region: Region) -> str:
    is_uncertain = region.series("growth", "growth_rate").lower.notna().any()
    return f" Bars are {region.interval} intervals." if is_uncertain else ""


def _elasticities(region: Region) -> Plot:
    caption = (
        "Elasticities: the percentage by which yearly growth would rise if a rate were 1% higher at one age. "
        f"The last age stands for all older birds.{_bars(region)}"
    )
    panels = [panel(colony.name if region.several else "", _paint_elasticities, colony) for colony in region.colonies]
    columns, height = 3 if len(panels) == 3 else 2, 2.2 if region.several else 2.7
    return multiples("growth-elasticities", "Figure G1", caption, panels, columns=columns, row_height=height)


def _paint_elasticities(axes: "Axes", colony: Colony) -> None:
    by_rate = {rate: by_age for rate in RATES if (by_age := elasticities(colony, rate))}
    for position, (rate, by_age) in enumerate(by_rate.items()):
        rows, style = pd.DataFrame(list(by_age.values())), list(RATES).index(rate)
        ages = [age + _SHIFT * (position - (len(by_rate) - 1) / 2) for age in by_age]
        axes.vlines(ages, rows.lower, rows.upper, draw.colour(style), linewidth=2, alpha=0.5)
        axes.plot(ages, rows.estimate, _MARKERS[style], color=draw.colour(style), markersize=4.5, label=RATES[rate])
    oldest = colony.plus_group
    ticks = range(oldest, -1, -(1 + oldest // _MOST_TICKS))
    axes.set_xticks(ticks, [f"{age}+" if age == oldest else str(age) for age in ticks])
    axes.axhline(0, color=draw.INK, linewidth=0.6)
    axes.set(xlabel="Age", ylabel="Elasticity", xlim=(-0.5, oldest + 0.5))


def _contributions(region: Region) -> Plot:
    """A panel for each colony or, among many, for each cause."""
    by_colony = {colony.name: shares for colony in region.colonies if (shares := contributions(colony))}
    by_panel = by_colony
    if region.many:
        causes = [cause for cause in CAUSES.values() if any(cause in shares for shares in by_colony.values())]
        by_panel = {
            cause: {name: shares.get(cause, Estimate()) for name, shares in by_colony.items()} for cause in causes
        }
    panels = [panel(title if region.several else "", _paint_shares, shares) for title, shares in by_panel.items()]
    has_chance = region.has_rows("growth", "contribution_chance_and_events")
    meaning = " Chance is the luck of single birds." if has_chance else ""
    caption = (
        "What made the females' growth differ between the fitted years: each cause's share of its variance. A share "
        f"is negative if the cause went against the others.{meaning}{_bars(region)}"
    )
    height = 0.8 + (0.15 if region.many else 0.22) * max(map(len, by_panel.values()))
    return multiples("growth-contributions", "Figure G2", caption, panels, row_height=height, margin=0)


def _paint_shares(axes: "Axes", shares: dict[str, Estimate]) -> None:
    from matplotlib import ticker

    axes.axvline(0, color=draw.INK, linewidth=0.6)
    draw.ranges(axes, shares)
    axes.set_xlabel("Share of the variance")
    axes.locator_params(axis="x", nbins=5)
    axes.xaxis.set_major_formatter(ticker.PercentFormatter(1, decimals=0))
