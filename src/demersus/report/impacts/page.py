"""The order of what the matched runs add to a report, and their table."""

from demersus.report.blocks import Block, Bullets, Grid, Part, Row, Text
from demersus.report.chapters import BEFORE_THE_FIT, THE_FIT, Chapter
from demersus.report.findings import Findings, has_analysis
from demersus.report.impacts import summary
from demersus.report.impacts.figures import figures
from demersus.report.impacts.results import BASE, RISK, Impacts, read_impacts
from demersus.report.wording import birds, chance, to_decimals, words

_NOTE = (
    "Each ratio is of a run with the impact to the same run without it. Ratios are far surer than numbers of birds, "
    "since most errors in the rates cancel."
)


def chapter(findings: Findings) -> Chapter | None:
    if not has_analysis(findings, "impact"):
        return None
    impacts = read_impacts(findings)
    return Chapter(
        THE_FIT + 20 if impacts.region.fitted else BEFORE_THE_FIT,
        summary.paragraphs(impacts),
        lambda: [Part("Impacts" if impacts.impacts else "The future", _blocks(impacts))],
    )


def _blocks(impacts: Impacts) -> list[Block]:
    meanings = Bullets([f"{words(name)}. {meaning}" for name, meaning in impacts.impacts.items()])
    blocks: list[Block] = [meanings, *figures(impacts)]
    if never_below := summary.never_below(impacts):
        blocks.append(Text(never_below))
    falls = [sentence for name in impacts.impacts for sentence in summary.size_for_falls(impacts, name)]
    return [*blocks, _table(impacts), Bullets(falls, "The size of impact for a stated fall")]


def _table(impacts: Impacts) -> Grid:
    header = ["Case" if impacts.impacts else "Colony", "Breeding females"]
    if impacts.pairs_differ:
        header.append("Pairs")
    if impacts.impacts:
        header += ["Ratio of sizes", "Ratio of yearly growth"]
    if impacts.threshold is not None:
        header.append(f"Has been below {impacts.threshold_in_words}")
    rows: list[Row] = []
    for ending, future in impacts.futures.items():
        if len(impacts.futures) > 1:
            rows.append(f"With {future}")
        for place in sorted(impacts.places, key=lambda place: place != impacts.whole):
            if impacts.impacts and len(impacts.places) > 1:
                rows.append(place)
            rows += [_row(impacts, case, ending, place) for case in impacts.cases]
    caption = f"In {impacts.last_year}: medians with {impacts.region.interval} intervals over {impacts.runs:,} runs."
    note = _NOTE if impacts.impacts else ""
    if not impacts.runs_differ:
        caption = f"In {impacts.last_year}."
    return Grid(caption, header, rows, "l" + "r" * (len(header) - 1), note, folded=impacts.region.many)


def _row(impacts: Impacts, case: str, ending: str, place: str) -> list[str]:
    scenario = case + ending
    label = "No impact" if case == BASE else words(case)
    cells = [label if impacts.impacts else place, birds(impacts.at_end("breeding_females", scenario, place))]
    if impacts.pairs_differ:
        cells.append(birds(impacts.at_end("pairs", scenario, place)))
    if impacts.impacts:
        for quantity, decimals in (("counterfactual_size", 3), ("counterfactual_growth_rate", 4)):
            cells.append("" if case == BASE else to_decimals(impacts.at_end(quantity, scenario, place), decimals))
    if impacts.threshold is not None:
        risk = impacts.at_end(RISK, scenario, place).estimate
        cells.append("in no run" if risk == 0 else chance(risk))
    return cells
