"""How each rule looks, in every figure."""

from demersus.report import drawing as draw
from demersus.report.fishery.results import FisheryResults

MARKERS = "os^Dv<"


def styles_of(results: FisheryResults) -> dict[str, dict]:
    colours = (draw.INK, draw.RED, draw.ORANGE, draw.BLUE, draw.GREEN, draw.PINK)
    rules = [results.baseline, *results.shown]
    return {
        rule: {"color": colours[at], "linestyle": draw.DASHES[at % 4], "label": results.title(rule)}
        for at, rule in enumerate(rules)
    }
