"""Coordinates for sampling a fit that has demographic noise. The posterior is the same; it is only easier to explore.

A small change in a rate compounds over the years, so counts hold the inputs and the random effects to a narrow, curved
ridge. Here each year's luck is its coordinate plus a push back toward the fitted breeders, and such changes fade. A
push depends only on earlier years, so the change of coordinates has a Jacobian of 1.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Scalar

from demersus.colony.chance import Steering
from demersus.colony.region import Position, Region, State
from demersus.inference.pytree import pytree
from demersus.inference.selection import Selection

ByColonyAndYear = Float[np.ndarray, "colony year"]
_SD_FOR_ONE_BIRD = 0.6
"""Roughly what a year's luck does to the logarithm of a colony, times the root of its size."""


def steering_toward(breeders: ByColonyAndYear, errors: ByColonyAndYear) -> Steering:
    """The gain is about that of a Kalman filter: small where luck is slight beside the uncertainty of the breeders."""
    luck = _SD_FOR_ONE_BIRD / np.sqrt(breeders)
    return Steering(np.log(breeders), np.nan_to_num(luck / (luck**2 + (errors / breeders) ** 2) / 2))


@pytree
class SteeredRegion:
    """A `Model` for the sampler."""

    region: Region
    steering: Steering
    pushed: Selection
    """For each coordinate, its colony and year. One past the last stands for none."""

    def pushes(self, breeders: Any) -> Array:
        """What is added to the coordinates to give the position."""
        return self.pushed.take(jnp.append(self.steering.push(breeders).ravel(), 0))

    def position(self, coordinates: Array) -> Position:
        return self._position_and_state(coordinates)[0]

    def energy(self, coordinates: Array) -> tuple[Scalar, Scalar]:
        return self.region.energy_of(self._position_and_state(coordinates)[1])

    def _position_and_state(self, coordinates: Array) -> tuple[Position, State]:
        state = self.region.state(coordinates, steering=self.steering)
        position = coordinates + self.pushes(state.trajectory.breeders)
        return position, state._replace(estimates=self.region.estimates(position))
