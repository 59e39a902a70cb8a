"""Whether the residuals of each index are as large as its SD says, and in random order."""

import numpy as np

from demersus.analyses.checks.check import Check
from demersus.analyses.colony.observations import index_of
from demersus.analyses.colony.setup import ColonyRun
from demersus.analyses.outcome import Summary
from demersus.checks.scores import runs_test
from demersus.colony.indices import Index


class Residuals(Check):
    name = "residuals"

    def check(self, run: ColonyRun) -> None:
        for colony, values in zip(run.model.colonies, run.fit.values, strict=True):
            for name in colony.settings.indices:
                by_year = values.series[f"{name}_standardised_residual"]
                telling = _telling_years(index_of(colony.model.observations, name), values.series[name])
                for quantity, value in _statistics(by_year[telling & ~np.isnan(by_year)]).items():
                    run.outcome.add("residuals", name, quantity, Summary(value), colony=colony.name)


def _telling_years(index: Index, fitted: np.ndarray) -> np.ndarray:
    """Where under one bird is expected, most counts are 0. Their residuals would make a run under the right model."""
    expected_count = fitted / index.unit * np.sum(index.exposures, axis=0, where=index.seen)
    return np.asarray((expected_count >= 1) | (not index.family.of_counts))


def _statistics(residuals: np.ndarray) -> dict[str, float]:
    if not len(residuals):
        return {}
    runs, p_value = runs_test(residuals)
    return {"values": len(residuals), "runs": runs, "runs_p_value": p_value, "rms": np.sqrt(np.mean(residuals**2))}
