"""Counts simulated from the model of a trend."""

import numpy as np
import pandas as pd

from demersus.trend.kalman import Counts


def simulate(rng, drifts, years=25, walk_sd=0.1, extra_sd=0.1, counted=0.7):
    """The counts from 2000 on, and the true log sizes by year and colony. The first and last years are counted."""
    log_size = 7 + np.cumsum(rng.normal(drifts, walk_sd, (years, len(drifts))), axis=0)
    seen = rng.random(log_size.shape) < counted
    seen[[0, -1]] = True
    year, colony = np.nonzero(seen)
    count = np.exp(rng.normal(log_size[seen], np.hypot(0.15, extra_sd)))
    return Counts(colony, 2000 + year, count, np.full(len(year), 0.15**2)), log_size


def as_table(counts):
    names = np.array(["Ash", "Birch", "Cedar", "Elm", "Fir", "Hazel", "Larch", "Oak"])
    return pd.DataFrame({"year": counts.year, "colony": names[counts.colony], "count": counts.count.round()})
