"""Figure 11: the projections."""

from typing import TYPE_CHECKING

from demersus.report import drawing as draw
from demersus.report.blocks import Plot
from demersus.report.colony.layout import mark_spills, panel_for_each
from demersus.report.colony.results import Colony, Region
from demersus.report.wording import joined, words

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOURS = (draw.RED, draw.BLUE, *draw.COLOURS[2:])


def figures(region: Region) -> list[Plot]:
    """One colony has the mode and the posterior side by side. A few have a figure for each, and many the better."""
    name, label = "11-projections", "Figure 11"
    if not region.projected:
        return [Plot(name, label, "Not drawn: this run has no projection.")]
    if region.stated:
        caption = joined(_caption_of_stated_rates(region), region.without_immigration)
        return [panel_for_each(name, label, caption, region.colonies, _paint_finished, region.best)]
    sources = {"mode": f"From the {region.fit_name}"}
    if region.sampled:
        sources["posterior"] = f"From the posterior, with {region.interval} intervals"
    if not region.several:
        caption = f"Projections under each future of prey. Those from the mode are drawn {region.futures_of_mode}."
        return [_side_by_side(region.colonies[0], name, label, joined(caption, region.without_immigration), sources)]
    sources["mode"] += f", {region.futures_of_mode}"

    def each_colony(name: str, analysis: str) -> Plot:
        caption = joined(f"Each colony under each future of prey. {sources[analysis]}.", region.without_immigration)
        return panel_for_each(name, label, caption, region.colonies, _paint_finished, analysis)

    plots = [each_colony("projections", region.best)]
    if region.sampled and not region.many:
        plots.append(each_colony(name, "mode"))
    return plots


def _caption_of_stated_rates(region: Region) -> str:
    subject = "The projection" + (" under each future" if len(region.projected) > 1 else "")
    if (region.estimates.quantity == "counterfactual_size").any():
        subject += ", without any impact"
    if region.sampled:
        return f"{subject}: {region.kind_of_limits}."
    if region.fitted:
        return f"{subject}: from the {region.fit_name}, {region.futures_of_mode}."
    return f"{subject}, if every year were average and each uncertain input were at its median."


def _side_by_side(colony: Colony, name: str, label: str, caption: str, sources: dict[str, str]) -> Plot:
    def plot(figure: "Figure") -> None:
        grid = draw.panels(figure, len(sources), 2, list(sources.values()), sharey=True)
        for axes, analysis in zip(grid, sources, strict=True):
            _paint_futures(axes, colony, analysis)
        # The panels share their scale, which must not be fixed until all are drawn.
        for axes in grid:
            finish_size(axes, colony)
            axes.label_outer()
        draw.legend_below(figure, 3)

    return Plot(name, label, caption, plot, (draw.WIDTH, 3.8))


def _paint_finished(axes: "Axes", colony: Colony, analysis: str) -> None:
    _paint_futures(axes, colony, analysis)
    finish_size(axes, colony)


def _paint_futures(axes: "Axes", colony: Colony, analysis: str) -> None:
    if colony.fitted:
        draw.line(axes, colony.series(analysis, colony.quantity), draw.INK, "Fitted", linewidth=1)
    for position, future in enumerate(colony.projected):
        rows, colour = colony.continued(analysis, colony.quantity, future), _COLOURS[position % len(_COLOURS)]
        if colony.stated and len(colony.projected) == 1:
            colour = draw.BLUE
        label = words(colony.future_label(future).removeprefix("the "))
        draw.line(axes, rows, colour, label, linestyle=draw.dashes(position))
        draw.band(axes, rows, colour, alpha=0.15)
    mark_spills(axes, colony)


def finish_size(axes: "Axes", colony: Colony, *, log: bool = False) -> None:
    """Add the counts and the end of the fit to axes of a colony's size."""
    if colony.has_rows("data", colony.quantity):
        draw.points(axes, colony.series("data", colony.quantity))
    if colony.fitted:
        axes.axvline(colony.last_year, color=draw.GREY, linewidth=0.6, linestyle=":")
    width = 30 if colony.several else 40
    if log:
        draw.by_year(axes, f"{colony.size_label} (log scale)", width=width)
        draw.log_scale(axes)
    else:
        draw.by_year(axes, colony.size_label, from_zero=True, width=width)
        if colony.stated:
            draw.thousands(axes)
