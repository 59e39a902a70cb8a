"""The order of a report on a trend, and its assumptions."""

from demersus.report.blocks import Block, Bullets, Part, Text
from demersus.report.chapters import THE_FIT, Chapter
from demersus.report.findings import Findings
from demersus.report.record import kind_of
from demersus.report.trend import figures, summary, tables
from demersus.report.trend.results import TrendResults, read_trend
from demersus.trend.change import CEILING

_ASSUMPTIONS = (
    "Counts are in proportion to the number of mature birds, and in the same unit at every colony and in every year.",
    "Colonies change independently, with one SD for large and small alike. Years that are bad everywhere, and birds "
    "that move between colonies, are not modelled.",
    "A projection carries on the drift of the whole series. It knows nothing of causes, limits or management.",
    f"In a total taken as a whole, a colony outside its counts has at most {CEILING} times the birds of the nearest. "
    "Beyond the years in which most birds were counted, that total keeps its own drift and SD.",
    "The categories follow from the size of the change alone. A listing also weighs its causes and other criteria.",
)


def chapter(findings: Findings) -> Chapter | None:
    if kind_of(findings) != "trend":
        return None
    results = read_trend(findings)
    return Chapter(
        THE_FIT,
        summary.paragraphs(results),
        lambda: _parts(results),
        _ASSUMPTIONS,
        closing=lambda assumptions: [Part("Assumptions", [Bullets(assumptions)])],
        numbers_in_order=True,
    )


def _parts(results: TrendResults) -> list[Part]:
    hindcast: list[Block] = []
    if results.has("hindcast"):
        hindcast = [figures.hindcast(results), *tables.hindcasts(results)]
    return [
        Part("The total", [figures.total(results), *figures.regions(results)]),
        Part("Change and the Red List", [figures.categories(results), tables.definitions(results)]),
        Part("The colonies", [*figures.colonies(results), tables.colonies(results)]),
        Part("Hindcasts", hindcast),
        Part("The model", [Text(" ".join(results.description)), tables.spreads(results)]),
    ]
