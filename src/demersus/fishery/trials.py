"""One chunk of trajectories under every rule, reduced to what performance is measured by."""

import dataclasses
import functools
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from demersus.colony.projection import ByProcess
from demersus.colony.region import Region
from demersus.colony.stacks import by_colony_and_process
from demersus.fishery.coupling import ColonyFutures, PreyLink, start_futures
from demersus.fishery.loop import Fishery, Paths, simulate
from demersus.fishery.tacs import Counts, Rule, RuleError

CountsUnderRule = Callable[[str, Paths, int], Counts]
"""As `loop.CountsOfBirds`, after the rule's name."""


class SimulatedFish(NamedTuple):
    """The stocks in a closed loop with each rule."""

    fishery: Fishery
    rules: Mapping[str, Rule]

    @property
    def years(self) -> np.ndarray:
        return self.fishery.years

    def paths_by_rule(
        self, random: np.random.Generator, rows: range, birds: CountsUnderRule | None = None
    ) -> Iterator[tuple[str, Paths]]:
        fishery = self.fishery.for_rows(rows)
        luck = fishery.luck(len(rows), random)
        for name, rule in self.rules.items():
            try:
                paths = simulate(fishery, rule, luck, functools.partial(birds, name) if birds else None)
            except RuleError as error:
                raise RuleError(name, *error.args) from None
            yield name, paths


class GivenFish(NamedTuple):
    """In place of a closed loop, each rule's paths as they were simulated elsewhere."""

    years: np.ndarray
    rules: Mapping[str, Paths]

    def paths_by_rule(
        self, random: np.random.Generator, rows: range, birds: CountsUnderRule | None = None
    ) -> Iterator[tuple[str, Paths]]:
        for name, paths in self.rules.items():
            yield name, {quantity: values[:, rows] for quantity, values in paths.items()}


class KeyYears(NamedTuple):
    """The years that a colony is judged in, as positions among its fitted and projected years together."""

    reference: int
    report: int
    baseline: slice


class Counting(NamedTuple):
    """How a rule sees the colonies."""

    names: list[str]
    first_year: int
    """Of the fit."""
    sd: float


class Colonies(NamedTuple):
    region: Region
    positions: np.ndarray
    """The mode alone, or posterior draws in random order."""
    links: list[tuple[PreyLink, ...]]
    """For each colony's processes."""
    quantity: str
    noise_code: int
    """A position in `colony.projection.NOISES`."""
    replicates: int
    key_years: KeyYears
    risk_level: float
    counting: Counting

    def positions_for(self, rows: range) -> np.ndarray:
        if len(self.positions) == 1:
            return self.positions
        return self.positions[np.array(rows) % len(self.positions)]

    def futures_shape(self, rows: range) -> tuple[int, int, int]:
        """Years, replicates and trajectories."""
        return len(self.links[0][0].known), self.replicates, len(rows)

    def prey(self, paths: Paths, uniforms: Float[np.ndarray, "year trajectory"]) -> ByProcess:
        by_colony = []
        for links in self.links:
            by_colony.append([link.along(paths, uniforms) for link in links])
        return by_colony_and_process(by_colony)

    @property
    def fished_prey(self) -> list[tuple[int, int]]:
        """The colony and the row of each index that follows the stocks."""
        return [
            (colony, row) for colony, links in enumerate(self.links) for row, link in enumerate(links) if link.factors
        ]

    def shown_prey(self, prey: ByProcess) -> Float[np.ndarray, "year trajectory"]:
        """The first index that follows the stocks, or 0 if none does."""
        return np.asarray(prey[self.fished_prey[0]]) if self.fished_prey else np.zeros(prey.shape[2:])


class Closure(NamedTuple):
    """What a closure multiplies a colony's rates by."""

    colony: int
    closed: Float[np.ndarray, " year"]
    """1 in the projected years that are closed, and 0 in others."""
    ratios: Float[np.ndarray, "draw process"]

    def gains(self, prey: ByProcess, rows: range) -> Float[np.ndarray, "colony process year trajectory"]:
        """For the colonies, years and trajectories of `prey`. Each trajectory keeps one draw for all its years."""
        draws = np.array(rows) % len(self.ratios)
        changes = self.ratios[draws].T - 1
        gains = np.ones((len(prey), len(changes), *prey.shape[2:]))
        gains[self.colony] += self.closed[:, None] * changes[:, None]
        return gains


class Trials(NamedTuple):
    fish: SimulatedFish | GivenFish
    colonies: Colonies
    closures: Mapping[str, Closure] = {}
    """By rule, for those that have one."""


def run_trials(trials: Trials, random: np.random.Generator, rows: range) -> dict[str, np.ndarray]:
    """Arrays by trajectory and rule. Those of fish go on by year, and those of birds as `_colony_arrays` says."""
    colonies = trials.colonies
    for_fish, for_shares, for_birds, for_counts = random.spawn(4)
    seed = int(for_birds.integers(2**31))
    futures, fitted_sizes = start_futures(
        colonies.region, colonies.positions_for(rows), seed, colonies.quantity, colonies.futures_shape(rows)
    )
    uniforms = for_shares.random((len(trials.fish.years), len(rows)))[::-1]
    birds = _Birds(trials, rows, futures, fitted_sizes, uniforms, for_counts)
    # Each replicate would have counts of its own, and so need fish of its own.
    counts = birds.counts_before if colonies.replicates == 1 else None
    running = []
    for rule, paths in trials.fish.paths_by_rule(for_fish, rows, counts):
        # JAX returns at once, so the birds run while the next rule's fish do.
        prey, sizes = birds.prey_and_sizes(rule, paths)
        running.append((paths | {"prey": colonies.shown_prey(prey)}, sizes))
    return _stacked([_rule_arrays(colonies, paths, fitted_sizes, np.asarray(sizes)) for paths, sizes in running])


@dataclasses.dataclass
class _Birds:
    """The colonies of one chunk, with all their random numbers."""

    trials: Trials
    rows: range
    futures: ColonyFutures
    fitted: Float[np.ndarray, "colony year 1 position"]
    uniforms: Float[np.ndarray, "year trajectory"]
    for_counts: np.random.Generator

    def prey_and_sizes(self, rule: str, paths: Paths) -> tuple[ByProcess, Any]:
        colonies, closure = self.trials.colonies, self.trials.closures.get(rule)
        prey = colonies.prey(paths, self.uniforms)
        gains = closure.gains(prey, self.rows) if closure else None
        return prey, self.futures.sizes(prey, colonies.quantity, colonies.noise_code, gains)

    def counts_before(self, rule: str, paths: Paths, year: int) -> Counts:
        """The whole future is run again. Its later years meet fish that are not yet simulated, and are cut off."""
        counting, future = self.trials.colonies.counting, np.asarray(self.prey_and_sizes(rule, paths)[1])[:, :, 0]
        fitted = np.broadcast_to(self.fitted[:, :, 0], (*self.fitted.shape[:2], len(self.rows)))
        counts = np.concatenate([fitted, future], axis=1) * self._errors
        return dict(zip(counting.names, counts[:, : max(year - counting.first_year, 1)], strict=True))

    @functools.cached_property
    def _errors(self) -> Float[np.ndarray, "colony year trajectory"]:
        colonies = self.trials.colonies
        shape = (self.fitted.shape[1] + colonies.futures_shape(self.rows)[0], len(self.fitted), len(self.rows))
        return np.exp(colonies.counting.sd * self.for_counts.standard_normal(shape)[::-1]).swapaxes(0, 1)


def _rule_arrays(colonies: Colonies, paths: Paths, fitted: np.ndarray, future: np.ndarray) -> dict[str, np.ndarray]:
    """In single precision, which halves the memory of a long run."""
    fish = {name: values.T for name, values in paths.items() if not name.endswith("_recruits")}
    birds = _stacked([_colony_arrays(colonies, *sizes) for sizes in zip(fitted, future, strict=True)])
    return {name: values.astype(np.float32) for name, values in (fish | birds).items()}


def _colony_arrays(
    colonies: Colonies,
    fitted: Float[np.ndarray, "fitted_year 1 position"],
    future: Float[np.ndarray, "year replicate trajectory"],
) -> dict[str, np.ndarray]:
    """One colony's sizes and risk, with the trajectory as the first axis.

    `median` is over replicates, by year, and `first` is the first replicate; `report` has all in the report year.
    """
    key_years = colonies.key_years
    future_reference = key_years.reference - len(fitted)
    if future_reference < 0:
        reference_sizes = np.broadcast_to(fitted[key_years.reference], future.shape[1:])
    else:
        reference_sizes = future[future_reference]
    lowest_sizes = future[max(future_reference, 0) :].min(axis=0)
    has_fallen = (lowest_sizes < colonies.risk_level * reference_sizes) | (lowest_sizes == 0)
    return {
        "median": _median_over_replicates(future).T,
        "first": future[:, 0].T,
        "report": future[key_years.report - len(fitted)].T,
        "reference": np.median(reference_sizes, axis=0),
        "baseline": np.broadcast_to(fitted[key_years.baseline].mean(axis=(0, 1)), future.shape[2:]),
        "risk": has_fallen.mean(axis=0),
    }


def _median_over_replicates(
    sizes: Float[np.ndarray, "year replicate trajectory"],
) -> Float[np.ndarray, "year trajectory"]:
    """Sorting along a contiguous axis is faster than `np.median`."""
    replicates = sizes.shape[1]
    ordered = np.sort(sizes.transpose(0, 2, 1).astype(np.float32, order="C"))
    return ordered[..., [(replicates - 1) // 2, replicates // 2]].mean(axis=-1)


def _stacked(parts: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """The parts become the second axis of each array."""
    return {name: np.stack([part[name] for part in parts], axis=1) for name in parts[0]}
