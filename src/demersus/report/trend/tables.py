"""The tables of a report on a trend."""

from typing import Any

from demersus.report.blocks import Grid, Row
from demersus.report.trend.results import AS_A_WHOLE, CRITERIA, HINDCAST_INTERVAL, HORIZONS, INITIALS, TrendResults
from demersus.report.trend.summary import signed, with_limits
from demersus.report.wording import birds, fixed, percent, with_interval

_CATEGORIES = (
    "CR is Critically Endangered, a fall of 80% or more; EN Endangered, 50%; VU Vulnerable, 30%; NT Near Threatened, "
    "20%; and LC Least Concern."
)


def definitions(results: TrendResults) -> Grid:
    labels = dict(CRITERIA)
    if results.smaller_zero:
        labels[results.smaller_zero] = f"A2 with 0 as {results.zero / 10:g}"
    rows: list[Row] = []
    for total in results.totals:
        rows.append(total)
        for definition, label in labels.items():
            ways = results.ways(definition, total)
            rows += [_definition_row(results, way, label, len(ways) > 1) for way in ways]
    caption = f"Change by each definition, with {percent(results.interval)} intervals and each category's chance in %."
    note = (
        f"{_CATEGORIES} Where a total or its colonies go beyond the counts, it is given as a whole and as the sum "
        "of its colonies' walks. Quote the first of the two."
    )
    return Grid(caption, ["Criterion", "Years", "Extrapolated", "Change", *INITIALS.values()], rows, "llrrrrrrr", note)


def _definition_row(results: TrendResults, way: Any, label: str, two_ways: bool) -> list[str]:
    if two_ways:
        label += ", whole" if way.scenario.endswith(AS_A_WHOLE) else ", sum"
    chances = [fixed(100 * results.probability(way, category), 0) for category in INITIALS]
    years = f"{way.first_year}–{way.last_year}"
    return [label, years, str(way.years_extrapolated), with_limits(results.change(way)), *chances]


def colonies(results: TrendResults) -> Grid:
    regions = dict(list(results.totals.items())[1:])
    rows: list[Row] = ["Totals", *(_colony_row(results, total) for total in results.totals)]
    placed = {colony for members in regions.values() for colony in members}
    rest = [colony for colony in results.colonies if colony not in placed]
    for heading, members in (*regions.items(), ("Other colonies" if regions else "Colonies", rest)):
        if members:
            rows += [heading, *(_colony_row(results, colony) for colony in members)]
    past = results.ways("base")[0]
    header = ["Colony", f"Size in {past.last_year}", f"Change since {past.first_year}", "Category", "Between medians"]
    caption = f"Past change by region and colony, with {percent(results.interval)} intervals."
    note = "The category is that of the median change. The last column has the years that lie beyond the counts."
    return Grid(caption, [*header, "Extrapolated"], rows, "lrrlrr", note)


def _colony_row(results: TrendResults, name: str) -> list[str]:
    past, medians = results.ways("base", name)[0], results.ways("medians", name)[0]
    size = birds(results.value("trend", "count", past.scenario, name))
    changes = [with_limits(results.change(past)), INITIALS[past.category], signed(medians.percent_change)]
    return [name, size, *changes, str(past.years_extrapolated)]


def spreads(results: TrendResults) -> Grid:
    labels = {"walk_sd": "A year's step in log size", "extra_sd": "Further error in a log count"}
    rows = [[label, with_interval(results.value("trend", name), 2)] for name, label in labels.items()]
    return Grid(f"The two SDs, with {percent(results.interval)} intervals.", ["SD of", "Estimate"], rows, "lr")


def hindcasts(results: TrendResults) -> list[Grid]:
    header = ["Counts", "MASE", "Log score", "Naive log score", "Coverage", "Naive coverage"]
    origins = results.tables["hindcast"].origin
    caption = (
        f"Forecasts from {origins.nunique()} fits, which end in {origins.min()} to {origins.max()}, beside the naive "
        "one of repeating the last count."
    )
    note = (
        "MASE is the mean absolute error of the logarithm over the naive one's, so below 1 is better. The log score is "
        f"the mean log density of a count, so higher is better. Coverage is that of {percent(HINDCAST_INTERVAL)} "
        "intervals."
    )
    pooled = [[str(years), *_scores(results, scenario, "")] for years, scenario in HORIZONS.items()]
    nearest, ahead = results.nearest_horizon
    by_colony = [[colony, *_scores(results, nearest, colony)] for colony in results.colonies]
    grids = [Grid(caption, ["Years ahead", *header], [row for row in pooled if row[1]], "lrrrrrr", note)]
    if len(scored := [row for row in by_colony if row[1]]) > 1:
        grids.append(Grid(f"By colony, {ahead}.", ["Colony", *header], scored, "lrrrrrr", folded=True))
    return grids


def _scores(results: TrendResults, scenario: str, colony: str) -> list[str]:
    decimals = {"forecasts": 0, "mase": 2, "log_score": 2, "naive_log_score": 2, "coverage": 2, "naive_coverage": 2}
    return [
        fixed(results.value("hindcast", name, scenario, colony).estimate, places) for name, places in decimals.items()
    ]
