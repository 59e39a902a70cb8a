"""The likelihood of any tags: a bird's state is hidden between the times that it is met.

In each interval a bird survives or dies, and if it dies it may be reported. A survivor then moves, and may be seen in
its new state. Meeting a bird shows its state, so its history falls into independent stretches, each from a release to
the next encounter. The forward algorithm therefore runs once for each kind of release, however many birds there are.

A step is one interval of one release. The steps of each release, to the end of the study, follow those of the one
before. Steps with the same rates are of one kind, and the cells of the rates are by kind and state.

A bird that has not been met since its release has a hidden state: alive in one of the states, or else lost, which is
dead and never to be reported. Its fate in a step is to be seen in one of the states, to be found dead, or still not to
have been met. That last fate counts only in a release's last step.
"""

import dataclasses
from typing import Self

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, Scalar

from demersus.inference.gathering import gathered
from demersus.inference.pytree import pytree
from demersus.tags.likelihood import weighted_log
from demersus.tags.linear import Linear
from demersus.tags.model import TagModel

Missed = Float[Array, "kind hidden hidden"]
"""From each hidden state, the chance of ending a step in each, without being met."""
Fates = Float[Array, "kind fate hidden"]
"""The chance of each fate in a step, from each hidden state."""


@pytree
class HiddenMarkov(TagModel):
    released: Bool[np.ndarray, "step state"]
    """True at the step and the state in which each release begins."""
    kinds: Int[np.ndarray, " step"]
    lengths: Float[np.ndarray, " kind"]
    """Of the intervals."""
    steps: Int[np.ndarray, " count"]
    fates: Int[np.ndarray, " count"]
    birds: Float[np.ndarray, " count"]
    """So many birds had that fate in that step. These are the cells of an m-array, and empty ones can be left out."""

    def log_likelihood(self, position: Array) -> Scalar:
        return weighted_log(jnp.asarray(self.birds), self._chances_of_counts(position)).sum()

    def with_expected_data(self, position: Array) -> Self:
        step_count, state_count = self.released.shape
        is_first = jnp.any(self.released, axis=1)
        release, is_last = jnp.cumsum(is_first) - 1, jnp.roll(is_first, -1)
        birds_released = jax.ops.segment_sum(self.birds, release[self.steps], step_count)

        never = state_count + 1
        steps, fates = jnp.indices((step_count, never + 1)).reshape(2, -1)
        all_cells = dataclasses.replace(self, steps=steps, fates=fates)
        chances = jnp.where((fates != never) | is_last[steps], all_cells._chances_of_counts(position), 0.0)
        return dataclasses.replace(all_cells, birds=birds_released[release[steps]] * chances)  # type: ignore[arg-type]

    def _chances_of_counts(self, position: Array) -> Float[Array, " count"]:
        missed, fates = self._chances_in_a_step(position)
        hidden = _forward(jnp.pad(self.released, ((0, 0), (0, 1))), gathered(missed, self.kinds))
        kinds_and_fates = jnp.asarray(self.kinds)[self.steps] * fates.shape[1] + self.fates
        of_fates = gathered(fates.reshape(-1, fates.shape[-1]), kinds_and_fates)
        return (gathered(hidden, self.steps) * of_fates).sum(axis=-1)

    def _chances_in_a_step(self, position: Array) -> tuple[Missed, Fates]:
        """Resighting is that of the occasion which ends the step. A rate that the model lacks is 0."""
        coordinates, survival_rate = self.by_rate(position), self.rates["survival"]
        assert isinstance(survival_rate, Linear)
        survival = jnp.exp(survival_rate.log_chances(coordinates["survival"]) * self.lengths[:, None])
        chances = {name: rate.chances(coordinates[name]) for name, rate in self.rates.items() if name != "survival"}
        never = jnp.zeros_like(survival)

        # By kind, by the state that a living bird starts in, and by where it ends.
        arrives = survival[:, :, None] * chances.get("move", 1.0)
        seen = arrives * chances.get("resighting", never)[:, None, :]
        dies = 1 - survival[:, :, None]
        found_dead = dies * chances.get("reporting", never)[:, :, None]
        missed = _with_lost_birds(jnp.concatenate([arrives - seen, dies - found_dead], axis=-1))
        not_met = missed[:, :-1].sum(axis=-1, keepdims=True)
        return missed, _with_lost_birds(jnp.concatenate([seen, found_dead, not_met], axis=-1)).swapaxes(1, 2)


def _with_lost_birds(of_living: Float[Array, "kind state outcome"]) -> Float[Array, "kind hidden outcome"]:
    """A lost bird is sure of the last outcome: it stays lost, and is not met."""
    kinds, _, outcomes = of_living.shape
    return jnp.concatenate([of_living, jnp.broadcast_to(np.eye(outcomes)[-1], (kinds, 1, outcomes))], axis=1)


def _forward(
    released: Bool[Array, "step hidden"], missed: Float[Array, "step hidden hidden"]
) -> Float[Array, "step hidden"]:
    """The chance that a bird begins each step in each hidden state, not having been met since its release."""

    def advance(carried: Array, step: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        is_first, start, transition = step
        hidden = jnp.where(is_first, start, carried)
        return (hidden[:, None] * transition).sum(axis=0), hidden

    return jax.lax.scan(advance, jnp.zeros(released.shape[1]), (released.any(axis=1), released * 1.0, missed))[1]
