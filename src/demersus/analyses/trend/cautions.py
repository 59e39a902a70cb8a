"""What a reader must know before quoting a change."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from demersus.analyses.trend.setup import TrendSetup
from demersus.report.trend.results import AS_A_WHOLE, CRITERIA, TOTAL
from demersus.report.trend.summary import signed
from demersus.report.wording import listed
from demersus.trend.change import CEILING

_NOTABLE_SHARE = 0.1
_NOTABLE_INFLATION = 0.1
_FEW_STEPS = 6
_NAMES_SHOWN = 8


def cautions_of_changes(setup: TrendSetup, changes: pd.DataFrame, estimates: pd.DataFrame) -> Iterator[str]:
    """`changes` is the table of that name."""
    totals = changes[changes.colony.isin(list(setup.census.totals))]
    yield from _too_short(setup, totals)
    yield from _runaways(setup, totals, estimates)
    yield from _uncounted_parts(setup, totals, estimates)
    yield from _inflated_sums(setup, totals, estimates)
    yield from _two_ways_differ(totals, estimates)
    yield from _zeros_matter(changes[changes.leads])
    if setup.census.ends().years_counted.sum() - 2 * len(setup.census.colonies) < _FEW_STEPS:
        yield "With so few counts, the widths of the intervals come largely from the priors of the two SDs."


def _too_short(setup: TrendSetup, totals: pd.DataFrame) -> Iterator[str]:
    short = totals[(totals.scenario == "base") & (totals.years_extrapolated > 0)]
    if len(short):
        parts = [f"{row.years_extrapolated} for {_called(row.colony)}" for row in short.itertuples()]
        yield (
            f"The counts do not span the {setup.windows.length} years of past change. The years that are extrapolated, "
            f"as if the counted years' trend had held, number {listed(parts)}."
        )


def _runaways(setup: TrendSetup, totals: pd.DataFrame, estimates: pd.DataFrame) -> Iterator[str]:
    """Within its counted years, only the ceiling can make a total lead as a whole."""
    swayed = totals[totals.leads & (totals.scenario == "base" + AS_A_WHOLE) & (totals.years_extrapolated <= 1)].colony
    ends = setup.census.ends().loc[list({name: 0 for total in swayed for name in setup.census.totals[total]})]
    excess = []
    for year, outside, nearest in _ends_of_window(setup, ends):
        upper = _sizes(estimates, year).upper[nearest.index[outside]]
        excess.append(upper - CEILING * nearest[outside])
    largest = pd.concat(excess).sort_values(ascending=False)
    if names := list(largest[largest > max(0, largest.max() / 1000)].index.unique()):
        yield (
            f"Carried on beyond its own counts, a colony's trend can swamp a sum. That of {_some(names)} sways the "
            f"past change of {_some([_called(name) for name in swayed])}. Quote the total as a whole, which assumes "
            f"that a colony had at most {CEILING} times the birds of its nearest count, or leave such colonies out "
            "(--ignore)."
        )


def _ends_of_window(setup: TrendSetup, ends: pd.DataFrame) -> Iterator[tuple[int, pd.Series, pd.Series]]:
    """Each year that A2 compares; and by colony, whether that is outside its counts, and the count at that end."""
    for year in (setup.windows.now - setup.windows.length, setup.windows.now):
        early = year < ends.first_year
        yield year, early | (year > ends.last_year), ends.first_count.where(early, ends.last_count)


def _sizes(estimates: pd.DataFrame, year: int, scenario: str = "base") -> pd.DataFrame:
    """By colony or total."""
    rows = estimates[(estimates.analysis == "trend") & (estimates.quantity == "count")]
    return rows[(rows.scenario == scenario) & (rows.year == year)].set_index("colony")


def _uncounted_parts(setup: TrendSetup, totals: pd.DataFrame, estimates: pd.DataFrame) -> Iterator[str]:
    """A total within its counted years may still rest on colonies that are outside theirs."""
    leading = totals[totals.leads & (totals.definition == "base")].set_index("colony").scenario
    for year, outside, _ in _ends_of_window(setup, setup.census.ends()):
        size, parts, names = _sizes(estimates, year).estimate, [], set()
        for total, members in setup.census.totals.items():
            beyond, whole = outside[members], _sizes(estimates, year, leading[total]).estimate[total]
            share = 1 - size[beyond.index[~beyond]].sum() / whole
            if not beyond.all() and size[beyond.index[beyond]].sum() > 0.01 * whole and share > _NOTABLE_SHARE:
                parts.append(f"{share:.0%} of {_called(total)}")
                names.update(beyond.index[beyond])
        if parts:
            yield (
                f"In {year}, up to {_some(parts)} is extrapolated, since that year is outside the counts of "
                f"{_some(list(size[sorted(names)].sort_values(ascending=False).index))}. If a colony was empty then, "
                "give it a count of 0."
            )


def _inflated_sums(setup: TrendSetup, totals: pd.DataFrame, estimates: pd.DataFrame) -> Iterator[str]:
    """A sum of uncertain sizes lies above the sum of their medians. That cancels only if it is alike in both years."""
    past = totals[totals.leads & (totals.scenario == "base")]
    first, last = (_sizes(estimates, setup.windows.now - back).estimate for back in (setup.windows.length, 0))
    cases = []
    for total, change in zip(past.colony, past.percent_change, strict=True):
        members = setup.census.totals[total]
        of_medians = last[members].sum() / first[members].sum()
        if len(members) > 1 and abs(np.log(last[total] / first[total] / of_medians)) > _NOTABLE_INFLATION:
            cases.append(f"{signed(100 * (of_medians - 1))} and not {signed(change)} for {_called(total)}")
    if cases:
        yield (
            "Gaps or noisy counts inflate a sum, and by more in one of the years that A2 compares. Adding up the "
            f"colonies' median sizes gives {_some(cases)}."
        )


def _two_ways_differ(totals: pd.DataFrame, estimates: pd.DataFrame) -> Iterator[str]:
    """In category, or by more than the interval of the whole allows."""
    limits = estimates[estimates.quantity == "percent_change"].set_index(["colony", "scenario"])
    differing: dict[str, list[str]] = {}
    pairs = totals[totals.definition.isin(list(CRITERIA))].groupby(["colony", "definition"], sort=False)
    for (colony, definition), ways in pairs:
        whole = limits.loc[(colony, ways.scenario.iloc[-1])]
        if ways.category.nunique() > 1 or not whole.lower <= ways.percent_change.iloc[0] <= whole.upper:
            differing.setdefault(_called(colony), []).append(CRITERIA[definition])
    if differing:
        cases = _some([f"{name} ({', '.join(criteria)})" for name, criteria in differing.items()])
        yield (
            f"Beyond the counts, carrying a total on as a whole and summing its colonies' walks disagree for {cases}. "
            "A sum that goes far is inflated by its luckiest colony, so quote the whole. But the whole assumes that "
            "the total keeps its rate: its interval is too narrow if the colonies keep unlike trends."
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
