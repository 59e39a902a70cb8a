"""Yearly indices of the colony, observed with an error from `colony.families`.

What an index measures is a function of the trajectory, in the shape that `inference.declared` describes.
"""

import dataclasses
from collections.abc import Callable
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, Scalar, ScalarLike

from demersus.colony.dynamics import Trajectory
from demersus.colony.families import LOGNORMAL, Family
from demersus.colony.observation import DRIFT, VARIANCE
from demersus.colony.rates import MONTHS
from demersus.inference.declared import About
from demersus.inference.pytree import pytree, static

Measure = Callable[..., Float[Array, " year"]]
_INPUTS_OF_THE_ERROR = ("sd", "additional_sd", "trend")
ANY_AGE = 0
AGE_ENDING = "_age="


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


def age_ending(age: int) -> str:
    """What follows an observation's name in that of its expected value for mothers of this age."""
    return "" if age == ANY_AGE else f"{AGE_ENDING}{age}"


class Pooled(NamedTuple):
    """What is kept of counts that were added up within a year and age, which changes no estimate."""

    values: Int[np.ndarray, " year"]
    """How many there were."""
    log_constant: Float[np.ndarray, " year"]
    """What their negative log likelihood has beyond that of their totals."""


@pytree
class Index:
    """Values about a measure of the colony. A year with several values has them in several rows."""

    measure: Measure = static()
    seen: Bool[np.ndarray, "row year"]
    observed: Float[np.ndarray, "row year"]
    """1 where nothing was seen."""
    errors: Float[np.ndarray, "row year"]
    """Each value's own SD, in the same terms as the input `sd`: its CV or, for a normal, its standard error."""
    family: Family = static(default=LOGNORMAL)
    exposure: Float[np.ndarray, "row year"] | None = None
    """Of counts, whose mean is the measure x exposure / scale. Other values are already in the measure's unit."""
    scale: Float[np.ndarray, ""] | None = None
    ages: tuple[int, ...] = static(default=())
    """If fledging is by the mother's age: `ANY_AGE`, and then every age that breeds."""
    has_age: Float[np.ndarray, "row age"] | None = None
    """1 at each row's place in `ages`. Its gradient is a product, where that of an index would be a scatter."""
    pooled: Pooled | None = None

    matched_parameters: ClassVar[int] = 0

    def expected(self, inputs: dict[str, Array], colony: Trajectory) -> Float[Array, " year"]:
        """The index without error, in any years from its last value on."""
        arguments = {key: value for key, value in inputs.items() if key not in _INPUTS_OF_THE_ERROR}
        return self.measure(colony, **arguments)

    def projected(self, inputs: dict[str, Array], colony: Trajectory) -> dict[str, Float[Array, " year"]]:
        by_age = {age_ending(age): colony.fledging_by_age[:, age - 1] for age in self.ages[1:]}
        return {"": self.expected(inputs, colony)} | by_age

    def fitted(self, inputs: dict[str, Array], colony: Trajectory) -> dict[str, Float[Array, " year"]]:
        """As `projected`, in the fitted years. A `trend` in the logarithm ends with the last value."""
        projected = self.projected(inputs, colony)
        if "trend" not in inputs:
            return projected
        until_last_value = jnp.minimum(jnp.arange(self._years) - self._last_seen, 0)
        return {ending: values * jnp.exp(inputs["trend"] * until_last_value) for ending, values in projected.items()}

    def by_row(self, by_ending: dict[str, Any]) -> Any:
        """The expected value of each row for a unit of exposure, from `fitted` or the like. Rows are the first axis."""
        if self.has_age is None:
            expected = by_ending[""][None]
        else:
            ages = enumerate(self.ages)
            expected = sum(self.has_age[:, place, None] * by_ending[age_ending(age)] for place, age in ages)
        return expected if self.scale is None else expected / self.scale

    def drift(self, inputs: dict[str, Array], horizon: int) -> Float[Array, " ahead"]:
        """What `expected` is multiplied by in the years after the fit, if the trend goes on."""
        since_last_value = self._years - self._last_seen + jnp.arange(horizon)
        return jnp.exp(inputs.get("trend", 0.0) * since_last_value)

    def forecast_errors(self, inputs: dict[str, Array], horizon: int) -> dict[str, Array]:
        return {VARIANCE: _added_variance(inputs), DRIFT: self.drift(inputs, horizon)}

    @property
    def _years(self) -> int:
        return self.seen.shape[-1]

    @property
    def _last_seen(self) -> Array:
        return (jnp.arange(self._years) * self.seen).max()

    @property
    def exposures(self) -> Float[np.ndarray, "row year"]:
        return np.ones(self.seen.shape) if self.exposure is None else self.exposure

    @property
    def unit(self) -> Any:
        """The measure that a value of 1, for one unit of exposure, stands for."""
        return 1.0 if self.scale is None else self.scale

    @property
    def sample_size(self) -> int:
        return int((self.seen if self.pooled is None else self.pooled.values).sum())

    @property
    def counts(self) -> Float[np.ndarray, " year"]:
        """The mean of each year's values for a unit of exposure, in the measure's unit."""
        return self._mean_of(self.seen)

    @property
    def counts_by_age(self) -> dict[str, Float[np.ndarray, " year"]]:
        """As `counts`, for each age of mother that was seen, by its `age_ending`."""
        if self.has_age is None:
            return {}
        seen = {age: self.seen & (self.has_age[:, [place]] > 0) for place, age in enumerate(self.ages)}
        return {age_ending(age): self._mean_of(cells) for age, cells in seen.items() if age != ANY_AGE and cells.any()}

    def _mean_of(self, cells: Bool[np.ndarray, "row year"]) -> Float[np.ndarray, " year"]:
        exposure = np.where(cells.any(axis=0), np.sum(self.exposures, axis=0, where=cells), np.nan)
        return np.asarray(self.unit * np.sum(self.observed, axis=0, where=cells) / exposure)

    @property
    def log_constant(self) -> float:
        of_pooling = 0.0 if self.pooled is None else self.pooled.log_constant.sum()
        return float(self.family.constant(self.observed, self.exposures)[self.seen].sum() + of_pooling)

    def _distribution(self, inputs: dict[str, Array], colony: Trajectory) -> tuple[Array, Any, Array]:
        """The expected value, exposure and spread of each value, as a `Family` takes them."""
        expected = jnp.where(self.seen, self.by_row(self.fitted(inputs, colony)), 1.0)
        spread = jnp.where(self.seen, self.errors**2 + _added_variance(inputs), 1.0)
        return expected, self.exposures, spread

    def negative_log_likelihood(self, inputs: dict[str, Array], colony: Trajectory) -> Scalar:
        return jnp.sum(self.family.misfit(self.observed, *self._distribution(inputs, colony)), where=self.seen)

    def series(self, inputs: dict[str, Array], colony: Trajectory) -> dict[str, Float[Array, " year"]]:
        """A year's residual is that of all its values together. With ages, its fit is for the mothers seen."""
        expected, exposure, spread = self._distribution(inputs, colony)
        has_value = self.seen.any(axis=0)

        def total(values: Any) -> Array:
            return jnp.where(has_value, jnp.sum(values, axis=0, where=self.seen), 1.0)

        residual = total(self.family.residual(self.observed, expected, exposure))
        variance = total(self.family.variance(expected, exposure, spread))
        standardised = self.family.standardised(residual, variance, total(self.observed), total(exposure))
        series = self.fitted(inputs, colony)
        if self.ages:
            series[""] = jnp.where(has_value, self.unit * total(expected * exposure) / total(exposure), series[""])
        return series | {
            "_residual": jnp.where(has_value, self.unit * residual / total(exposure), jnp.nan),
            "_standardised_residual": jnp.where(has_value, standardised, jnp.nan),
        }

    def simulate(self, inputs: dict[str, Array], colony: Trajectory, random: np.random.Generator) -> Self:
        expected, exposure, spread = map(np.asarray, self._distribution(inputs, colony))
        drawn = self.family.draw(expected, exposure, spread, random)
        return dataclasses.replace(self, observed=np.where(self.seen, drawn, 1.0))


def _added_variance(inputs: dict[str, Array]) -> Scalar:
    return inputs["sd"] ** 2 + inputs["additional_sd"] ** 2
