"""The table of the last projected year, under each way of drawing the future."""

from demersus.report.blocks import Grid, Row
from demersus.report.colony.layout import rows_for_each, size_label
from demersus.report.colony.results import Colony, Region
from demersus.report.colony.settings import Projection
from demersus.report.wording import chance, joined

_NOISES = {
    "balanced": "Random effects balanced, as in fitted years",
    "unbalanced": "Random effects without the balancing",
    "none": "No random effects",
}
_LOGNORMAL_NOTE = (
    "A lognormal effect raises mean mortality above the curve, and most where the curve is low. In fitted years "
    "a balancing penalty, where it is on, removes that excess and narrows the spread. "
    "The first row treats future years alike."
)


def tables(region: Region) -> list[Grid]:
    projection = region.projection
    if projection is None or not region.has("posterior_projection"):
        return []
    header = [
        "Future years",
        f"Median ({region.interval} interval)",
        f"Chance of fewer than in {region.reference_year}",
    ]
    caption = f"{size_label(region)} in {projection.last_year}, projected from the posterior."
    rows = rows_for_each(region, lambda colony: _rows(colony, projection))
    note = _LOGNORMAL_NOTE if any(map(_is_lognormal, region.colonies)) else ""
    return [Grid(joined(caption, region.without_immigration), header, rows, "lrr", note, folded=region.many)]


def _is_lognormal(colony: Colony) -> bool:
    return not colony.stated and colony.processes["survival"].distribution == "lognormal"


def _rows(colony: Colony, projection: Projection) -> list[Row]:
    noises = _NOISES
    if not _is_lognormal(colony):
        noises = {projection.noise: "Random effects as fitted", "none": _NOISES["none"]}
    rows: list[Row] = []
    for future in colony.projected:
        rows.append(f"With {colony.future_label(future)}")
        for noise, label in noises.items():
            scenario = f"{future};noise={noise}"
            if noise == projection.noise:
                scenario, label = future, f"{label} (used in this report)"
            size = colony.final_size("posterior_projection", scenario)
            decline = colony.value("posterior_projection", "probability_of_decline", scenario)
            rows.append([label, colony.size_in_words(size), chance(decline.estimate)])
    return rows
