"""Histograms of the last biomass and of each colony's reported size."""

import numpy as np
import pandas as pd

from demersus.analyses.fishery.build import CoupledFishery
from demersus.analyses.fishery.measures import Simulation, total_biomass
from demersus.analyses.outcome import Outcome

_BINS = 40
_SHARE_IN_HISTOGRAM = 0.99
"""Of the runs without fishing."""


def record_distributions(
    outcome: Outcome, coupled: CoupledFishery, rule: str, paths: Simulation, unfished: Simulation
) -> None:
    _record(outcome, rule, "total_biomass", "", *(total_biomass(coupled, one)[:, -1] for one in (paths, unfished)))
    for number, colony in enumerate(coupled.colony_names):
        _record(outcome, rule, "size", colony, paths["report"][:, number], unfished["report"][:, number])


def _record(outcome: Outcome, rule: str, quantity: str, colony: str, values: np.ndarray, unfished: np.ndarray) -> None:
    counts, edges = np.histogram(values, _BINS, (0, float(np.quantile(unfished, _SHARE_IN_HISTOGRAM))))
    table = {
        "scenario": rule,
        "quantity": quantity,
        "colony": colony,
        "value": (edges[1:] + edges[:-1]) / 2,
        "share": counts / values.size,
    }
    outcome.append("fishery_distributions", pd.DataFrame(table).astype({"value": float}))
