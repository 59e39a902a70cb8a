"""The paper's 1,000 x 25 replicates of 20 years, under its four rules, beside a vectorised NumPy version.

Both sides share the closed loop of the fish, draw the birds' noise once for all rules, and take medians over
replicates.
"""

import functools
import tempfile
import timeit
from pathlib import Path
from typing import NamedTuple

import jax
import numpy as np
from measuring import DEMERSUS, measure
from threadpoolctl import threadpool_limits

import demersus
from demersus.analyses.colony.model import StudyModel
from demersus.analyses.colony.setup import ColonySetup
from demersus.analyses.fishery.build import couple_study
from demersus.analyses.runner import prepare
from demersus.colony.stacks import by_colony
from demersus.fishery.trials import Trials, run_trials

RULES = ("no-catch", "omp-08", "penguin-70", "penguin-20")
TRAJECTORIES = 1000
REPLICATES = 25
PROCESSES = ("survival", "reproduction")


class PlainColony(NamedTuple):
    """A fitted colony, as the NumPy version takes it."""

    inputs: dict[str, float]
    numbers: np.ndarray
    capacity: float
    sds: np.ndarray
    """Of the random effects of survival and of reproduction."""


def plain_colonies(model: StudyModel, position: np.ndarray) -> list[PlainColony]:
    state = jax.jit(model.region.state)(position)
    all_series = by_colony(jax.jit(model.region.series)(state), len(model.colonies))
    colonies = []
    for colony, series, numbers in zip(model.colonies, all_series, np.asarray(state.birds_after.all), strict=True):
        inputs = {label.removeprefix(f"{colony.name}: "): value for label, value in model.by_label(position).items()}
        sds = np.array([np.std(series[f"{process}_effect"][1:-1], ddof=1) for process in PROCESSES])
        colonies.append(PlainColony(inputs, numbers, colony.settings.reproduction.carrying_capacity, sds))
    return colonies


def median_adults(colony: PlainColony, prey: np.ndarray, effects: np.ndarray) -> np.ndarray:
    """By year and trajectory."""

    def share_of_maximum(process: int, year: int) -> np.ndarray:
        name = PROCESSES[process]
        logit = colony.inputs[f"{name}_intercept"] + colony.inputs[f"{name}_slope"] * prey[year]
        return 1 / (1 + np.exp(-logit - effects[process, year]))

    one, two, three, breeders = (np.full((REPLICATES, TRAJECTORIES), number) for number in colony.numbers)
    adults = np.empty((len(prey), REPLICATES, TRAJECTORIES))
    for year in range(len(prey)):
        adults[year] = two + three + breeders
        survival = 0.96 * share_of_maximum(0, year)
        recruits = 1.3717 * share_of_maximum(1, year) * breeders * (1 - breeders / colony.capacity)
        one, two, three, breeders = recruits, one * survival, two * survival, (three + breeders) * survival
    return np.median(adults, axis=1)


def with_numpy(trials: Trials, colonies: list[PlainColony], random: np.random.Generator) -> np.ndarray:
    """Median adults by rule, colony, year and trajectory."""
    link = trials.colonies.links[0][0]
    uniforms = random.random((len(trials.fish.years), TRAJECTORIES))
    shape = (len(PROCESSES), len(link.known), REPLICATES, TRAJECTORIES)
    effects = [random.standard_normal(shape) * colony.sds[:, None, None, None] for colony in colonies]
    by_rule = []
    for _, paths in trials.fish.paths_by_rule(random, range(TRAJECTORIES)):
        prey = link.along(paths, uniforms)
        by_rule.append([median_adults(colony, prey, noise) for colony, noise in zip(colonies, effects, strict=True)])
    return np.array(by_rule)


def compare_with_numpy(setup: ColonySetup) -> None:
    position = setup.model.problem.optimise(2, np.random.default_rng(0)).position
    fish, colonies, _ = setup.shared(couple_study).trials
    trials = Trials(
        fish._replace(rules={name: fish.rules[name] for name in RULES}), colonies._replace(positions=position[None])
    )
    ours = functools.partial(run_trials, trials, np.random.default_rng(1), range(TRAJECTORIES))
    theirs = functools.partial(with_numpy, trials, plain_colonies(setup.model, position), np.random.default_rng(1))
    print(
        f"Median adults in 2018 under OMP-08: {np.median(ours()['median'][:, 1, :, 10], 0).round()}; "
        f"NumPy {np.median(theirs()[1, :, 10], 1).round()}"
    )
    our_seconds, their_seconds = (min(timeit.repeat(side, number=1, repeat=7)) for side in (ours, theirs))
    print(
        f"demersus {1e3 * our_seconds:.0f} ms, after compiling; NumPy {1e3 * their_seconds:.0f} "
        f"ms; ratio {their_seconds / our_seconds:.1f}"
    )


def main(folder: Path) -> None:
    study = demersus.load_study("west-coast-2008", set={"sensitivities": None, "fishery.alternatives": None})
    setup = prepare(study).setup
    compare_with_numpy(setup)
    changes = ["fishery.trajectories=100000", "sensitivities=none", "fishery.frontier=none", "fishery.tuning=none"]
    changes += ["fishery.alternatives=none"]
    changes += [f"fishery.rules.{name}=none" for name in setup.settings.fishery.rules if name not in RULES]
    options = [f"--set={change}" for change in changes]
    seconds, gigabytes = measure(*DEMERSUS, "run", "west-coast-2008", "--out", folder / "out", *options)
    print(f"100 times as many, with the report: {seconds:.0f} s and {gigabytes:.2f} GB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1, "blas"):
        main(Path(scratch))
