"""Rates by occasion and kind of bird, and against covariates."""

import math
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from demersus.report import drawing as draw
from demersus.report.blocks import Plot
from demersus.report.multiples import multiples, panel
from demersus.report.tags.results import TagResults

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MARKERS = "osD^v<"
_MOST_KINDS = len(_MARKERS)
_MOST_LABELS = 12
_MOST_STATES = 4
_LEAST_TOP = 0.05
"""Of the axis of moves by time, which are often all small."""


def _label(results: TagResults, rate: str) -> str:
    labels = {
        "survival": f"Survival ({results.unit})",
        "resighting": "Chance of being seen",
        "reporting": "Chance that a dead bird is reported",
        "move": "Share of survivors",
    }
    return draw.wrapped(labels[rate], 24)


def rates(results: TagResults) -> Plot:
    by_rate = dict(list(results.rates(results.best).query("rate != 'move'").groupby("rate", sort=False)))
    caption = (
        f"{'Posterior medians' if results.sampled else 'Maximum likelihood estimates'} under {results.best_model}, "
        f"with {results.interval} intervals. Survival is dated by the start of its interval."
    )
    if any(rows.estimate.isna().any() for rows in by_rate.values()):
        caption += " A question mark stands for a rate that is not identified."
    parts = [(rate, state, part) for rate, rows in by_rate.items() for state, part in _by_state(rows)]
    if any(rows.time.notna().any() and rows.birds.nunique() > _MOST_KINDS for _, _, rows in parts):
        caption += f" Only the first {_MOST_KINDS} kinds of bird are drawn."

    def plot(figure: "Figure") -> None:
        titles = [state for _, state, _ in parts]
        for axes, (rate, _, rows) in zip(draw.panels(figure, len(parts), 1, titles), parts, strict=True):
            if rows.time.isna().all():
                _paint_by_kind(axes, rows)
            else:
                _paint_by_time(axes, rows, results)
            axes.set(ylabel=_label(results, rate), ylim=(0, 1.02))

    return Plot("01-rates", "Figure 1", caption, plot, (draw.WIDTH, max(5.4, 1.7 * len(parts))))


def _by_state(rows: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """A rate that varies by both state and time has a panel for each of a few states."""
    states = rows.birds.str.extract(r"(?:^|; )state=([^;]*)")[0]
    if rows.time.isna().all() or states.isna().any() or states.nunique() > _MOST_STATES:
        return [("", rows)]
    others = rows.birds.str.replace(r"(?:^|; )state=[^;]*", "", regex=True).str.removeprefix("; ")
    return list(rows.assign(birds=others).groupby(states, sort=False))


def moves(results: TagResults) -> list[Plot]:
    rows = results.moves(results.best)
    if rows.empty:
        return []
    caption = f"Where the survivors from each state go, with {results.interval} intervals."
    if rows.time.isna().all():
        by_source = rows.groupby("state", sort=False)
        panels = [panel(f"From {state}", _paint_destinations, part, results) for state, part in by_source]
    else:
        leaving = rows[rows.state != rows.to]
        by_route = leaving.groupby(["state", "to"], sort=False)
        top = min(1.02, 1.1 * np.nanmax([_LEAST_TOP, *leaving.upper, *leaving.estimate]))
        panels = [panel(f"{state} to {to}", _paint_route, part, results, top) for (state, to), part in by_route]
        caption += " A move is dated by the start of its interval. Staying is not drawn."
    if rows.birds.nunique() > _MOST_KINDS:
        caption += f" Only the first {_MOST_KINDS} kinds of bird are drawn."
    label = "Figure 3" if len(results.rates(results.best, curves=True)) else "Figure 2"
    columns = 3 if len(panels) % 3 == 0 else 2
    return [multiples("03-moves", label, caption, panels, columns=columns, row_height=2.6, sharey=True)]


def _paint_destinations(axes: "Axes", rows: pd.DataFrame, results: TagResults) -> None:
    kinds = list(rows.groupby("birds", sort=False))[:_MOST_KINDS]
    for position, (birds, shares) in enumerate(kinds):
        places = shares.to.map(list(results.states).index).to_numpy(float)
        _paint_with_bars(axes, places + _shift(position, len(kinds)), shares, position, birds or None)
    many = len(results.states) > _MOST_STATES
    axes.set_xticks(
        range(len(results.states)), [draw.wrapped(state, 9) for state in results.states], rotation=90 if many else 0
    )
    axes.set(xlabel="To", ylabel=_label(results, "move"), xlim=(-0.5, len(results.states) - 0.5), ylim=(0, 1.02))


def _paint_route(axes: "Axes", rows: pd.DataFrame, results: TagResults, top: float) -> None:
    _paint_by_time(axes, rows, results, legend=False)
    axes.set(ylabel=_label(results, "move"), ylim=(0, top))


def _shift(position: int, kinds: int) -> float:
    """Sets the kinds of bird side by side, in shares of the gap between ticks."""
    return 0.6 * (position - (kinds - 1) / 2) / kinds


def covariates(results: TagResults) -> list[Plot]:
    curves, panels = results.rates(results.best, curves=True), []
    for (rate, covariate, _), rows in curves.groupby(["rate", "covariate", "birds"], sort=False):
        panels.append(panel(results.case(rows.iloc[0]), _paint_curve, rows, covariate, _label(results, rate)))
    if not panels:
        return []
    caption = "Each rate against its covariates. Other individual covariates are at their means, as in Figure 1."
    return [multiples("02-covariates", "Figure 2", caption, panels, row_height=2.8, margin=0)]


def _paint_curve(axes: "Axes", rows: pd.DataFrame, covariate: str, label: str) -> None:
    draw.line(axes, rows.set_index("value"))
    draw.band(axes, rows.set_index("value"))
    axes.set(xlabel=draw.wrapped(covariate), ylabel=label, ylim=(0, 1))


def _paint_by_kind(axes: "Axes", rows: pd.DataFrame) -> None:
    _paint_with_bars(axes, np.arange(len(rows)), rows, 0, None)
    step = math.ceil(len(rows) / _MOST_LABELS)
    width = 70 * step // max(len(rows), 2)
    labels = [draw.wrapped(birds or "All birds and occasions", width) for birds in rows.birds]
    axes.set_xticks(range(0, len(rows), step), labels[::step], rotation=45 if len(rows) > 6 else 0)
    axes.set_xlim(-0.5, len(rows) - 0.5)


def _paint_by_time(axes: "Axes", rows: pd.DataFrame, results: TagResults, *, legend: bool = True) -> None:
    kinds = list(rows.groupby("birds", sort=False))[:_MOST_KINDS]
    times = results.tables["occasions"].occasion
    gap = times.diff().min()
    for position, (birds, rates_of_kind) in enumerate(kinds):
        shifted_times = rates_of_kind.time.to_numpy() + gap * _shift(position, len(kinds))
        _paint_with_bars(axes, shifted_times, rates_of_kind, position, draw.wrapped(f" {birds}", 28) if birds else None)
    draw.by_year(axes, "")
    axes.set(xlabel="Year" if results.dated else "Time", xlim=(times.min() - gap / 2, times.max() + gap / 2))
    if legend and len(kinds) > 1:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def _paint_with_bars(axes: "Axes", x: np.ndarray, rows: pd.DataFrame, style: int, label: str | None) -> None:
    colour = draw.colour(style)
    axes.vlines(x, rows.lower, rows.upper, colour, linewidth=1)
    axes.plot(x, rows.estimate, _MARKERS[style], color=colour, label=label, clip_on=False)
    for unknown in x[rows.estimate.isna().to_numpy()]:
        axes.text(unknown, 0.02, "?", color=colour, horizontalalignment="center")
