"""The gain in a rate that would halt a decline, at the mean rates of some years and from the colonies' own chicks."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Scalar

from demersus.colony.ages import LifeTable
from demersus.colony.dynamics import Maturity
from demersus.colony.growth import OF_THE_LIFE_TABLE, mean_over_years
from demersus.colony.rates import Rates

LEVERS = ("survival", "first_year_survival", "fledging")
"""The fields of `Rates` in which a gain is sought. It is added to a survival, and to the logarithm of fledging."""
_WIDEST = {"survival": 2.0, "first_year_survival": 50.0, "fledging": 12.0}
"""No gain or loss beyond these is sought."""
_HALVINGS, _CHORDS = 14, 3


def geometric_mean_over_years(rates: Rates) -> Rates:
    """Arithmetic means would leave out what variation between years costs in growth. These overstate it a little."""
    present = [name for name in OF_THE_LIFE_TABLE if getattr(rates, name) is not None]
    means: dict[str, Any] = {name: jnp.exp(jnp.log(getattr(rates, name)).mean(axis=1)) for name in present}
    arithmetic: Rates = mean_over_years(rates)
    return arithmetic._replace(**means)


class Group(NamedTuple):
    """Colonies that all get the same gain. Every array is by colony, and the rates have no years."""

    rates: Rates
    maturity: Maturity
    breeders: Float[Array, " colony"]
    """At which the carrying capacity acts."""
    weights: Float[Array, " colony"]

    def growth(self) -> Scalar:
        """The weighted mean of the growth that each colony would settle to."""
        by_colony = jax.vmap(lambda *colony: LifeTable.of(*colony).growth())(self.rates, self.maturity, self.breeders)
        return jnp.average(by_colony, weights=self.weights)

    def largest_gain(self, lever: str) -> Scalar:
        """That which brings the rate to its maximum at every age and colony."""
        rate, maximum = getattr(self.rates, lever), self._maximum(lever)
        if lever == "fledging":
            return jnp.where(rate * self.maturity > 0, jnp.log(maximum / rate), 0).max()
        return jnp.max(maximum - rate)

    def with_gain(self, lever: str, gain: Scalar) -> Self:
        """Each age stops at its maximum. Past the largest gain all rise again, so that a shortfall has a size."""
        rate, maximum = getattr(self.rates, lever), self._maximum(lever)
        beyond = jnp.maximum(gain - self.largest_gain(lever), 0)
        if lever == "fledging":
            raised = jnp.minimum(rate * jnp.exp(gain), maximum) * jnp.exp(beyond)
        else:
            raised = jnp.clip(rate + gain, 0, maximum) + beyond
        changed: dict[str, Any] = {lever: raised}
        return self._replace(rates=self.rates._replace(**changed))

    def gain_for(self, lever: str, growth: Scalar | float = 1.0) -> Scalar:
        """The gain that brings this growth. It is negative if the group grows faster already."""
        return _root(lambda gain: self.with_gain(lever, gain).growth() - growth, _WIDEST[lever])

    def _maximum(self, lever: str) -> Array:
        if lever == "fledging":
            return jnp.asarray(self.rates.maxima["fledging"])
        return jnp.minimum(self.rates.maxima.get("survival", 1.0), 1.0)


def _root(rising: Callable[[Scalar], Scalar], widest: float) -> Scalar:
    """By halving the range and then by chords. Without a root in the range, it is the nearer end."""

    def chord(ends: Array, values: Array) -> Scalar:
        crossing = ends[0] - values[0] * (ends[1] - ends[0]) / (values[1] - values[0])
        return jnp.where(jnp.isfinite(crossing), crossing, ends.mean())

    def narrowed(step: Array, bracket: tuple[Array, Array]) -> tuple[Array, Array]:
        ends, values = bracket
        point = jnp.where(step < _HALVINGS, ends.mean(), chord(ends, values))
        value = rising(point)
        is_replaced = jnp.array([value < 0, value >= 0])
        return jnp.where(is_replaced, point, ends), jnp.where(is_replaced, value, values)

    whole_range = (jnp.array([-widest, widest]), jnp.full(2, jnp.nan))
    return chord(*jax.lax.fori_loop(0, _HALVINGS + _CHORDS, narrowed, whole_range))


class Needs(NamedTuple):
    growth: Any
    gains: dict[str, Any]
    """By lever."""
    largest_gains: dict[str, Any]
    growth_with: Any
    """By impact."""
    equivalent_gains: Any
    """By impact: the gain in the logarithm of fledging that does as much for growth."""


def needs_of(group: Group, with_impacts: Rates | None) -> Needs:
    """`with_impacts` are the group's rates under each impact, by colony and then by impact."""
    growth_with = jnp.zeros(0)
    if with_impacts is not None:
        growth_with = jax.vmap(lambda rates: group._replace(rates=rates).growth(), in_axes=1)(with_impacts)
    of_fledging = jax.vmap(lambda growth: group.gain_for("fledging", growth))(jnp.append(1.0, growth_with))
    gains = {lever: of_fledging[0] if lever == "fledging" else group.gain_for(lever) for lever in LEVERS}
    largest_gains = {lever: group.largest_gain(lever) for lever in LEVERS}
    return Needs(group.growth(), gains, largest_gains, growth_with, of_fledging[1:])


def needs_by_place(group: Group, with_impacts: Rates | None) -> Needs:
    """Of each colony alone and then, if there are several, of all together."""
    alone = group._replace(weights=jnp.ones_like(group.weights))
    by_colony: Needs = jax.vmap(needs_of)(*jax.tree.map(lambda array: array[:, None], (alone, with_impacts)))
    if len(group.weights) == 1:
        return by_colony
    together = needs_of(group, with_impacts)
    by_place: Needs = jax.tree.map(lambda each, total: jnp.concatenate([each, total[None]]), by_colony, together)
    return by_place
