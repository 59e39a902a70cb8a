"""The yearly step, which fitting, simulating and projecting all share.

The census is just before breeding. Then females nest, birds survive, survivors move, all grow a year older, immigrants
arrive, and some of those that have never bred start. Every array has the colony as its first axis. Any axes for many
futures at once come last.
"""

import functools
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from demersus.colony.chance import Birds, Chance, Counter, Expected, Smooth, Steering
from demersus.colony.events import Shocks
from demersus.colony.impacts import Impact
from demersus.colony.rates import Rates, destinations, floored
from demersus.inference.pytree import with_trailing_axes

Maturity = Float[Any, "colony age"]
"""1 from the age of first breeding on, and 0 before."""
_FEWEST = 1e-30
"""Stands for no birds at all, where their number divides."""


class Years(NamedTuple):
    """All that acts on the colonies. Every array is by colony and then by year."""

    rates: Rates
    shocks: Shocks | None = None
    impact: Impact | None = None
    chance: Chance = Expected()
    steering: Steering | None = None
    """Only with `Smooth` chance."""


class Trajectory(NamedTuple):
    """The colony in each year. Observations are functions of this. Shapes are given for one colony."""

    numbers: Float[Array, "year age"]
    """Females at the census. The first column is age 1 and the last is the plus group."""
    breeders: Float[Array, " year"]
    """Females that have started to breed, whether or not they nest this year."""
    survival: Float[Array, " year"]
    """That of the plus group."""
    spared: Float[Array, " year"]
    """The share of birds that the year's events leave alive."""
    pairs: Any = None
    """Females that nest, by year."""
    fledged: Any = None
    """Mean chicks for a pair, by year."""
    fledging_by_age: Any = None
    rates: Any = None
    """The `Rates` as they acted."""
    late: Any = None
    """Those of the `numbers` that are old enough to breed and have not started, if first breeding is gradual."""

    def up_to(self, plus_group: int) -> Self:
        """With any older ages counted in this plus group. A region has the ages of its oldest plus group."""
        if plus_group == self.numbers.shape[1]:
            return self
        younger = self.numbers[:, : plus_group - 1]
        older = self.numbers[:, plus_group - 1 :]
        numbers = jnp.concatenate([younger, older.sum(axis=1, keepdims=True)], axis=1)
        return self._replace(numbers=numbers, fledging_by_age=self.fledging_by_age[:, :plus_group])


class _Season(NamedTuple):
    """What one year's step saw."""

    nesting: Float[Array, "colony age"]
    spared: Float[Array, "colony 1"]
    rates: Any


def step(birds: Birds, year: Years, maturity: Maturity) -> tuple[Birds, _Season]:
    """Next year's birds from one year's rates (eqs. 2 and 3)."""
    started = birds.on_time * maturity
    breeders = over_ages(started, 1)
    rates = year.rates.at_size(breeders)
    if year.impact is not None:
        rates = year.impact.applied(rates, birds.all, started)
    nesting = started if rates.breeding is None else year.chance.nesting(started, rates.breeding)
    daughters = over_ages(nesting * rates.fledging, 1)[:, None] * rates.female_share
    recruits = daughters * rates.first_year_survival * rates.crowded(breeders[:, None])
    spared = jnp.ones_like(recruits)
    if year.shocks is not None:
        spared = floored(1 - year.shocks.removals / jnp.maximum(over_ages(birds.all, 1)[:, None], _FEWEST))
        recruits *= year.shocks.chicks_spared
    flows = _Flows(recruits, rates.survival * spared, rates, year.shocks, maturity)
    following = _steered(year, breeders).after(functools.partial(flows.next_census, birds))
    if rates.first_breeding is not None:
        following = _after_starting(following, rates.first_breeding, maturity, year.chance)
    return following, _Season(nesting, spared, rates)


def _steered(year: Years, breeders: Array) -> Chance:
    if year.steering is None:
        return year.chance
    assert isinstance(year.chance, Smooth)
    return year.chance._replace(of_on_time=year.chance.of_on_time + year.steering.push(breeders)[:, None])


class _Flows(NamedTuple):
    """What takes the birds from one census to the next. A `Counter` says how chances become birds."""

    recruits: Float[Array, "colony 1"]
    """The expected number."""
    survival: Float[Array, "colony age"]
    rates: Rates
    shocks: Shocks | None
    maturity: Maturity

    def next_census(self, birds: Birds, count: Counter) -> Birds:
        survivors = count.some(birds.on_time, self.survival)
        by_former_age = jnp.concatenate([count.born(self.recruits), survivors], axis=1)
        if self.shocks is not None:
            by_former_age += count.born(self.shocks.immigrants)
        on_time = self._moved_and_aged(by_former_age, count)
        if self.rates.immigration is not None:
            on_time += count.born(self.rates.immigration) * _at_first_breeding(self.maturity)
        if birds.late is None:
            return Birds(on_time)
        late = jnp.concatenate([jnp.zeros_like(self.recruits), count.some(birds.late, self.survival)], axis=1)
        return Birds(on_time, self._moved_and_aged(late, count))

    def _moved_and_aged(self, birds: Float[Array, "colony age_from_0"], count: Counter) -> Float[Array, "colony age"]:
        if self.rates.movement is not None:
            birds = count.shared(birds, destinations(self.rates.movement)).sum(axis=0)
        return jnp.concatenate([birds[:, :-2], birds[:, -2:-1] + birds[:, -1:]], axis=1)


def _at_first_breeding(maturity: Maturity) -> Array:
    return jnp.diff(maturity, axis=1, prepend=jnp.zeros_like(maturity[:, :1]))


def _after_starting(birds: Birds, first_breeding: Array, maturity: Maturity, chance: Chance) -> Birds:
    """Those that have just come of age join those that are late, and some start. In the plus group all do."""
    assert birds.late is not None
    of_age = birds.on_time * _at_first_breeding(maturity)
    is_plus_group = np.arange(maturity.shape[1]) == maturity.shape[1] - 1
    starting, waiting = chance.starting(birds.late + of_age, jnp.where(is_plus_group, 1.0, first_breeding))
    return Birds(birds.on_time - of_age + starting, waiting)


def over_ages(numbers: Array, axis: int) -> Array:
    """A sum. With further axes it is written out, which XLA fuses, where it would not fuse a reduction."""
    if numbers.ndim == axis + 1:
        return numbers.sum(axis=axis)
    first, *others = jnp.unstack(numbers, axis=axis)
    return sum(others, first)


def run_years(first: Birds, years: Years, maturity: Maturity) -> tuple[Trajectory, Birds]:
    """Every colony in each of the years, and their birds at the census after the last."""
    many_futures = first.on_time.ndim > 2
    maturity = with_trailing_axes(maturity, first.on_time.ndim).astype(first.on_time.dtype)
    feeds_back = bool(years.rates.density) or years.impact is not None
    if years.rates.first_breeding is not None and first.late is None:
        first = first._replace(late=jnp.zeros_like(first.on_time))

    # Many futures run several times faster with an array for each age than with one array for all.
    def apart(birds: Birds) -> Any:
        return jnp.unstack(birds.on_time, axis=1) if many_futures else birds

    def joined(birds: Any, age_axis: int = 1) -> Birds:
        return Birds(jnp.stack(birds, axis=age_axis)) if many_futures else birds

    def advance(birds: Any, year: Years) -> tuple[Any, Any]:
        following, season = step(joined(birds), year, maturity)
        nesting = season.nesting if feeds_back or not isinstance(year.chance, Expected) else None
        return apart(following), (birds, season.spared, nesting, season.rates if feeds_back else None)

    after, (birds, *seasons) = jax.lax.scan(advance, apart(first), _swapped(years))
    birds, (spared, nesting, rates) = _swapped((joined(birds, age_axis=2), seasons))
    return _trajectory(birds, maturity, spared, nesting, rates or years.rates), joined(after)


def _trajectory(birds: Birds, maturity: Maturity, spared: Array, nesting: Array | None, rates: Rates) -> Trajectory:
    """Without `nesting`, it is as expected."""
    started = birds.on_time * maturity[:, None]
    if nesting is None:
        nesting = started if rates.breeding is None else started * rates.breeding
    pairs, fledged = over_ages(nesting, 2), rates.fledging[:, :, -1]
    if rates.fledging.shape[2] > 1:
        chicks = over_ages(nesting * rates.fledging, 2)
        fledged = jnp.where(pairs > 0, chicks / jnp.maximum(pairs, _FEWEST), fledged)
    by_age = rates.fledging * jnp.ones_like(started)
    breeders, survival = over_ages(started, 2), rates.survival[:, :, -1]
    return Trajectory(birds.all, breeders, survival, spared[:, :, 0], pairs, fledged, by_age, rates, birds.late)


def _swapped(arrays: Any) -> Any:
    """With the year first in place of the colony, or the other way about."""
    return jax.tree.map(lambda array: jnp.swapaxes(array, 0, 1), arrays)
