"""The stage-structured projection of Table S2, as a case of the colony model's yearly step.

The paper's census follows breeding, so its juveniles take the place of age 1, and its breeders are the plus group. The
runs take the place of colonies, between which no bird moves.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from demersus.colony.ages import LifeTable
from demersus.colony.chance import Birds, Counter, Expected
from demersus.colony.dynamics import Years, step
from demersus.colony.rates import Rates

Draws = Float[np.ndarray, " run"]
_MOST_BIRTHS = 1e15
"""NumPy cannot draw a Poisson number whose mean is much larger."""


class StageRates(NamedTuple):
    """The stages are juveniles, some immature years, and breeders."""

    adult_survival: Draws
    juvenile_survival: Draws
    fecundity: Draws
    """Female fledglings at the next census for each breeder now, so it includes her own survival."""

    def by_age(self, stages: int) -> Rates:
        survival = np.column_stack([self.juvenile_survival, *[self.adult_survival] * (stages - 1)])
        ones = np.ones((len(survival), 1))
        return Rates(survival, first_year_survival=ones, fledging=self.fecundity[:, None], female_share=ones)


def _maturity(stages: int) -> np.ndarray:
    return np.eye(stages)[-1]


def growth_rate(rates: StageRates, stages: int) -> Draws:
    """The leading eigenvalue of the Leslie matrix."""
    return np.asarray(_growth_rates(rates.by_age(stages), _maturity(stages)))


@jax.jit
def _growth_rates(rates: Rates, maturity: Array) -> Array:
    return jax.vmap(lambda of_run: LifeTable.of(of_run, maturity, jnp.zeros(())).growth())(rates)


def project(
    rates: StageRates, start: list[int], years: int, random: np.random.Generator
) -> Int[np.ndarray, "run year stage"]:
    """Binomial survival and Poisson births, from the first year's numbers."""
    year = Years(rates.by_age(len(start)), chance=_UnmatchedLuck(random))
    censuses = [Birds(np.tile(np.array(start, float), (len(rates.fecundity), 1)))]
    for _ in range(years - 1):
        censuses.append(step(censuses[-1], year, _maturity(len(start))[None])[0])
    return np.stack([birds.all for birds in censuses], axis=1).astype(int)


class _UnmatchedLuck:
    """A `Chance` in which deaths and births are drawn afresh, so that each scenario has other luck, as in the paper."""

    nesting, starting, shared = Expected().nesting, Expected().starting, Expected().shared

    def __init__(self, random: np.random.Generator) -> None:
        self._random = random

    def after(self, next_census: Callable[[Counter], Birds]) -> Birds:
        return next_census(self)

    def some(self, birds: Array, chance: Array) -> Array:
        return jnp.asarray(self._random.binomial(np.asarray(birds, int), chance), float)

    def born(self, mean: Array) -> Array:
        return jnp.asarray(self._random.poisson(np.minimum(mean, _MOST_BIRTHS)), float)


def beta_draws(mean: float, sd: float, count: int, random: np.random.Generator) -> Draws:
    if not sd:
        return np.full(count, mean)
    concentration = mean * (1 - mean) / sd**2 - 1
    return random.beta(mean * concentration, (1 - mean) * concentration, count)
