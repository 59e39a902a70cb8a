"""The part of a report that sets published values beside ours."""

from typing import Any

import pandas as pd

from demersus.report.blocks import Block, Grid, Part, Text
from demersus.report.results import Results
from demersus.report.wording import number


def beside_published(results: Results) -> Part:
    published = results.run.published
    if published is None or "published" not in results.tables:
        return Part("", [])
    table = results.tables["published"]
    header, note = ["Quantity", published.label, "Ours", "Gap"], ""
    rows = [[row.what, number(row.published), _ours(row), _gap(row)] for row in table.itertuples()]
    blocks: list[Block] = []
    if "inside_span" in table and table.inside_span.notna().any():
        blocks.append(Text(_count_inside(table)))
        header += ["Span over the models", "Inside"]
        rows = [[*cells, *_span(row)] for cells, row in zip(rows, table.itertuples(), strict=True)]
    align = "l" + "r" * (len(header) - 1) + "l"
    if (table.reason != "").any():
        header.append("Reason")
        for cells, reason, previous in zip(rows, table.reason, ["", *table.reason], strict=False):
            cells.append("As above." if reason and reason == previous else reason)
        if not results.run.as_bundled:
            note = "The reasons are the study's own text. They may not hold if its settings or data have changed."
    caption = f"{published.label} values beside ours. {published.source}"
    return Part(f"{published.label} and ours", [*blocks, Grid(caption, header, rows, align, note)])


def _count_inside(table: pd.DataFrame) -> str:
    inside, spanned = int(table.inside_span.sum()), int(table.inside_span.count())
    text = (
        "A span runs from the least to the greatest of our estimate over the operating models. It holds the published "
        f"value in {inside} of {spanned} {'case' if spanned == 1 else 'cases'}. A span that holds a published value is "
        "no test of it: the alternatives were chosen, and wide enough ones would hold any value."
    )
    if (table.inside_span.isna() & (table.analysis == "fishery")).any():
        text += " A value of the fishery has no span if it is not kept for every model."
    return text


def _span(row: Any) -> list[str]:
    if pd.isna(row.inside_span):
        return ["", ""]
    return [f"{number(row.span_lower)} to {number(row.span_upper)}", "yes" if row.inside_span else "no"]


def _ours(row: Any) -> str:
    text = "not run" if pd.isna(row.ours) else number(row.ours)
    if row.statistic == "estimate" and pd.notna(row.our_lower):
        text += f" ({number(row.our_lower)} to {number(row.our_upper)})"
    return text


def _gap(row: Any) -> str:
    """As a percentage, which means something only if both values are clearly positive."""
    may_be_negative = row.statistic == "estimate" and row.our_lower < 0
    if may_be_negative or not (row.published > 0 and row.ours > 0):
        return ""
    return f"{row.ours / row.published - 1:+.0%}".replace("-", "−").replace("−0%", "+0%")
