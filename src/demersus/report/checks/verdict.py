"""What each check gives the report, and what the checks share."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from demersus.report.blocks import Block, Plot
from demersus.report.multiples import Panel, multiples
from demersus.report.wording import listed


class Verdict(NamedTuple):
    title: str
    finding: str
    passed: bool | None
    """None if the check could not be judged."""
    blocks: Sequence[Block]
    is_news: bool = False
    """Whether the finding has a paragraph of its own in the report's opening, passed or not."""


def check_figure(name: str, label: str, caption: str, panels: Sequence[Panel]) -> Plot:
    return multiples(f"check-{name}", label, caption, panels, margin=0.6)


def by_quantity(table: pd.DataFrame) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Each colony and quantity of a table, with its rows."""
    for (colony, quantity), rows in table.groupby(["colony", "quantity"], sort=False):
        yield str(colony), str(quantity), rows


def prey_drawn(years: Sequence[int]) -> str:
    """A sentence to add where forecasts are of years without a survey."""
    if not years:
        return ""
    unbroken = len(years) > 2 and years[-1] - years[0] < len(years)
    named = f"{years[0]}–{years[-1]}" if unbroken else listed(map(str, years))
    return f"Prey for {named} is drawn and not surveyed, so those years barely test the link to prey."
