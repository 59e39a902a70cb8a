"""How each rule looks, in every figure."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from demersus.report import drawing as draw
from demersus.report.fishery.results import Fishery

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

MARKERS = "os^Dv<"
_COLOURS = (draw.INK, draw.RED, draw.ORANGE, draw.BLUE, draw.GREEN, draw.PINK)


def line_styles(fishery: Fishery) -> dict[str, dict[str, Any]]:
    """For no fishing and each rule that is shown."""
    return {
        rule: {"color": _COLOURS[position], "linestyle": draw.dashes(position), "label": fishery.title(rule)}
        for position, rule in enumerate([fishery.baseline, *fishery.simulation.shown])
    }


def in_full(*sides: "Axis") -> None:
    """Masses as in 1,500,000, with no power of ten to miss in a corner."""
    for side in sides:
        side.set_major_formatter("{x:,.10g}")


def mark_rules(axes: "Axes", fishery: Fishery, place_of: Callable[[str], tuple[float, float]]) -> None:
    """A point for each of those rules."""
    for marker, (rule, style) in zip(MARKERS, line_styles(fishery).items(), strict=False):
        axes.plot(*place_of(rule), marker, color=style["color"], label=style["label"], markersize=5)
