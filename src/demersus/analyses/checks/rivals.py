"""The forecasts that a colony model should beat: repeating the last value, and the trend of the counts alone."""

import numpy as np
import pandas as pd
from scipy.stats import norm

from demersus.analyses.colony.build import StudyColony
from demersus.analyses.colony.setup import ColonyRun
from demersus.analyses.trend.settings import Trend
from demersus.checks.scores import offset_for_zeros
from demersus.colony.indices import RATIOS
from demersus.trend.forecast import colonies_with_a_trend, forecast, repeat_last_count
from demersus.trend.kalman import Counts
from demersus.trend.posterior import Priors

RIVALS = ("naive", "trend")
_COLUMNS = ["naive_lower", "naive_upper", "naive_log_score", "trend", "trend_lower", "trend_upper", "trend_log_score"]
_DRAWS = 2000


def with_rivals(run: ColonyRun, hindcasts: pd.DataFrame) -> pd.DataFrame:
    """Each rival sees one index, in the study's years up to the origin, at all the colonies that have it.

    Their log scores are of the logarithm of a value, so they are given only where the model's is: see `on_log_scale`.
    """
    table = hindcasts.assign(**dict.fromkeys(_COLUMNS, np.nan))
    for (name, origin), rows in hindcasts.groupby(["quantity", "last_year"]):
        colonies = [colony for colony in run.model.colonies if name in colony.settings.indices]
        counts = _counts(colonies, name)
        has_trend = colonies_with_a_trend(counts.rows(counts.year <= origin))
        if not len(has_trend):
            continue
        horizon, random = int(rows.year.max() - origin), run.random(f"trend of {name}", origin)
        ahead = forecast(counts, Priors(), origin, horizon, _DRAWS, random)
        columns = _naive(counts, origin, ahead.rows, run.interval)
        if colonies[0].settings.indices[name].type not in RATIOS:
            tail = (1 - run.interval) / 2
            limits = np.exp(np.quantile(ahead.log_counts, [0.5, tail, 1 - tail], axis=1))
            columns |= dict(zip(("trend", "trend_lower", "trend_upper"), limits, strict=True))
            columns["trend_log_score"] = ahead.log_density + np.log(counts.count[ahead.rows])
        names = np.array([colony.name for colony in colonies])[counts.colony[ahead.rows]]
        by_colony_and_year = pd.DataFrame(columns, [names, counts.year[ahead.rows]])
        wanted = pd.MultiIndex.from_frame(rows[["colony", "year"]])
        table.loc[rows.index, list(columns)] = by_colony_and_year.reindex(wanted).to_numpy()
    return _comparable(table)


def _counts(colonies: list[StudyColony], name: str) -> Counts:
    """A 0 is taken as half the least value above 0."""
    by_colony = np.array([colony.data[name] for colony in colonies])
    numbers, places = np.nonzero(~np.isnan(by_colony))
    values = by_colony[numbers, places]
    values = np.where(values > 0, values, offset_for_zeros(values, values))
    variances = np.full(len(values), Trend.model_fields["count_sd"].default ** 2)
    return Counts(numbers, colonies[0].years[places], values, variances)


def _naive(counts: Counts, origin: int, rows: np.ndarray, interval: float) -> dict[str, np.ndarray]:
    mean, variance = repeat_last_count(counts, origin, rows)
    logarithm = norm(mean, np.sqrt(variance))
    lower, upper = np.exp(logarithm.interval(interval))
    return {"naive_lower": lower, "naive_upper": upper, "naive_log_score": logarithm.logpdf(np.log(counts.count[rows]))}


def _comparable(table: pd.DataFrame) -> pd.DataFrame:
    """An interval that reaches as low as what stood for 0 holds a 0."""
    for rival in RIVALS:
        table.loc[~table.on_log_scale, f"{rival}_log_score"] = np.nan
        table.loc[table[f"{rival}_lower"] <= table.offset, f"{rival}_lower"] = 0
    return table
