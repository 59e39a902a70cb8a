"""How well the trend would have forecast the counts that followed, beside repeating the last count."""

import numpy as np
import pandas as pd
from scipy.stats import norm

from demersus.analyses.outcome import Summary
from demersus.analyses.trend.setup import TrendAnalysis, TrendRun, TrendSetup
from demersus.checks.scores import mase
from demersus.report.trend.results import HINDCAST_INTERVAL, HORIZONS
from demersus.trend.change import sizes
from demersus.trend.forecast import colonies_with_a_trend, forecast, lognormal_log_density, repeat_last_count
from demersus.trend.kalman import Counts

_LEAST_FITTED_YEARS = 3
_DRAWS, _QUICK_DRAWS = 4000, 500


class TrendHindcast(TrendAnalysis):
    name = "hindcast"

    def prepare(self, setup: TrendSetup) -> None:
        wanted = setup.settings.trend.origins
        self.origins = _possible_origins(setup.counts)[::-1][:wanted][::-1]
        self.offered = bool(self.origins)
        if wanted and not self.origins:
            setup.files.note(
                f"There is no hindcast, which needs {_LEAST_FITTED_YEARS} counted years and then a count within "
                f"{len(HORIZONS)} years."
            )

    def run(self, run: TrendRun) -> None:
        parts = []
        for done, origin in enumerate(self.origins, 1):
            parts.append(_forecasts_from(run, origin))
            run.request.progress("Hindcasts", done, len(self.origins))
        table = run.outcome.tables["hindcast"] = pd.concat(parts, ignore_index=True)
        for horizon, rows in table.groupby("horizon"):
            for colony, scored in [("", rows), *rows.groupby("colony", sort=False)]:
                for quantity, value in _scores(scored).items():
                    run.outcome.add("hindcast", HORIZONS[horizon], quantity, Summary(value), colony=str(colony))


def _possible_origins(counts: Counts) -> list[int]:
    """The counted years after which a colony with a trend was soon counted again."""
    origins = []
    for year in np.unique(counts.year)[_LEAST_FITTED_YEARS - 1 :]:
        soon = (counts.year > year) & (counts.year <= year + len(HORIZONS))
        if np.isin(counts.colony[soon], colonies_with_a_trend(counts.rows(counts.year <= year))).any():
            origins.append(int(year))
    return origins


def _forecasts_from(run: TrendRun, origin: int) -> pd.DataFrame:
    counts, draws = run.setup.counts, run.request.amount(_DRAWS, _QUICK_DRAWS)
    ahead = forecast(counts, run.setup.priors, origin, len(HORIZONS), draws, run.generator(1, origin))
    held_out, tail = counts.rows(ahead.rows), (1 - HINDCAST_INTERVAL) / 2
    lower, median, upper = sizes(np.quantile(ahead.log_counts, [tail, 0.5, 1 - tail], axis=1))
    naive, naive_variance = repeat_last_count(counts, origin, ahead.rows)
    naive_reach = norm.isf(tail) * np.sqrt(naive_variance)
    return pd.DataFrame(
        {
            "colony": np.array(run.setup.census.colonies, object)[held_out.colony],
            "origin": origin,
            "year": held_out.year,
            "horizon": held_out.year - origin,
            "observed": held_out.count,
            "predicted": median,
            "lower": lower,
            "upper": upper,
            "log_score": ahead.log_density,
            "naive": sizes(naive),
            "naive_lower": sizes(naive - naive_reach),
            "naive_upper": sizes(naive + naive_reach),
            "naive_log_score": lognormal_log_density(held_out.count, naive, naive_variance),
        }
    )


def _scores(rows: pd.DataFrame) -> dict[str, float]:
    """Where the counts never changed, the naive forecast has no error and there is no MASE."""
    observed, naive = rows.observed.to_numpy(), rows.naive.to_numpy()
    return {
        "mase": np.nan if np.allclose(observed, naive) else mase(observed, rows.predicted.to_numpy(), naive),
        "log_score": rows.log_score.mean(),
        "coverage": rows.observed.between(rows.lower, rows.upper).mean(),
        "naive_log_score": rows.naive_log_score.mean(),
        "naive_coverage": rows.observed.between(rows.naive_lower, rows.naive_upper).mean(),
        "forecasts": len(rows),
    }
