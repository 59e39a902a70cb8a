"""How often the 90% limits of a stock that is fitted to surveys hold the truth, over simulated stocks.

python benchmarks/surveyed_stock_coverage.py [STOCKS] [DRAWS_IN_A_CHAIN]
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from surveyed_support import BIOLOGY, KINKS, SURVEY_BIAS, SURVEY_SD, simulated

from demersus.fishery.surveyed import Assumed, Effort, SurveyedStock


def covered(seed: int, draws_in_a_chain: int) -> dict[str, float]:
    """The curves take turns, and every other stock has surveys of recruits."""
    shape = list(KINKS)[seed % len(KINKS)]
    truth = simulated(100 + seed, shape, with_recruit_surveys=bool(seed % 2))
    model = SurveyedStock(truth.observed, Assumed(BIOLOGY, shape, SURVEY_BIAS))
    draws = model.in_units(model.sample(Effort(warmup=400, draws=draws_in_a_chain)))
    biomass = np.tensordot(BIOLOGY.weights, draws.numbers, 1)
    pairs = {key: (draws.recruitment.numbers[key], value) for key, value in truth.recruitment.numbers.items()}
    pairs |= {"survey_sd": (draws.survey.sd, SURVEY_SD), "biomass": (biomass, truth.biomass)}
    pairs["last_biomass"] = biomass[-1], truth.biomass[-1]
    limits = {key: (np.quantile(drawn, [0.05, 0.95], axis=-1), value) for key, (drawn, value) in pairs.items()}
    return {key: np.mean((lower < value) & (value < upper)) for key, ((lower, upper), value) in limits.items()}


def main(stocks: int = 24, draws_in_a_chain: int = 300) -> None:
    shares = pd.DataFrame([covered(seed, draws_in_a_chain) for seed in range(stocks)])
    print(shares.agg(["mean", "sem", "min"]).T.round(2))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
