"""Whether colonies have their good and bad years together, which the model does not allow for."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from demersus.trend.kalman import Counts

_NOTABLE_RATIO = 1.5
_SHUFFLES, _RARELY = 500, 0.01
_LAGS = (1, 3)
"""In counted years. A bad season shows best in the first, and shared steps of the walk in the second."""


def caution_of_shared_years(counts: Counts, rng: np.random.Generator) -> Iterator[str]:
    ratio = max(_variance_ratio(_scaled_changes(counts, lag), rng) for lag in _LAGS)
    if ratio > _NOTABLE_RATIO:
        yield (
            f"The colonies have good and bad years together: their mean change has {ratio:.1f} times the variance "
            "that independent colonies would give. The model does not allow for that, so a total's intervals may be "
            "too narrow. Compare a fit of the yearly sums as one series."
        )


def _variance_ratio(changes: np.ndarray, rng: np.random.Generator) -> float:
    """Of the summed changes, to that of independent colonies. It is 1 if shifting their years can match it."""
    years, colonies = changes.shape
    if not changes.any():
        return 1
    turns = (np.arange(years)[:, None] + rng.integers(years, size=colonies) for _ in range(_SHUFFLES))
    by_chance = [(np.take_along_axis(changes, turn % years, axis=0).sum(axis=1) ** 2).sum() for turn in turns]
    spread = (changes.sum(axis=1) ** 2).sum()
    return float(spread / (changes**2).sum()) if spread > 1.001 * np.quantile(by_chance, 1 - _RARELY) else 1


def _scaled_changes(counts: Counts, lag: int) -> np.ndarray:
    """By year and colony: the yearly change in log count, in SDs from the colony's mean. A gap has 0."""
    rows = pd.DataFrame({"year": counts.year, "colony": counts.colony, "log_count": np.log(counts.count)})
    log_counts = rows.pivot_table("log_count", "year", "colony")
    changes = log_counts.diff(lag).div(log_counts.index.to_series().diff(lag), axis=0).iloc[lag:]
    sd = changes.std()
    return ((changes - changes.mean()) / sd.where(sd > 1e-9)).fillna(0).to_numpy()
