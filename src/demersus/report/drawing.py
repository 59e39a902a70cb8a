"""The look of every figure, and shared marks. The colours are Okabe and Ito's, safe for colour-blind readers."""

import math
import string
import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from demersus.report.results import Estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

BLUE, RED, GREEN, ORANGE, PINK, SKY = COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9")
GREY, INK = "#9a9a9a", "#1a1a1a"
DASHES = ("-", "--", "-.", ":")
OPEN_CIRCLES: dict[str, Any] = {"linestyle": "", "marker": "o", "markerfacecolor": "none"}
WIDTH = 6.5
"""Of every figure, in inches."""

STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "lines.linewidth": 1.5,
    "lines.markersize": 3.5,
    "pdf.fonttype": 42,
    "text.parse_math": False,
}


def colour(position: int) -> str:
    """The colour of the line at this position. After the last they begin again."""
    return COLOURS[position % len(COLOURS)]


def dashes(position: int) -> str:
    return DASHES[position % len(DASHES)]


def rows_for(count: int, columns: int) -> int:
    """The rows of a grid that holds so many panels."""
    return math.ceil(count / columns)


def panels(
    figure: "Figure", count: int, columns: int, titles: list[str] | None = None, lettered: bool = True, **shared: Any
) -> list["Axes"]:
    """A grid of axes, lettered if there are several."""
    columns = min(columns, count)
    grid = figure.subplots(rows_for(count, columns), columns, squeeze=False, **shared).ravel()
    for spare in grid[count:]:
        spare.remove()
    for position, axes in enumerate(grid[:count]):
        title = titles[position] if titles else ""
        if lettered and count > 1:
            title = f"({string.ascii_lowercase[position % 26]}) {title}"
        axes.set_title(wrapped(title, 90 // columns))
    return list(grid[:count])


def wrapped(text: str, width: int = 30) -> str:
    return "\n".join(textwrap.wrap(text, width, max_lines=3))


def by_year(axes: "Axes", label: str, *, from_zero: bool = False, width: int = 30) -> None:
    """Finish axes that have years along the bottom."""
    axes.set(xlabel="Year", ylabel=wrapped(label, width))
    axes.locator_params(axis="x", integer=True, nbins="auto", steps=[1, 2, 5, 10])
    if from_zero:
        top = axes.get_ylim()[1]
        if axes.get_autoscaley_on():
            top = max(top, 1.06 * axes.dataLim.y1)
        axes.set_ylim(0, top)


def log_scale(axes: "Axes") -> None:
    """A logarithmic vertical axis with plain numbers. Without a value above zero there can be none."""
    from matplotlib import ticker

    if not any(one.dataLim.y1 > 0 for one in axes.get_shared_y_axes().get_siblings(axes)):
        return
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    axes.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 1e3 * low else (1,)))
    axes.yaxis.set_major_formatter("{x:,.10g}")
    axes.yaxis.set_minor_formatter(ticker.NullFormatter())


def scaling(factor: float) -> Any:
    """The functions of a secondary axis that is `factor` times the main one."""
    return (lambda x: x * factor), (lambda x: x / factor)


def line(axes: "Axes", rows: pd.DataFrame, colour: str = BLUE, label: str | None = None, **style: Any) -> None:
    """Estimates against the index."""
    axes.plot(rows.index, rows.estimate, color=colour, label=label, **style)


def points(axes: "Axes", rows: pd.DataFrame, label: str | None = "Observed") -> None:
    axes.plot(rows.index, rows.estimate, "o", color=INK, label=label, zorder=3, clip_on=False)


def band(axes: "Axes", rows: pd.DataFrame, colour: str = BLUE, label: str | None = None, alpha: float = 0.2) -> None:
    """Intervals against the index."""
    axes.fill_between(rows.index, rows.lower, rows.upper, color=colour, alpha=alpha, linewidth=0, label=label)


def intervals(axes: "Axes", rows: pd.DataFrame, label: str) -> None:
    """Estimates against the index, each with a bar for its interval."""
    axes.vlines(rows.index, rows.lower, rows.upper, color=SKY, linewidth=2)
    axes.plot(rows.index, rows.estimate, "_", color=BLUE, markersize=6, markeredgewidth=1.5, label=label)


def ranges(axes: "Axes", values: Mapping[str, Estimate]) -> None:
    """A row for each label, with a dot for its estimate and a bar for its interval."""
    rows = pd.DataFrame(list(values.values()))
    axes.hlines(rows.index, rows.lower, rows.upper, SKY, linewidth=2)
    axes.plot(rows.estimate, rows.index, "o", color=BLUE)
    axes.set_yticks(rows.index, list(values))
    axes.set_ylim(len(rows) - 0.5, -0.5)


def thousands(axes: "Axes") -> None:
    """A vertical axis of whole birds."""
    axes.locator_params(axis="y", integer=True)
    axes.yaxis.set_major_formatter("{x:,.10g}")


def residuals(axes: "Axes", rows: pd.DataFrame, label: str) -> None:
    """Bars about zero, on a symmetric scale."""
    axes.bar(rows.index, rows.estimate, color=BLUE, width=0.6)
    axes.axhline(0, color=INK, linewidth=0.6)
    reach = 1.1 * float(np.max(np.abs(rows.estimate.to_numpy()), initial=0))
    if reach < 1e-9:
        axes.text(0.5, 0.6, "All are 0", transform=axes.transAxes, ha="center")
        reach = 1
    axes.set_ylim(-reach, reach)
    by_year(axes, label)


def legend_below(figure: "Figure", columns: int = 4) -> None:
    """One legend for the whole figure, where it hides nothing, in as many of the columns as fit."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        marks, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, marks, strict=True))
    if not entries:
        return
    for count in range(columns, 0, -1):
        legend = figure.legend(list(entries.values()), list(entries), loc="outside lower center", ncols=count)
        if count == 1 or legend.get_window_extent().width <= figure.bbox.width:
            break
        legend.remove()
