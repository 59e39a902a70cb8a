"""The normal distribution on a link's scale that gives a rate a stated mean and SD on its own scale."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

WIDEST = 0.8
"""The most that an SD may be, as a share of that of a rate which is always at 0 or at its maximum."""
_NORMALS = np.linspace(-7, 7, 113)
_WEIGHTS = np.exp(-(_NORMALS**2) / 2) / np.exp(-(_NORMALS**2) / 2).sum()
_NEWTON_STEPS = 12
_MARGIN = 1e-6
Values = Float[Array, " value"]


def lognormal(mean: Values, sd: Values) -> tuple[Values, Values]:
    """The mean and SD of the logarithm."""
    mean = jnp.maximum(mean, _MARGIN**2)
    variance = jnp.log1p((sd / mean) ** 2) + _MARGIN**4
    return jnp.log(mean) - variance / 2, jnp.sqrt(variance)


def logit_normal(mean: Values, sd: Values, room: Any) -> tuple[Values, Values]:
    """The mean and SD on the scale of `coefficients.linked`. An SD above `WIDEST` is cut to that."""
    share = jnp.clip(mean * room, _MARGIN, 1 - _MARGIN)
    width = jnp.clip(sd * room / jnp.sqrt(share * (1 - share)), _MARGIN, WIDEST)
    centre, log_spread = jax.vmap(_solved)(jax.scipy.special.logit(share), jnp.log(width)).T
    return centre - jnp.log(room), jnp.exp(log_spread)


def _solved(logit_mean: Array, log_width: Array) -> Float[Array, " 2"]:
    """By Newton's method. A last step carries the gradient, so that the loop itself need not be differentiated."""

    def newton(guess: Array, wanted: Array) -> Array:
        (a, b), (c, d) = jax.jacfwd(_moments)(guess)
        first, second = wanted - _moments(guess)
        step = jnp.stack([d * first - b * second, a * second - c * first]) / (a * d - b * c)
        return guess + step / jnp.maximum(1, jnp.abs(step / np.array([4, 0.7])).max())

    wanted = jnp.stack([logit_mean, log_width])
    held = jax.lax.stop_gradient(wanted)
    variance = jnp.log1p(jnp.exp(2 * held[1]) / (jax.nn.sigmoid(held[0]) * jax.nn.sigmoid(-held[0])))
    start = jnp.stack([held[0] * (1 + variance / 8), jnp.log(variance) / 2])
    return newton(jax.lax.fori_loop(0, _NEWTON_STEPS, lambda _, guess: newton(guess, held), start), wanted)


def _moments(guess: Float[Array, " 2"]) -> Float[Array, " 2"]:
    """The logit of the mean, and the logarithm of the SD as a share of the widest at that mean."""
    rates = jax.nn.sigmoid(guess[0] + jnp.exp(guess[1]) * _NORMALS)
    mean = (rates * _WEIGHTS).sum()
    variance = ((rates - mean) ** 2 * _WEIGHTS).sum()
    return jnp.stack([jnp.log(mean / (1 - mean)), jnp.log(variance / (mean * (1 - mean))) / 2])
