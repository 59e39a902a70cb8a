"""How well the peels forecast the indices that came later, beside simpler forecasts."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from demersus.analyses.checks.check import Check
from demersus.analyses.checks.outlooks import unsurveyed
from demersus.analyses.checks.peels import Forecast, base_peels, forecasts
from demersus.analyses.checks.rivals import RIVALS, with_rivals
from demersus.analyses.colony.setup import ColonyRun
from demersus.analyses.outcome import Summary
from demersus.checks.scores import mase, offset_for_zeros, resampled_weights
from demersus.report.checks.results import ALL_HORIZONS, CHOSEN, LATER

_RESAMPLES = 2000
_LEAST_TO_RESAMPLE = 5
"""Years. Fewer give no interval worth the name."""


class Hindcast(Check):
    name = "hindcast"

    def check(self, run: ColonyRun) -> None:
        table = self._table(run)
        run.outcome.tables["hindcast"] = table.drop(columns=["offset", "on_log_scale"])
        until = self.settings.chosen_until
        if until is not None and not (table.last_year > until).any():
            run.outcome.warn(f"No hindcast has its origin after checks.chosen_until, {until}, so none tests the model.")
        drawn = unsurveyed(run.model, table.year.tolist())
        run.outcome.facts["hindcast"] = {"unsurveyed": drawn if self.settings.known_prey else [], "blind": True}
        for scenario, rows in self._scenarios(table):
            by_colony = {name: rows[rows.colony == name] for name in run.model.names}
            for colony, its_rows in (by_colony | ({"": rows} if run.model.has_several else {})).items():
                for quantity, summary in _scores(run, its_rows).items():
                    run.outcome.add("hindcast", scenario, quantity, summary, colony=colony)

    def _table(self, run: ColonyRun) -> pd.DataFrame:
        random, made = run.random("hindcast"), []
        for *about, prediction in forecasts(run.model, base_peels(run, blind=True), self.settings.horizon):
            interval = prediction.interval(run.interval, random)
            made.append((*about, *interval, prediction.log_score(), prediction.is_one_lognormal))
        columns = [*Forecast._fields[:-1], "estimate", "lower", "upper", "log_score", "on_log_scale"]
        table = pd.DataFrame(made, columns=columns).astype({"on_log_scale": bool}).assign(offset=0.0)
        for _, rows in table.groupby(["colony", "quantity"]):
            table.loc[rows.index, "offset"] = offset_of(rows)
        return with_rivals(run, table)

    def _scenarios(self, table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
        ahead = table.year - table.last_year
        by_horizon = {f"horizon={years}": ahead == years for years in range(1, self.settings.horizon + 1)}
        for horizon, is_so_far in (by_horizon | {ALL_HORIZONS: ahead > 0}).items():
            yield "base" if horizon == "horizon=1" else horizon, table[is_so_far]
            if self.settings.chosen_until is not None:
                was_seen = table.last_year <= self.settings.chosen_until
                yield f"{horizon};{CHOSEN}", table[is_so_far & was_seen]
                yield f"{horizon};{LATER}", table[is_so_far & ~was_seen]


def _scores(run: ColonyRun, rows: pd.DataFrame) -> dict[str, Summary]:
    """Over all indices, and then for each. Only one index at a time is set beside the rivals."""
    scores = {score: Summary(value) for score, value in skill(rows).items()}
    for index, its_rows in rows.groupby("quantity"):
        of_index = {score: Summary(value) for score, value in skill(its_rows).items()}
        of_index |= _beside_rivals(its_rows, run.interval, run.random("resampled hindcasts"))
        scores |= {f"{score}_{index}": summary for score, summary in of_index.items()}
    return scores


def _beside_rivals(rows: pd.DataFrame, interval: float, random: np.random.Generator) -> dict[str, Summary]:
    """A rival's scores, and the model's lead over it, are of the forecasts that both made."""
    weights = resampled_weights(rows.colony.to_numpy(), rows.year.to_numpy(), _RESAMPLES, random)

    def ratio(above: pd.Series, below: pd.Series) -> Summary:
        both = (above.notna() & below.notna()).to_numpy()
        if not below[both].sum():
            return Summary(np.nan)
        estimate = above[both].sum() / below[both].sum()
        if rows.year[both].nunique() < _LEAST_TO_RESAMPLE:
            return Summary(estimate)
        sums = weights[:, both] @ np.column_stack([above[both], below[both]])
        resampled = np.divide(*sums[sums[:, 1] > 0].T)
        return Summary(estimate, resampled.std(), *np.quantile(resampled, [0.5 - interval / 2, 0.5 + interval / 2]))

    def error(column: str) -> pd.Series:
        return np.log((rows.observed + rows.offset) / (rows[column] + rows.offset)).abs()

    each = pd.Series(1.0, rows.index)
    scores = {"log_score": Summary(rows.log_score.mean())}
    if rows.estimate.notna().all():
        scores["mase"] = ratio(error("estimate"), error("naive"))
    if rows.trend.notna().any():
        scores["trend_mase"] = ratio(error("trend"), error("naive"))
        scores["error_to_trend"] = ratio(error("estimate"), error("trend"))
    for rival in RIVALS:
        made = rows[rows[f"{rival}_lower"].notna()]
        if len(made):
            is_inside = made.observed.between(made[f"{rival}_lower"], made[f"{rival}_upper"])
            scores[f"{rival}_coverage"] = Summary(is_inside.mean())
            scores[f"{rival}_log_score"] = Summary(made[f"{rival}_log_score"].mean())
            scores[f"log_score_less_{rival}"] = ratio(rows.log_score - rows[f"{rival}_log_score"], each)
    return scores


def offset_of(rows: pd.DataFrame) -> float:
    """What the forecasts of one index need added, if their logarithms are to be taken."""
    return offset_for_zeros(np.concatenate([rows.observed, rows.naive]), rows.estimate.to_numpy())


def skill(rows: pd.DataFrame) -> dict[str, float]:
    """From the columns observed, naive, estimate, lower, upper and offset."""
    observed, estimate, naive = (rows[column] + rows.offset for column in ("observed", "estimate", "naive"))
    return {
        "mase": mase(observed, estimate, naive) if len(rows) else np.nan,
        "coverage": rows.observed.between(rows.lower, rows.upper).mean(),
        "forecasts": len(rows),
    }
