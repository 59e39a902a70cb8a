"""REML refits beside lme4, the survival posterior beside JAGS, and the cost of ten times the chicks.

Needs `demersus fetch`, and Debian's jags, r-cran-rjags, r-cran-lme4 and r-cran-jsonlite.
"""

import json
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import DEMERSUS, measure
from threadpoolctl import threadpool_limits

import demersus
from demersus.closures.fits import estimate, layout_of, sampled_posterior
from demersus.closures.simulation import simulate
from demersus.inference.diagnostics import mixing
from demersus.inference.mixed import fit_reml
from demersus.studies.closures.plan import prepare
from demersus.studies.study import Library

STRUCTURES = ("year/month", "year + year:month + year:island")


def worst_ess(draws: np.ndarray) -> float:
    found = mixing(draws)
    return min(found.bulk_ess.min(), found.tail_ess.min())


def main(folder: Path) -> None:
    condition, survival = prepare(Library(demersus.load_study("closures-2018"))).responses.values()
    designs, design = [condition.models[name].design for name in STRUCTURES], survival.models["published"].design
    responses = simulate(designs[1], estimate(designs[1]).point.take([0] * 1000), np.random.default_rng(0))[0]
    condition.chicks.assign(closure=1 * condition.chicks.closure).to_csv(folder / "condition.csv")
    pd.DataFrame(responses[:40].T).to_csv(folder / "responses.csv", index=False)
    chicks = {"days": design.chicks.response.to_numpy(), "died": 1 * design.chicks.died.to_numpy()}
    pd.DataFrame(design.fixed).add_prefix("x").assign(nest=design.levels[design.frailty], **chicks).to_csv(
        folder / "survival.csv", index=False
    )
    subprocess.run(["Rscript", Path(__file__).with_name("closures.R"), folder, "5000"], check=True)
    peers = json.loads((folder / "peers.json").read_text(encoding="utf-8"))

    for name, own, peer in zip(STRUCTURES, designs, peers["reml"], strict=True):
        start, layout = time.perf_counter(), layout_of(own)
        fits = [fit_reml(layout.products(part)) for part in np.split(responses, 20)]
        seconds = (time.perf_counter() - start) / len(responses)
        gap = np.abs(fits[0].coefficients[:40, 1] - peer["effects"]).max()
        print(
            f"{name}: {1e3 * seconds:.2f} ms a refit; lme4 {1e3 * peer['seconds']:.0f} ms; ratio "
            f"{peer['seconds'] / seconds:.0f}; largest gap {gap:.0e}"
        )

    ours = sampled_posterior(estimate(design), 1, chains=2, warmup=500, draws=5000, target_acceptance=0.9).chains
    theirs, seconds = np.array([chain["draws"] for chain in peers["jags"]]), max(c["seconds"] for c in peers["jags"])
    rates = worst_ess(ours.positions) / ours.seconds, worst_ess(theirs) / seconds
    print(f"Survival: {rates[0]:.0f} effective draws a second; JAGS {rates[1]:.2f}; ratio {rates[0] / rates[1]:.0f}")
    print(f"  means {ours.positions.mean(axis=(0, 1)).round(3)}; JAGS {theirs.mean(axis=(0, 1)).round(3)}")

    for response in (condition, survival):
        costs = []
        for copies in (1, 10):
            many = pd.concat([response.chicks.assign(copy=copy) for copy in range(copies)])
            if response is survival:
                many = many.assign(nest=many.nest_number + "-" + many["copy"].astype(str), days=many.response)
            many.drop(columns=["nest_number", "response"] * (response is survival)).to_csv(
                folder / "many.csv", index=False
            )
            costs.append(
                measure(*DEMERSUS, "closures", folder / "many.csv", "--replicates", 100, "--out", folder / "out")
            )
        print(
            f"{response.label}: {costs[0][0]:.0f} s and {costs[0][1]:.2f} GB; ten times the "
            f"chicks, {costs[1][0]:.0f} s and {costs[1][1]:.2f} GB"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1, "blas"):
        main(Path(scratch))
