"""Figures of catch against colonies: for the study's rules, and along a frontier."""

from typing import TYPE_CHECKING

from demersus.report import drawing as draw
from demersus.report.blocks import Plot
from demersus.report.fishery.results import FisheryResults
from demersus.report.fishery.styles import MARKERS, styles_of
from demersus.report.wording import words

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def trade_off(results: FisheryResults, prefix: str) -> list[Plot]:
    def plot(figure: "Figure") -> None:
        grid = draw.panels(
            figure, 2 * len(results.colonies), 2, [name for name in results.colonies for _ in range(2)], sharey="row"
        )
        for at, axes in enumerate(grid):
            colony, species = results.colonies[at // 2], ("anchovy", "sardine")[at % 2]
            for marker, (rule, style) in zip(MARKERS, styles_of(results).items(), strict=False):
                size = results.series("fishery", rule, "size", colony).estimate[results.facts["report_year"]]
                axes.plot(
                    results.at("fishery", rule, f"mean_{species}_catch").estimate,
                    size,
                    marker,
                    color=style["color"],
                    label=style["label"],
                    markersize=5,
                )
            axes.axhline(
                size / results.at("fishery", rule, "growth", colony).estimate,
                color=draw.GREY,
                linestyle="--",
                label=f"In {results.facts['reference_year']}",
            )
            axes.set(
                xlabel=f"Mean {species} catch (kt a year)",
                ylabel=draw.wrapped(f"{words(results.size)} in {results.facts['report_year']}"),
            )
        draw.legend_below(figure, 5)

    size = (6.5, 0.4 + 2.2 * len(results.colonies))
    return [Plot("fishery-trade-off", f"Figure {prefix}14", "Median colony size against catch.", plot, size)] * len(
        results.rows("fishery", "mean_catch", results.baseline)
    )


def frontier(results: FisheryResults) -> list[Plot]:
    def plot(figure: "Figure") -> None:
        for axes, colony in zip(
            draw.panels(figure, len(results.colonies), 2, results.colonies), results.colonies, strict=True
        ):
            rows = results.table("frontier", colony=colony).sort_values("mean_catch")
            axes.plot(rows.mean_catch, rows.size_to_no_fishing, ".", color=draw.GREY, label="Settings tried")
            axes.plot(
                rows.mean_catch[rows.efficient],
                rows.size_to_no_fishing[rows.efficient],
                color=draw.GREEN,
                label="Frontier",
            )
            for marker, (rule, style) in zip(MARKERS, styles_of(results).items(), strict=False):
                place = (
                    results.at("fishery", rule, "mean_catch"),
                    results.at("fishery", rule, "size_to_no_fishing", colony),
                )
                axes.plot(
                    *(row.estimate for row in place), marker, color=style["color"], label=style["label"], markersize=5
                )
            axes.set(xlabel="Mean catch of both species (kt a year)", ylabel="Size over that with no fishing")
        draw.legend_below(figure, 6)

    if "frontier" not in results.tables:
        return []
    search = results.settings["frontier"]
    caption = (
        f"The colonies in {results.facts['report_year']} against catch, over {' and '.join(search['vary'])} "
        f"of the rule '{results.title(search['rule'])}'."
    )
    return [Plot("fishery-frontier", "Figure R1", caption, plot, (6.5, 0.4 + 2.7 * -(-len(results.colonies) // 2)))]
