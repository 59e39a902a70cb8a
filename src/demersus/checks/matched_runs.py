"""Futures of the colonies with and without impacts. In each run, every scenario has the same inputs and luck."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from demersus.checks.draws import state_at
from demersus.colony.impacts import Change, Deaths, Impact
from demersus.colony.projection import ByProcess, Noise, noise_of_runs, run_future
from demersus.colony.region import Region
from demersus.inference.points import at_points
from demersus.inference.pytree import pytree, static

ByScenarioAndAge = Float[Any, "scenario age_from_0"]
_SIDE_BY_SIDE = 8
"""Runs at once, where JAX compiles them. One at a time is slower, and so are hundreds."""


class Amounts(NamedTuple):
    """The size of every impact in one run. A scenario that leaves a rate alone has times 1 and less 0."""

    times: dict[str, ByScenarioAndAge]
    less: dict[str, ByScenarioAndAge]
    deaths: Float[Any, " scenario"] | None

    def multiplied(self, multiple: float) -> "Amounts":
        """Each impact as if it were this many times as large."""
        times = {rate: 1 + multiple * (factor - 1) for rate, factor in self.times.items()}
        return Amounts(times, *jax.tree.map(lambda amount: multiple * amount, (self.less, self.deaths)))


class Reach(NamedTuple):
    """Where and when the impacts act: 1 or 0."""

    years: Float[Any, "scenario colony year"]
    """The fitted years, and then the future ones."""
    ages_of_deaths: ByScenarioAndAge


class Sizes(NamedTuple):
    breeders: Float[Any, "... scenario colony year"]
    pairs: Float[Any, "... scenario colony year"]


@pytree
class Matching:
    """What is the same in all runs."""

    region: Region
    reach: Reach
    prey: ByProcess
    kind_of_noise: int
    key: Array
    mode: Any
    """As `state_at` takes it."""
    acts_in_the_fit: bool = static()
    """Whether an impact starts in the last fitted year, whose rates lead to the first projected census."""


def matched_runs(matching: Matching, positions: np.ndarray, amounts: Amounts) -> Sizes:
    """The runs are the first axis. A run's luck depends on its number alone."""
    luck = noise_of_runs(matching.region, matching.key, np.arange(len(positions)), matching.prey.shape[-1])
    sizes: Sizes = at_points(_one_run, matching, (positions, amounts, luck), side_by_side=_SIDE_BY_SIDE)
    return sizes


def _one_run(matching: Matching, run: tuple[Array, Amounts, Noise]) -> Sizes:
    region, future_years = matching.region, matching.prey.shape[-1]
    position, amounts, noise = run

    def under(amounts: Amounts, reach: Reach) -> Sizes:
        past = impact_of(amounts, reach, slice(-future_years)) if matching.acts_in_the_fit else None
        state = state_at(region, position, matching.mode, past)
        impact = impact_of(amounts, reach, slice(-future_years, None))
        trajectory, _ = run_future(region, state, matching.prey, noise, matching.kind_of_noise, impact=impact)
        return Sizes(trajectory.breeders, trajectory.pairs)

    return jax.vmap(under)(amounts, matching.reach)


def impact_of(amounts: Amounts, reach: Reach, years: slice) -> Impact | None:
    """Of one scenario."""
    acts = reach.years[:, years, None]
    changes = {rate: Change(1 + acts * (times - 1), acts * amounts.less[rate]) for rate, times in amounts.times.items()}
    if amounts.deaths is None:
        return Impact(changes) if changes else None
    return Impact(changes, Deaths(acts * amounts.deaths, jnp.ones_like(acts) * reach.ages_of_deaths))
