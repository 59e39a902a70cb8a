"""The stocks and the colonies under each rule, and their sensitivities."""

from typing import TYPE_CHECKING, Any

import numpy as np

from demersus.report import drawing as draw
from demersus.report.blocks import Plot
from demersus.report.fishery.results import FisheryResults
from demersus.report.fishery.styles import MARKERS, styles_of
from demersus.report.wording import words

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def _paths(axes: "Axes", results: FisheryResults, quantity: str, colony: str = "") -> None:
    for rule, style in styles_of(results).items():
        axes.plot(results.series("fishery", rule, quantity, colony).estimate, **style)
    draw.band(
        axes,
        results.series("fishery", results.shown[0], quantity, colony),
        draw.RED,
        f"90% under {results.title(results.shown[0])}",
        0.22,
    )


def colonies(results: FisheryResults, prefix: str) -> Plot:
    def plot(figure: "Figure") -> None:
        grid = draw.panels(figure, 2 * len(results.colonies), 2, [name for name in results.colonies for _ in range(2)])
        for colony, left, right in zip(results.colonies, grid[::2], grid[1::2], strict=True):
            _paths(left, results, "size", colony)
            draw.band(
                left, results.series("fishery", results.shown[0], "all_size", colony), draw.RED, "Its full spread", 0.1
            )
            draw.line(
                left, results.series(results.best, "base", results.settings["quantity"], colony), draw.GREY, "Fitted"
            )
            draw.by_year(left, words(results.size), from_zero=True)
            _paths(right, results, "counterfactual_size", colony)
            draw.by_year(right, "Size over that with no fishing")
        draw.legend_below(figure)

    caption = (
        "Each colony under the rules. Lines and the darker band take each fish trajectory's median over "
        f"{results.settings['replicates']} replicates of the birds first. The "
        "lighter band has the birds' own chance too."
    )
    return Plot(
        "fishery-colonies", f"Figures {prefix}7 and {prefix}8", caption, plot, (6.5, 0.7 + 2.5 * len(results.colonies))
    )


def distributions(results: FisheryResults, prefix: str) -> list[Plot]:
    def histograms(axes: "Axes", quantity: str, colony: str, label: str) -> None:
        for rule, style in styles_of(results).items():
            rows = results.table("fishery_distributions", scenario=rule, quantity=quantity, colony=colony)
            axes.plot(rows.value, rows.share, **style)
        axes.set(xlabel=label, ylabel="Share of runs", ylim=(0, None), xlim=(0, None))
        axes.locator_params(axis="x", nbins=5)

    def birds(figure: "Figure") -> None:
        for axes, colony in zip(
            draw.panels(figure, len(results.colonies), 2, results.colonies), results.colonies, strict=True
        ):
            histograms(axes, "size", colony, f"{words(results.size)} in {results.facts['report_year']}")
        draw.legend_below(figure)

    def fish(figure: "Figure") -> None:
        left, right = draw.panels(figure, 2, 2)
        histograms(left, "total_biomass", "", f"Total biomass in {results.settings['last_year']} (kt)")
        _paths(right, results, "total_biomass")
        draw.by_year(right, "Total biomass (kt)", from_zero=True)
        draw.legend_below(figure, 5)

    def prey(figure: "Figure") -> None:
        years = {f"Shares of {'–'.join(map(str, results.settings['share_years']))}": ("fishery", results.shown[0])}
        for row in results.table("sensitivities").itertuples():
            if "share_years" in row.changes and row.scenario in results.cases:
                years[row.title] = ("fishery_sensitivity", f"{row.scenario};rule={results.shown[0]}")
        for axes, key in zip(draw.panels(figure, len(years), 2, list(years), sharey=True), years.values(), strict=True):
            draw.line(axes, results.series(*key, "prey_index"))
            draw.band(axes, results.series(*key, "prey_index"))
            draw.by_year(axes, "Prey index")

    return [
        Plot(
            "fishery-sizes",
            f"Figure {prefix}9",
            "The colonies over all trajectories and replicates.",
            birds,
            (6.5, 0.4 + 2.4 * -(-len(results.colonies) // 2)),
        ),
        Plot(
            "fishery-prey",
            f"Figure {prefix}10",
            f"The prey index under {results.title(results.shown[0])}: medians and 90% of runs.",
            prey,
            (6.5, 2.6),
        ),
        *_penguin_rules(results, prefix),
        Plot("fishery-biomass", f"Figure {prefix}12", "Sardine and anchovy together, in November.", fish, (6.5, 2.9)),
    ]


def _penguin_rules(results: FisheryResults, prefix: str) -> list[Plot]:
    rules = {name: rule for name, rule in results.settings["rules"].items() if rule.get("penguin_floor", 1) < 1}

    def plot(figure: "Figure") -> None:
        axes, top = figure.subplots(), 1.2 * max(rule["penguin_threshold"] for rule in rules.values())
        styles = styles_of(results)
        for at, (name, rule) in enumerate(rules.items()):
            thin = {"color": draw.COLOURS[at % 6], "linestyle": draw.DASHES[at // 2 % 4], "linewidth": 0.8}
            style: dict[str, Any] = styles.get(name, thin | {"label": results.title(name)})
            axes.plot([0, rule["penguin_threshold"], top], [rule["penguin_floor"], 1, 1], **style)
        axes.set(
            xlabel="Sardine and anchovy in the November survey (kt)",
            ylabel="Share of the TACs kept",
            ylim=(0, 1.05),
            xlim=(0, top),
        )
        axes.legend(ncols=2)

    return [Plot("fishery-penguin-rules", f"Figure {prefix}11", "The penguin rules.", plot, (6.5, 2.7))] * bool(rules)


def _ranges(
    results: FisheryResults, cases: dict[str, str], quantities: dict[str, str], name: str, label: str, caption: str
) -> Plot:
    def plot(figure: "Figure") -> None:
        grid = figure.subplots(len(results.colonies), 2, squeeze=False, sharey=True)
        for colony, pair in zip(results.colonies, grid, strict=True):
            for axes, (quantity, subject) in zip(pair, quantities.items(), strict=True):
                rules = [results.shown[0], *[results.baseline] * ("no_fishing" not in quantity)]
                for side, rule in enumerate(rules):
                    rows = [
                        results.at("fishery_sensitivity", f"{case};rule={rule}", quantity, colony) for case in cases
                    ]
                    y, colour = np.arange(len(cases)) + 0.3 * side - 0.15 * (len(rules) - 1), (draw.RED, draw.INK)[side]
                    axes.hlines(y, [row.lower for row in rows], [row.upper for row in rows], colour, linewidth=1)
                    axes.plot([row.estimate for row in rows], y, MARKERS[side], color=colour, label=results.title(rule))
                axes.axvline(1, color=draw.GREY, linewidth=0.7)
                axes.set(title=colony, xlabel=draw.wrapped(subject), ylim=(len(cases) - 0.5, -0.5))
            pair[0].set_yticks(range(len(cases)), [draw.wrapped(title, 36) for title in cases.values()], fontsize=8)
        draw.legend_below(figure)

    return Plot(
        name,
        label,
        f"{caption}, from their modes: medians and 90% of fish trajectories.",
        plot,
        (6.5, 0.4 + (1 + 0.22 * len(cases)) * len(results.colonies)),
    )


def sensitivities(results: FisheryResults, prefix: str) -> list[Plot]:
    facts, cases = results.facts, results.cases
    growth = {"growth": f"Size in {facts['report_year']} over {facts['reference_year']}"}
    compared = {
        name: title
        for name, title in cases.items()
        if name == "base" or results.study["sensitivities"][name]["compare"]
    }
    past = "–".join(map(str, dict.fromkeys(results.settings.get("baseline_years", [results.model["last_year"]]))))
    others = {name: title for name, title in cases.items() if name == "base" or name not in compared}
    return [
        *[
            _ranges(
                results,
                compared,
                growth | {"size_to_no_fishing": f"Size in {facts['report_year']} over that with no fishing"},
                "fishery-models",
                f"Figure {prefix}13",
                "The models compared",
            )
        ]
        * (len(compared) > 1),
        *[
            _ranges(
                results,
                others,
                growth | {"last_size_to_past": f"Size in {facts['last_year']} over {past}"},
                "fishery-sensitivities",
                "Figures B.1 to B.4",
                "The sensitivities",
            )
        ]
        * (len(others) > 1),
    ]


def stocks(results: FisheryResults) -> list[Plot]:
    def plot(figure: "Figure") -> None:
        table = results.tables["stocks"]
        grid = draw.panels(figure, 4, 2, [words(name) for name in table.stock for _ in range(2)])
        for stock, left, right in zip(table.itertuples(), grid[::2], grid[1::2], strict=True):
            rows = results.table("stock_history", stock=stock.stock).set_index("year")
            left.plot(rows.biomass, "o", color=draw.INK, label="Assessed")
            left.plot(rows.modelled, color=draw.BLUE, label="Fitted to history")
            draw.by_year(left, "November biomass (kt)", from_zero=True)
            right.plot(rows.spawners.shift(), rows.recruits, "o", color=draw.INK)
            for kind, colour, dash, label in (
                ("fitted", draw.BLUE, "-", None),
                ("used", draw.RED, "--", "Used, after any calibration"),
            ):
                kink, most = getattr(stock, f"{kind}_kink"), getattr(stock, f"{kind}_most") * stock.surviving_to_survey
                right.plot([0, kink, max(kink, rows.spawners.max())], [0, most, most], dash, color=colour, label=label)
            right.set(xlabel="Spawners (kt)", ylabel="May recruits (billions)", xlim=(0, None), ylim=(0, None))
        draw.legend_below(figure)

    caption = "The stocks beside the assessment: biomass from its recruits and the catches, and recruitment."
    return [Plot("fishery-stocks", "Figure R2", caption, plot, (6.5, 5))] * ("stocks" in results.tables)
