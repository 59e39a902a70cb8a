"""The posterior under the smooth stand-in for demographic noise, beside that of whole birds in JAGS.

Colonies are simulated in whole birds, and counted with half the error of a Poisson count, so that luck matters.
Usage: compare_whole_birds.py [DATA_SETS]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import demersus

sys.path.append(str(Path(__file__).parents[1] / "benchmarks"))
from jags import JagsModel, run_jags

STUDY = """
format = 1
title = "Whole birds"
simulated = true
tables.counts = {}
colony = { name = "X", plus_group = 2, first_breeding_age = 2, initial_ages = "stable", demographic_noise = true }
rates = { survival = [0.43, "beta(14, 6)"], fledging = "lognormal(2, 0.3)" }
observations.pairs = { type = "breeding_pairs", table = "counts", column = "pairs", family = "normal" }
posterior = { chains = 2, warmup = 500, draws = 2000 }
mode.starts = 1
"""
YEARS, SURVIVAL, FIRST_YEAR_SURVIVAL, RECRUITMENT = 15, 0.7, 0.43, 0.43
SIZES = (3, 5, 10, 20, 200)


def simulated_birds(size: int, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Yearlings and breeders by year, in a colony that is expected to hold its size."""
    yearlings, breeders = [round(size * RECRUITMENT)], [size]
    for _ in range(YEARS - 1):
        born = random.poisson(RECRUITMENT * breeders[-1])
        breeders.append(random.binomial(yearlings[-1] + breeders[-1], SURVIVAL))
        yearlings.append(born)
    return np.array(yearlings), np.array(breeders)


def smooth_draws(size: int, pairs: np.ndarray, count_sd: float) -> tuple[dict[str, np.ndarray], bool]:
    """With whether they converged."""
    changes = {"colony.initial_breeders": size, "observations.pairs.sd": count_sd}
    counts = pd.DataFrame({"year": 2000 + np.arange(YEARS), "pairs": pairs})
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.toml").write_text(STUDY, encoding="utf-8")
        result = demersus.run(demersus.load_study(folder, set=changes, tables={"counts": counts}), only="posterior")
    draws = result.posterior["posterior"]
    return {
        "survival": draws["survival_level_age>=1"].values,
        "fledging": draws["fledging_level"].values,
        f"breeders[{YEARS}]": draws["breeding_females"].values[..., -1],
    }, "posterior" not in result.record["unsound"]


def compare(size: int, seed: int) -> pd.DataFrame:
    """For each quantity, the shift of our mean in JAGS's SDs, and our SD over that of JAGS."""
    random, count_sd = np.random.default_rng([size, seed]), size**0.5 / 2
    yearlings, breeders = simulated_birds(size, random)
    pairs = np.maximum(random.normal(breeders, count_sd), 0)
    data = {"pairs": pairs, "count_sd": count_sd, "first_breeders": size, "first_year_survival": FIRST_YEAR_SURVIVAL}
    start = {"survival": SURVIVAL, "fledging": 2}
    start |= {"yearlings": np.append(np.nan, yearlings[1:]), "breeders": np.append(np.nan, breeders[1:])}
    ours, converged = smooth_draws(size, pairs, count_sd)
    model = JagsModel(Path(__file__).with_name("whole_birds.jags"), data, start, list(ours))
    whole = run_jags(model, chains=1, warmup=2000, draws=100_000, thin=5).draws
    rows = [
        (name, (draws.mean() - whole[name].mean()) / whole[name].std(), draws.std() / whole[name].std())
        for name, draws in ours.items()
    ]
    table = pd.DataFrame(rows, columns=["quantity", "shift", "sd_ratio"])
    return table.assign(size=size, seed=seed, fewest=breeders.min(), converged=converged)


def main(data_sets: int) -> None:
    for size in SIZES:
        table = pd.concat([compare(size, seed) for seed in range(data_sets)])
        print(table.round(2).to_string(index=False), flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 3)
