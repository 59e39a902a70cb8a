"""The colonies and the stocks under each rule."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from demersus.report import drawing as draw
from demersus.report.blocks import Plot
from demersus.report.fishery.results import Fishery, spoken
from demersus.report.fishery.styles import in_full, line_styles, mark_rules
from demersus.report.multiples import multiples, panel
from demersus.report.wording import joined, words

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_STOCKS_IN_A_ROW = 3


def _paint_paths(axes: "Axes", fishery: Fishery, quantity: str, colony: str = "") -> None:
    for rule, style in line_styles(fishery).items():
        axes.plot(fishery.path_under(rule, quantity, colony).estimate, **style)
    first = fishery.first_rule
    draw.band(axes, fishery.path_under(first, quantity, colony), draw.RED, f"90% under {fishery.title(first)}", 0.22)


def _paint_histograms(axes: "Axes", fishery: Fishery, quantity: str, colony: str, label: str) -> None:
    for rule, style in line_styles(fishery).items():
        rows = fishery.table("fishery_distributions", scenario=rule, quantity=quantity, colony=colony)
        axes.plot(rows.value, rows.share, **style)
    axes.set(xlabel=label, ylabel="Share of runs", ylim=(0, None), xlim=(0, None))
    axes.locator_params(axis="x", nbins=5)


def colonies(fishery: Fishery) -> Plot:
    def paint_size(axes: "Axes", colony: str) -> None:
        _paint_paths(axes, fishery, "size", colony)
        if fishery.replicates > 1:
            all_sizes = fishery.path_under(fishery.first_rule, "all_size", colony)
            draw.band(axes, all_sizes, draw.RED, "Its full spread", 0.1)
        if len(fitted := fishery.series(fishery.best, fishery.quantity, colony=colony)):
            draw.line(axes, fitted, draw.GREY, "Fitted")
        draw.by_year(axes, words(fishery.birds), from_zero=True)

    def paint_share(axes: "Axes", colony: str) -> None:
        _paint_paths(axes, fishery, "counterfactual_size", colony)
        draw.by_year(axes, "Size over that with no fishing")

    panels = []
    for colony in fishery.colonies:
        panels += [panel(colony, paint_size, colony), panel(colony, paint_share, colony)]
    caption = (
        "Each colony under the rules. Lines and the darker band take each fish trajectory's median over "
        f"{fishery.replicates} replicates of the birds first. The lighter band has the birds' own chance too."
    )
    if fishery.replicates == 1:
        caption = "Each colony under the rules. Lines are medians, and the band has the birds' own chance too."
    label = f"Figures {fishery.number(7)} and {fishery.number(8)}"
    return multiples("fishery-colonies", label, caption, panels, row_height=2.5, margin=0.7)


def sizes(fishery: Fishery) -> Plot:
    subject = f"{words(fishery.birds)} in {fishery.simulation.report_year}"
    panels = [panel(colony, _paint_histograms, fishery, "size", colony, subject) for colony in fishery.colonies]
    caption = "The colonies over all trajectories and replicates."
    return multiples("fishery-sizes", f"Figure {fishery.number(9)}", caption, panels, row_height=2.4)


def prey(fishery: Fishery) -> Plot:
    """With the base case's shares of the fish, and with those of any sensitivity that takes them from other years."""
    rule, simulated = fishery.first_rule, fishery.simulated_cases()
    paths = {f"Shares of {fishery.share_span}": fishery.path_under(rule, "prey_index")}
    for case in fishery.table("sensitivities").itertuples():
        if "share_years" in case.changes and case.scenario in simulated:
            paths[case.title] = fishery.series("fishery_sensitivity", "prey_index", f"{case.scenario};rule={rule}", "")

    def paint(axes: "Axes", path: pd.DataFrame) -> None:
        draw.line(axes, path)
        draw.band(axes, path)
        draw.by_year(axes, "Prey index")

    panels = [panel(title, paint, path) for title, path in paths.items()]
    caption = f"The prey index under {fishery.title(rule)}: medians and 90% of runs."
    label = f"Figure {fishery.number(10)}"
    return multiples("fishery-prey", label, caption, panels, row_height=2.6, margin=0, sharey=True)


def penguin_rules(fishery: Fishery) -> list[Plot]:
    rules = {name: rule for name, rule in fishery.rules.items() if rule.penguin_floor < 1}
    if not rules:
        return []

    def plot(figure: "Figure") -> None:
        axes, shown = figure.subplots(), line_styles(fishery)
        most_fish = 1.2 * max(rule.penguin_threshold for rule in rules.values())
        for position, (name, rule) in enumerate(rules.items()):
            thin = {"color": draw.colour(position), "linestyle": draw.dashes(position // 2), "linewidth": 0.8}
            style: dict[str, Any] = shown.get(name, thin | {"label": rule.title})
            axes.plot([0, rule.penguin_threshold, most_fish], [rule.penguin_floor, 1, 1], **style)
        survey = joined("Sardine and anchovy in the", fishery.census, f"survey ({fishery.unit})")
        axes.set(xlabel=survey, xlim=(0, most_fish))
        axes.set(ylabel="Share of the TACs kept", ylim=(0, 1.05))
        axes.legend(ncols=2)

    label = f"Figure {fishery.number(11)}"
    return [Plot("fishery-penguin-rules", label, "The penguin rules.", plot, (draw.WIDTH, 2.7))]


def biomass(fishery: Fishery) -> Plot:
    several = len(fishery.stocks) > 1
    subject = "Total biomass" if several else "Biomass"

    def plot(figure: "Figure") -> None:
        left, right = draw.panels(figure, 2, 2)
        _paint_histograms(left, fishery, "total_biomass", "", f"{subject} in {fishery.last_year} ({fishery.unit})")
        _paint_paths(right, fishery, "total_biomass")
        draw.by_year(right, f"{subject} ({fishery.unit})", from_zero=True)
        in_full(left.xaxis, right.yaxis)
        left.locator_params(axis="x", nbins=3)
        draw.legend_below(figure, 5)

    when = f"in {fishery.census}" if fishery.census else "each at its census"
    caption = f"{words(fishery.all_stocks)}{' together' if several else ''}, {when}."
    return Plot("fishery-biomass", f"Figure {fishery.number(12)}", caption, plot, (draw.WIDTH, 2.9))


def trade_off(fishery: Fishery) -> list[Plot]:
    if not fishery.has_rows("fishery", "mean_catch", fishery.baseline):
        return []
    catches = {f"mean_{name}_catch": f"{spoken(name)} catch" for name in fishery.stocks_by_catch}
    if len(catches) > _MOST_STOCKS_IN_A_ROW:
        catches = {"mean_catch": "catch of all stocks"}
    panels = []
    for colony in fishery.colonies:
        panels += [panel(colony, _paint_trade_off, fishery, colony, *catch) for catch in catches.items()]
    label, caption = f"Figure {fishery.number(14)}", "Median colony size against catch."
    columns, sharey = max(len(catches), 2), len(catches) > 1 and "row"
    return [multiples("fishery-trade-off", label, caption, panels, columns=columns, legend_columns=5, sharey=sharey)]


def _paint_trade_off(axes: "Axes", fishery: Fishery, colony: str, catch: str, meaning: str) -> None:
    simulation = fishery.simulation

    def size(rule: str) -> float:
        return fishery.value("fishery", "size", rule, colony, simulation.report_year).estimate

    mark_rules(axes, fishery, lambda rule: (fishery.under(rule, catch).estimate, size(rule)))
    last_rule = simulation.shown[-1]
    reference_size = size(last_rule) / fishery.under(last_rule, "growth", colony).estimate
    axes.axhline(reference_size, color=draw.GREY, linestyle="--", label=f"In {simulation.reference_year}")
    gap = "\n" if len(fishery.stocks) == _MOST_STOCKS_IN_A_ROW else " "
    axes.set_xlabel(f"Mean {meaning}{gap}({fishery.unit} a year)")
    axes.locator_params(axis="x", nbins=3)
    in_full(axes.xaxis, axes.yaxis)
    axes.set_ylabel(draw.wrapped(f"{words(fishery.birds)} in {simulation.report_year}"))
