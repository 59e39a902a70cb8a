"""What each check gives the report."""

from collections.abc import Sequence
from typing import NamedTuple

from demersus.report.blocks import Block
from demersus.report.colony.results import ColonyResults


class Verdict(NamedTuple):
    title: str
    finding: str
    passed: bool | None
    """None if the check could not be judged."""
    blocks: Sequence[Block]


def at_colony(results: ColonyResults, colony: str) -> str:
    """Words that name a colony, if the study has several."""
    return f" at {colony}" * bool(results.study["colonies"] and colony)


def height(panels: int, columns: int = 2) -> tuple[float, float]:
    """The size of a figure with a legend below."""
    return 6.5, 0.6 + 2.2 * -(-panels // columns)
