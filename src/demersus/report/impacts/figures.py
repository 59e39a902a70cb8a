"""The matched runs by year: the breeders, their ratio to those without an impact, and the chance of being lost."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from demersus.report import drawing as draw
from demersus.report.blocks import Plot
from demersus.report.impacts.results import BASE, RISK, Impacts
from demersus.report.impacts.summary import future_shown
from demersus.report.multiples import multiples, panel
from demersus.report.wording import joined, percent, words

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = (draw.RED, draw.BLUE, *draw.COLOURS[2:])
_MOST_INTERVALS = 2
"""Of impacts in one panel. More could not be told apart."""
_LEAST_RISK_SHOWN = 0.05
"""The top of an axis of chances. On a shorter one, a few runs in a thousand would look like a collapse."""


def figures(impacts: Impacts) -> list[Plot]:
    interval, is_crowded = impacts.region.interval, len(impacts.impacts) > _MOST_INTERVALS
    caption = f"Breeding females: medians over the runs, with a band for the {interval} interval."
    if impacts.impacts:
        limits = "" if is_crowded else ", and dotted lines that with one"
        caption = (
            f"Breeding females with and without {'each' if len(impacts.impacts) > 1 else 'the'} impact: medians over "
            f"the runs. The band is the {interval} interval without an impact{limits}."
        )
    if not impacts.runs_differ:
        caption = "Breeding females, which are the same in every run."
    plots = [_figure(impacts, "impact-breeders", caption, impacts.places, _paint_breeders)]
    if impacts.impacts:
        caption = (
            "The counterfactual size: breeding females with the impact over those without it, in the same run. "
            f"Lines are medians{'' if is_crowded else f', and bands are {interval} intervals'}."
        )
        plots.append(_figure(impacts, "impact-ratio", caption, impacts.places, _paint_ratios))
    if at_risk := list(filter(impacts.is_at_risk, impacts.places)):
        caption = (
            f"The share of runs that have been below {impacts.threshold_in_words} by each year, and so count as lost."
        )
        caption += " Pairs are the breeding females that nest in the year, which are fewer if some skip."
        if len(at_risk) < len(impacts.places):
            caption += " It is 0 wherever it is not drawn."
        plots.append(_figure(impacts, "impact-threshold", caption, at_risk, _paint_risks))
    return [plot._replace(label=f"Figure I{number}") for number, plot in enumerate(plots, 1)]


def _figure(impacts: Impacts, name: str, caption: str, places: Sequence[str], paint: Callable[..., None]) -> Plot:
    panels = [panel(place if len(impacts.places) > 1 else "", paint, impacts, place) for place in places]
    caption = joined(caption, future_shown(impacts))
    return multiples(name, "", caption, panels, row_height=2.9 if len(panels) == 1 else 2.3)


def _style(impacts: Impacts, case: str) -> tuple[str, str | None, str]:
    """Its colour, label and dashes, which are the same in every figure."""
    if case == BASE:
        return draw.INK, "Without an impact" if impacts.impacts else None, "-"
    position = list(impacts.impacts).index(case)
    return _COLOURS[position % len(_COLOURS)], words(case), draw.DASHES[(position + 1) % 3]


def _paint_lines(axes: "Axes", impacts: Impacts, quantity: str, cases: Sequence[str], place: str) -> None:
    for case in cases:
        colour, label, dashes = _style(impacts, case)
        draw.line(axes, impacts.series("impact", quantity, case, place), colour, label, linestyle=dashes)


def _with_intervals(impacts: Impacts) -> list[str]:
    return list(impacts.impacts) if len(impacts.impacts) <= _MOST_INTERVALS else []


def _paint_breeders(axes: "Axes", impacts: Impacts, place: str) -> None:
    _paint_lines(axes, impacts, "breeding_females", impacts.cases, place)
    draw.band(axes, impacts.series("impact", "breeding_females", BASE, place), draw.GREY, alpha=0.25)
    for name in _with_intervals(impacts):
        rows = impacts.series("impact", "breeding_females", name, place)
        axes.plot(rows[["lower", "upper"]], color=_style(impacts, name)[0], linestyle=":", linewidth=0.9)
    draw.by_year(axes, "Breeding females", from_zero=True)
    draw.thousands(axes)


def _paint_ratios(axes: "Axes", impacts: Impacts, place: str) -> None:
    axes.axhline(1, color=draw.INK, linewidth=0.6)
    _paint_lines(axes, impacts, "counterfactual_size", list(impacts.impacts), place)
    for name in _with_intervals(impacts):
        draw.band(axes, impacts.series("impact", "counterfactual_size", name, place), _style(impacts, name)[0])
    draw.by_year(axes, "With the impact / without")


def _paint_risks(axes: "Axes", impacts: Impacts, place: str) -> None:
    _paint_lines(axes, impacts, RISK, impacts.cases, place)
    draw.by_year(axes, "Chance of being lost", from_zero=True)
    axes.set_ylim(top=max(axes.get_ylim()[1], _LEAST_RISK_SHOWN))
    axes.yaxis.set_major_formatter(lambda share, _: percent(share))
