"""Figures 4 and 5, after that of the tags: the fit at the mode.

Of several colonies, the overview has the fitted lines and curves, so Figures 4 and 5 add only the residuals.
"""

from typing import TYPE_CHECKING

from demersus.report import drawing as draw
from demersus.report.blocks import Plot
from demersus.report.colony.layout import mark_spills, projection_shown
from demersus.report.colony.prey_figures import MORTALITY
from demersus.report.colony.residual_figures import meaning_of_residuals, residual_label, residuals
from demersus.report.colony.results import Colony, Region
from demersus.report.colony.tag_figures import tags
from demersus.report.multiples import Panel, multiples, panel
from demersus.report.wording import in_sentence, joined, listed, words

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_OPPOSITE_SIGN = "The effect on survival has the opposite sign: it is below 0 where mortality is above its curve."
_RATES = {"reproduction": "Chicks per breeding female", "first_year_survival": "First-year survival"}


def figures(region: Region) -> list[Plot]:
    if region.several:
        return [tags(region), _residuals_of_fits(region), _residuals_of_mortality(region)]
    (colony,) = region.colonies
    return [tags(region), _fits(region, colony), _mortality(region, colony)]


def _paint_years(axes: "Axes", colony: Colony, quantity: str, label: str, from_zero: bool = True) -> None:
    """The mode, its projection and any observations."""
    draw.line(axes, colony.series("mode", quantity), label=words(colony.fit_name))
    if len(projected := colony.continued("mode", quantity, colony.shown)):
        draw.line(axes, projected, label="Projection", linestyle="--")
    if colony.has_rows("data", quantity):
        draw.points(axes, colony.series("data", quantity))
        mark_spills(axes, colony)
    draw.by_year(axes, label, from_zero=from_zero)


def _paint_against_prey(axes: "Axes", colony: Colony, process: str, quantity: str, label: str) -> None:
    """Each year's rate about its curve; by year if the process has no prey index."""
    rates, prey = colony.series("mode", quantity), colony.acting_prey(process)
    if prey is None:
        draw.line(axes, colony.series("mode", f"expected_{quantity}"))
        draw.line(axes, rates, draw.RED, "Yearly estimate", **draw.OPEN_CIRCLES)
        draw.by_year(axes, label, from_zero=True)
        return
    draw.line(axes, colony.curve("mode", f"expected_{quantity}"))
    draw.line(axes, rates.set_axis(prey[rates.index]), draw.RED, "Yearly estimate", **draw.OPEN_CIRCLES)
    axes.set(xlabel=colony.prey_label(process), ylabel=draw.wrapped(label))
    axes.set_ylim(0, 1.25 * rates.estimate.max() if len(rates) else None)


def _without_unit(label: str) -> str:
    return label.partition(" (")[0]


def _fits(region: Region, colony: Colony) -> Plot:
    """A rate without a random effect has no residuals, and is left out if it is also the same in every year."""
    paired: list[Panel] = []
    unpaired: list[Panel] = []
    labels, bare_labels = [], []
    for name in colony.indices:
        labels.append(colony.label(name))
        paired.append(panel("", _paint_years, colony, name, colony.label(name)))
        paired.append(
            panel("", draw.residuals, colony.series("mode", f"{name}_residual"), residual_label(colony, name))
        )
    for rate, label in _RATES.items():
        about_curve = panel("", _paint_against_prey, colony, rate, rate, label)
        if colony.has_residuals(f"{rate}_residual"):
            labels.append(label)
            paired += [
                about_curve,
                panel("", draw.residuals, colony.series("mode", f"{rate}_residual"), "Rate less its curve"),
            ]
        elif colony.varies(rate) or not (paired or unpaired):
            bare_labels.append(label)
            unpaired.append(about_curve)
    panels = [*paired, *unpaired]

    def plot(figure: "Figure") -> None:
        for axes, (_, paint) in zip(draw.panels(figure, len(panels), 2), panels, strict=True):
            paint(axes)
        draw.legend_below(figure)

    caption = joined(_fits_caption(colony, labels, bare_labels), projection_shown(region))
    rows = draw.rows_for(len(panels), 2)
    return Plot("04-fits", "Figure 4", caption, plot, (draw.WIDTH, 0.4 + min(2.2 * rows, max(9, 1.7 * rows))))


def _fits_caption(colony: Colony, with_residuals: list[str], without: list[str]) -> str:
    caption = f"Fits at the {colony.fit_name}."
    if with_residuals:
        shown = listed(in_sentence(_without_unit(label)) for label in with_residuals)
        caption = f"Fits at the {colony.fit_name}, with residuals on the right: {shown}."
    if without:
        caption += f" With no random effect, and so no residuals: {listed(map(in_sentence, without))}."
    return caption


def _residuals_of_fits(region: Region) -> Plot:
    subjects: dict[str, str] = {}
    for colony in region.colonies:
        subjects |= {f"{name}_residual": _without_unit(colony.label(name)) for name in colony.indices}
    subjects |= {f"{rate}_residual": label for rate, label in _RATES.items()}
    caption = (
        f"Residuals at the {region.fit_name}. That of an observation is {meaning_of_residuals(region)}, and that "
        "of a rate is the rate less its curve."
    )
    return residuals(region, "04-fits", "Figure 4", caption, subjects)


def _mortality_effects(colony: Colony) -> dict[str, str]:
    """The label of each measure of a year's departure from the curve. There are none if mortality does not vary."""
    if colony.processes["survival"].distribution == "logit-normal":
        effects = {"survival_effect": "Random effect on the logit of survival"}
    else:
        effects = {
            "mortality_effect": "Random effect on mortality",
            "standardised_mortality_effect": "Random effect / its SD",
        }
    if not colony.has_residuals(next(iter(effects))):
        return {}
    return {"mortality_residual": "Mortality less its curve"} | effects


def _signs(effects: dict[str, str]) -> str:
    return _OPPOSITE_SIGN if "survival_effect" in effects else ""


def _mortality(region: Region, colony: Colony) -> Plot:
    effects = _mortality_effects(colony)
    panels = [panel("", _paint_against_prey, colony, "survival", "mortality", MORTALITY)]
    panels += [panel("", draw.residuals, colony.series("mode", name), label) for name, label in effects.items()]
    panels.append(panel("", _paint_years, colony, "survival", "Adult survival", False))
    panels.append(panel("", _paint_years, colony, "mortality", MORTALITY))
    shown = "about its curve, its random effects, and by year" if effects else "about its curve, and by year"
    caption = joined(f"Adult mortality at the {colony.fit_name}: {shown}.", _signs(effects), projection_shown(region))
    return multiples("05-mortality", "Figure 5", caption, panels)


def _residuals_of_mortality(region: Region) -> Plot:
    effects: dict[str, str] = {}
    for colony in region.colonies:
        effects |= _mortality_effects(colony)
    caption = joined(
        f"Adult mortality at the {region.fit_name}: each year's departure from its curve.", _signs(effects)
    )
    return residuals(region, "05-mortality", "Figure 5", caption, effects)
