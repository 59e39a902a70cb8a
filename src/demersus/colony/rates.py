"""The vital rates of a colony in each year, however the study gave them.

Shapes are given for one colony. In a region the colony is a further axis before them, and within a year the year is
left out. Any axes for many futures at once come last. An axis of age has length 1 if the rate is alike at all ages.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from demersus.colony.covariates import Covariate
from demersus.inference.pytree import pytree, static, with_trailing_axes

RATES = ("survival", "fledging", "first_breeding", "breeding", "immigration", "movement")
"""As a study names them. Its survival includes that of the first year, as age 0."""
WHEN_ABSENT = {
    "breeding": 1.0,
    "first_breeding": 1.0,
    "immigration": 0.0,
    "movement": 0.0,
    "crowding": 0.0,
}
"""What each rate amounts to in a colony that lacks it."""
MONTHS = 12
LEAST_SPARED = 1e-3
"""Below this share of birds left alive by an event, a smooth floor keeps the colony positive."""
_MOST_EFFECT_OF_SIZE = 20.0
"""On the link's scale. Where a rate rises with size, a run that soars would otherwise overflow and void the median."""
_LEAST_BREEDERS = 1e-9
"""Stands for a colony that has died out, whose size has no logarithm and no negative power."""

ByAge = Float[Any, "year age"]
"""From age 1 to the plus group."""
Yearly = Float[Any, "year 1"]


@pytree
class Density:
    """One term of a formula that has the colony's own size in it."""

    field: str = static()
    """Of `Rates`."""
    size: Covariate
    slope: Float[Array, "year ..."]
    """On the scale of the rate's link, in the shape of the rate."""
    room: Yearly
    """1 over the rate's maximum, which is 0 if it has none."""

    def applied(self, rate: Array, breeders: Array) -> Array:
        """Adding to a logit multiplies the odds. Those of a move are against staying."""
        size = self.size.value(jnp.maximum(breeders, _LEAST_BREEDERS))
        effect = self.slope * with_trailing_axes(size, self.slope.ndim)
        factor = jnp.exp(jnp.minimum(effect, _MOST_EFFECT_OF_SIZE))
        growth = rate * (factor - 1)
        if self.field == "movement":
            return rate * factor / (1 + growth.sum(axis=-2, keepdims=True))
        return rate * factor / (1 + growth * self.room)


class Rates(NamedTuple):
    """A rate of one year acts between its census and the next. None stands for the value in `WHEN_ABSENT`."""

    survival: ByAge
    first_year_survival: Yearly
    """From fledging to the next census."""
    fledging: ByAge
    """Chicks of both sexes for each pair, by the mother's age."""
    female_share: Yearly
    breeding: ByAge | None = None
    """The share of those that have started which nest."""
    first_breeding: ByAge | None = None
    """The chance that a bird which has never bred has started by the next census, by its age then."""
    immigration: Yearly | None = None
    """Females that arrive, at the age of first breeding."""
    movement: Float[Any, "year to age_from_0"] | None = None
    """The share of survivors that leave for each colony, by their age before the move."""
    crowding: Yearly | None = None
    """The share by which each breeder lowers recruitment: 1 over the carrying capacity."""
    maxima: dict[str, Yearly] = {}
    """What no impact can raise a rate above, by its name in `RATES`. All colonies of a region have the same names."""
    density: tuple[Density, ...] = ()
    """What `at_size` has yet to do."""

    def at_size(self, breeders: Array) -> Self:
        rates = self._replace(density=())
        for term in self.density:
            changed: dict[str, Any] = {term.field: term.applied(getattr(rates, term.field), breeders)}
            rates = rates._replace(**changed)
        return rates

    def from_age_0(self, name: str, plus_group: int) -> Float[Array, "... age_from_0"]:
        """One of `RATES` at every age, as a study sees it. It is not for many futures at once."""
        rate = getattr(self, name)
        if name == "movement":
            return jnp.asarray(rate)
        from_age_1 = jnp.broadcast_to(rate, (*rate.shape[:-1], plus_group))
        youngest = self.first_year_survival if name == "survival" else from_age_1[..., :1]
        return jnp.concatenate([youngest, from_age_1], axis=-1)

    def crowded(self, breeders: Array) -> Array | float:
        """The share of recruits that the carrying capacity leaves."""
        return 1.0 if self.crowding is None else floored(1 - self.crowding * breeders)


def as_fields(name: str, from_age_0: Array) -> dict[str, Any]:
    """The inverse of `Rates.from_age_0`."""
    if name == "movement":
        return {name: from_age_0}
    if name == "immigration":
        return {name: from_age_0[..., :1]}
    if name == "survival":
        return {"first_year_survival": from_age_0[..., :1], name: from_age_0[..., 1:]}
    return {name: from_age_0[..., 1:]}


def with_like_fields(by_stack: Sequence[Any], absent: dict[str, float]) -> list[Any]:
    """Named tuples in which any field that one of them has is in all, with its `absent` value where it was None."""
    completed = list(by_stack)
    for name, value in absent.items():
        example = next((getattr(one, name) for one in by_stack if getattr(one, name) is not None), None)
        for number, one in enumerate(completed):
            if example is not None and getattr(one, name) is None:
                completed[number] = one._replace(**{name: jnp.full((len(one[0]), *example.shape[1:]), value)})
    return completed


def destinations(movement: Float[Array, "colony to ..."]) -> Float[Array, "colony to ..."]:
    """Where the survivors go, staying included. Shares that add up to more than 1 are scaled down."""
    leaving = movement / jnp.maximum(movement.sum(axis=1, keepdims=True), 1)
    is_home = with_trailing_axes(np.eye(len(movement), dtype=bool), movement.ndim)
    return jnp.where(is_home, 1 - leaving.sum(axis=1, keepdims=True), leaving)


def floored(share: Array) -> Array:
    """The share itself down to `LEAST_SPARED`, below which it tends smoothly to 0."""
    return jnp.where(share > LEAST_SPARED, share, LEAST_SPARED / (2 - jnp.minimum(share / LEAST_SPARED, 1)))
