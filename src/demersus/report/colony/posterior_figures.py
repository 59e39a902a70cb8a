"""Figures 6 to 10: the posterior."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import pandas as pd

from demersus.report import drawing as draw
from demersus.report.blocks import Plot
from demersus.report.colony.layout import mark_spills, panel_for_each, projection_shown, size_label
from demersus.report.colony.results import Colony, Region
from demersus.report.multiples import MOST_LARGE_PANELS, multiples, panel
from demersus.report.wording import in_sentence, joined, words

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_NOT_SAMPLED = "Not drawn: the posterior was not sampled in this run."


def figures(region: Region) -> list[Plot]:
    yearly = [
        _by_year(region, "06-posterior-colony", 6, size_label(region), _paint_size),
        _by_year(region, "07-posterior-survival", 7, "Adult survival", _paint_survival),
    ]
    sizes_are_observed = all(colony.quantity in colony.indices for colony in region.colonies)
    if region.several and sizes_are_observed and not region.projected:
        yearly = []  # They would repeat the overview.
    return [
        *yearly,
        _inputs(region, "08-curve-inputs", 8, "the inputs of the mortality curve", _curve_inputs),
        _inputs(region, "09-transients", 9, "the transient mortality of marked birds", _transients),
        _inputs(region, "10-immigration", 10, "immigration, in females a year", _immigration),
    ]


def coefficients(region: Region) -> Plot:
    """For `[rates]`: every estimated input that is one number."""
    return _inputs(region, "coefficients", 0, "the estimated inputs", _single_numbers)


def _single_numbers(colony: Colony) -> list[str]:
    return [quantity for quantity in colony.estimated_inputs.quantity if not colony.is_yearly(quantity)]


def _by_year(region: Region, name: str, number: int, subject: str, paint: Callable[["Axes", Colony], None]) -> Plot:
    label = f"Figure {number}"
    if not region.sampled:
        return Plot(name, label, _NOT_SAMPLED)
    caption = joined(f"The posterior of {in_sentence(subject)}.", projection_shown(region))
    return panel_for_each(name, label, caption, region.colonies, paint)


def _paint_size(axes: "Axes", colony: Colony) -> None:
    _paint_posterior(axes, colony, colony.quantity)
    mark_spills(axes, colony)
    draw.by_year(axes, colony.size_label, from_zero=True, width=30 if colony.several else 45)


def _paint_survival(axes: "Axes", colony: Colony) -> None:
    _paint_posterior(axes, colony, "survival")
    draw.by_year(axes, "Adult survival")


def _paint_posterior(axes: "Axes", colony: Colony, quantity: str) -> None:
    fitted, projected = colony.series("posterior", quantity), colony.continued("posterior", quantity, colony.shown)
    draw.line(axes, fitted, label="Posterior median")
    draw.band(axes, fitted, label=f"{colony.interval} interval")
    if len(projected):
        draw.line(axes, projected, label="Projection", linestyle="--")
        draw.band(axes, projected, alpha=0.1)
    if colony.has_rows("data", quantity):
        draw.points(axes, colony.series("data", quantity))
    else:
        mode = pd.concat([colony.series("mode", quantity), colony.series("projection", quantity, colony.shown)])
        draw.line(axes, mode, draw.RED, words(colony.fit_name), linewidth=0.8, marker="o", markerfacecolor="none")


def _curve_inputs(colony: Colony) -> list[str]:
    inputs = colony.estimated_inputs
    return list(inputs.quantity[inputs.setting.str.startswith("survival.")])


def _transients(colony: Colony) -> list[str]:
    inputs = colony.estimated_inputs
    return list(inputs.quantity[inputs.setting.str.contains(".transient_mortality", regex=False)])


def _immigration(colony: Colony) -> list[str]:
    return [name for name in colony.estimated_inputs.quantity if name in colony.events_of("immigration")]


def _inputs(region: Region, name: str, number: int, subject: str, inputs_of: Callable[[Colony], list[str]]) -> Plot:
    label, colonies_by_input = f"Figure {number}", dict[str, list[Colony]]()
    for colony in region.colonies:
        for quantity in inputs_of(colony):
            colonies_by_input.setdefault(quantity, []).append(colony)
    if not colonies_by_input:
        return Plot(name, label, f"Not drawn: the study does not estimate {subject}.")
    if not region.sampled:
        return Plot(name, label, _NOT_SAMPLED)
    panels = []
    for quantity, colonies in colonies_by_input.items():
        if quantity in region.shared_inputs:
            panels.append(panel(region.shared_by(quantity), _paint_density, colonies[0], quantity))
            continue
        for colony in colonies:
            panels.append(panel(colony.name if region.several else "", _paint_density, colony, quantity))
    if region.many and len(panels) > MOST_LARGE_PANELS:
        table = "the table above" if region.stated else region.table_of_inputs
        caption = f"Posteriors of {subject}: medians with {region.interval} intervals. Their priors are in {table}."
        return _intervals_by_colony(region, name, label, caption, list(colonies_by_input))
    caption = f"Priors and posteriors of {subject}. Each panel spans the posterior, which may be less than the prior."
    return multiples(name, label, caption, panels, columns=3, row_height=1.7 if region.stated else 2.2)


def _paint_density(axes: "Axes", colony: Colony, quantity: str) -> None:
    rows = colony.table("densities", quantity=quantity)
    width = rows.value.iloc[1] - rows.value.iloc[0]
    axes.bar(rows.value, rows.posterior, width, color=draw.SKY, linewidth=0, label="Posterior")
    axes.plot(rows.value, rows.prior, color=draw.RED, linestyle="--", label="Prior")
    axes.set(xlabel=draw.wrapped(words(quantity), 26), ylabel="Density")
    axes.locator_params(nbins=4)


def _intervals_by_colony(region: Region, name: str, label: str, caption: str, quantities: list[str]) -> Plot:
    names, columns = [colony.name for colony in region.colonies], 3

    def plot(figure: "Figure") -> None:
        grid = draw.panels(figure, len(quantities), columns, sharey=True)
        for axes, quantity in zip(grid, quantities, strict=True):
            values = pd.DataFrame([colony.value("posterior", quantity) for colony in region.colonies])
            axes.hlines(values.index, values.lower, values.upper, draw.SKY, linewidth=2)
            axes.plot(values.estimate, values.index, "o", color=draw.BLUE)
            subject = f"{words(quantity)} (shared)" if quantity in region.shared_inputs else words(quantity)
            axes.set_xlabel(draw.wrapped(subject, 26))
            axes.locator_params(axis="x", nbins=4)
            axes.tick_params(axis="y", labelsize=7)
        grid[0].set_yticks(range(len(names)), names)
        grid[0].set_ylim(len(names) - 0.5, -0.5)

    height = (0.8 + 0.12 * len(names)) * draw.rows_for(len(quantities), columns)
    return Plot(name, label, caption, plot, (draw.WIDTH, height))
