"""The ages and the growth that a colony settles to if its rates never change, and its ages in the first year.

Here `Rates` are those of one colony in one year. Immigration and movement are left out.
"""

from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Scalar

from demersus.colony.chance import Birds
from demersus.colony.rates import Rates

ByAge = Float[Array, " age"]
_NEWTON_STEPS = 16
_LEAST_RECRUITMENT = 1e-12


class LifeTable(NamedTuple):
    survival: ByAge
    started: ByAge
    """The share of females that have started to breed."""
    recruitment: ByAge
    """Daughters at the next census, for each female."""

    @classmethod
    def of(cls, rates: Rates, maturity: ByAge, breeders: Scalar) -> Self:
        """When the colony has so many breeders."""
        rates, started = rates.at_size(breeders), maturity
        if rates.first_breeding is not None:
            waiting = jnp.cumprod((1 - rates.first_breeding * maturity)[:-1])
            started = 1 - jnp.append(waiting, 0)
        nesting = started if rates.breeding is None else started * rates.breeding
        daughters = nesting * rates.fledging * rates.female_share
        recruitment = daughters * rates.first_year_survival * rates.crowded(breeders)
        return cls(rates.survival * jnp.ones_like(maturity), started, recruitment + _LEAST_RECRUITMENT * maturity)

    def ages(self, growth: Scalar | float) -> ByAge:
        """Females for each one of age 1, in a colony that has long grown by this factor a year."""
        reaching = jnp.cumprod(jnp.append(1, self.survival[:-1] / growth))
        return jnp.append(reaching[:-1], reaching[-1] / (1 - self.survival[-1] / growth))

    def generation_length(self, growth: Scalar) -> Scalar:
        """The mean age of the mothers of a year's chicks."""
        daughters = self.ages(growth) * self.recruitment
        years_in_plus_group = self.survival[-1] / (growth - self.survival[-1])
        ages = jnp.arange(1, len(daughters) + 1)
        return (daughters @ ages + daughters[-1] * years_in_plus_group) / daughters.sum()

    def growth(self) -> Scalar:
        """The root of the Euler-Lotka equation, which is the leading eigenvalue of the life cycle's matrix.

        That equation is convex in the logarithm of growth, so Newton's method from below cannot overshoot. A last step
        carries the gradient, so that the loop itself need not be differentiated.
        """
        held: LifeTable = jax.lax.stop_gradient(self)
        plus_group = len(held.survival)
        from_plus_group = held.survival[:-1].prod() * held.recruitment[-1]
        most_by_that_alone = held.survival[-1] + from_plus_group ** (1 / plus_group)
        least_gain = from_plus_group / most_by_that_alone ** (plus_group - 1)
        below = held.survival[-1] + jnp.maximum(least_gain, _LEAST_RECRUITMENT)
        return self._newton(jax.lax.fori_loop(0, _NEWTON_STEPS, lambda _, growth: held._newton(growth), below))

    def _newton(self, growth: Scalar) -> Scalar:
        excess = jnp.log(self.ages(growth) @ self.recruitment / growth)
        following = growth * jnp.exp(excess / self.generation_length(growth))
        return jnp.fmax(following, self.survival[-1] + _LEAST_RECRUITMENT)

    def birds(self, numbers: ByAge, maturity: ByAge, gradual: bool) -> Birds:
        """These females, of which as many have started to breed as the rates imply."""
        late = numbers * (maturity - self.started)
        return Birds(numbers - late, late) if gradual else Birds(numbers)


def initial_numbers(log_size: Scalar, decay: Scalar, plus_group: int) -> ByAge:
    """N_a = N0 exp(-a decay), with the plus group holding the sum of the rest of that series (eq. 1)."""
    numbers = jnp.exp(log_size - decay * jnp.arange(1, plus_group + 1))
    return jnp.append(numbers[:-1], numbers[-1] / -jnp.expm1(-decay))
