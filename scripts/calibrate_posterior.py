"""Simulation-based calibration of the colony's posterior, for each kind of process and for woodchat shrikes.

Inputs are drawn from their priors, data are simulated with them, and the posterior is sampled. If the simulator and the
sampler describe one model, the truth's rank among the draws is uniform.

Usage: calibrate_posterior.py [REPLICATES [KIND ...]]. The kind `woodchat` needs that study under DEMERSUS_DATA.
"""

import os
import sys
import tempfile
from pathlib import Path

import jax
import numpy as np
import pandas as pd
from scipy import stats

import demersus
from demersus.analyses.runner import prepare
from demersus.checks.simulation import simulate
from demersus.colony.problem import Problem
from demersus.inference.nuts import sample

STUDY = """
format = 1
title = "Calibration"
tables.counts = {}
colony = { name = "X", plus_group = 3, first_breeding_age = 2, initial_breeders = "lognormal(1000, 0.3)" }
observations.pairs = { type = "breeding_pairs", table = "counts", column = "pairs", sd = 0.1 }
observations.young = { type = "juvenile_share", table = "counts", column = "young", sd = 0.1 }

[survival]
sd = "uniform(0.03, 0.3)"
relationship = { form = "constant", m1 = "uniform(0.15, 0.4)" }

[reproduction]
maximum = 1.8
sd = "uniform(0.02, 0.2)"
relationship = { form = "constant", mean = "uniform(0.3, 0.7)" }
"""
KINDS = {
    "balanced": {},
    "bounded": {
        "survival.balance_weight": 0,
        "survival.sd_form": "log",
        "survival.sd": "uniform(0.1, 1.5)",
        "survival.effect_bound": 1.5,
        "reproduction.balance_weight": 0,
    },
    "logit-normal": {
        "survival.distribution": "logit-normal",
        "survival.sd": "uniform(0.1, 1)",
        "reproduction.distribution": "logit-normal",
        "reproduction.sd": "uniform(0.1, 1)",
    },
}
WOODCHAT_PRIORS = {
    "colony.initial_breeders": "lognormal(100, 0.2)",
    "observations.pairs.sd": "uniform(5, 25)",
    "priors": {
        "survival_level_age<1": "beta(90, 210)",
        "survival_level_age>=1": "beta(165, 135)",
        "survival_sd_year:age": "gamma(3, 20)",
        "fledging_level_age<2": "lognormal(2.6, 0.05)",
        "fledging_level_age>=2": "lognormal(3.4, 0.05)",
        "fledging_sd_year": "gamma(3, 30)",
    },
}
"""Under the default priors nearly every simulated colony would die out or explode."""
YEARS, KEPT, THINNING, BINS = 12, 39, 8, 5


def problem_of(kind: str) -> Problem:
    if kind == "woodchat":
        study = demersus.load_study(Path(os.environ["DEMERSUS_DATA"], kind), set=WOODCHAT_PRIORS)
        return prepare(study).setup.model.problem
    counts = pd.DataFrame({"year": range(2001, 2001 + YEARS), "pairs": 1000, "young": 0.3})
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.toml").write_text(STUDY, encoding="utf-8")
        return prepare(demersus.load_study(folder, set=KINDS[kind], tables={"counts": counts})).setup.model.problem


def ranks_of_truth(problem: Problem, replicates: int) -> pd.DataFrame:
    """For each replicate and input, the number of kept draws that lie below the truth."""
    random, inputs = np.random.default_rng(1), np.flatnonzero(~problem.random)
    truths, start = np.zeros((replicates, len(problem.labels))), np.zeros(len(problem.labels))
    for at in inputs:
        prior = problem.priors[at]
        truths[:, at], start[at] = prior.quantile(random.random(replicates)), prior.quantile(0.5)
    settings = {"chains": 1, "warmup": 250, "draws": KEPT * THINNING, "target_acceptance": 0.9}
    ranks = []
    for at, (truth, data) in enumerate(zip(truths, simulate(problem, truths, random, anew=True), strict=True)):
        draws = sample(data.model, problem.box, start, np.full(len(start), 0.3), jax.random.key(at), **settings)
        ranks.append((draws.positions[0, ::THINNING] < truth).sum(axis=0)[inputs])
    return pd.DataFrame(ranks, columns=np.array(problem.labels)[inputs])


def main(replicates: int, kinds: list[str]) -> None:
    for kind in kinds:
        for name, ranks in ranks_of_truth(problem_of(kind), replicates).items():
            counts = np.bincount(ranks * BINS // (KEPT + 1), minlength=BINS)
            covered = ranks.between(2, KEPT - 2).mean()
            p_value = stats.chisquare(counts).pvalue
            print(
                f"{kind:13} {name:24} ranks {counts}  p = {p_value:.3f}  90% intervals hold {covered:.0%}", flush=True
            )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100, sys.argv[2:] or list(KINDS))
