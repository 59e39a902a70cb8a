"""The paper's 1,000 x 25 replicates of 21 years, under its four rules, beside an independent version in NumPy.

Times are CPU time after compiling. The sides take turns, and each keeps its best.
"""

import argparse
import functools
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import numpy as np
from fishery_peer import PROCESSES, RULES, TRAJECTORIES, PlainColony, closed_loop, fish_paths
from measuring import DEMERSUS, measure, use_one_core
from threadpoolctl import threadpool_limits

import demersus
from demersus.analyses.colony.model import StudyModel
from demersus.analyses.colony.setup import ColonySetup
from demersus.analyses.fishery.build import couple_study
from demersus.analyses.runner import prepare
from demersus.colony.stacks import by_colony
from demersus.fishery.coupling import start_futures
from demersus.fishery.summaries import Sample, numbers_of
from demersus.fishery.trials import Trials, run_trials

ROWS = range(TRAJECTORIES)
TURNS = 7
MOST_ERRORS_APART = 4


def plain_colonies(model: StudyModel, position: np.ndarray) -> list[PlainColony]:
    state = jax.jit(model.region.state)(position)
    all_series = by_colony(jax.jit(model.region.series)(state), len(model.colonies))
    colonies = []
    for colony, series, numbers in zip(model.colonies, all_series, np.asarray(state.birds_after.all), strict=True):
        inputs = {label.removeprefix(f"{colony.name}: "): value for label, value in model.by_label(position).items()}
        sds = [float(np.std(series[f"{process}_effect"][1:-1], ddof=1)) for process in PROCESSES]
        colonies.append(PlainColony(inputs, list(numbers), float(colony.settings.reproduction.carrying_capacity), sds))
    return colonies


def errors_apart(ours: dict[str, np.ndarray], theirs: dict[str, np.ndarray]) -> np.ndarray:
    """Of the medians of each stock, catch and colony under each rule, in 2018 and in the last year that it has."""
    gaps = []
    for name, values in theirs.items():
        ours_and_theirs = (ours[name], np.moveaxis(values, -1, 0) if name == "median" else values.T)
        years = [10 if name == "median" else 11, -1]
        samples = [Sample(side[..., years].reshape(TRAJECTORIES, -1), "yearly median") for side in ours_and_theirs]
        (one, its_error, *_), (other, other_error, *_) = (numbers_of([sample]) for sample in samples)
        gaps += list(np.abs(one - other) / np.maximum(np.hypot(its_error, other_error), 1e-3))
    return np.array(gaps)


def best_milliseconds(jobs: dict[str, Callable[[], Any]]) -> dict[str, float]:
    best = dict.fromkeys(jobs, np.inf)
    for _ in range(TURNS):
        for name, job in jobs.items():
            start = time.process_time()
            jax.block_until_ready(job())
            best[name] = min(best[name], 1e3 * (time.process_time() - start))
    return best


def our_parts(trials: Trials, random: np.random.Generator) -> dict[str, Callable[[], Any]]:
    colonies = trials.colonies
    shape = colonies.futures_shape(ROWS)
    start = functools.partial(start_futures, colonies.region, colonies.positions, 1, colonies.quantity, shape)
    futures, uniforms = start()[0], random.random((len(trials.fish.years), TRAJECTORIES))
    by_rule = [colonies.prey(paths, uniforms) for _, paths in trials.fish.paths_by_rule(random, ROWS)]
    return {
        "our fish": lambda: list(trials.fish.paths_by_rule(random, ROWS)),
        "our birds' random numbers": start,
        "our birds' years": lambda: [futures.sizes(prey, colonies.quantity, colonies.noise_code) for prey in by_rule],
    }


def compare(trials: Trials, colonies: list[PlainColony]) -> None:
    random, fishery = np.random.default_rng(1), trials.fish.fishery
    peer = functools.partial(closed_loop, fishery, trials.colonies.links[0][0].factors, colonies, random)
    ours = functools.partial(run_trials, trials, random, ROWS)
    peers = {"NumPy": functools.partial(peer, tuned=False), "tuned NumPy": functools.partial(peer, tuned=True)}
    for name, theirs in peers.items():
        gaps = errors_apart(ours(), theirs())
        print(f"{len(gaps)} medians are within {gaps.max():.1f} Monte Carlo errors of those of {name}")
        if not gaps.max() < MOST_ERRORS_APART:
            raise SystemExit("The two sides do not simulate the same thing")
    parts = our_parts(trials, random) | {"NumPy's fish": functools.partial(fish_paths, fishery, random)}
    times = best_milliseconds({"demersus": ours} | peers | parts)
    for name, milliseconds in times.items():
        print(f"{name}: {milliseconds:.0f} ms, or {milliseconds / times['demersus']:.2f} times demersus")


def papers_trials(setup: ColonySetup) -> tuple[Trials, list[PlainColony]]:
    position = setup.model.problem.optimise(2, np.random.default_rng(0)).position
    fish, colonies, _ = setup.shared(couple_study).trials
    fish = fish._replace(rules={name: fish.rules[name] for name in RULES})
    return Trials(fish, colonies._replace(positions=position[None])), plain_colonies(setup.model, position)


def run_long(setup: ColonySetup, folder: Path) -> None:
    changes = ["fishery.trajectories=100000", "sensitivities=none", "fishery.frontier=none", "fishery.tuning=none"]
    changes += ["fishery.alternatives=none"]
    changes += [f"fishery.rules.{name}=none" for name in setup.settings.fishery.rules if name not in RULES]
    options = [f"--set={change}" for change in changes]
    seconds, gigabytes = measure(*DEMERSUS, "run", "west-coast-2008", "--out", folder / "out", *options)
    print(f"100 times as many, with the report: {seconds:.0f} s and {gigabytes:.2f} GB")


def main(long: bool) -> None:
    study = demersus.load_study("west-coast-2008", set={"sensitivities": None, "fishery.alternatives": None})
    setup = prepare(study).setup
    compare(*papers_trials(setup))
    if long:
        with tempfile.TemporaryDirectory() as scratch:
            run_long(setup, Path(scratch))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--long", action="store_true", help="also run the study with 100,000 trajectories")
    use_one_core()
    with threadpool_limits(1, "blas"):
        main(parser.parse_args().long)
