"""What the colonies need to stop declining, at each draw of a study's uncertainty."""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Int

from demersus.checks.draws import state_at
from demersus.checks.matched_runs import Amounts, Reach, impact_of
from demersus.colony.growth import mean_over_years
from demersus.colony.projection import ByProcess, Noise, future_noise, future_rates
from demersus.colony.rates import Rates
from demersus.colony.recovery import Group, Needs, geometric_mean_over_years, needs_by_place
from demersus.colony.region import Region, State
from demersus.inference.points import at_points

_SIMULATED_YEARS = 500
"""For a study without observations. Each is used a second time, with its random effects reversed."""
_FEWEST = 1e-30


class Basis(NamedTuple):
    """What is the same at all draws."""

    region: Region
    mode: Any
    """As `state_at` takes it."""
    years: Int[Any, " year"]
    """The places among the fitted years of those whose rates are averaged."""
    key: Array
    """For the years that are simulated if none was fitted."""
    prey: ByProcess
    """For those years too, but only its colonies and indices count."""


class AtMeans(NamedTuple):
    geometric: Group
    arithmetic: Group
    with_impacts: Rates | None
    """By colony and then by impact."""


def mean_rates(basis: Basis, reach: Reach | None, positions: Any, amounts: Amounts | None) -> AtMeans:
    """The draws are the first axis. `reach` has one year, in which every impact acts."""
    at_means: AtMeans = at_points(_at_draw, (basis, reach), (positions, amounts))
    return at_means


@jax.jit
def needs_at(groups: Group, with_impacts: Rates | None = None) -> Needs:
    """By draw, and then by colony and their total."""
    return jax.vmap(needs_by_place)(groups, with_impacts)


def _at_draw(fixed: tuple[Basis, Reach | None], draw: tuple[Array, Amounts | None]) -> AtMeans:
    (basis, reach), (position, amounts) = fixed, draw
    region = basis.region
    state = state_at(region, position, basis.mode)
    past = state.trajectory
    if region.has_history:
        rates = jax.tree.map(lambda array: array[:, basis.years], past.rates)
    else:
        rates = _simulated_rates(basis, state)
    sizes = (past.breeders[:, basis.years].mean(axis=1), jnp.maximum(past.breeders[:, -1], _FEWEST))
    group = Group(geometric_mean_over_years(rates), region.maturity, *sizes)

    def under(amounts: Amounts, reach: Reach) -> Rates:
        impact = jax.tree.map(lambda array: array[:, 0], impact_of(amounts, reach, slice(None)))
        females = past.numbers[:, -1]
        started = (females if past.late is None else jnp.maximum(females - past.late[:, -1], 0)) * group.maturity
        changed: Rates = impact.applied(group.rates, females, started)
        return changed

    with_impacts = None if amounts is None or reach is None else jax.vmap(under, out_axes=1)(amounts, reach)
    return AtMeans(group, group._replace(rates=mean_over_years(rates)), with_impacts)


def _simulated_rates(basis: Basis, state: State) -> Rates:
    """At the colonies' first size, with covariates at the means of their tables. All draws meet the same years."""
    region = basis.region
    noise = future_noise(dataclasses.replace(region, whole_birds=False), basis.key, (_SIMULATED_YEARS,))

    def and_reversed(numbers: Array) -> Array:
        is_effect = jnp.issubdtype(numbers.dtype, jnp.floating)
        return jnp.concatenate([numbers, -numbers if is_effect else numbers], axis=-1)

    prey = jnp.full((*basis.prey.shape[:2], 2 * _SIMULATED_YEARS), jnp.nan)
    _, rates, _ = future_rates(region, state, prey, Noise(jax.tree.map(and_reversed, noise.of_rates)))
    breeders = state.trajectory.breeders[:, 0]
    return jax.vmap(lambda of_year: of_year.at_size(breeders), in_axes=1, out_axes=1)(rates)
