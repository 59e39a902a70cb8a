"""Reads what the checks recorded beside their rows."""

from collections.abc import Sequence
from dataclasses import dataclass

from demersus.report.findings import Findings
from demersus.report.record import filled

ALL_HORIZONS = "horizon=all"
CHOSEN, LATER = "origins=chosen", "origins=later"
"""Endings of scenarios: the origins on which the model's form was chosen, and those after."""


@dataclass(frozen=True)
class Hindcast:
    unsurveyed: Sequence[int] = ()
    """The years whose prey was drawn."""
    blind: bool = False
    """Whether the refits left out the priors that stand in for tags."""
    horizon: int = 3
    known_prey: bool = True
    chosen_until: int | None = None


def read_hindcast(findings: Findings) -> Hindcast:
    return filled(Hindcast, findings.record["study"]["checks"] | findings.record.get("hindcast", {}))
