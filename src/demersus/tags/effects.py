"""Random effects in the formulas of a tag model, integrated out by the Laplace approximation.

The model's own position has each effect as a logit, so every rate stays linear in it. The fit and the sampler have each
as a standard normal, followed by the SDs, which keeps them sound as an SD goes to 0.
"""

from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Int, Scalar

from demersus.inference.laplace import Laplace, marginal_rank
from demersus.inference.mode import APPROXIMATE, Mode, best_of, find_mode
from demersus.inference.pytree import pytree
from demersus.inference.target import Box, Vector, objectives
from demersus.tags.model import TagModel

FIXED = -1
"""In place of the random term of a coordinate."""
SCALE_OF_SD_PRIOR = 1.5
"""Of a half-normal. It is about the SD of the logit of a uniform rate."""
_FIRST_SD = 0.5


@pytree
class WithEffects:
    model: TagModel
    terms: Int[np.ndarray, " coordinate"]
    """The random term of each of the model's coordinates, or `FIXED`."""

    @property
    def box(self) -> Box:
        lower = np.append(np.full(len(self.terms), -np.inf), np.zeros(self.terms.max() + 1))
        return Box(lower, np.full(len(lower), np.inf))

    @property
    def is_effect(self) -> Bool[np.ndarray, " coordinate"]:
        return np.append(self.terms != FIXED, np.zeros(self.terms.max() + 1, bool))

    def sds(self, positions: Any) -> Any:
        return positions[..., len(self.terms) :]

    def as_logits(self, positions: Any) -> Any:
        """The model's own positions."""
        scales = jnp.where(self.terms == FIXED, 1.0, self.sds(positions)[..., self.terms])
        return positions[..., : len(self.terms)] * scales

    def energy(self, position: Array) -> tuple[Scalar, Scalar]:
        objective, adjustment = self.model.energy(self.as_logits(position))
        of_effects = 0.5 * jnp.sum(jnp.where(self.terms == FIXED, 0.0, position[: len(self.terms)]) ** 2)
        of_sds = 0.5 * jnp.sum((self.sds(position) / SCALE_OF_SD_PRIOR) ** 2)
        return objective + of_effects + self.model.prior_weight * of_sds, adjustment

    def marginal_mode(self, starts: Sequence[Vector]) -> Mode:
        """`starts` are positions of the model, whose effects are not used."""
        function, count, is_effect = objectives(self), self.terms.max() + 1, self.is_effect

        def from_start(start: Vector) -> Mode:
            position = np.where(is_effect, 0.0, np.append(start, np.full(count, _FIRST_SD)))
            marginal = Laplace(function, is_effect, position)
            return marginal.whole(find_mode(marginal, self.box.kept(~is_effect), [position[~is_effect]], APPROXIMATE))

        return best_of(map(from_start, starts), marginal_rank)

    def mode_as_logits(self, mode: Mode) -> Mode:
        """With the covariance that the effects have from their own uncertainty and from that of the SDs."""
        size, effects = len(self.terms), np.flatnonzero(self.terms != FIXED)
        slopes = np.eye(size, len(mode.position))
        slopes[effects, effects] = self.sds(mode.position)[self.terms[effects]]
        slopes[effects, size + self.terms[effects]] = mode.position[effects]
        flat = slopes @ mode.flat
        return mode._replace(
            position=np.asarray(self.as_logits(mode.position)),
            at_bound=mode.at_bound[:size],
            spread=slopes @ mode.spread,
            flat=flat[:, flat.any(axis=0)],
        )
