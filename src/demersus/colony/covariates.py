"""A number in a formula whose value is not known until the model runs: prey, a yearly column, or the colony's size."""

import dataclasses
from typing import Any, Self

import jax
import jax.numpy as jnp
from jaxtyping import Array

from demersus.inference.pytree import pytree, static
from demersus.tags.formulas import COMPARISONS

SIZE = -1
"""The source of a covariate that is the colony's own size."""


@pytree
class Covariate:
    """One function of a variable, less its centre."""

    function: str = static()
    """As `tags.formulas.Atom` has it."""
    source: int = static()
    """A place among the colony's prey indices, or `SIZE`."""
    knot: str = static(default="")
    """The input that stands in for `argument`, if that is estimated."""
    argument: Any = 0.0
    """A power, a threshold, a knot, or the least value whose logarithm is taken."""
    rounding: Any = 0.0
    """The width of the bend at an estimated knot, without which a fit has no gradient there."""
    centre: Any = 0.0

    def with_knot(self, inputs: dict[str, Array]) -> Self:
        return dataclasses.replace(self, argument=inputs[self.knot]) if self.knot else self

    def value(self, variable: Any) -> Array:
        return self._transformed(jnp.asarray(variable)) - self.centre

    def _transformed(self, variable: Array) -> Array:
        if self.function == "log":
            return jnp.log(jnp.maximum(variable, self.argument))
        if self.function == "^":
            return variable**self.argument
        if self.function == "hinge" and self.knot:
            width = jnp.maximum(self.rounding, 1e-30)
            return width * jax.nn.softplus((self.argument - variable) / width)
        if self.function == "hinge":
            return jnp.maximum(self.argument - variable, 0)
        if self.function in COMPARISONS:
            return 1.0 * COMPARISONS[self.function](variable, self.argument)
        return variable
