"""How well the peels forecast the indices that came later, against the forecast that nothing changes."""

import numpy as np
import pandas as pd

from demersus.analyses.checks.check import Check
from demersus.analyses.checks.outlooks import unsurveyed
from demersus.analyses.checks.peels import Forecast, base_peels, forecasts
from demersus.analyses.colony.record import Recorder
from demersus.analyses.colony.setup import ColonyRun
from demersus.analyses.outcome import Summary
from demersus.checks.scores import mase, offset_for_zeros


class Hindcast(Check):
    name = "hindcast"

    def check(self, run: ColonyRun) -> None:
        random = run.random("hindcast")
        made = [
            (*forecast[:-1], *forecast.prediction.interval(run.interval, random))
            for forecast in forecasts(run.model, base_peels(run, blind=True), self.settings.horizon)
        ]
        table = pd.DataFrame(made, columns=[*Forecast._fields[:-1], "estimate", "lower", "upper"])
        run.outcome.tables["hindcast"] = table.copy()
        table["offset"] = 0.0
        for _, rows in table.groupby(["colony", "quantity"]):
            table.loc[rows.index, "offset"] = offset_of(rows)
        run.outcome.facts["hindcast"] = {"unsurveyed": unsurveyed(run.model, table.year.tolist()), "blind": True}
        for colony in run.model.colonies:
            for ahead in range(1, self.settings.horizon + 1):
                rows = table[(table.colony == colony.name) & (table.year - table.last_year == ahead)]
                _record_skill(Recorder(run.outcome, colony), f"horizon={ahead}" if ahead > 1 else "base", rows)


def _record_skill(recorder: Recorder, scenario: str, rows: pd.DataFrame) -> None:
    """Over all observations, and then for each."""
    for score, value in skill(rows).items():
        recorder.add("hindcast", scenario, score, Summary(value))
    for observation, its_rows in rows.groupby("quantity"):
        for score, value in skill(its_rows).items():
            recorder.add("hindcast", scenario, f"{score}_{observation}", Summary(value))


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
