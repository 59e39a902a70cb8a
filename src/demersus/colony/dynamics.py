"""The yearly step, which fitting, simulating and projecting all share."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Scalar

LEAST_SPARED = 1e-3
"""Below this share of birds left alive by an event, a smooth floor keeps the colony positive."""


class Rates(NamedTuple):
    """What happens to the colony in each year."""

    survival: Float[Array, " year"]
    recruitment: Float[Array, " year"]
    """Females that reach the next 1 January, for each female of breeding age."""
    removals: Float[Array, " year"]
    """Females killed by events, as the number on 1 January that those deaths stand for."""
    immigrants: Float[Array, "year age"]
    """Arrivals during the year, by their age on the next 1 January."""


class Trajectory(NamedTuple):
    """The colony in each year. Observations are functions of this."""

    numbers: Float[Array, "year age"]
    """Females on 1 January. The first column is age 1 and the last is the plus group."""
    breeders: Float[Array, " year"]
    survival: Float[Array, " year"]
    spared: Float[Array, " year"]
    """The share of birds that the year's events leave alive."""


def initial_numbers(log_size: Scalar, decay: Scalar, plus_group: int) -> Float[Array, " age"]:
    """N_a = N0 exp(-a decay), with the plus group holding the sum of the rest of that series (eq. 1)."""
    numbers = jnp.exp(log_size - decay * jnp.arange(1, plus_group + 1))
    return jnp.append(numbers[:-1], numbers[-1] / -jnp.expm1(-decay))


def step(numbers: Float[Array, " age"], rates: Rates, maturity: Float[Array, " age"]) -> tuple[Array, Scalar]:
    """Next year's numbers from one year's rates (eqs. 2 and 3), and the share that events spared."""
    spared = 1 - rates.removals / numbers.sum()
    spared = jnp.where(spared > LEAST_SPARED, spared, LEAST_SPARED / (2 - jnp.minimum(spared / LEAST_SPARED, 1)))
    survivors = numbers * spared * rates.survival
    recruits = rates.recruitment * (maturity * numbers).sum()
    aged = jnp.concatenate([recruits[None], survivors[:-2], survivors[-2:-1] + survivors[-1:]])
    return aged + rates.immigrants, spared


def run_years(first: Float[Array, " age"], rates: Rates, maturity: Float[Array, " age"]) -> tuple[Trajectory, Array]:
    """The colony in each year of `rates`, and its numbers on the 1 January after the last."""

    def advance(numbers: Array, year: Rates) -> tuple[Array, Any]:
        following, spared = step(numbers, year, maturity)
        return following, (numbers, spared)

    after, (numbers, spared) = jax.lax.scan(advance, first, rates)
    return Trajectory(numbers, (numbers * maturity).sum(axis=1), rates.survival, spared), after
