"""Named inputs that are each either fixed or estimated, packed into one vector for optimisers and samplers."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Scalar

from demersus.inference.priors import FAMILIES, Prior
from demersus.inference.pytree import pytree, static

Values = dict[str, dict[str, Array]]
"""Every input of a model, fixed or estimated, by owner and then by key."""


class Parameter(NamedTuple):
    """One input. It is a scalar, or with `years` a vector whose elements share the prior."""

    owner: str
    key: str
    name: str
    description: str
    value: float | Prior
    years: tuple[int, ...] | None = None
    counted: bool = True
    """False if another model shares the input, and counts its prior."""
    random: bool = False
    """Whether it is a random effect with a standard normal prior, which a marginal likelihood integrates out."""
    possible: tuple[float, float] | None = None
    """The values that it could take whatever its prior, if the study chooses that prior."""

    @property
    def size(self) -> int:
        return 1 if self.years is None else len(self.years)


class _Slot(NamedTuple):
    owner: str
    key: str
    family: str | None
    place: int | tuple[int, int]
    """An index or a range, into the position if there is a prior and into the fixed values if not."""

    def take(self, vector: Array) -> Array:
        return vector[self.place] if isinstance(self.place, int) else vector[self.place[0] : self.place[1]]


@pytree
class ParameterSet:
    """The layout of the vector, with the fixed values and the priors' arguments as data."""

    slots: tuple[_Slot, ...] = static()
    fixed: Float[np.ndarray, " fixed"]
    arguments: Float[np.ndarray, "2 estimated"]

    @property
    def size(self) -> int:
        return self.arguments.shape[1]

    def unpack(self, position: Float[Array, " estimated"]) -> Values:
        """Give each input its value."""
        values: Values = {}
        for slot in self.slots:
            values.setdefault(slot.owner, {})[slot.key] = slot.take(
                position if slot.family else jnp.asarray(self.fixed)
            )
        return values

    def prior_penalty(self, position: Float[Array, " estimated"]) -> Scalar:
        """Minus the log prior density without its constant: 0 for a uniform, half a squared z-score for a normal."""
        first, second = jnp.asarray(self.arguments)
        total = jnp.zeros(())
        for slot in self.slots:
            if slot.family not in (None, "uniform"):
                total += FAMILIES[slot.family].kernel(slot.take(position), slot.take(first), slot.take(second)).sum()
        return total


def estimated_priors(parameters: Sequence[Parameter]) -> list[Prior]:
    """The prior of each element of the vector, in order."""
    return [p.value for p in parameters if isinstance(p.value, Prior) for _ in range(p.size)]


def pack(parameters: Sequence[Parameter]) -> ParameterSet:
    """Lay `parameters` out in their order."""
    slots = []
    fixed: list[float] = []
    estimated = 0
    for parameter in parameters:
        if isinstance(parameter.value, Prior):
            family, start = parameter.value.family if parameter.counted else "uniform", estimated
            estimated += parameter.size
        else:
            family, start = None, len(fixed)
            fixed += [parameter.value] * parameter.size
        place = start if parameter.years is None else (start, start + parameter.size)
        slots.append(_Slot(parameter.owner, parameter.key, family, place))
    arguments = np.array([prior.arguments for prior in estimated_priors(parameters)], dtype=float).reshape(-1, 2)
    return ParameterSet(tuple(slots), np.array(fixed, dtype=float), arguments.T)


def picked(vector: Array, indices: Sequence[int]) -> Array:
    """`vector[indices]`, with 0 for an index of -1. It is made of slices, because the gradient of indexing is a
    scatter, which stops a loop from compiling to one kernel and slows the sampler fourfold.
    """
    pieces = [jnp.zeros(0)]
    for _, run in itertools.groupby(enumerate(indices), lambda pair: None if pair[1] < 0 else pair[1] - pair[0]):
        own = [index for _, index in run]
        pieces.append(jnp.zeros(len(own)) if own[0] < 0 else vector[own[0] : own[-1] + 1])
    return jnp.concatenate(pieces)
