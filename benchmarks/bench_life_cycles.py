"""The woodchat and peregrine posteriors beside JAGS: effective draws a second, and the whole run from cold.

Usage: bench_life_cycles.py [STUDY ...], with the studies under DEMERSUS_DATA. All seconds are of CPU.
"""

import os
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from jags import run_jags
from life_cycle_peers import MODELS, NAMES
from measuring import DEMERSUS, measure

import demersus
from demersus.inference.diagnostics import mixing

JAGS_CHAINS, JAGS_WARMUP = 2, 2000
JAGS_DRAWS = {"woodchat": 10_000, "peregrine": 20_000}


def worst(draws: dict[str, np.ndarray]) -> tuple[str, float]:
    diagnostics = mixing(np.stack(list(draws.values()), axis=-1))
    ess = np.minimum(diagnostics.bulk_ess, diagnostics.tail_ess)
    return list(draws)[np.argmin(ess)], float(ess.min())


def as_jags_names_them(result: demersus.Result, study: str) -> dict[str, np.ndarray]:
    posterior = result.posterior["posterior"]
    breeders = np.moveaxis(posterior["breeding_females"].values, -1, 0)
    inputs = {theirs: posterior[ours].values for ours, theirs in NAMES[study].items()}
    return inputs | {f"breeders[{year}]": draws for year, draws in enumerate(breeders, start=1)}


def cold_run(folder: Path) -> tuple[demersus.Result, float]:
    """The command as a user gives it, with its report and nothing compiled."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    with tempfile.TemporaryDirectory() as scratch:
        measure(*DEMERSUS, "run", folder, "--out", Path(scratch, "out"), cache=Path(scratch))
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        return demersus.load_result(Path(scratch, "out")), sum(after[:2]) - sum(before[:2])


def sampled(folder: Path) -> tuple[demersus.Result, float]:
    """With the seconds of warm-up and sampling alone."""
    times = []

    def note_time(step: str, done: int, total: int) -> None:
        if step in ("Compiling the sampler", "Sampling the posterior") and done:
            times.append(time.process_time())

    study = demersus.load_study(folder, set={"posterior.chains": JAGS_CHAINS})
    return demersus.run(study, only="posterior", progress=note_time), times[-1] - times[0]


def main(study: str) -> None:
    folder = Path(os.environ["DEMERSUS_DATA"], study)
    result, our_seconds = sampled(folder)
    jags = run_jags(MODELS[study](folder), JAGS_CHAINS, JAGS_WARMUP, JAGS_DRAWS[study])
    ours, rates = as_jags_names_them(result, study), []
    print(study)
    for name in NAMES[study].values():
        print(f"  {name:18} median {np.median(ours[name]):8.3f}, and {np.median(jags.draws[name]):8.3f} in JAGS")
    jags_seconds = jags.seconds["warmup"] + jags.seconds["draws"]
    for sampler, draws, seconds in (("demersus", ours, our_seconds), ("JAGS", jags.draws, jags_seconds)):
        name, ess = worst(draws)
        rates.append(ess / seconds)
        print(f"  {sampler}: worst ESS {ess:.0f}, of {name}, in {seconds:.0f} s: {rates[-1]:.3g} a second")
    print(f"  Effective draws a second: {rates[0] / rates[1]:.1f} times JAGS", flush=True)

    result, cold_seconds = cold_run(folder)
    _, ess = worst(as_jags_names_them(result, study))
    to_match = jags.seconds["compile"] + jags.seconds["warmup"] + jags.seconds["draws"] * ess / worst(jags.draws)[1]
    print(f"  Whole run from cold: {cold_seconds:.0f} s for a worst ESS of {ess:.0f}")
    print(f"  {cold_seconds / to_match:.2f} of the {to_match:.0f} s that JAGS would need at its rate", flush=True)


if __name__ == "__main__":
    for chosen in sys.argv[1:] or MODELS:
        main(chosen)
