"""Changes to a colony's rates in future years, such as a wind farm or a closure makes."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from demersus.colony.rates import Rates, as_fields

ByAge = Float[Any, "colony year age_from_0"]
_WITHOUT_MAXIMUM = ("fledging", "immigration")


class Change(NamedTuple):
    """The rate is multiplied, and then lowered."""

    times: ByAge
    less: ByAge


class Deaths(NamedTuple):
    birds: Float[Any, "colony year 1"]
    """Of both sexes. They are taken from those that would have survived, and shared over ages by abundance."""
    ages: ByAge
    """1 at the ages that they are taken from."""


class Impact(NamedTuple):
    """It acts after density dependence. No rate goes below 0 or above its maximum."""

    changes: dict[str, Change]
    """By the name in `RATES`."""
    deaths: Deaths | None = None

    def applied(self, rates: Rates, females: Array, started: Array) -> Rates:
        """In one year, given the females by colony and age, and those of them that have started to breed."""
        plus_group = females.shape[1]
        if rates.breeding is None and "breeding" in self.changes:
            rates = rates._replace(breeding=jnp.ones_like(females))
        for name, (times, less) in self.changes.items():
            rate = rates.from_age_0(name, plus_group)
            if name == "movement":
                times, less = times[:, None], less[:, None] * (rate > 0)
            rates = _with_rate(rates, name, rate * times - less)
        return rates if self.deaths is None else _after_deaths(self.deaths, rates, females, started)


def _with_rate(rates: Rates, name: str, from_age_0: Array) -> Rates:
    """Cut to the values that it can have."""
    highest: Any = jnp.inf if name in _WITHOUT_MAXIMUM else 1.0
    if name in rates.maxima and name != "movement":
        highest = jnp.minimum(highest, rates.maxima[name])
    return rates._replace(**as_fields(name, jnp.clip(from_age_0, 0, highest)))


def _after_deaths(deaths: Deaths, rates: Rates, females: Array, started: Array) -> Rates:
    nesting = started if rates.breeding is None else started * rates.breeding
    fledglings = (nesting * rates.fledging).sum(axis=1, keepdims=True) * rates.female_share
    survival = rates.from_age_0("survival", females.shape[1])
    survivors = jnp.concatenate([fledglings * rates.crowded(started.sum(axis=1, keepdims=True)), females], axis=1)
    exposed = (survivors * survival * deaths.ages).sum(axis=1, keepdims=True)
    killed = jnp.minimum(deaths.birds * rates.female_share / jnp.where(exposed > 0, exposed, 1), 1)
    return _with_rate(rates, "survival", survival * (1 - killed * deaths.ages))
