"""The checks of a colony model in brief, and then each in a part of its own."""

from importlib import import_module

from demersus.report.blocks import Grid, Part, Text
from demersus.report.checks.verdict import Verdict
from demersus.report.colony.results import ColonyResults

_CHECKS = ("residuals", "retrospective", "hindcast", "predictive", "profile", "jitter", "self_test")
"""Each is an analysis, and a module here with a function `verdict(results)`."""
_STATUS = {True: "Passed", False: "Doubt", None: "Not judged"}


def _verdicts(results: ColonyResults) -> list[Verdict]:
    return [import_module(f"{__package__}.{name}").verdict(results) for name in _CHECKS if results.has(name)]


def sentences(results: ColonyResults) -> list[str]:
    """A lone check that passed is no news."""
    verdicts = _verdicts(results)
    judged = [verdict for verdict in verdicts if verdict.passed is not None]
    others = [f"{own.title}: not judged. {own.finding}" for own in verdicts if own.passed is None]
    if doubts := [verdict.finding for verdict in judged if not verdict.passed]:
        return [f"Checks of the model leave doubt ({len(doubts)} of {len(verdicts)} run). {' '.join(doubts)}", *others]
    return [f"The model passed {len(judged)} of the {len(verdicts)} checks that were run."] * (len(judged) > 1) + others


def parts(results: ColonyResults) -> list[Part]:
    verdicts = _verdicts(results)
    rows = [[verdict.title, _STATUS[verdict.passed], verdict.finding] for verdict in verdicts]
    note = "The limits are rules of thumb. Among many checks, a sound model will fail one by chance."
    overview = Grid("What each check found.", ["Check", "Verdict", "Finding"], rows, "lll", note)
    return [
        Part("Checks", [overview] * (len(rows) > 1)),
        *(Part(verdict.title, [Text(verdict.finding), *verdict.blocks]) for verdict in verdicts),
    ]
