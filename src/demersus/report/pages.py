"""The page of a result: its chapters, and then what every report has."""

import itertools
from collections.abc import Sequence

from demersus.report.blocks import Page, Part, renumbered
from demersus.report.chapters import THE_FIT, Chapter, chapters_of
from demersus.report.findings import Findings
from demersus.report.provenance import provenance
from demersus.report.published import beside_published
from demersus.report.record import read_run
from demersus.report.results import Results, read_results
from demersus.report.wording import listed


def summary_of(findings: Findings) -> list[str]:
    """What was found, in a few sentences."""
    return _summary(chapters_of(findings))


def cautions_of(findings: Findings) -> list[str]:
    """What a reader must know before using the numbers."""
    run, cautions = read_run(findings), []
    if run.simulated:
        cautions.append("The data of this study are simulated. Its numbers describe no real birds.")
    if run.quick:
        cautions.append("This was a quick run, with few draws and looser checks. Run it in full before you quote it.")
    return [*cautions, *run.warnings]


def summary_stands(findings: Findings) -> bool:
    """Whether the fit that the summary quotes converged, though another may not have."""
    if findings.converged:
        return True
    results = read_results(Results, findings)
    if not results.has(results.best) or results.best in results.run.unsound:
        return False
    return all(set(chapter.rests_on).isdisjoint(results.run.unsound) for chapter in chapters_of(findings))


def failures_of(findings: Findings) -> list[str]:
    """Which numbers not to use, and then why."""
    if findings.converged:
        return []
    results = read_results(Results, findings)
    if not summary_stands(findings):
        advice = "Do not use these numbers."
    elif results.run.unsound:
        advice = (
            f"Leave aside what rests on it, in these results: {listed(results.run.unsound)}. "
            f"The {results.best} converged, and its numbers stand."
        )
    else:
        advice = (
            "Leave aside the case that is named below. "
            f"The {results.best} of the base case converged, and its numbers stand."
        )
    return [f"A fit did not converge. {advice}", *results.run.failures]


def page_of(findings: Findings) -> Page:
    """The whole report."""
    results, chapters = read_results(Results, findings), chapters_of(findings)
    parts: list[Part] = []
    for chapter in chapters:
        parts += chapter.parts()
    for chapter in chapters:
        if chapter.closing is not None:
            parts += chapter.closing(_assumptions(results, chapters))
    parts += [beside_published(results), provenance(results.run)]
    if any(chapter.numbers_in_order for chapter in chapters):
        labels = (f"Figure {number}" for number in itertools.count(1))
        parts = [Part(title, renumbered(blocks, labels)) for title, blocks in parts]
    return Page(
        results.run.title,
        results.run.description,
        failures_of(findings),
        cautions_of(findings),
        _summary(chapters),
        [part for part in parts if part.blocks],
    )


def _summary(chapters: Sequence[Chapter]) -> list[str]:
    paragraphs: list[str] = []
    for chapter in chapters:
        paragraphs += chapter.summary
    return paragraphs


def _assumptions(results: Results, chapters: Sequence[Chapter]) -> list[str]:
    """The study's, the fit's and then the others', each once."""
    assumptions = list(results.run.assumptions)
    for chapter in sorted(chapters, key=lambda chapter: chapter.place != THE_FIT):
        assumptions += chapter.assumptions
    return list(dict.fromkeys(assumptions))
