"""Power curves, futures of the colony, and the estimated differences."""

from typing import TYPE_CHECKING

import pandas as pd

from demersus.report.blocks import Plot
from demersus.report.drawing import BLUE, COLOURS, GREY, INK, RED, band, by_year, legend_below, line, panels, points
from demersus.report.power.results import SIGHTINGS, PowerResults

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

CURVES = {
    "tags": "Birds tagged a year",
    "years": "Years of tagging",
    "resighting": "Chance of a sighting each year",
    "effect": "Share by which a closure lowers mortality",
}
_MARKS = "os^Dvp"


def power_curve(axes: "Axes", rows: pd.DataFrame, at: int, label: str) -> None:
    """The line at position `at` of a figure, with its Monte Carlo interval."""
    line(axes, rows, COLOURS[at % 6], label, marker=_MARKS[at % 6])
    band(axes, rows, COLOURS[at % 6], alpha=0.15)


def finish_power(axes: "Axes", label: str, wanted: float) -> None:
    axes.axhline(wanted, color=GREY, linewidth=0.8, linestyle=":", label="Wanted power", zorder=0)
    axes.set(xlabel=label, ylabel="Power", ylim=(0, 1.02))


def curves(results: PowerResults, names: list[str], label: str) -> list[Plot]:
    names = [name for name in names if len(results.points(name))]
    schedules, kind = list(results.study["schedules"]), results.programme["sightings"]

    def draw(figure: "Figure") -> None:
        for axes, curve in zip(panels(figure, len(names), 2), names, strict=True):
            for at, schedule in enumerate(schedules):
                if len(own := results.points(curve, schedule=schedule)):
                    power_curve(axes, results.along(own), at, results.title(schedule))
                    line(axes, results.along(own, "ceiling"), COLOURS[at], linestyle="--", linewidth=1)
            for other, title in SIGHTINGS.items():
                if other != kind and len(own := results.points(curve, sightings=other)):
                    both = f"{results.title(results.programme['schedule'])}, {title.replace('Ind', 'ind')}"
                    line(axes, results.along(own), INK, both, linestyle="-.", linewidth=1, marker="x")
            axes.plot([], [], "--", color=INK, linewidth=1, label="With mortality known exactly")
            finish_power(axes, CURVES[curve], results.study["test"]["wanted_power"])
            if curve == "tags":
                axes.set_xscale("log")
                axes.xaxis.set_major_formatter("{x:,.0f}")
                axes.tick_params(axis="x", which="minor", labelbottom=False)
        legend_below(figure, 2)

    programme = results.programme
    caption = (
        "Power, with 95% Monte Carlo intervals. Dashed lines are the ceiling of each schedule. What a panel does not "
        f"vary is held at {programme['tags']:,} tags a year, {programme['years']} years, resighting of "
        f"{programme['resighting']:g} and an effect of {programme['effect']:g}."
    )
    return [Plot("power-" + "-".join(names), label, caption, draw)] if names else []


def worms(results: PowerResults) -> list[Plot]:
    titles = {"open": "No closures", "closures": f"Closures: {results.title(results.programme['schedule'])}"}

    def draw(figure: "Figure") -> None:
        for axes, scenario in zip(panels(figure, 2, 2, list(titles.values()), sharey=True), titles, strict=True):
            for at, (_, own) in enumerate(results.table("worms", scenario=scenario).groupby("future")):
                axes.plot(
                    own.year, own.adult_females, color=BLUE, linewidth=0.6, label=None if at else "Single futures"
                )
            rows = results.rows("projection", "adult_females", scenario)
            band(axes, rows, BLUE, "90% of futures", 0.12)
            line(axes, rows, RED, "Median")
            if results.has("start"):
                line(axes, results.rows("start", "adult_females"), GREY, "Fitted")
            if len(counts := results.rows("start", "moult_counts")):
                points(axes, counts, "Moult counts")
            by_year(axes, "Adult females")
        figure.axes[0].set_ylim(bottom=0)
        legend_below(figure, 5)

    caption = "The colony without and with closures. Each future meets the same random numbers in both panels."
    caption += " Past counts miss some birds, and come after most of a year's deaths." * results.has("start")
    return [Plot("worms", "Figure 4", caption, draw)] if results.has("projection") else []


def differences(results: PowerResults) -> list[Plot]:
    titles = {results.base: f"Estimated, with {results.programme['tags']:,} tags a year", "known-mortality": "True"}

    def draw(figure: "Figure") -> None:
        for axes, scenario in zip(panels(figure, 2, 2, list(titles.values())), titles, strict=True):
            for truth, colour, label in (("effect", BLUE, "With the effect"), ("none", INK, "Without it")):
                own = results.table("differences", scenario=scenario, truth=truth)
                edges, fill = [*own.lower, own.upper.iloc[-1]], truth == "effect"
                axes.stairs(own.share, edges, color=colour, label=label, fill=fill, alpha=0.5 if fill else 1)
            axes.axvline(0, color=GREY, linewidth=0.8)
            axes.set(xlabel="Open less closed mortality (per year)", ylabel="Share of replicates")
            axes.locator_params(axis="x", nbins=5)
        legend_below(figure)

    caption = "The difference in geometric mean mortality between open and closed years. The scales differ."
    return [Plot("differences", "Figure 3", caption, draw, (6.5, 3))] if "differences" in results.tables else []
