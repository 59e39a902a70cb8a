"""The colonies at a draw of a fit's uncertainty."""

import functools
from operator import itemgetter

import jax
import jax.numpy as jnp
from jaxtyping import Array

from demersus.colony.impacts import Impact
from demersus.colony.region import Region, State

_STEP = 1e-5


def state_at(region: Region, position: Array, mode: Array | None, impact: Impact | None = None) -> State:
    """Give the `mode` if the draw is from the normal approximation there, and None if it is from the posterior.

    Counts hold the birds to a curved ridge in the inputs and random effects. A normal draw leaves that ridge, and its
    error compounds over the years. So the logarithms of the numbers are linear in the draw, as in the delta method.
    """
    if mode is None:
        return region.state(position, impact=impact)

    def log_linear(values: Array) -> Array:
        at_mode, near_mode, at_draw = values
        return jnp.where(at_mode > 0, at_mode * jnp.exp((near_mode / at_mode - 1) / _STEP), at_draw)

    positions = jnp.stack([mode, mode + _STEP * (position - mode), position])
    states = jax.lax.map(functools.partial(region.state, impact=impact), positions)
    drawn: State = jax.tree.map(itemgetter(-1), states)
    sizes = {name: log_linear(getattr(states.trajectory, name)) for name in ("numbers", "breeders", "pairs")}
    birds_after = jax.tree.map(log_linear, states.birds_after)
    return drawn._replace(trajectory=drawn.trajectory._replace(**sizes), birds_after=birds_after)
