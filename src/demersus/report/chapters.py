"""How an analysis adds its sentences and its parts to a report.

It needs only a folder of its own, report/NAME/, with an `__init__.py` and a `page.py` that has this one function:

    def chapter(findings: Findings) -> Chapter | None:
        if not has_analysis(findings, "moult"):
            return None
        results = read_results(Results, findings)
        peak = results.value("moult", "peak_day")
        return Chapter(
            place=AFTER_THE_FIT,
            summary=[f"The moult peaks on day {with_interval(peak)}."],
            parts=lambda: [Part("The moult", [moult_figure(results)])],
        )

The function is called for every result, of any kind, and returns None where it has nothing to say. If it needs
settings from run.json, a `results.py` beside it reads them into a dataclass, as report/forecast/results.py does.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

import demersus.report
from demersus.report.blocks import Part
from demersus.report.findings import Findings

BEFORE_THE_FIT, THE_FIT, AFTER_THE_FIT = 100, 200, 300
"""Places in a report. What answers the study's question goes before the fit, and what tests the fit goes after it."""


@dataclass(frozen=True)
class Chapter:
    """What one analysis adds to a report."""

    place: int
    """Lower comes first, in the summary and on the page. Chapters in one place go by the names of their folders."""
    summary: Sequence[str]
    """Its paragraphs of "What was found"."""
    parts: Callable[[], Sequence[Part]]
    """Called only when the whole page is wanted. A part without blocks is left out."""
    assumptions: Sequence[str] = ()
    """They join those of the other chapters, in one list."""
    rests_on: Sequence[str] = ()
    """Analyses without which the report's summary does not stand, beside the fit itself."""
    closing: Callable[[Sequence[str]], Sequence[Part]] | None = None
    """For the chapter of the fit: the parts that follow all chapters, given the assumptions of all."""
    numbers_in_order: bool = False
    """For the chapter of the fit: whether the whole report's figures are 1, 2, 3 and so on, whatever their labels."""


def chapters_of(findings: Findings) -> list[Chapter]:
    """Those that apply to this result, in order."""
    offered = [import_module(f"demersus.report.{folder}.page").chapter(findings) for folder in _folders()]
    return sorted((chapter for chapter in offered if chapter is not None), key=lambda chapter: chapter.place)


def _folders() -> list[str]:
    names = []
    for parent in demersus.report.__path__:
        names += [page.parent.name for page in Path(parent).glob("*/page.py")]
    return sorted(names)
