"""The posterior of penguin-movement beside Stan on m-arrays.

Needs R with rstan and jsonlite (Debian: r-cran-rstan r-cran-jsonlite libboost-dev), and
`demersus fetch transponder-histories`. Times are CPU time.
"""

import argparse
import itertools
import json
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from measuring import use_one_core

import demersus
from demersus.inference.diagnostics import mixing
from demersus.inputs.public import public_path

HERE = Path(__file__).parent
STUDY, HISTORIES = "penguin-movement", "data:tags/00b_cmr_data_multisite_multiage.RDS"
SAMPLER = ("chains", "warmup", "draws", "target_acceptance")
COLONIES, YEARS = ("Robben", "Boulders", "Stony"), range(2013, 2024)
MOST_ERRORS = 4.5
"""Chance alone would exceed this, among all the means and variances, in under one run in a hundred."""


class Sample(NamedTuple):
    rates: np.ndarray
    """By chain, draw and rate."""
    seconds: float
    steps: float
    """Leapfrog steps for each draw."""
    divergences: int

    @property
    def worst_ess(self) -> float:
        diagnostics = mixing(self.rates)
        return min(diagnostics.bulk_ess.min(), diagnostics.tail_ess.min())


def stan_names() -> dict[str, str]:
    """By our name for each rate."""
    names = {}
    for (age, sign), (state, colony) in itertools.product(enumerate(("<", ">="), 1), enumerate(COLONIES, 1)):
        for interval, year in enumerate(YEARS, 1):
            names[f"survival_state={colony};age{sign}1[{year}]"] = f"phi[{age},{interval},{state}]"
            names[f"resighting_state={colony};age{sign}2[{year + 1}]"] = f"p[{age},{interval},{state}]"
        for to, destination in enumerate(COLONIES, 1):
            names[f"move_state={colony};to={destination};age{sign}2"] = f"psi[{age},{state},{to}]"
    return names


def run_ours(seed: int) -> Sample:
    """The seconds run from the end of the maximum likelihood fit to the last draw, so they count the first metric."""
    clock = {}
    result = demersus.run(STUDY, seed=seed, progress=lambda step, *_: clock.update({step: time.process_time()}))
    statistics = result.posterior["sample_stats"]
    return Sample(
        result.posterior["posterior"]["rate"].values,
        clock["Sampling the posterior"] - clock["Fitting the models"],
        float(statistics["n_steps"].mean()),
        int(statistics["diverging"].sum()),
    )


def run_stan(settings: dict, rates: list[str], folder: Path) -> list[Sample]:
    """For each seed, with the draws of these rates of ours."""
    given = folder / "settings.json"
    given.write_text(json.dumps(settings), encoding="utf-8")
    command = ["Rscript", HERE / "movement.R", HERE / "movement.stan", given, public_path(HISTORIES), folder]
    subprocess.run(command, check=True)
    costs = json.loads((folder / "costs.json").read_text(encoding="utf-8"))
    print(f"Stan compiles in {costs['compile']:.0f} s")
    columns, samples = [stan_names()[rate] for rate in rates], []
    for seed in settings["seeds"]:
        draws = pd.read_csv(folder / f"{seed}.csv")[columns].to_numpy()
        samples.append(Sample(draws.reshape(settings["chains"], -1, len(columns)), **costs[str(seed)]))
    return samples


def draws_a_second(sampler: str, samples: list[Sample]) -> float:
    worst = [sample.worst_ess for sample in samples]
    for ess, (_, seconds, steps, divergences) in zip(worst, samples, strict=True):
        print(
            f"{sampler}: worst ESS {ess:.0f} in {seconds:.1f} s, {ess / seconds:.1f} a second; "
            f"{steps:.0f} steps a draw, {divergences} divergences"
        )
    return sum(worst) / sum(sample.seconds for sample in samples)


def check_agreement(ours: list[Sample], stans: list[Sample]) -> None:
    """Monte Carlo errors are from batches of 100 draws."""
    both = [np.concatenate([sample.rates for sample in samples]) for samples in (ours, stans)]
    centre = both[1].mean(axis=(0, 1))
    for moment, power in (("means", 1), ("variances", 2)):
        first, second = (((rates - centre) ** power).reshape(-1, 100, len(centre)).mean(axis=1) for rates in both)
        gaps = np.abs(first.mean(axis=0) - second.mean(axis=0))
        errors = gaps / np.sqrt(first.var(axis=0) / len(first) + second.var(axis=0) / len(second))
        print(f"{len(centre)} {moment} differ by at most {gaps.max():.4f}, and {errors.max():.1f} Monte Carlo errors")
        if errors.max() > MOST_ERRORS:
            raise SystemExit("The two posteriors are not the same")


def beside_stan(seeds: list[int], metric: str, folder: Path) -> None:
    first = demersus.run(STUDY, quick=True)  # This compiles.
    settings = {key: first.record["study"]["posterior"][key] for key in SAMPLER} | {"seeds": seeds, "metric": metric}
    ours = [run_ours(seed) for seed in seeds]
    our_rate = draws_a_second("demersus", ours)
    stans = run_stan(settings, first.posterior["posterior"]["case"].values.tolist(), folder)
    stan_rate = draws_a_second(f"Stan, {metric}", stans)
    print(f"Effective draws a second: {our_rate:.0f} against {stan_rate:.1f}, or {our_rate / stan_rate:.1f} times")
    check_agreement(ours, stans)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--metric", choices=("diag_e", "dense_e"), default="diag_e", help="Stan's")
    options = parser.parse_args()
    use_one_core()
    with tempfile.TemporaryDirectory() as scratch:
        beside_stan(list(range(1, options.seeds + 1)), options.metric, Path(scratch))
