"""10,000 runs of the kittiwake study, each with and without its wind farm, beside NumPy. Seconds are of CPU.

NumPy's scenarios share their years. They cannot share the luck of single birds, which ours do.
"""

import os
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.special import expit

import demersus
from demersus.analyses.colony.setup import ColonyRun
from demersus.analyses.impacts.analysis import Impacts
from demersus.analyses.impacts.runs import runs_by_prey
from demersus.analyses.outcome import Outcome, Request
from demersus.analyses.runner import prepare
from demersus.colony.moments import logit_normal
from demersus.inference.batches import Batches
from demersus.inference.executors import executor_for
from demersus.progress import silent

RUNS, REPEATS = 10_000, 7
YEARS = np.arange(2017, 2046)
SURVIVAL, FLEDGING = (
    np.ravel(logit_normal(*np.array([[mean], [sd]]), 1)) for mean, sd in ((0.854, 0.077), (0.29, 0.037))
)
"""The mean and SD of each one's logit. Fledging is of daughters."""


def in_numpy() -> np.ndarray:
    """Breeders by run, scenario and year."""
    random = np.random.default_rng(0)
    survivals, daughters = (expit(random.normal(*logit, (len(YEARS), RUNS))) for logit in (SURVIVAL, FLEDGING))
    yearlings, breeders = np.full((2, RUNS), 10_686), [np.full((2, RUNS), 45_504)]
    for year, survival, fledged in zip(YEARS[:-1], survivals, daughters, strict=False):
        by_scenario = survival - np.array([[0], [0.0049 * (year >= 2019)]])
        born = random.poisson(breeders[-1] * fledged * by_scenario)
        breeders.append(random.binomial(yearlings + breeders[-1], by_scenario))
        yearlings = born
    return np.transpose(breeders)


def timed(work: Callable[[], np.ndarray]) -> tuple[float, float, float]:
    """The first call's seconds, the median of later ones, and the last year's ratio of sizes."""
    seconds = []
    for _ in range(1 + REPEATS):
        start = time.process_time()
        breeders = work()
        seconds.append(time.process_time() - start)
    return seconds[0], float(np.median(seconds[1:])), float(np.median(breeders[:, 1, -1] / breeders[:, 0, -1]))


def main() -> None:
    setup, analyses, _ = prepare(demersus.load_study(Path(os.environ["DEMERSUS_DATA"], "kittiwake")))
    (impacts,) = (analysis.impacts for analysis in analyses if isinstance(analysis, Impacts))
    with executor_for(None, None, silent) as executor:
        run = setup.start(Request((), (), 1, False, silent, Batches(1, silent, executor, None)), Outcome())
    assert isinstance(run, ColonyRun)
    ours = timed(lambda: runs_by_prey(run, impacts)["base"].sizes().breeders[:, :, 0])
    theirs = timed(in_numpy)
    for name, (first, later, ratio) in (("demersus", ours), ("NumPy", theirs)):
        print(f"{name}: {later:.3f} s, and {first:.1f} s the first time. Ratio of sizes: {ratio:.4f}")
    print(f"{theirs[1] / ours[1]:.2f} times NumPy's speed, once compiled")


if __name__ == "__main__":
    main()
