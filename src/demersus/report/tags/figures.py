"""Survival and resighting by occasion and kind of bird, and against covariates."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from demersus.report import drawing as draw
from demersus.report.blocks import Plot
from demersus.report.tags.results import TagResults

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_KINDS = 6
_MARKERS = "osD^v<"


def all_figures(results: TagResults) -> list[Plot]:
    kind = "Posterior medians" if results.best == "posterior" else "Maximum likelihood estimates"
    titles = {"survival": f"Survival ({results.unit})", "resighting": "Chance of being seen"}
    tables = {title: results.rates(results.best, rate) for rate, title in titles.items()}

    def rates(figure: "Figure") -> None:
        for axes, (title, rows) in zip(draw.panels(figure, 2, 1), tables.items(), strict=True):
            _rates(axes, rows, results)
            axes.set(ylabel=title, ylim=(0, 1.02))

    unknown = any(rows.estimate.isna().any() for rows in tables.values())
    caption = (
        f"{kind} under {results.tables['models'].model[0]}, with {results.interval} intervals. Survival is dated by "
        "the start of its interval." + " A question mark stands for a rate that is not identified." * unknown
    )
    if any(rows.time.notna().any() and rows.birds.nunique() > _MOST_KINDS for rows in tables.values()):
        caption += f" Only the first {_MOST_KINDS} kinds of bird are drawn."
    plots = [Plot("01-rates", "Figure 1", caption, rates, (6.5, 5.4))]
    curves = list(results.rates(results.best, curves=True).groupby(["rate", "covariate"], sort=False))

    def effects(figure: "Figure") -> None:
        for axes, ((rate, covariate), rows) in zip(draw.panels(figure, len(curves), 2), curves, strict=True):
            draw.line(axes, rows.set_index("value"))
            draw.band(axes, rows.set_index("value"))
            axes.set(xlabel=draw.wrapped(covariate), ylabel=titles[rate], ylim=(0, 1))
            axes.set_title(draw.wrapped(f"{axes.get_title('left')} {results.case(rows.iloc[0])}".strip(), 45))

    if curves:
        caption = "Each rate against its covariates. Other individual covariates are at their means, as in Figure 1."
        plots.append(Plot("02-covariates", "Figure 2", caption, effects, (6.5, 2.8 * -(-len(curves) // 2))))
    return plots


def _rates(axes: "Axes", rows: pd.DataFrame, results: TagResults) -> None:
    if rows.time.isna().all():
        _with_bars(axes, np.arange(len(rows)), rows, 0, None)
        step = -(-len(rows) // 12)
        labels = [
            draw.wrapped(birds or "All birds and occasions", 70 * step // max(len(rows), 2)) for birds in rows.birds
        ]
        axes.set_xticks(range(0, len(rows), step), labels[::step], rotation=45 * (len(rows) > 6))
        axes.set_xlim(-0.5, len(rows) - 0.5)
        return
    kinds = list(rows.groupby("birds", sort=False))[:_MOST_KINDS]
    times = results.tables["occasions"].occasion
    gap = times.diff().min()
    for at, (birds, own) in enumerate(kinds):
        shift = 0.6 * gap * (at - (len(kinds) - 1) / 2) / len(kinds)
        _with_bars(axes, own.time.to_numpy() + shift, own, at, draw.wrapped(f" {birds}", 28))
    draw.by_year(axes, "")
    axes.set(xlabel="Year" if results.model["dated"] else "Time", xlim=(times.min() - gap / 2, times.max() + gap / 2))
    if len(kinds) > 1:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def _with_bars(axes: "Axes", x: np.ndarray, rows: pd.DataFrame, style: int, label: str | None) -> None:
    colour = draw.COLOURS[style]
    axes.vlines(x, rows.lower, rows.upper, colour, linewidth=1)
    axes.plot(x, rows.estimate, _MARKERS[style], color=colour, label=label, clip_on=False)
    for unknown in x[rows.estimate.isna().to_numpy()]:
        axes.text(unknown, 0.02, "?", color=colour, horizontalalignment="center")
