"""The checks of a colony model in brief, and then each in a part of its own."""

import functools
from collections.abc import Callable

from demersus.report.blocks import Grid, Part, Text
from demersus.report.chapters import AFTER_THE_FIT, Chapter
from demersus.report.checks import hindcast, jitter, predictive, profile, residuals, retrospective, self_test
from demersus.report.checks.results import read_hindcast
from demersus.report.checks.verdict import Verdict
from demersus.report.colony.results import Region, read_region
from demersus.report.findings import Findings
from demersus.report.record import kind_of

_STATUS = {True: "Passed", False: "Doubt", None: "Not judged"}


def chapter(findings: Findings) -> Chapter | None:
    if kind_of(findings) != "colony":
        return None
    judges: dict[str, Callable[[Region], Verdict]] = {
        "residuals": residuals.verdict,
        "retrospective": retrospective.verdict,
        "hindcast": functools.partial(hindcast.verdict, hindcast=read_hindcast(findings)),
        "predictive": predictive.verdict,
        "profile": profile.verdict,
        "jitter": jitter.verdict,
        "self_test": self_test.verdict,
    }
    region = read_region(findings)
    verdicts = [judge(region) for analysis, judge in judges.items() if region.has(analysis)]
    if not verdicts:
        return None
    return Chapter(AFTER_THE_FIT + 50, _summary(verdicts), lambda: _parts(verdicts))


def _summary(verdicts: list[Verdict]) -> list[str]:
    """A lone check that passed is no news."""
    news = [verdict.finding for verdict in verdicts if verdict.is_news]
    judged = [verdict for verdict in verdicts if verdict.passed is not None]
    doubts = [verdict.finding for verdict in judged if not verdict.passed]
    doubts = [finding for finding in doubts if finding not in news]
    paragraphs = list(news)
    if doubts:
        count = sum(not verdict.passed for verdict in judged)
        paragraphs.append(f"Checks of the model leave doubt ({count} of {len(verdicts)} run). {' '.join(doubts)}")
    elif len(judged) > 1 and all(verdict.passed for verdict in judged):
        paragraphs.append(f"The model passed {len(judged)} of the {len(verdicts)} checks that were run.")
    paragraphs += [f"{verdict.title}: not judged. {verdict.finding}" for verdict in verdicts if verdict.passed is None]
    return paragraphs


def _parts(verdicts: list[Verdict]) -> list[Part]:
    parts = [Part(verdict.title, [Text(verdict.finding), *verdict.blocks]) for verdict in verdicts]
    if len(verdicts) == 1:
        return parts
    rows = [[verdict.title, _STATUS[verdict.passed], verdict.finding] for verdict in verdicts]
    note = "The limits are rules of thumb. Among many checks, a sound model will fail one by chance."
    return [
        Part("Checks", [Grid("What each check found.", ["Check", "Verdict", "Finding"], rows, "lll", note)]),
        *parts,
    ]
