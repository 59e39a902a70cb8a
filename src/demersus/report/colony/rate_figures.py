"""The rates of `[rates]` by year, and against what acts on them."""

import functools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import pandas as pd

from demersus.report import drawing as draw
from demersus.report.blocks import Plot
from demersus.report.colony.layout import projection_shown
from demersus.report.colony.rate_wording import RATES, ages_of, class_of, covariate_label, group_name, grouped
from demersus.report.colony.results import Colony, Region
from demersus.report.colony.settings import RateClass, RateCurve
from demersus.report.multiples import Panel, multiples, panel
from demersus.report.wording import joined

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DECIMALS = 9
_MOST_BANDS = 3


def by_year(region: Region) -> list[Plot]:
    """A figure for each rate. A class that is the same in every year is in the table alone."""
    plots = []
    for rate, label in RATES.items():
        panels = _panels(region, functools.partial(_varying, rate=rate), _paint_years)
        caption = f"{label} by year: {region.kind_of_limits}."
        if not region.fitted:
            caption = joined(f"{label} by year, without random effects.", projection_shown(region))
        if panels:
            plots.append(_figure(f"rate-{rate}", caption, panels))
    return plots


def curves(region: Region) -> list[Plot]:
    """A figure for each rate and covariate."""
    subjects = {
        (class_of(colony, curve).rate, curve.covariate): covariate_label(colony, curve)
        for colony in region.colonies
        for curve in colony.rate_curves
    }
    plots = []
    for (rate, covariate), label in subjects.items() if region.fitted else ():
        lines_of = functools.partial(_curves, rate=rate, covariate=covariate)
        panels = _panels(region, lines_of, functools.partial(_paint_curves, covariate=covariate, label=label))
        against = covariate or "the colony's size"
        caption = (
            f"{RATES[rate]} against {against}: {region.kind_of_limits}. The line has no random effects, and anything "
            "else that acts on the rate is at a typical value."
        )
        plots.append(_figure(f"curve-{rate}-{covariate or 'size'}", caption, panels))
    return plots


Lines = list[tuple[RateClass, pd.DataFrame]]
"""The rows to draw of some classes of one rate."""


def _yearly(colony: Colony, rate_class: RateClass) -> pd.DataFrame:
    if colony.fitted:
        return colony.series(colony.best, rate_class.quantity)
    return colony.series("projection", rate_class.quantity, colony.shown)


def _varying(colony: Colony, rate: str) -> Lines:
    lines = [(one, _yearly(colony, one)) for one in colony.classes_of(rate)]
    return [(one, rows) for one, rows in lines if rows.estimate.round(_DECIMALS).nunique() > 1]


def _curves(colony: Colony, rate: str, covariate: str | None) -> Lines:
    chosen: list[RateCurve] = [curve for curve in colony.rate_curves if curve.covariate == covariate]
    lines = [(class_of(colony, curve), colony.curve(colony.best, curve.quantity)) for curve in chosen]
    return [(one, rows) for one, rows in lines if one.rate == rate]


def _panels(region: Region, lines_of: Callable[[Colony], Lines], paint: Callable[..., None]) -> list[Panel]:
    """One for each class of age at each colony, or once for colonies that are alike. Destinations share a panel."""
    lines = {colony.name: lines_of(colony) for colony in region.colonies}
    panels = []
    for group in grouped(region.colonies, lambda colony: _numbers(lines[colony.name])).values():
        by_ages: dict[str, Lines] = {}
        for rate_class, rows in lines[group[0].name]:
            by_ages.setdefault(ages_of(group[0], rate_class), []).append((rate_class, rows))
        for ages, of_ages in by_ages.items():
            title = ", ".join(filter(None, [group_name(region, group), ages]))
            panels.append(panel(title[:1].upper() + title[1:], paint, region, group, of_ages))
    return panels


def _numbers(lines: Lines) -> tuple[object, ...]:
    return tuple((one.quantity, *rows.index, *rows.estimate.round(_DECIMALS)) for one, rows in lines)


def _figure(name: str, caption: str, panels: Sequence[Panel]) -> Plot:
    columns = 3 if len(panels) in (3, 6, 9) else 2
    return multiples(name, "", caption, panels, columns=columns, row_height=2.6 if len(panels) == 1 else 2.2)


def _paint_lines(axes: "Axes", region: Region, colony: Colony, lines: Lines, label: str | None) -> None:
    """A destination has the same colour in every panel."""
    names = [one.name for one in region.colonies]
    for rate_class, rows in lines:
        colour = draw.colour(names.index(rate_class.to)) if rate_class.to else draw.BLUE
        if rate_class.to:
            label = None if region.many else f"To {rate_class.to}"
        draw.line(axes, rows, colour, label)
        if len(lines) <= _MOST_BANDS:
            draw.band(axes, colony.with_limits_below(rows, rate_class.maximum), colour)


def _paint_years(axes: "Axes", region: Region, group: list[Colony], lines: Lines) -> None:
    _paint_lines(axes, region, group[0], lines, None)
    rate = lines[0][0].rate
    draw.by_year(axes, RATES[rate], from_zero=rate != "survival")


def _paint_curves(
    axes: "Axes", region: Region, group: list[Colony], lines: Lines, covariate: str | None, label: str
) -> None:
    _paint_lines(axes, region, group[0], lines, "Without random effects")
    for colony in group if len(lines) == 1 else ():
        sizes = colony.series(colony.best, "breeding_females").estimate
        levels = colony.acting_index(covariate) if covariate else sizes
        yearly = _yearly(colony, lines[0][0])
        draw.line(axes, yearly.set_axis(levels[yearly.index]), draw.RED, "Yearly estimate", **draw.OPEN_CIRCLES)
    axes.set(xlabel=draw.wrapped(label), ylabel=draw.wrapped(RATES[lines[0][0].rate]))
