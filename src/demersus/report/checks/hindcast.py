"""The peels' forecasts, against the forecast that nothing changes."""

from typing import TYPE_CHECKING

import pandas as pd

from demersus.report import drawing as draw
from demersus.report.blocks import Block, Grid, Plot
from demersus.report.checks import rivals
from demersus.report.checks.results import Hindcast
from demersus.report.checks.verdict import Verdict, by_quantity, check_figure, prey_drawn
from demersus.report.colony.results import Colony, Region
from demersus.report.multiples import panel
from demersus.report.wording import fixed, joined, listed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NOTE = (
    "MASE is the mean error of the forecasts, on the log scale, over that of repeating the last value. Below 1 is "
    "better than that. From a handful of forecasts it is rough, and knowing the prey that followed "
    "flatters it. An input that a peel puts at a bound, or cannot identify, adds no spread. "
    "An index with zeros has half its least value above 0 added before logarithms are taken."
)


def verdict(region: Region, hindcast: Hindcast) -> Verdict:
    if region.tables["hindcast"].empty:
        return Verdict("Hindcast", "No peel had a later value to forecast.", None, [])
    blocks: list[Block] = [_figure(region, hindcast), _table(region, hindcast)]
    stand_ins = _of_stand_ins(region, hindcast)
    if scores := rivals.pooled_scores(region, hindcast):
        passed = scores.of("mase") < 1 and not scores.trend_is_better
        finding = joined(rivals.finding(scores, hindcast), stand_ins)
        return Verdict("Hindcast", finding, passed, [*rivals.tables(scores, hindcast), *blocks], is_news=True)
    mases = pd.Series({colony.name: colony.value("hindcast", "mase").estimate for colony in region.colonies}).dropna()
    if mases.empty:
        return Verdict("Hindcast", "No value came a year after a peel.", None, blocks)
    values = listed(region.placed(fixed(mases[name], 2), name) for name in mases.index)
    finding = f"A year ahead, the model's error over that of repeating the last value (MASE) is {values}."
    return Verdict("Hindcast", joined(finding, stand_ins), bool(mases.max() < 1), blocks)


def _of_stand_ins(region: Region, hindcast: Hindcast) -> str:
    if not region.has_stand_ins:
        return ""
    if hindcast.blind:
        return "These refits leave out the priors that stand in for tags, which may know of later years."
    return "The priors that stand in for tags may know of later years, which would flatter it."


def _figure(region: Region, hindcast: Hindcast) -> Plot:
    panels = []
    for name, index, forecasts in by_quantity(region.tables["hindcast"]):
        colony = region.colony(name)
        panels.append(panel(region.placed(colony.label(index), name), _paint, colony, index, forecasts))
    caption = joined("Each peel's forecasts, under the prey that followed.", prey_drawn(hindcast.unsurveyed))
    if not hindcast.known_prey:
        caption = "Each peel's forecasts, made without the surveys of prey that followed."
    return check_figure("hindcast", "Figure C3", caption, panels)


def _paint(axes: "Axes", colony: Colony, index: str, forecasts: pd.DataFrame) -> None:
    for _, peel in forecasts.groupby("last_year"):
        draw.line(axes, peel.set_index("year"), draw.GREY, "Further ahead", linewidth=0.8, marker=".")
    next_year = forecasts[forecasts.year == forecasts.last_year + 1].set_index("year")
    draw.intervals(axes, next_year, f"A year ahead, with {colony.interval} interval")
    draw.points(axes, colony.series("data", index).loc[forecasts.last_year.min() - 3 :])
    falls_tenfold = 0 < 10 * forecasts.lower.min() < forecasts.upper.max() and forecasts.observed.min() > 0
    draw.by_year(axes, colony.label(index), from_zero=not falls_tenfold)
    if falls_tenfold:
        draw.log_scale(axes)


def _table(region: Region, hindcast: Hindcast) -> Grid:
    horizons, rows = ["base", *(f"horizon={ahead}" for ahead in range(2, hindcast.horizon + 1))], []
    for name, index, _ in by_quantity(region.tables["hindcast"]):
        colony = region.colony(name)
        skills = [_skill(colony, index, horizon) for horizon in horizons]
        rows.append([region.placed(colony.label(index), name), *skills])
    header = ["Index"]
    header += [f"{ahead} {'year' if ahead == 1 else 'years'} ahead" for ahead in range(1, len(horizons) + 1)]
    caption = f"MASE, and in brackets the values inside their {region.interval} intervals."
    return Grid(caption, header, rows, "l" + "r" * len(horizons), _NOTE, folded=region.many)


def _skill(colony: Colony, index: str, horizon: str) -> str:
    mase, coverage, count = (
        colony.value("hindcast", f"{name}_{index}", horizon).estimate for name in ("mase", "coverage", "forecasts")
    )
    return f"{fixed(mase, 2)} ({coverage * count:.0f} of {count:.0f})" if count > 0 else ""
