"""What a reader must know before quoting a change."""

from collections.abc import Iterator

import pandas as pd

from demersus.analyses.trend.setup import TrendSetup
from demersus.report.trend.results import CRITERIA, TOTAL
from demersus.report.wording import listed

_NOTABLE_SHARE = 0.1
_FEW_STEPS = 6
_NAMES_SHOWN = 8


def cautions_of_changes(setup: TrendSetup, changes: pd.DataFrame, estimates: pd.DataFrame) -> Iterator[str]:
    """`changes` is the table of that name."""
    totals = changes[changes.colony.isin(list(setup.census.totals))]
    yield from _too_short(setup, totals)
    yield from _uncounted_parts(setup, estimates)
    yield from _two_ways_differ(totals)
    yield from _zeros_matter(changes[changes.leads])
    if len(setup.census.rows) - 2 * len(setup.census.colonies) < _FEW_STEPS:
        yield "With so few counts, the widths of the intervals come largely from the priors of the two SDs."


def _too_short(setup: TrendSetup, totals: pd.DataFrame) -> Iterator[str]:
    short = totals[(totals.scenario == "base") & (totals.years_extrapolated > 0)]
    if len(short):
        parts = [f"{row.years_extrapolated} for {_called(row.colony)}" for row in short.itertuples()]
        yield (
            f"The counts do not span the {setup.windows.length} years of past change. The years that are extrapolated, "
            f"as if the counted years' trend had held, number {listed(parts)}."
        )


def _uncounted_parts(setup: TrendSetup, estimates: pd.DataFrame) -> Iterator[str]:
    """A total within its counted years may still rest on colonies that are outside theirs."""
    ends, windows = setup.census.ends(), setup.windows
    fitted = estimates.query("analysis == 'trend' and scenario == 'base' and quantity == 'count'")
    start = windows.now - windows.length
    for year, outside in ((start, ends.first_year > start), (windows.now, ends.last_year < windows.now)):
        size = fitted[fitted.year == year].set_index("colony").estimate
        share = 1 - size[ends.index[~outside]].sum() / size[TOTAL]
        if not outside.all() and size[ends.index[outside]].sum() > 0.01 * size[TOTAL] and share > _NOTABLE_SHARE:
            names = size[ends.index[outside]].sort_values(ascending=False).index
            yield (
                f"Up to {share:.0%} of the colonies' sum in {year} is extrapolated, since that year is outside the "
                f"counts of {_some(list(names))}. If a colony was empty then, give it a count of 0."
            )


def _two_ways_differ(totals: pd.DataFrame) -> Iterator[str]:
    categories = totals[totals.definition.isin(list(CRITERIA))].groupby(["colony", "definition"], sort=False).category
    differing: dict[str, list[str]] = {}
    for (colony, definition), count in categories.nunique().items():
        if count > 1:
            differing.setdefault(_called(colony), []).append(CRITERIA[definition])
    if differing:
        cases = _some([f"{name} ({', '.join(criteria)})" for name, criteria in differing.items()])
        yield (
            "Beyond the counts, carrying a total on as a whole and summing its colonies' walks give different "
            f"categories for {cases}. A sum that goes far is inflated by its luckiest colony, so quote the whole."
        )


def _zeros_matter(leading: pd.DataFrame) -> Iterator[str]:
    usual = leading[leading.definition == "base"].set_index("colony").category
    smaller = leading[leading.definition.str.startswith("zero=")].set_index("colony").category
    if moved := [_called(name) for name, category in smaller.items() if category != usual[name]]:
        yield f"What a 0 stands for matters: with a tenth of it, the category under A2 differs for {_some(moved)}."


def _called(name: object) -> str:
    return "the total" if name == TOTAL else str(name)


def _some(names: list[str]) -> str:
    more = len(names) - _NAMES_SHOWN
    return listed([*names[:_NAMES_SHOWN], f"{more} more"] if more > 1 else names)
