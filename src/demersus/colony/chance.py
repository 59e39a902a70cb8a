"""How the chances of a year become numbers of birds: as expected, with a smooth stand-in for luck, or bird by bird.

Within a year, every array is by colony and then by age.
"""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, UInt

from demersus.inference.counts import binomial_quantile, poisson_quantile
from demersus.inference.scrambling import normals_from, seed_at

_TINY = 1e-12
_AGE_AXIS = -1
_FRACTION_OF_A_BIRD = 0.1
"""Below about this, luck fades. Otherwise a dying colony's logarithm would plunge, and no sampler could follow."""
FEWEST_STEERED = 1e-3
"""Below so many breeders a push grows no further."""


class Birds(NamedTuple):
    """Females at a census, from age 1 to the plus group."""

    on_time: Float[Any, "colony age"]
    """Those too young to breed, and those that have started."""
    late: Float[Any, "colony age"] | None = None
    """Those old enough to breed that have not started. None where all start at one age."""

    @property
    def all(self) -> Array:
        return self.on_time if self.late is None else self.on_time + self.late


class Counter(Protocol):
    def some(self, birds: Array, chance: Array) -> Array:
        """Those of the birds to which a thing happens."""

    def born(self, mean: Array) -> Array:
        """Births or arrivals."""

    def shared(self, birds: Array, shares: Float[Array, "colony to age"]) -> Float[Array, "colony to age"]:
        """The birds, split in these shares."""


class Chance(Protocol):
    def nesting(self, started: Array, breeding: Array) -> Array:
        """Those that nest this year."""

    def after(self, next_census: Callable[[Counter], Birds]) -> Birds:
        """The birds after a year's births, deaths and moves."""

    def starting(self, waiting: Array, first_breeding: Array) -> tuple[Array, Array]:
        """Those that start to breed, and those that do not."""


class Expected(NamedTuple):
    """No demographic noise, so that birds may be fractions. It is its own `Counter`."""

    def some(self, birds: Array, chance: Array) -> Array:
        return birds * chance

    def born(self, mean: Array) -> Array:
        return mean

    def shared(self, birds: Array, shares: Array) -> Array:
        return birds[:, None] * shares

    def nesting(self, started: Array, breeding: Array) -> Array:
        return started * breeding

    def after(self, next_census: Callable[[Counter], Birds]) -> Birds:
        return next_census(self)

    def starting(self, waiting: Array, first_breeding: Array) -> tuple[Array, Array]:
        return waiting * first_breeding, waiting * (1 - first_breeding)


class _Squared:
    """Counts by how much the variance of a class falls short of its mean: n p^2 for a binomial, and 0 for a Poisson."""

    def some(self, birds: Array, chance: Array) -> Array:
        return birds * chance**2

    def born(self, mean: Array) -> Array:
        return jnp.zeros_like(mean)

    def shared(self, birds: Array, shares: Array) -> Array:
        return birds[:, None] * shares**2


class Steering(NamedTuple):
    """A push on each year's luck, by how far the breeders are from an aim. `steering.py` says why."""

    log_aim: Float[Any, " colony"]
    gain: Float[Any, " colony"]

    def push(self, breeders: Array) -> Array:
        return self.gain * (self.log_aim - jnp.log(jnp.maximum(breeders, FEWEST_STEERED)))


class Smooth(NamedTuple):
    """For fits. Each class of birds is lognormal, with the mean and variance that whole birds would have.

    The fields are standard normal random effects. Classes are independent, which for movement leaves out that one
    colony's gain is another's loss.
    """

    of_on_time: Float[Any, "colony age"]
    of_late: Any = None
    of_starting: Any = None
    of_nesting: Float[Any, "colony 1"] | None = None

    def nesting(self, started: Array, breeding: Array) -> Array:
        expected = started * breeding
        if self.of_nesting is None:
            return expected
        mean = expected.sum(axis=_AGE_AXIS, keepdims=True)
        variance = (expected * (1 - breeding)).sum(axis=_AGE_AXIS, keepdims=True)
        return expected * _luck(mean, variance, self.of_nesting)

    def after(self, next_census: Callable[[Counter], Birds]) -> Birds:
        def drawn(mean: Array, shortfall: Array, effect: Array) -> Array:
            return mean * _luck(mean, mean - shortfall, effect)

        effects = Birds(self.of_on_time, self.of_late)
        birds: Birds = jax.tree.map(drawn, next_census(Expected()), next_census(_Squared()), effects)
        return birds

    def starting(self, waiting: Array, first_breeding: Array) -> tuple[Array, Array]:
        starting, staying = Expected().starting(waiting, first_breeding)
        variance = starting * (1 - first_breeding)
        return (
            starting * _luck(starting, variance, self.of_starting),
            staying * _luck(staying, variance, -self.of_starting),
        )


def _luck(mean: Array, variance: Array, effect: Array) -> Array:
    """A lognormal factor whose mean is 1."""
    log_variance = jnp.log1p(jnp.maximum(variance, 0) / (mean**2 + _FRACTION_OF_A_BIRD**2)) + _TINY**2
    return jnp.exp(jnp.sqrt(log_variance) * effect - log_variance / 2)


class Whole(NamedTuple):
    """For projections: binomial deaths and Poisson births.

    Every number is a quantile, at a point that the seed alone sets. So scenarios that share seeds have the same luck.
    """

    seed: UInt[Any, " 1"]

    def nesting(self, started: Array, breeding: Array) -> Array:
        return self._counter(0).some(started, breeding)

    def after(self, next_census: Callable[[Counter], Birds]) -> Birds:
        return next_census(self._counter(1))

    def starting(self, waiting: Array, first_breeding: Array) -> tuple[Array, Array]:
        starting = self._counter(2).some(waiting, first_breeding)
        return starting, waiting - starting

    def _counter(self, stage: int) -> "_Drawing":
        return _Drawing(self.seed[0], stage)


class _Drawing:
    """Each use takes the next random numbers."""

    _MOST_USES = 1000

    def __init__(self, seed: Array, stage: int) -> None:
        self._seed, self._uses = seed, itertools.count(stage * self._MOST_USES)

    def _normals(self, shape: tuple[int, ...]) -> Array:
        return normals_from(seed_at(self._seed, next(self._uses)), shape)

    def some(self, birds: Array, chance: Array) -> Array:
        return binomial_quantile(self._normals(birds.shape), birds, chance)

    def born(self, mean: Array) -> Array:
        return poisson_quantile(self._normals(mean.shape), mean)

    def shared(self, birds: Array, shares: Array) -> Array:
        """One destination after another takes its part of the birds that are left."""

        def take(left: Array, destination: tuple[Array, Array]) -> tuple[Array, Array]:
            taken = binomial_quantile(destination[0], left, destination[1])
            return left - taken, taken

        by_destination = jnp.swapaxes(shares, 0, 1)
        share_left = jax.lax.cumsum(by_destination, reverse=True)
        of_those_left = by_destination / jnp.where(share_left > 0, share_left, 1)
        _, taken = jax.lax.scan(take, birds, (self._normals(by_destination.shape), of_those_left))
        return jnp.swapaxes(taken, 0, 1)


def rounded(birds: Birds, uniforms: Float[Array, " colony"]) -> Birds:
    """Whole birds with the same expected numbers. From the oldest down, no total is out by a whole bird."""

    def whole(numbers: Array) -> Array:
        older = jnp.floor(jax.lax.cumsum(numbers, axis=1, reverse=True) + uniforms[:, None])
        return -jnp.diff(older, axis=1, append=0)

    whole_birds: Birds = jax.tree.map(whole, birds)
    return whole_birds
