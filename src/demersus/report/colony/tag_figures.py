"""Figure 3: the fit to tags of any data type."""

import re
from typing import TYPE_CHECKING

from demersus.report import drawing as draw
from demersus.report.blocks import Plot
from demersus.report.colony.results import Colony, Region
from demersus.report.multiples import multiples, panel
from demersus.report.wording import words

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CHANCES = {"resighting": "Chance of being resighted", "reporting": "Chance that a dead bird is reported"}
_BIRDS = {"recoveries": "Birds found dead", "joint": "Birds met again, alive or dead"}
_RESIGHTED = "Birds resighted"


def tags(region: Region) -> Plot:
    name, label, panels, data_types = "03-tags", "Figure 3", [], set()
    for colony in region.colonies:
        for tagged in colony.tags:
            title = _title(region, colony, tagged)
            data_types.add(colony.observations[tagged].data_type)
            panels += [
                panel(title, _paint_chance, colony, tagged, rate) for rate in _CHANCES if _states(colony, tagged, rate)
            ]
            panels.append(panel(title, _paint_met_again, colony, tagged))
    if not panels:
        return Plot(name, label, "The fit to tag resightings is not drawn: the study has no tag data.")
    caption = "The fit to tags: the yearly chance of resighting, and the birds resighted beside the number expected."
    if not data_types.isdisjoint(_BIRDS):
        caption = "The fit to tags: the yearly chance of finding a bird, and those found beside the number expected."
    return multiples(name, label, caption, panels, row_height=2.6)


def _title(region: Region, colony: Colony, tagged: str) -> str:
    if tagged in colony.regional_observations:
        return f"{words(tagged)}, across the colonies"
    if len(colony.tags) > 1:
        return region.placed(words(tagged), colony.name)
    return colony.name if region.several else ""


def _states(colony: Colony, tagged: str, rate: str) -> dict[str, str]:
    """The quantity of the rate in each state. Tags that have one state give it no name."""
    pattern = re.compile(rf"{re.escape(tagged)}_{rate}(?:_state=(.*))?")
    matches = filter(None, map(pattern.fullmatch, colony.estimates.quantity.unique()))
    return {match[1] or "": match[0] for match in matches if colony.is_yearly(match[0])}


def _analysis_shown(colony: Colony) -> tuple[str, str]:
    """With its label. The paper draws the mode, even if there is a posterior."""
    return (colony.best, "Fitted") if colony.stated else ("mode", words(colony.fit_name))


def _paint_chance(axes: "Axes", colony: Colony, tagged: str, rate: str) -> None:
    analysis, label = _analysis_shown(colony)
    for position, (state, quantity) in enumerate(_states(colony, tagged, rate).items()):
        colour = draw.colour(position + 1) if state else draw.BLUE
        if colony.sampled:
            draw.band(
                axes, colony.series("posterior", quantity), colour, None if state else f"{colony.interval} interval"
            )
        draw.line(axes, colony.series(analysis, quantity), colour, f"In {state}" if state else label, marker="o")
    draw.by_year(axes, _CHANCES[rate], from_zero=True)


def _paint_met_again(axes: "Axes", colony: Colony, tagged: str) -> None:
    expected = colony.series(_analysis_shown(colony)[0], f"{tagged}_resighted")
    observed = colony.series("data", f"{tagged}_resighted")
    if len(observed) and observed.index[0] not in expected.index:
        observed = observed.iloc[1:]  # None can be met again on the first occasion.
    draw.line(axes, expected)
    if colony.stated and colony.sampled:
        draw.band(axes, expected)
    draw.points(axes, observed)
    draw.by_year(axes, _BIRDS.get(colony.observations[tagged].data_type, _RESIGHTED), from_zero=True)
