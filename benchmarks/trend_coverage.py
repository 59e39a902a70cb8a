"""How often the 95% intervals of a total's change hold the truth, on simulated counts. docs/trend.md has the table."""

from typing import NamedTuple

import numpy as np

from demersus.trend.change import Windows, carried_on, sizes, under_ceiling
from demersus.trend.kalman import Counts
from demersus.trend.posterior import Priors, draw_spreads, paths_in_chunks

COLONIES, YEARS, SIMULATIONS, DRAWS = 10, 31, 100, 400
WINDOWS = Windows(0, YEARS - 1, YEARS - 1)


class World(NamedTuple):
    sd_of_drifts: float = 0
    walk_sd: float = 0.1
    shared_sd: float = 0
    seldom_counted: int = 0


WORLDS = {
    "Are alike": World(),
    "Include four small ones with 2 to 6 counts": World(seldom_counted=4),
    "Keep unlike drifts, with an SD of 0.04": World(sd_of_drifts=0.04),
    "Share steps with an SD of 0.1, and have 0.05 apart": World(walk_sd=0.05, shared_sd=0.1),
}


def simulate(world: World, rng: np.random.Generator) -> tuple[Counts, np.ndarray]:
    """The counts, and the true log total in each year, past and future."""
    steps = rng.normal(rng.normal(-0.03, world.sd_of_drifts, COLONIES), world.walk_sd, (len(WINDOWS.years), COLONIES))
    log_size = np.cumsum(steps + rng.normal(0, world.shared_sd, (len(steps), 1)), axis=0)
    log_size += rng.normal(7, 1, COLONIES) - log_size[YEARS // 2]
    seen = rng.random((YEARS, COLONIES)) < 0.8
    seen[[0, -1]] = True
    for colony in range(world.seldom_counted):
        log_size[:, colony] -= 1.5
        seen[:, colony] = np.isin(np.arange(YEARS) - rng.integers(YEARS - 5), range(rng.integers(2, 7)))
    year, colony = np.nonzero(seen)
    count = rng.lognormal(log_size[year, colony], 0.18)
    return Counts(colony, year, count, np.full(len(year), 0.15**2)), np.log(sizes(log_size).sum(axis=1))


def covered(counts: Counts, truth: np.ndarray, rng: np.random.Generator) -> list[bool]:
    """A2 and then A3, each as a sum and as a whole."""
    spreads = draw_spreads(counts, Priors(), DRAWS, rng)
    ((_, paths),) = paths_in_chunks(counts, spreads, 1, WINDOWS.years, rng)
    colonies = zip(paths.log_size.swapaxes(0, 1), *counts.spans(), strict=True)
    held = np.log(sum(sizes(under_ceiling(path, slice(first, last + 1))) for path, first, last in colonies))
    totals = (np.log(sizes(paths.log_size).sum(axis=1)), carried_on(held, slice(0, YEARS), spreads.walk, rng))
    true, ways = WINDOWS.changes(truth[:, None]), [WINDOWS.changes(total) for total in totals]
    ranks = [np.mean(way[name].percent < true[name].percent) for name in ("base", "A3") for way in ways]
    return [0.025 < rank < 0.975 for rank in ranks]


if __name__ == "__main__":
    print("| The colonies | A2, sum | A2, whole | A3, sum | A3, whole |\n|---|---|---|---|---|")
    for name, world in WORLDS.items():
        rng = np.random.default_rng(1)
        shares = np.mean([covered(*simulate(world, rng), rng) for _ in range(SIMULATIONS)], axis=0)
        print("|", " | ".join([name, *(f"{share:.0%}" for share in shares)]), "|")
