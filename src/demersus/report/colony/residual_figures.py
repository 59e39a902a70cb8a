"""Residuals of several colonies: bars for a few, and a map of colony against year for many."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from demersus.report import drawing as draw
from demersus.report.blocks import Plot
from demersus.report.colony.results import Colony, Region
from demersus.report.multiples import multiples, panel

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def residual_label(colony: Colony, index: str) -> str:
    return "ln(observed / fitted)" if colony.observations[index].family == "lognormal" else "Observed less fitted"


def meaning_of_residuals(region: Region) -> str:
    """Words that can follow "That of an observation is"."""
    families = {colony.observations[index].family for colony in region.colonies for index in colony.indices}
    if families <= {"lognormal"}:
        return "ln(observed / fitted)"
    return "observed less fitted" + (", or ln(observed / fitted) if it is lognormal" if "lognormal" in families else "")


def residuals(region: Region, name: str, label: str, caption: str, subjects: Mapping[str, str]) -> Plot:
    """`subjects` has the label of each quantity of the mode. A colony is left out of one that it lacks or has all 0."""
    subjects = {quantity: subject for quantity, subject in subjects.items() if _colonies_with(region, quantity)}
    if not subjects:
        return Plot(name, label, "Not drawn: the fit has no such residuals.")
    if region.many:
        maps = [panel(subject, _paint_map, region, quantity) for quantity, subject in subjects.items()]
        caption += " Red is above 0 and blue below, and grey years have no value."
        return multiples(name, label, caption, maps, columns=1, row_height=0.7 + 0.11 * len(region.colonies), margin=0)
    bars = []
    for quantity, subject in subjects.items():
        for colony in _colonies_with(region, quantity):
            title = region.placed(subject, colony.name)
            bars.append(panel(title, draw.residuals, colony.series("mode", quantity), ""))
    return multiples(name, label, caption, bars, columns=3 if len(region.colonies) == 3 else 2, row_height=1.9)


def _colonies_with(region: Region, quantity: str) -> list[Colony]:
    return [colony for colony in region.colonies if colony.has_residuals(quantity)]


def _paint_map(axes: "Axes", region: Region, quantity: str) -> None:
    by_colony = {colony.name: colony.series("mode", quantity).estimate for colony in _colonies_with(region, quantity)}
    table = pd.DataFrame(by_colony).reindex(range(region.first_year, region.last_year + 1))
    reach = float(table.abs().max().max())
    rows = np.arange(len(table.columns))
    year_edges, row_edges = np.arange(region.first_year, region.last_year + 2) - 0.5, np.arange(len(rows) + 1) - 0.5
    cells = axes.pcolormesh(year_edges, row_edges, table.T, cmap="RdBu_r", vmin=-reach, vmax=reach)
    axes.figure.colorbar(cells, ax=axes, pad=0.02, aspect=30)
    axes.set_yticks(rows, table.columns, fontsize=7)
    axes.set(facecolor="#c8c8c8", ylim=(len(rows) - 0.5, -0.5))
    draw.by_year(axes, "")
