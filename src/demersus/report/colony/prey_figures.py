"""Figures 1 and 2: the prey, and mortality against it."""

from typing import TYPE_CHECKING

from demersus.report import drawing as draw
from demersus.report.blocks import Plot
from demersus.report.colony.layout import panel_for_each
from demersus.report.colony.results import Colony, Region
from demersus.report.multiples import multiples, panel
from demersus.report.wording import joined, listed, words

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

OTHER_CURVE = r"survival\.relationship(?:\.form)?\s*="
"""Matches the changes of a sensitivity that replaces the mortality curve."""
MORTALITY = "Adult mortality (per year)"


def figures(region: Region) -> list[Plot]:
    return [indices(region), _mortality_curve(region)]


def _indices_shown(region: Region) -> dict[str, Colony]:
    """Each index once, with the first colony that it is drawn for."""
    shown: dict[str, Colony] = {}
    for colony in region.colonies:
        names = [colony.varied_prey or next(iter(colony.prey), None)]
        if region.several:
            names = [colony.varied_prey, *(process.prey for process in colony.processes.values())]
        if region.stated:
            names = [colony.varied_prey, *(curve.covariate for curve in colony.rate_curves)]
        for name in filter(None, names):
            shown.setdefault(name, colony)
    return shown


def _levels(colony: Colony, index: str) -> set[float]:
    """The least and the most at which the index is projected."""
    if colony.projection is None or not colony.projection.levels or index != colony.varied_prey:
        return set()
    return {min(colony.projection.levels), max(colony.projection.levels)}


def indices(region: Region) -> Plot:
    name, label, shown = "01-prey", "Figure 1", _indices_shown(region)
    if not shown:
        return Plot(name, label, "Not drawn: the study has no prey index.")
    sentences = []
    for index, colony in shown.items():
        if not colony.prey[index].is_prey:
            sentences.append(f"The covariate {index}, as its table has it.")
            continue
        reference = joined(f"{colony.prey[index].reference:,.7g}", colony.prey[index].unit)
        sentences.append(f"The {index} index by year of survey, relative to {reference}.")
    with_gaps = [colony.name for index, colony in shown.items() if colony.has_rows("mode", f"estimated_prey_{index}")]
    if with_gaps:
        estimates = region.placed("estimates", listed(dict.fromkeys(with_gaps)))
        sentences.append(f"Bars are {estimates} for years without a survey: {region.kind_of_limits}.")
    if any(_levels(colony, index) for index, colony in shown.items()):
        sentences.append("Dashed lines span the projected levels.")
    panels = [panel("", _paint_prey, colony, index) for index, colony in shown.items()]
    height = 3.3 if len(panels) == 1 else 2.4
    return multiples(name, label, joined(*sentences), panels, columns=1, row_height=height, margin=0)


def _paint_prey(axes: "Axes", colony: Colony, index: str) -> None:
    prey, surveys = colony.prey[index], colony.series("data", f"prey_{index}")
    draw.line(axes, surveys.reindex(range(surveys.index[0], surveys.index[-1] + 1)), marker="o")
    gaps = colony.series(colony.best, f"estimated_prey_{index}")
    if len(gaps):
        draw.intervals(axes, colony.with_limits(gaps).set_axis(gaps.index - prey.lag), "")
    for level in _levels(colony, index):
        axes.axhline(level, color=draw.GREY, linestyle="--", linewidth=1)
    draw.by_year(axes, colony.index_label(index), from_zero=prey.is_prey and bool(surveys.estimate.min() >= 0))
    if not prey.is_prey:
        return
    amount = prey.label or words(index)
    if prey.unit:
        amount += f" ({prey.unit})"
    right = axes.secondary_yaxis("right", functions=draw.scaling(prey.reference))
    right.set_ylabel(draw.wrapped(amount, 34 if colony.several else 50))


def _mortality_curve(region: Region) -> Plot:
    name, label = "02-mortality-curve", "Figure 2"
    colonies = [colony for colony in region.colonies if colony.processes["survival"].prey]
    if not colonies:
        return Plot(name, label, "Not drawn: survival has no prey index in this study.")
    caption = "Adult mortality against prey, without its random effect."
    if region.several and region.variants(OTHER_CURVE).empty:
        return Plot(name, label, "Not drawn: the overview has the same curves, as survival.")
    if region.several:
        return panel_for_each(name, label, caption, colonies, _paint_mortality_curve)

    def plot(figure: "Figure") -> None:
        axes = figure.subplots()
        _paint_mortality_curve(axes, colonies[0])
        axes.legend()

    return Plot(name, label, caption, plot)


def _paint_mortality_curve(axes: "Axes", colony: Colony) -> None:
    prey, mode = colony.acting_prey("survival"), colony.curve("mode", "expected_mortality")
    assert prey is not None
    if colony.sampled:
        posterior = colony.curve("posterior", "expected_mortality")
        draw.line(axes, posterior, label="Posterior median")
        draw.band(axes, posterior, label=f"{colony.interval} interval")
    draw.line(axes, mode, draw.INK, words(colony.fit_name), linewidth=1)
    # A curve in the logarithm of prey soars near 0, which would flatten the part that the data bear on.
    highest = mode.estimate[mode.index >= min(prey.min(), mode.index[-1])].max()
    axes.set_ylim(0, min(1.1 * axes.get_ylim()[1], 2.5 * highest))
    for variant, colour in zip(colony.variants(OTHER_CURVE).itertuples(), draw.COLOURS[1:], strict=False):
        curve = colony.curve("sensitivity", "expected_mortality", variant.scenario)
        draw.line(axes, curve, colour, draw.wrapped(f"{variant.title} (mode)", 50), linestyle="--")
    axes.plot(prey, 0 * prey, "|", color=draw.INK, markersize=9, label="Fitted years", zorder=3)
    axes.set(xlabel=colony.prey_label("survival"), ylabel=MORTALITY, xlim=(0, mode.index[-1]))
