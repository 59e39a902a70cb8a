"""The random effects of year on a colony's rates, which may be correlated with each other and from year to year.

A series is one effect a year, with an SD of 1. Each rate multiplies those that act on it by an SD of its own.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from demersus.inference.pytree import pytree
from demersus.inference.scrambling import normals_from, seed_at

OWNER = "rates"
Effects = Float[Array, "series year"]


@pytree
class YearEffects:
    streams: Int[np.ndarray, " series"]
    """Colonies that share a series have the same number for it, and so the same future."""
    correlated: Float[np.ndarray, "series earlier_series input"] | None
    """Where each of the `correlations` belongs. Past the first column they are partial, so that any set is possible."""
    autocorrelated: Float[np.ndarray, "series input"] | None
    """Where each of the `autocorrelations` belongs."""

    def fitted(self, inputs: dict[str, Array]) -> Effects:
        """The first year has the distribution that the series settle to, each taken alone."""
        innovations = self._mixed(inputs, inputs["effects"].reshape(len(self.streams), -1))
        if self.autocorrelated is None:
            return innovations
        first = innovations[:, :1]
        return jnp.concatenate([first, self._going_on(inputs, first[:, 0], innovations[:, 1:])], axis=1)

    def noise(self, key: Array, shape: tuple[int, ...]) -> Effects:
        seeds = seed_at(jax.random.bits(key, dtype=jnp.uint64), self.streams)
        return jax.vmap(lambda seed: normals_from(seed, shape))(seeds)

    def future(self, inputs: dict[str, Array], normals: Effects) -> Effects:
        innovations = self._mixed(inputs, normals)
        if self.autocorrelated is None:
            return innovations
        return self._going_on(inputs, self.fitted(inputs)[:, -1], innovations)

    def _mixed(self, inputs: dict[str, Array], normals: Effects) -> Effects:
        if self.correlated is None:
            return normals
        partial = (self.correlated * inputs["correlations"]).sum(axis=-1)
        left = jnp.cumprod(jnp.sqrt(jnp.maximum(1 - partial**2, 1e-30)), axis=1)
        left_before = jnp.concatenate([jnp.ones((len(left), 1)), left[:, :-1]], axis=1)
        root = (partial + np.eye(len(partial))) * left_before
        return (root[:, :, None] * normals).sum(axis=1)

    def _going_on(self, inputs: dict[str, Array], last: Float[Array, " series"], innovations: Effects) -> Effects:
        assert self.autocorrelated is not None
        kept = (self.autocorrelated * inputs["autocorrelations"]).sum(axis=1)
        renewed = jnp.sqrt(1 - kept**2)

        def next_year(effects: Array, innovation: Array) -> tuple[Array, Array]:
            following = kept * effects + renewed * innovation
            return following, following

        return jax.lax.scan(next_year, last, innovations.T)[1].T
