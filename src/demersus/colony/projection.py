"""Colonies after their last fitted year, under given prey.

Where `Region.broadcasts`, many futures can go at once. Their axes come after all others, and the state must broadcast
against them.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from demersus.colony.chance import Chance, Expected, Whole, rounded
from demersus.colony.dynamics import Trajectory, Years
from demersus.colony.impacts import Impact
from demersus.colony.observation import Observation
from demersus.colony.process import Realised
from demersus.colony.rates import Rates
from demersus.colony.region import Region, State, keys_of
from demersus.colony.stacks import Labelled
from demersus.colony.vitals import NOISES, Future, VitalInputs, Vitals
from demersus.inference.pytree import over_rows
from demersus.inference.scrambling import seeds_from

__all__ = [
    "NOISES",
    "ByProcess",
    "Noise",
    "future_noise",
    "future_rates",
    "noise_of_runs",
    "prey_met",
    "project",
    "projected_series",
    "run_future",
]

ByProcess = Float[Any, "colony process year ..."]
"""Such as the prey index that each process meets in each future year."""


class Noise(NamedTuple):
    """The random numbers of one future, or of many."""

    of_rates: list[Any]
    """By stack of vitals."""
    seeds: Array | None = None
    """Of each year's demographic noise, if the study has that."""
    rounding: Array | None = None
    """By colony, for making its first birds whole."""


def future_noise(region: Region, key: Array, shape: tuple[int, ...]) -> Noise:
    """`shape` starts with the years. Scenarios that share these random numbers differ in prey or impact alone."""

    def noise_of(vitals: Vitals, keys: Array) -> Any:
        return vitals.source.noise(key, keys, shape)

    most_processes = max(1, *(len(stack.parts.processes) for stack in region.vitals))
    keys = jax.random.split(key, (region.colonies, most_processes))
    of_rates = [over_rows(noise_of)(stack.parts, keys_of(stack, keys)) for stack in region.vitals]
    if not region.whole_birds:
        return Noise(of_rates)
    for_seeds, for_rounding = jax.random.split(jax.random.fold_in(key, 2**31 - 1))
    rounding = jax.random.uniform(for_rounding, (region.colonies, *shape[1:]))
    return Noise(of_rates, seeds_from(jax.random.bits(for_seeds, dtype=jnp.uint64), (1, *shape)), rounding)


@functools.partial(jax.jit, static_argnames="years")
def noise_of_runs(region: Region, key: Array, numbers: Array, years: int) -> Noise:
    """With the run as a first axis. A run's random numbers depend on its number alone."""
    noise: Noise = jax.lax.map(lambda number: future_noise(region, jax.random.fold_in(key, number), (years,)), numbers)
    return noise


def project(
    region: Region,
    state: State,
    prey: ByProcess,
    noise: Noise | None = None,
    kind: Array | int = 0,
    gains: ByProcess | None = None,
    impact: Impact | None = None,
) -> list[Labelled]:
    """Every yearly quantity of the years that `run_future` runs."""
    return projected_series(region, state, *run_future(region, state, prey, noise, kind, gains, impact))


def projected_series(region: Region, state: State, trajectory: Trajectory, of_rates: list[Labelled]) -> list[Labelled]:
    observed = region.observe(_projected_series, state.estimates, trajectory)
    return [region.sizes(trajectory), *of_rates, *region.of_rates(trajectory), *observed]


def run_future(
    region: Region,
    state: State,
    prey: ByProcess,
    noise: Noise | None = None,
    kind: Array | int = 0,
    gains: ByProcess | None = None,
    impact: Impact | None = None,
) -> tuple[Trajectory, list[Labelled]]:
    """The colonies and their processes in future years, which have no events but movement that has no last year.

    Without `noise` the random effects are zero, and birds are as expected. `kind` is a position in `NOISES`. A
    closure's `gains` multiply each process's rate, up to its maximum. Give those or an `impact`, not both.
    """
    series, rates, closures = future_rates(region, state, prey, noise, kind, gains)
    return _run(region, state, Years(rates, impact=impact or closures), noise), series


def future_rates(
    region: Region,
    state: State,
    prey: ByProcess,
    noise: Noise | None = None,
    kind: Array | int = 0,
    gains: ByProcess | None = None,
) -> tuple[list[Labelled], Rates, Impact | None]:
    """The processes of those years, their rates before density dependence, and what the gains have yet to do."""

    def future_of(vitals: Vitals, inputs: VitalInputs, fitted: tuple[Realised, ...], *given: Any) -> Any:
        prey, noise, gains = given
        return vitals.future(inputs, fitted, Future(prey, noise, kind, gains))

    by_stack = []
    for number, stack in enumerate(region.vitals):
        given = (stack.from_colonies(prey), noise.of_rates[number] if noise else None, stack.from_colonies(gains))
        by_stack.append(stack.map(future_of, state.estimates, state.processes[number], *given))
    series, rates, closures = zip(*by_stack, strict=True)
    labelled = [stack.labelled(by_name) for stack, by_name in zip(region.vitals, series, strict=True)]
    return labelled, region.joined_rates(rates), region.joined(closures)


def prey_met(region: Region, state: State, prey: ByProcess, noise: Noise, kind: Array | int) -> list[Array]:
    """By stack of vitals: the prey of those years, with any that was left to chance filled in."""

    def prey_of(vitals: Vitals, inputs: VitalInputs, prey: Array, noise: Any) -> Array:
        return vitals.source.future_prey(inputs.values, Future(prey, noise, kind, None))

    by_stack = zip(region.vitals, noise.of_rates, strict=True)
    return [stack.map(prey_of, state.estimates, stack.from_colonies(prey), its_noise) for stack, its_noise in by_stack]


def _run(region: Region, state: State, years: Years, noise: Noise | None) -> Trajectory:
    axes_of_futures = years.rates.survival.shape[3:]
    first = jax.tree.map(lambda birds: jnp.broadcast_to(birds, birds.shape[:2] + axes_of_futures), state.birds_after)
    chance: Chance = Expected()
    if noise is not None and noise.rounding is not None:
        first, chance = rounded(first, noise.rounding), Whole(noise.seeds)
    trajectory, _ = region.run(state.estimates, first, years._replace(chance=chance), future=True)
    return trajectory


def _projected_series(observation: Observation, inputs: dict[str, Array], colony: Trajectory) -> dict[str, Array]:
    return observation.projected(inputs, colony)
