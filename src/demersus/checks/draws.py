"""The colonies at a draw of a fit's uncertainty."""

import functools
from operator import itemgetter

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from demersus.colony.chance import Birds
from demersus.colony.impacts import Impact
from demersus.colony.problem import Problem
from demersus.colony.region import Region, State
from demersus.inference.mode import Mode

_STEP = 1e-5
_WHOLLY = 0.999
"""The share of an input's own direction that must be flat, for no data to bear on it."""


def mode_and_draws(problem: Problem, mode: Mode, count: int, random: np.random.Generator) -> np.ndarray:
    """`count` positions from the normal approximation, of which the first is its centre.

    An input that no data bear on, such as the survival of the last year alone, stays wherever its fit started. That may
    be a fit to later years. So it is centred on the median of its prior, and drawn from that prior.
    """
    positions = np.vstack([mode.position, mode.draws(problem.box, count - 1, random)])
    for place in without_data(problem, mode):
        positions[:, place] = problem.priors[place].quantile(np.append(0.5, random.random(count - 1)))
    return positions


def without_data(problem: Problem, mode: Mode) -> np.ndarray:
    """The places of the inputs that no data bear on."""
    flat_shares = (np.linalg.qr(mode.flat)[0] ** 2).sum(axis=1)
    return np.flatnonzero(flat_shares[: len(problem.priors)] > _WHOLLY)


def state_at(region: Region, position: Array, mode: Array | None, impact: Impact | None = None) -> State:
    """Give the `mode` if the draw is from the normal approximation there, and None if it is from the posterior.

    Counts hold the birds to a curved ridge in the inputs and random effects. A normal draw leaves that ridge, and its
    error compounds over the years. So the logarithms of the numbers are linear in the draw, as in the delta method.
    """
    state_of = functools.partial(region.state, altered=lambda years: years._replace(impact=impact))
    if mode is None:
        return state_of(position)

    def log_linear(values: Array) -> Array:
        at_mode, near_mode, at_draw = values
        return jnp.where(at_mode > 0, at_mode * jnp.exp((near_mode / at_mode - 1) / _STEP), at_draw)

    positions = jnp.stack([mode, mode + _STEP * (position - mode), position])
    states = jax.lax.map(state_of, positions)
    drawn: State = jax.tree.map(itemgetter(-1), states)
    sizes = {name: log_linear(getattr(states.trajectory, name)) for name in ("numbers", "breeders", "pairs")}
    birds_after = Birds(log_linear(states.birds_after.on_time))
    if drawn.birds_after.late is not None:
        # Where nearly all start on time, the logarithm of the rest is far from linear. They keep the draw's own share.
        late_share = drawn.birds_after.late / jnp.where(drawn.birds_after.all > 0, drawn.birds_after.all, 1)
        birds_after = birds_after._replace(late=late_share * log_linear(states.birds_after.all))
    return drawn._replace(trajectory=drawn.trajectory._replace(**sizes), birds_after=birds_after)
