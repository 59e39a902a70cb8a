"""Yearly indices of the colony, observed with lognormal error (eqs. 21 and 22).

What an index measures is a function of the trajectory, in the shape that `inference.declared` describes.
"""

import dataclasses
from collections.abc import Callable
from typing import Annotated, ClassVar, Self

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Scalar, ScalarLike

from demersus.colony.dynamics import Trajectory
from demersus.colony.observation import DRIFT, VARIANCE
from demersus.colony.rates import MONTHS
from demersus.inference.declared import About
from demersus.inference.pytree import pytree, static

Measure = Callable[..., Float[Array, " year"]]
_INPUTS_OF_THE_ERROR = ("sd", "additional_sd", "trend")


def moult_counts(
    colony: Trajectory,
    observability: Annotated[Array, About("Share of adult moulters that can be counted", 0, above_lower=True)],
    month: Annotated[ScalarLike, About("Months from the year's start to the peak of the count", 0, MONTHS)] = 11.0,
) -> Float[Array, " year"]:
    """Countable females of age 2 and over. A year's events show first in the next year's count."""
    return observability * colony.numbers[:, 1:].sum(axis=1) * colony.survival ** (month / MONTHS)


def juvenile_share(
    colony: Trajectory,
    detectability: Annotated[
        ScalarLike, About("Detectability of juveniles, relative to adults", 0, above_lower=True)
    ] = 1.0,
) -> Float[Array, " year"]:
    """Females of age 1 as a share of all females."""
    return detectability * colony.numbers[:, 0] / colony.numbers.sum(axis=1)


def breeding_pairs(
    colony: Trajectory,
    observability: Annotated[ScalarLike, About("Share of nests that are counted", 0, above_lower=True)] = 1.0,
) -> Float[Array, " year"]:
    """Counted nests. Females that skip breeding are not seen."""
    return colony.pairs * observability


def fledging(colony: Trajectory) -> Float[Array, " year"]:
    """Chicks fledged by a pair that breeds, before any loss to oil."""
    return colony.fledged


MEASURES: dict[str, Measure] = {
    "moult_counts": moult_counts,
    "juvenile_share": juvenile_share,
    "breeding_pairs": breeding_pairs,
    "fledging": fledging,
}
RATIOS = ("juvenile_share", "fledging")
"""The measures that say nothing of the colony's size."""


@pytree
class Index:
    """ln(observed) is normal about ln(measure), with variance cv^2 + sd^2 + additional_sd^2."""

    measure: Measure = static()
    seen: Bool[np.ndarray, " year"]
    observed: Float[np.ndarray, " year"]
    """1 in years that were not seen."""
    cv: Float[np.ndarray, " year"]

    matched_parameters: ClassVar[int] = 0

    def expected(self, inputs: dict[str, Array], colony: Trajectory) -> Float[Array, " year"]:
        """The index without error, in any years from its last value on."""
        arguments = {key: value for key, value in inputs.items() if key not in _INPUTS_OF_THE_ERROR}
        return self.measure(colony, **arguments)

    def projected(self, inputs: dict[str, Array], colony: Trajectory) -> dict[str, Float[Array, " year"]]:
        return {"": self.expected(inputs, colony)}

    def fitted(self, inputs: dict[str, Array], colony: Trajectory) -> Float[Array, " year"]:
        """The index without error in the fitted years. A `trend` in its logarithm ends with its last value."""
        if "trend" not in inputs:
            return self.expected(inputs, colony)
        until_last_value = jnp.minimum(jnp.arange(len(self.seen)) - self._last_seen, 0)
        return self.expected(inputs, colony) * jnp.exp(inputs["trend"] * until_last_value)

    def drift(self, inputs: dict[str, Array], horizon: int) -> Float[Array, " ahead"]:
        """What `expected` is multiplied by in the years after the fit, if the trend goes on."""
        since_last_value = len(self.seen) - self._last_seen + jnp.arange(horizon)
        return jnp.exp(inputs.get("trend", 0.0) * since_last_value)

    def forecast_errors(self, inputs: dict[str, Array], horizon: int) -> dict[str, Array]:
        return {VARIANCE: _added_variance(inputs), DRIFT: self.drift(inputs, horizon)}

    @property
    def _last_seen(self) -> Array:
        return (jnp.arange(len(self.seen)) * self.seen).max()

    @property
    def sample_size(self) -> int:
        return int(self.seen.sum())

    @property
    def counts(self) -> Float[np.ndarray, " year"]:
        return np.where(self.seen, self.observed, np.nan)

    @property
    def log_constant(self) -> float:
        return float(0.5 * np.log(2 * np.pi) * self.seen.sum())

    def _sd(self, inputs: dict[str, Array]) -> Float[Array, " year"]:
        return jnp.sqrt(jnp.where(self.seen, self.cv**2 + _added_variance(inputs), 1.0))

    def _residual(self, inputs: dict[str, Array], colony: Trajectory) -> Float[Array, " year"]:
        return jnp.log(self.observed / jnp.where(self.seen, self.fitted(inputs, colony), 1.0))

    def negative_log_likelihood(self, inputs: dict[str, Array], colony: Trajectory) -> Scalar:
        sd = self._sd(inputs)
        return jnp.sum(jnp.log(sd) + 0.5 * (self._residual(inputs, colony) / sd) ** 2)

    def series(self, inputs: dict[str, Array], colony: Trajectory) -> dict[str, Float[Array, " year"]]:
        residual = jnp.where(self.seen, self._residual(inputs, colony), jnp.nan)
        return {
            "": self.fitted(inputs, colony),
            "_residual": residual,
            "_standardised_residual": residual / self._sd(inputs),
        }

    def simulate(self, inputs: dict[str, Array], colony: Trajectory, random: np.random.Generator) -> Self:
        drawn = np.asarray(self.fitted(inputs, colony)) * random.lognormal(0, np.asarray(self._sd(inputs)))
        return dataclasses.replace(self, observed=np.where(self.seen, drawn, 1.0))


def _added_variance(inputs: dict[str, Array]) -> Scalar:
    return inputs["sd"] ** 2 + inputs["additional_sd"] ** 2
