"""The woodchat and peregrine studies as JAGS takes them, and its name for each of demersus's results."""

from pathlib import Path

import numpy as np
import pandas as pd
from jags import HERE, JagsModel

_OF_BOTH = {
    "survival_level_age<1": "survival_level[1]",
    "survival_level_age>=1": "survival_level[2]",
    "survival_sd_year:age": "survival_sd",
    "fledging_sd_year": "fledging_sd",
}
NAMES = {
    "woodchat": _OF_BOTH
    | {
        "fledging_level_age<2": "fledging_level[1]",
        "fledging_level_age>=2": "fledging_level[2]",
        "rings_resighting_level": "resighting",
        "pairs_sd": "count_sd",
    },
    "peregrine": _OF_BOTH
    | {
        "fledging_level": "fledging_level",
        "first_breeding_level": "first_breeding",
        "rings_reporting_level": "reporting_level",
        "rings_reporting_Time": "reporting_trend",
    },
}


def _monitored(study: str) -> list[str]:
    return [*dict.fromkeys(name.partition("[")[0] for name in NAMES[study].values()), "breeders"]


def _occasions(history: str) -> list[int]:
    return [occasion for occasion, mark in enumerate(history) if mark != "0"]


def _after_first_year(females: np.ndarray) -> np.ndarray:
    return np.where(np.arange(females.shape[1]) == 0, np.nan, females)


def woodchat(folder: Path) -> JagsModel:
    pairs = pd.read_csv(folder / "counts.csv").pairs.to_numpy()
    broods = pd.read_csv(folder / "broods.csv").groupby(["year", "mother_age"]).fledglings.agg(["sum", "size"])
    histories = pd.read_csv(folder / "histories.csv", dtype={"ch": str})
    intervals = len(histories.ch[0]) - 1
    fates = np.zeros((2, intervals, intervals + 1), int)
    for history, age, birds in histories.itertuples(index=False):
        seen = _occasions(history)
        for release, following in zip(seen, [*seen[1:], intervals + 1], strict=True):
            if release < intervals:
                fates[int(age != "juvenile" or release > seen[0]), release, following - 1] += birds
    data = {
        "years": len(pairs),
        "pairs": pairs,
        "first_count": pairs[0],
        "intervals": intervals,
        "fates": fates,
        "released": fates.sum(axis=2),
    }
    data |= {"chicks": broods["sum"].to_numpy(), "broods": broods["size"].to_numpy()}
    data |= {
        "brood_year": broods.reset_index().year.to_numpy(),
        "mother_age": broods.reset_index().mother_age.to_numpy(),
    }
    females = np.full((2, len(pairs)), pairs.mean() // 2)
    start = {"first_females": females[:, 0], "females": _after_first_year(females)}
    start |= {"survival_level": [0.3, 0.5], "fledging_level": [3, 3], "survival_sd": 0.2, "fledging_sd": 0.2}
    return JagsModel(HERE / "woodchat.jags", data, start, _monitored("woodchat"))


def peregrine(folder: Path) -> JagsModel:
    pairs = pd.read_csv(folder / "counts.csv").Breeding_pairs.to_numpy()
    broods, years = pd.read_csv(folder / "productivity.csv"), len(pairs)
    fates = np.zeros((years, years), int)
    for history, birds in pd.read_csv(folder / "recoveries.csv", dtype={"ch": str}).itertuples(index=False):
        ringed, found, *_ = *_occasions(history), years
        fates[ringed, found - 1] += birds
    ringing_years = np.flatnonzero(fates[:-1].any(axis=1))
    years_at_large = [year for ringed in ringing_years for year in range(ringed + 1, years)]
    data = {
        "years": years,
        "pairs": pairs,
        "first_count": pairs[0],
        "fates": fates[ringing_years],
        "ringing_years": ringing_years + 1,
    }
    data |= {"ringed": fates[ringing_years].sum(axis=1), "reporting_centre": np.mean(years_at_large)}
    data |= {"chicks": broods.No_fledglings.to_numpy(), "broods": broods.No_surveyed_brood.to_numpy()}
    females = np.outer([0.45, 0.35, 0.85], pd.Series(pairs).rolling(5, center=True, min_periods=1).mean()).round()
    start = {"first_females": females[:, 0], "females": _after_first_year(females), "starting": females[1] // 2}
    start |= {"survival_level": [0.6, 0.8], "fledging_level": 1.4, "survival_sd": 0.2, "fledging_sd": 0.2}
    return JagsModel(HERE / "peregrine.jags", data, start, _monitored("peregrine"))


MODELS = {"woodchat": woodchat, "peregrine": peregrine}
