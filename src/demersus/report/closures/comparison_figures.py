"""The effect under each structure, and the annual means behind it."""

from typing import TYPE_CHECKING

import pandas as pd

from demersus.report import drawing as draw
from demersus.report.blocks import Plot
from demersus.report.closures.results import METHODS, ClosureResults
from demersus.report.wording import percent, words

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_KINDS = {
    "No term for island-years": (draw.ORANGE, "o"),
    "With a term for island-years": (draw.BLUE, "s"),
    "The offered interval": (draw.INK, "D"),
}


def forest(results: ClosureResults, analysis: str, label: str) -> Plot:
    models = results.table("models", analysis=analysis).sort_values(
        "role", key=lambda role: role == "model", kind="stable"
    )
    islands, per_unit = results.islands(analysis), results.model[analysis]["growth_per_unit"]
    names = {
        "structure": "{scenario}",
        "offered": "{structure} (Bayesian)",
        "model": "{scenario}: {years}, {method}",
    }

    def plot(figure: "Figure") -> None:
        grid = draw.panels(figure, len(islands), 3, islands, sharex=True, sharey=True)
        for axes, island in zip(grid, islands, strict=True):
            for at, model in enumerate(models.itertuples()):
                row = results.at(analysis, model.scenario, results.gain(analysis), island)
                kind = list(_KINDS)[2 if model.role == "offered" else int(model.replicated)]
                axes.hlines(at, row.lower, row.upper, _KINDS[kind][0])
                axes.plot(row.estimate, at, _KINDS[kind][1], color=_KINDS[kind][0], markersize=5, label=kind)
            axes.axvline(0, color=draw.INK, linewidth=0.6)
            axes.axhline((models.role != "model").sum() - 0.5, color=draw.GREY, linewidth=0.4)
            axes.set_xlabel(draw.wrapped(f"Change in {results.subject(analysis)}", 26))
            axes.locator_params(axis="x", nbins=4)
            if per_unit:
                axes.axvline(results.study["growth_threshold"] / per_unit, color=draw.GREY, linestyle="--", linewidth=1)
                top = axes.secondary_xaxis("top", functions=draw.scaling(100 * per_unit))
                top.set_xlabel("Growth (% a year)")
        labels = [
            names[row["role"]].format(**{**row, "method": METHODS[row["method"]]}) for _, row in models.iterrows()
        ]
        grid[0].set_yticks(range(len(models)), [draw.wrapped(text, 32) for text in labels], fontsize=8)
        grid[0].set_ylim(len(models) - 0.5, -0.5)
        draw.legend_below(figure)

    caption = (
        f"The effect of closure on {results.subject(analysis)} under each structure of random effects, "
        f"with {results.interval} intervals, by REML unless marked."
    )
    if per_unit:
        caption += (
            f" Growth is {per_unit:g} times the effect, and the dashed line is "
            f"{percent(results.study['growth_threshold'])} a year."
        )
    caption += " Survival is averaged over nests." * (analysis == "chick_survival")
    return Plot(f"{analysis}-effects", label, caption, plot, (6.5, (1.7 + 0.33 * len(models)) * -(-len(islands) // 3)))


def draw_means(axes: "Axes", table: pd.DataFrame, label: str) -> None:
    """Filled marks are closed years."""
    for at, (island, rows) in enumerate(table.groupby("colony")):
        colour, marker = draw.COLOURS[at % 6], "o^sDv<"[at % 6]
        x = rows.year + 0.2 * (at - (table.colony.nunique() - 1) / 2)
        axes.vlines(x, rows["mean"] - 1.96 * rows.se, rows["mean"] + 1.96 * rows.se, colour, linewidth=1)
        for closed, status in ((False, "open"), (True, "closed")):
            own, face = rows.closure == closed, colour if closed else "white"
            axes.plot(
                x[own],
                rows["mean"][own],
                marker,
                color=colour,
                markerfacecolor=face,
                markersize=5,
                label=f"{island}, {status}",
            )
    if table.simulated.any():
        axes.axvspan(
            table.year[table.simulated].min() - 0.5,
            table.year.max() + 0.5,
            color="#eeeeee",
            zorder=0,
            label="Simulated",
        )
    draw.by_year(axes, label, width=40)


def annual_means(results: ClosureResults, analysis: str, label: str) -> Plot:
    subject = "Share of chicks not seen to die" if analysis == "chick_survival" else words(results.subject(analysis))

    def plot(figure: "Figure") -> None:
        draw_means(figure.subplots(), results.table("annual_means", analysis=analysis), subject)
        draw.legend_below(figure)

    caption = f"{subject} by island and year. Bars are 95% intervals that take the records as independent."
    return Plot(f"{analysis}-means", label, caption, plot, (6.5, 3.3))
