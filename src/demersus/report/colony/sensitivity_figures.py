"""Figures 12 to 14: the sensitivities."""

from typing import TYPE_CHECKING

import pandas as pd

from demersus.report import drawing as draw
from demersus.report.blocks import Plot
from demersus.report.colony.layout import panel_for_each
from demersus.report.colony.prey_figures import OTHER_CURVE
from demersus.report.colony.projection_figures import finish_size
from demersus.report.colony.results import Colony, Region
from demersus.report.multiples import multiples, panel

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def figures(region: Region) -> list[Plot]:
    if region.several and not region.has("sensitivity"):
        return []
    return [_all_sensitivities(region), _matched_resightings(region), _other_curves(region)]


def _all_sensitivities(region: Region) -> Plot:
    name, label, variants = "12-sensitivities", "Figure 12", region.variants()
    if variants.empty or not region.has("sensitivity"):
        return Plot(name, label, "Not drawn: this run fitted no sensitivity.")
    shown = "Fits and projections of the sensitivities at their modes"
    if region.sensitivity_prefix:
        shown = "Marginal fits of the sensitivities, and the medians of their simulated futures"
    if not region.fitted:
        shown = "Projections of the sensitivities, if every year were average"
    caption = f"{shown}. In each panel the highest and the lowest are named."
    return _paths(region, name, label, caption, variants, name_all=False)


def _other_curves(region: Region) -> Plot:
    name, label, variants = "14-other-curves", "Figure 14", region.variants(OTHER_CURVE)
    if variants.empty or not region.has("sensitivity"):
        return Plot(name, label, "Not drawn: this run fitted no other mortality curve.")
    caption = "Fits and projections under each form of the mortality curve."
    return _paths(region, name, label, caption, variants, name_all=True)


def _paths(region: Region, name: str, label: str, caption: str, variants: pd.DataFrame, name_all: bool) -> Plot:
    """Under the first two futures, or among many colonies the first."""
    futures = region.futures[: 1 if region.many else 2] or [""]
    styles: dict[str, int] = {}  # A sensitivity looks the same in every panel.

    def paint(axes: "Axes", colony: Colony, future: str) -> None:
        _paint_paths(axes, colony, future, variants, name_all, styles)

    def paint_finished(axes: "Axes", colony: Colony, future: str) -> None:
        paint(axes, colony, future)
        finish_size(axes, colony, log=True)

    def side_by_side(figure: "Figure") -> None:
        (colony,) = region.colonies
        titles = [f"With {colony.future_label(future)}" if future else "" for future in futures]
        grid = draw.panels(figure, len(futures), 2, titles, sharey=True)
        for axes, future in zip(grid, futures, strict=True):
            paint(axes, colony, future)
        for axes in grid:
            finish_size(axes, colony, log=True)
            axes.label_outer()
        draw.legend_below(figure, 3)

    if not region.several:
        return Plot(name, label, caption, side_by_side, (draw.WIDTH, 4.0))
    panels = []
    for colony in region.colonies:
        for future in futures:
            title = f"{colony.name}, with {colony.future_label(future)}" if len(futures) > 1 else colony.name
            panels.append(panel(title, paint_finished, colony, future))
    if len(futures) == 1 and region.futures:
        caption += f" The projections are with {region.colonies[0].future_label(futures[0])}."
    return multiples(name, label, caption, panels, row_height=2.5, margin=0.9, legend_columns=3)


def _path(colony: Colony, case: str, future: str) -> pd.DataFrame:
    fitted = colony.series("sensitivity", colony.quantity, case)
    projected = colony.series("sensitivity", f"{colony.sensitivity_prefix}{colony.quantity}_{future}", case)
    return pd.concat([fitted, projected]) if colony.fitted else projected


def _paint_paths(
    axes: "Axes", colony: Colony, future: str, variants: pd.DataFrame, name_all: bool, styles: dict[str, int]
) -> None:
    paths = {variant.title: _path(colony, variant.scenario, future) for variant in variants.itertuples()}
    paths = {title: path for title, path in paths.items() if len(path)}
    ranked = sorted(paths, key=lambda title: paths[title].estimate.iloc[-1])
    draw.line(axes, _path(colony, "base", future), draw.INK, "Base case", linewidth=1.2, zorder=2.5)
    for title, path in paths.items():
        if name_all or title in (ranked[0], ranked[-1]):
            style = styles.setdefault(title, len(styles))
            draw.line(axes, path, draw.colour(style), draw.wrapped(title, 34), linestyle=draw.DASHES[1 + style % 3])
        else:
            draw.line(axes, path, "#c4c4c4", "Other sensitivities", linewidth=0.7, zorder=1)


def _matched_resightings(region: Region) -> Plot:
    name, label = "13-matched-resightings", "Figure 13"
    variants, tagged = region.variants("match_resightings"), [colony for colony in region.colonies if colony.tags]
    if variants.empty:
        why = "this run fitted no such sensitivity" if tagged else "the study has no tag data"
        return Plot(name, label, f"Survival with resightings forced to match is not drawn: {why}.")
    caption = "Adult survival when expected resightings are forced to equal those observed."
    return panel_for_each(name, label, caption, tagged or region.colonies, _paint_survival, variants)


def _paint_survival(axes: "Axes", colony: Colony, variants: pd.DataFrame) -> None:
    draw.line(axes, colony.series("mode", "survival"), draw.INK, "Base case", marker="o")
    for variant, colour in zip(variants.itertuples(), draw.COLOURS[1:], strict=False):
        survival = colony.series("sensitivity", "survival", variant.scenario)
        draw.line(axes, survival, colour, variant.title, linestyle="--")
    draw.by_year(axes, "Adult survival")
