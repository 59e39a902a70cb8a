"""The link of a rate, and the coefficients of its formula on that scale."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from demersus.inference.pytree import pytree, static

_MARGIN = 1e-12


def linked(rate: Array, room: Any) -> Array:
    """The logit of a rate's share of its maximum, but for a constant. `room` is 1 over that: at 0 this is the log."""
    return jnp.log(jnp.maximum(rate, _MARGIN) / jnp.maximum(1 - rate * room, _MARGIN))


def unlinked(predictor: Array, room: Any) -> Array:
    return 1 / (jnp.exp(-predictor) + room)


@pytree
class Coefficients:
    """Levels, then slopes and contrasts, then random effects. A level is given as the rate itself."""

    prefix: str = static()
    """Of the keys of its inputs: levels, slopes, sds and effects. It need not have them all."""
    room: float
    term_of_effects: Float[np.ndarray, "effect term"]

    def sds(self, inputs: dict[str, Array]) -> Float[Array, " term"]:
        return self._input(inputs, "sds")

    def on_link_scale(self, inputs: dict[str, Array]) -> Float[Array, " column"]:
        effects = self._input(inputs, "effects") * (self.term_of_effects * self.sds(inputs)).sum(axis=1)
        levels = linked(self._input(inputs, "levels"), self.room)
        return jnp.concatenate([levels, self._input(inputs, "slopes"), effects])

    def _input(self, inputs: dict[str, Array], key: str) -> Array:
        return inputs.get(self.prefix + key, jnp.zeros(0))
