"""What a report is made of. All text is plain; the template escapes it."""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Text(NamedTuple):
    text: str


class Bullets(NamedTuple):
    items: Sequence[str]
    title: str = ""


Row = Sequence[str] | str
"""The cells of a row of a table, or else a subheading."""


class Grid(NamedTuple):
    """A table."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Row]
    align: str
    """For each column, l for words or r for numbers."""
    note: str = ""
    folded: bool = False
    """Whether it stays closed on screen until the reader opens it."""


class Plot(NamedTuple):
    """A figure, saved in figures/ under `name`. Without `draw`, the caption says why there is none."""

    name: str
    label: str
    caption: str
    draw: Callable[["Figure"], None] | None = None
    size: tuple[float, float] = (6.5, 3.6)


Block = Text | Bullets | Grid | Plot


def renumbered(blocks: Sequence[Block], labels: Iterator[str]) -> list[Block]:
    """With the next of `labels` on each figure that is drawn, and without the others."""
    shown: list[Block] = []
    for block in blocks:
        if not isinstance(block, Plot):
            shown.append(block)
        elif block.draw:
            shown.append(block._replace(label=next(labels)))
    return shown


class Part(NamedTuple):
    title: str
    blocks: Sequence[Block]


class Page(NamedTuple):
    title: str
    description: str
    failures: Sequence[str]
    """The verdict, and then its reasons."""
    cautions: Sequence[str]
    summary: Sequence[str]
    parts: Sequence[Part]
