"""The penguin's trend at 26 colonies beside the same model in JAGS, and then at ten times the colonies.

It needs what jags.py does, and `demersus fetch breeding-pairs`. JAGS gets its usual samplers and its block sampler.
"""

import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
from jags import JagsModel, run_jags
from measuring import use_one_core

import demersus
from demersus.analyses.runner import prepare
from demersus.inference.diagnostics import mixing
from demersus.trend.kalman import Counts
from demersus.trend.posterior import Priors, draw_spreads, paths_in_chunks

QUANTITIES = ["change", "total", "walk_sd", "extra_sd"]
WINDOW, DRAWS, CHAINS = 30, 10_000, 2
JAGS_FORMS = {"JAGS": ((), 1000, 10_000), "JAGS, glm module": (("glm",), 1000, 10_000)}
"""Modules, and each chain's warm-up and draws."""


def our_draws(counts: Counts) -> tuple[np.ndarray, float]:
    """By chain, draw and quantity; and the CPU seconds, with the grid."""
    start, rng = time.process_time(), np.random.default_rng(1)
    years = range(counts.year.min(), counts.year.max() + 1)
    spreads = draw_spreads(counts, Priors(), DRAWS, rng)
    chunks = paths_in_chunks(counts, spreads, Priors().drift_sd, years, rng)
    earlier, total = sum(np.exp(paths.log_size[[-1 - WINDOW, -1]]).sum(axis=1) for _, paths in chunks)
    draws = np.stack([100 * (total / earlier - 1), total, spreads.walk, spreads.extra], axis=-1)
    return draws.reshape(CHAINS, -1, len(QUANTITIES)), time.process_time() - start


def jags_draws(counts: Counts, modules: tuple[str, ...], warmup: int, draws: int) -> tuple[np.ndarray, float]:
    """The chains start at the counts. Neither compiling nor the warm-up is timed."""
    year, log_count = counts.year - counts.year.min(), np.log(counts.count)
    data = {"log_count": log_count, "year": year + 1, "colony": counts.colony + 1, "count_sd": 0.15}
    data |= {"years": year.max() + 1, "colonies": counts.colonies, "window": WINDOW}
    rows = [counts.colony == colony for colony in range(counts.colonies)]
    filled = np.stack([np.interp(np.arange(year.max() + 1), year[at], log_count[at]) for at in rows], axis=1)
    start = {"log_size": filled, "walk_sd": 0.5, "extra_sd": 0.1}
    model = JagsModel(Path(__file__).with_name("trend.jags"), data, start, QUANTITIES, modules)
    run = run_jags(model, CHAINS, warmup, draws)
    return np.stack([run.draws[name] for name in QUANTITIES], axis=-1), run.seconds["draws"]


def beside_jags(counts: Counts) -> None:
    runs = {"demersus": our_draws(counts)} | {name: jags_draws(counts, *form) for name, form in JAGS_FORMS.items()}
    medians = {name: np.median(draws, axis=(0, 1)) for name, (draws, _) in runs.items()}
    rates = pd.DataFrame(
        {name: mixing(draws).bulk_ess / seconds for name, (draws, seconds) in runs.items()}, QUANTITIES
    )
    rates.loc["worst"] = rates.min()
    rates["ratio to the better"] = rates.demersus / rates[list(JAGS_FORMS)].max(axis=1)
    print("CPU seconds:", {name: round(float(seconds), 2) for name, (_, seconds) in runs.items()})
    print(f"Medians\n{pd.DataFrame(medians, QUANTITIES).round(3)}\nEffective draws a second\n{rates.round(1)}")


def ten_times(counts: Counts) -> None:
    """The same colonies ten times over."""
    many = Counts(*(np.tile(column, 10) for column in counts))
    many = many._replace(colony=many.colony + np.repeat(np.arange(10), len(counts.year)) * counts.colonies)
    seconds = []
    for case in (counts, many):
        seconds.append(min(our_draws(case)[1] for _ in range(3)))
        tracemalloc.start()
        our_draws(case)
        print(f"{case.colonies} colonies: {seconds[-1]:.2f} s, {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB")
        tracemalloc.stop()
    print(f"Ten times the colonies take {seconds[1] / seconds[0]:.1f} times as long.")


if __name__ == "__main__":
    use_one_core()
    penguins = prepare(demersus.load_study("penguin-trend")).setup.counts
    beside_jags(penguins)
    ten_times(penguins)
