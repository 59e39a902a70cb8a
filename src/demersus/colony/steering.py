"""Coordinates for sampling a fit. The posterior is the same; it is only easier to explore.

A small change in a rate compounds over the years, so counts hold the inputs and the random effects to a narrow, curved
ridge. Here each year's luck, and its effect on survival, is its coordinate plus a push back toward the fitted breeders,
so such changes fade. A push depends only on earlier years, so the change of coordinates has a Jacobian of 1.
"""

import functools
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Scalar

from demersus.colony.chance import FEWEST_STEERED, Smooth, Steering
from demersus.colony.coefficients import linked
from demersus.colony.covariates import SIZE, Covariate
from demersus.colony.dynamics import Years
from demersus.colony.rates import Density
from demersus.colony.region import Position, Region, State
from demersus.inference.pytree import pytree
from demersus.inference.selection import Selection

ByColonyAndYear = Float[np.ndarray, "colony year"]
SD_FOR_ONE_BIRD = 0.6
"""Roughly what a year's luck does to the logarithm of a colony, times the root of its size."""


def steering_toward(breeders: ByColonyAndYear, errors: ByColonyAndYear, leverage: ByColonyAndYear) -> Steering:
    """`leverage` is what a push of 1 does to the logarithm of the next census.

    The gain is like that of a Kalman filter: small where that is slight beside the uncertainty of the breeders. It is
    kept low, since at a larger SD than the mode's the pushes could overshoot.
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        return Steering(np.log(breeders), np.nan_to_num(leverage / (leverage**2 + (errors / breeders) ** 2) / 3))


@pytree
class Memory:
    """Autocorrelated effects are made of innovations. A push for one year must be taken back in the next."""

    fixed: Float[np.ndarray, " coordinate"]
    """The autocorrelation of each pushed coordinate with the one before it, unless that is estimated."""
    estimated: Selection
    """Its place in a position. One past the last stands for none."""

    def innovations(self, coordinates: Any, pushes: Any) -> Array:
        kept = self.fixed + self.estimated.take(jnp.append(coordinates, 0))
        return (pushes - kept * jnp.append(0, pushes[:-1])) / jnp.sqrt(1 - kept**2)


@pytree
class SteeredRegion:
    """A `Model` for the sampler."""

    region: Region
    steering: Steering
    pushed: Selection
    """For each coordinate, its colony and year. One past the last stands for none."""
    of_survival: Float[np.ndarray, " coordinate"] | None
    """1 for each pushed effect of year on survival, if there are any. The others are of luck."""
    memory: Memory | None = None

    def pushes(self, coordinates: Any, breeders: Any) -> Array:
        """What is added to the coordinates to give the position."""
        return self.moving(coordinates, self.pushed.take(jnp.append(self.steering.push(breeders).ravel(), 0)))

    def moving(self, coordinates: Any, effects: Any) -> Array:
        """The change in the coordinates that changes their effects by so much."""
        return jnp.asarray(effects) if self.memory is None else self.memory.innovations(coordinates, effects)

    def position(self, coordinates: Array) -> Position:
        return self._position_and_state(coordinates)[0]

    def energy(self, coordinates: Array) -> tuple[Scalar, Scalar]:
        return self.region.energy_of(self._position_and_state(coordinates)[1])

    def _position_and_state(self, coordinates: Array) -> tuple[Position, State]:
        state = self.region.state(coordinates, altered=functools.partial(self._steered, coordinates))
        position = coordinates + self.pushes(coordinates, state.trajectory.breeders)
        return position, state._replace(estimates=self.region.estimates(position))

    def _steered(self, coordinates: Array, years: Years) -> Years:
        """A push on survival is a kind of density dependence, since effects of year add up on the link's scale."""
        if isinstance(years.chance, Smooth):
            years = years._replace(steering=self.steering)
        if self.of_survival is None:
            return years
        rates, pushed_by_1 = (
            years.rates,
            self.region.fitted_rates(coordinates + self.moving(coordinates, self.of_survival)),
        )
        log_aim, gain, room = *self.steering, 1 / rates.maxima["survival"]
        size = Covariate("log", SIZE, "", jnp.full_like(log_aim, FEWEST_STEERED), 0 * log_aim, log_aim)
        terms = []
        for field in ("first_year_survival", "survival"):
            effect = linked(getattr(pushed_by_1, field), room) - linked(getattr(rates, field), room)
            terms.append(Density(field, size, -gain[..., None] * effect, room))
        return years._replace(rates=rates._replace(density=(*rates.density, *terms)))
