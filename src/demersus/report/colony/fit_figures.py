"""Figures 1 to 5: the prey, and the fit at the mode."""

from typing import TYPE_CHECKING

from demersus.report import drawing as draw
from demersus.report.blocks import Plot
from demersus.report.colony.results import ColonyResults
from demersus.report.wording import in_sentence, listed, words

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

OTHER_CURVE = r"survival\.relationship(?:\.form)?\s*="
"""Matches the changes of a sensitivity that replaces the mortality curve."""
MORTALITY = "Adult mortality (per year)"


def assuming(results: ColonyResults) -> str:
    """The sentence that says what a figure's projection assumes."""
    return f" The projection is with {results.scenario_label(results.model['shown'])}." if results.scenarios else ""


def prey_index(results: ColonyResults) -> Plot:
    name = results.model["varied_prey"] or next(iter(results.study["prey"]), None)
    if name is None:
        return Plot("01-prey", "Figure 1", "Not drawn: the study has no prey index.")
    settings, reference = results.study["prey"][name], results.model["prey_references"][name]
    levels = results.study.get("projection", {}).get("levels", [])

    def plot(figure: "Figure") -> None:
        axes, rows = figure.subplots(), results.rows("data", f"prey_{name}")
        draw.line(axes, rows.reindex(range(rows.index[0], rows.index[-1] + 1)), marker="o")
        if len(gaps := results.rows(results.best, f"estimated_prey_{name}")):
            draw.intervals(axes, results.with_limits(gaps, logarithmic=True).set_axis(gaps.index - settings["lag"]), "")
        for level in {min(levels), max(levels)} if levels else ():
            axes.axhline(level, color=draw.GREY, linestyle="--", linewidth=1)
        draw.by_year(axes, f"{words(name)} index", from_zero=bool(rows.estimate.min() >= 0))
        right = axes.secondary_yaxis("right", functions=draw.scaling(reference))
        right.set_ylabel(
            draw.wrapped((settings["label"] or words(name)) + f" ({settings['unit']})" * bool(settings["unit"]), 50)
        )

    caption = f"The {name} index by year of survey, relative to {f'{reference:,.7g} ' + settings['unit']}".strip() + "."
    if len(results.rows("mode", f"estimated_prey_{name}")):
        caption += f" Bars are estimates for years without a survey: {results.kind_of_limits}."
    return Plot(
        "01-prey", "Figure 1", caption + " Dashed lines span the projected levels." * bool(levels), plot, (6.5, 3.3)
    )


def mortality_curve(results: ColonyResults) -> Plot:
    prey = results.acting_prey("survival")
    if prey is None:
        return Plot("02-mortality-curve", "Figure 2", "Not drawn: survival has no prey index in this study.")

    def plot(figure: "Figure") -> None:
        axes, mode = figure.subplots(), results.curve("mode", "expected_mortality")
        if results.has("posterior"):
            drawn = results.curve("posterior", "expected_mortality")
            draw.line(axes, drawn, label="Posterior median")
            draw.band(axes, drawn, label=f"{results.interval} interval")
        draw.line(axes, mode, draw.INK, words(results.fit), linewidth=1)
        # A curve in the logarithm of prey soars near 0, which would flatten the part that the data bear on.
        highest = mode.estimate[mode.index >= min(prey.min(), mode.index[-1])].max()
        axes.set_ylim(0, min(1.1 * axes.get_ylim()[1], 2.5 * highest))
        for row, colour in zip(results.variants(OTHER_CURVE).itertuples(), draw.COLOURS[1:], strict=False):
            other = results.curve("sensitivity", "expected_mortality", row.scenario)
            draw.line(axes, other, colour, draw.wrapped(f"{row.title} (mode)", 50), linestyle="--")
        axes.plot(prey, 0 * prey, "|", color=draw.INK, markersize=9, label="Fitted years", zorder=3)
        axes.set(xlabel=results.prey_label("survival"), ylabel=MORTALITY, xlim=(0, mode.index[-1]))
        axes.legend()

    return Plot("02-mortality-curve", "Figure 2", "Adult mortality against prey, without its random effect.", plot)


def tag_fit(results: ColonyResults) -> Plot:
    names = results.observations(tags=True)
    if not names:
        return Plot("03-tags", "Figure 3", "The fit to tag resightings is not drawn: the study has no tag data.")

    def plot(figure: "Figure") -> None:
        titles = [words(name) * (len(names) > 1) for name in names for _ in range(2)]
        grid = draw.panels(figure, 2 * len(names), 2, titles)
        for name, left, right in zip(names, grid[::2], grid[1::2], strict=True):
            if results.has("posterior"):
                draw.band(left, results.rows("posterior", f"{name}_resighting"), label=f"{results.interval} interval")
            draw.line(left, results.rows("mode", f"{name}_resighting"), label=words(results.fit), marker="o")
            draw.by_year(left, "Chance of being resighted", from_zero=True)
            draw.line(right, results.rows("mode", f"{name}_resighted"))
            draw.points(right, results.rows("data", f"{name}_resighted").iloc[1:])
            draw.by_year(right, "Birds resighted", from_zero=True)
        draw.legend_below(figure)

    caption = "The fit to tags: the yearly chance of resighting, and the birds resighted beside the number expected."
    return Plot("03-tags", "Figure 3", caption, plot, (6.5, 0.4 + 2.6 * len(names)))


def fitted_line(axes: "Axes", results: ColonyResults, quantity: str, label: str, *, from_zero: bool = True) -> None:
    """The mode, its projection and any observations."""
    draw.line(axes, results.rows("mode", quantity), label=words(results.fit))
    if len(future := results.continued("mode", quantity, results.model["shown"])):
        draw.line(axes, future, label="Projection", linestyle="--")
    if len(observed := results.rows("data", quantity)):
        draw.points(axes, observed)
    draw.by_year(axes, label, from_zero=from_zero)


def against_prey(axes: "Axes", results: ColonyResults, process: str, quantity: str, label: str) -> None:
    """Each year's rate about its curve; by year if the process has no prey index."""
    rates, prey = results.rows("mode", quantity), results.acting_prey(process)
    style = {"linestyle": "", "marker": "o", "markerfacecolor": "none"}
    if prey is None:
        draw.line(axes, results.rows("mode", f"expected_{quantity}"))
        draw.line(axes, rates, draw.RED, "Yearly estimate", **style)
        draw.by_year(axes, label, from_zero=True)
        return
    draw.line(axes, results.curve("mode", f"expected_{quantity}"))
    draw.line(axes, rates.set_axis(prey[rates.index]), draw.RED, "Yearly estimate", **style)
    axes.set(xlabel=results.prey_label(process), ylabel=draw.wrapped(label))
    axes.set_ylim(0, 1.25 * rates.estimate.max() if len(rates) else None)


def fits(results: ColonyResults) -> Plot:
    names, rates = results.observations(tags=False), {"reproduction": "Chicks per breeding female"}
    if "first_year_survival" in results.study:
        rates["first_year_survival"] = "First-year survival"

    def plot(figure: "Figure") -> None:
        grid = draw.panels(figure, 2 * len(names) + 2 * len(rates), 2)
        for name, left, right in zip(names, grid[::2], grid[1::2], strict=False):
            fitted_line(left, results, name, results.label(name))
            draw.residuals(right, results.rows("mode", f"{name}_residual"), "ln(observed / fitted)")
        for at, (rate, label) in enumerate(rates.items(), len(names)):
            against_prey(grid[2 * at], results, rate, rate, label)
            draw.residuals(grid[2 * at + 1], results.rows("mode", f"{rate}_residual"), "Rate less its curve")
        draw.legend_below(figure)

    shown = listed(in_sentence(label.partition(" (")[0]) for label in [*map(results.label, names), *rates.values()])
    caption = f"Fits at the {results.fit}, with residuals on the right: {shown}."
    rows = len(names) + len(rates)
    return Plot(
        "04-fits", "Figure 4", caption + assuming(results), plot, (6.5, 0.4 + min(2.2 * rows, max(9, 1.7 * rows)))
    )


def mortality_fit(results: ColonyResults) -> Plot:
    effects = {
        "mortality_residual": "Mortality less its curve",
        "mortality_effect": "Random effect",
        "standardised_mortality_effect": "Random effect / its SD",
    }
    if results.study["survival"]["distribution"] == "logit-normal":
        effects = {"mortality_residual": "Mortality less its curve", "survival_effect": "Random effect on the logit"}
    varies = len(results.rows("mode", list(effects)[1])) > 0

    def plot(figure: "Figure") -> None:
        grid = draw.panels(figure, 3 + len(effects) * varies, 2)
        against_prey(grid[0], results, "survival", "mortality", MORTALITY)
        for axes, (quantity, label) in zip(grid[1:-2], effects.items(), strict=False):
            draw.residuals(axes, results.rows("mode", quantity), label)
        fitted_line(grid[-2], results, "survival", "Adult survival", from_zero=False)
        fitted_line(grid[-1], results, "mortality", MORTALITY)
        draw.legend_below(figure)

    caption = (
        f"Adult mortality at the {results.fit}: about its curve, " + "its random effects, " * varies + "and by year."
    )
    return Plot("05-mortality", "Figure 5", caption + assuming(results), plot, (6.5, 7.0 if varies else 4.8))
