"""Things that happen to the colony in particular years."""

from typing import NamedTuple, Protocol, Self

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from demersus.colony.rates import MONTHS
from demersus.inference.pytree import pytree

Yearly = Float[Array, "year 1"]


class Shocks(NamedTuple):
    """What the events of each year come to."""

    removals: Yearly
    """Females killed, as the number at the census that those deaths stand for."""
    chicks_spared: Yearly
    immigrants: Float[Array, "year age_from_0"]
    """Arrivals during the year, by their age at its census."""

    @classmethod
    def none(cls, shape: tuple[int, ...], plus_group: int) -> Self:
        """`shape` ends with the years."""
        return cls(jnp.zeros((*shape, 1)), jnp.ones((*shape, 1)), jnp.zeros((*shape, plus_group + 1)))


class Event(Protocol):
    """The shape of an event."""

    def apply(self, inputs: dict[str, Array], shocks: Shocks, adult_survival: Float[Array, " year"]) -> Shocks:
        """The shocks with this event added, given its own inputs. The order of events must not matter."""


@pytree
class Oiling:
    """A mass death partway through a year, shared over ages by abundance, with a loss of chicks (eqs. 2 and 3)."""

    when: Float[np.ndarray, " year"]
    """1 in the year of the event and 0 in others."""

    def apply(self, inputs: dict[str, Array], shocks: Shocks, adult_survival: Array) -> Shocks:
        reaching_event = (self.when * adult_survival).sum() ** (inputs["month"] / MONTHS)
        return shocks._replace(
            removals=shocks.removals + self.when[:, None] * inputs["deaths"] / reaching_event,
            chicks_spared=shocks.chicks_spared * (1 - self.when[:, None] * inputs["chick_loss"]),
        )


@pytree
class Immigration:
    """A constant number of arrivals in each year of a period, which have this age at the next census (eq. 2)."""

    when: Float[np.ndarray, " year"]
    age: int

    def apply(self, inputs: dict[str, Array], shocks: Shocks, adult_survival: Array) -> Shocks:
        of_age = jnp.arange(shocks.immigrants.shape[1]) == self.age - 1
        return shocks._replace(immigrants=shocks.immigrants + self.when[:, None] * of_age * inputs["level"])


@pytree
class Emigration:
    """A share of the birds that reach an age move to another colony. It is no `Event`, since it acts on two."""

    target: int
    """The other colony, counted from 0."""
    age: int
    lasting: bool
    """Whether it goes on after the fitted years."""
    when: Float[np.ndarray, " year"]

    def route(self, colonies: int, plus_group: int) -> Float[Array, "to age_from_0"]:
        """1 where it acts, as `Rates.movement` is laid out."""
        reached = jnp.minimum(jnp.arange(1, plus_group + 2), plus_group)
        return 1.0 * jnp.outer(jnp.arange(colonies) == self.target, reached == self.age)

    def movement(self, inputs: dict[str, Array], colonies: int, plus_group: int, future_years: int | None) -> Array:
        """`Rates.movement` in the fitted years, or in so many later ones."""
        when = self.when if future_years is None else jnp.full(future_years, 1.0 * self.lasting)
        return jnp.tensordot(when[:, None, None] * self.route(colonies, plus_group), inputs["share"], 0)
