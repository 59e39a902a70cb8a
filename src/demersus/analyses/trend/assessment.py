"""The trend of each colony and total, its change over three generations, and the chance of each category."""

from typing import Any

import numpy as np
import pandas as pd

from demersus.analyses.outcome import Summary, summarise_draws, summarise_share
from demersus.analyses.trend.cautions import cautions_of_changes
from demersus.analyses.trend.populations import Population, populations
from demersus.analyses.trend.setup import TrendAnalysis, TrendRun
from demersus.analyses.trend.shared_sds import caution_of_shared_sds
from demersus.analyses.trend.shared_years import caution_of_shared_years
from demersus.report.trend.results import AS_A_WHOLE, TOTAL
from demersus.trend.change import CATEGORIES, LEAST_CONCERN, Change, category_of, sizes
from demersus.trend.kalman import Counts
from demersus.trend.posterior import SpreadDraws, draw_spreads

_QUICK_DRAWS = 1000
_SHARES = (np.arange(500) + 0.5) / 500
"""The quantiles by which the distribution of the total's change is kept."""


class RedListTrend(TrendAnalysis):
    name = "trend"
    always = True

    def run(self, run: TrendRun) -> None:
        setup, outcome, trend = run.setup, run.outcome, run.setup.settings.trend
        spreads, rng = _spreads(run, setup.counts)
        for name, draws in (("walk_sd", spreads.walk), ("extra_sd", spreads.extra)):
            outcome.add("trend", "base", name, summarise_draws(draws, trend.interval))
        changes = []
        in_all = len(setup.census.colonies) + len(setup.census.totals)
        for done, population in enumerate(populations(setup, setup.counts, spreads, rng), 1):
            _record_sizes(run, population)
            changes += _record_changes(run, population, {name: name for name in ("base", "medians", "A3", "A4")})
            run.request.progress("Drawing trends", done, in_all)
        if len(setup.zeros):
            counts = setup.census.counts(trend.count_sd, trend.zero / 10)
            for population in populations(setup, counts, *_spreads(run, counts)):
                changes += _record_changes(run, population, {"base": f"zero={trend.zero / 10:g}"})
        outcome.tables["changes"] = pd.DataFrame(changes)
        outcome.warn(*cautions_of_changes(setup, outcome.tables["changes"], outcome.estimates()))
        outcome.warn(*caution_of_shared_sds(setup, spreads, run.generator(2)))
        outcome.warn(*caution_of_shared_years(setup.counts, run.generator(3)))


def _spreads(run: TrendRun, counts: Counts) -> tuple[SpreadDraws, np.random.Generator]:
    """Every fit starts from the same random numbers, so that two differ by their counts rather than by chance."""
    rng, draws = run.generator(0), run.request.amount(run.setup.settings.trend.draws, _QUICK_DRAWS)
    return draw_spreads(counts, run.setup.priors, draws, rng), rng


def _record_sizes(run: TrendRun, population: Population) -> None:
    """The past under `base`, and the future under `A3`."""
    interval, windows = run.setup.settings.trend.interval, run.setup.windows
    run.outcome.add("trend", "base", "drift", summarise_draws(population.drift, interval), colony=population.name)
    future = windows.years.index(windows.now) + 1
    for suffix, log_size in (("", population.log_size), (AS_A_WHOLE, population.as_a_whole)):
        if log_size is None:
            continue
        for scenario, years in (("base", slice(future)), ("A3", slice(future, None))):
            summary = summarise_draws(sizes(log_size[years]).T, interval)
            run.outcome.add("trend", scenario + suffix, "count", summary, windows.years[years], population.name)


def _record_changes(run: TrendRun, population: Population, scenarios: dict[str, str]) -> list[dict[str, Any]]:
    """`scenarios` names each definition that is wanted. Returns rows of the table of changes."""
    windows, rows = run.setup.windows, []
    by_colony = windows.changes(population.log_size)
    as_a_whole = {} if population.as_a_whole is None else windows.changes(population.as_a_whole)
    for definition, scenario in scenarios.items():
        ways = {scenario: by_colony[definition]}
        if as_a_whole and (population.runs_away or as_a_whole[definition].years_beyond(*population.counted)):
            ways[scenario + AS_A_WHOLE] = as_a_whole[definition]
        # A single year's step inflates a sum very little.
        beyond = max(change.years_beyond(*population.counted) for change in ways.values())
        leading = list(ways)[-1] if beyond > 1 or population.runs_away else scenario
        for name, change in ways.items():
            row = {"colony": population.name, "definition": scenario, "scenario": name, "leads": name == leading}
            rows.append(row | _record_change(run, population, name, change))
    return rows


def _record_change(run: TrendRun, population: Population, scenario: str, change: Change) -> dict[str, Any]:
    summary = summarise_draws(change.percent, run.setup.settings.trend.interval)
    beyond, categories = change.years_beyond(*population.counted), category_of(change.percent)
    quantities = {"percent_change": summary, "years_extrapolated": Summary(beyond)}
    for category in (*CATEGORIES, LEAST_CONCERN):
        quantities[f"probability_{category}"] = summarise_share((categories == category).astype(float))
    for quantity, value in quantities.items():
        run.outcome.add("trend", scenario, quantity, value, colony=population.name)
    if population.name == TOTAL:
        quantiles = {"scenario": scenario, "share": _SHARES, "percent_change": np.quantile(change.percent, _SHARES)}
        run.outcome.append("change_quantiles", pd.DataFrame(quantiles))
    return {
        "first_year": change.first_year,
        "last_year": change.last_year,
        "years_extrapolated": beyond,
        "percent_change": float(summary.estimate),
        "category": str(category_of(summary.estimate)),
    }
