"""The forms that a rate can take under `[rates]`: numbers, with or without variation between years, or a formula.

A cell is an age from 0 to the plus group or, for movement, each such age for each destination in turn.
"""

from typing import Any, NamedTuple, Protocol

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from demersus.colony import moments
from demersus.colony.coefficients import Coefficients, unlinked
from demersus.colony.covariates import SIZE, Covariate
from demersus.inference.pytree import pytree, static

ByCell = Float[Array, "year cell"]


class Conditions(NamedTuple):
    """What the rates depend on in some years."""

    prey: Float[Array, "index year"]
    effects: Float[Array, "series year"] | None = None
    like: Float[Array, "year fitted_year"] | None = None
    """For years that were not fitted: weights of the fitted years that each takes after. Otherwise None."""
    varies: Any = True
    """If not, a rate that is given by its mean and SD is at its mean."""


class Stated(NamedTuple):
    rate: ByCell
    """Before density dependence."""
    slopes: tuple[tuple[Covariate, ByCell], ...] = ()
    """On the link's scale, for each function of the colony's size."""


class RateForm(Protocol):
    @property
    def room(self) -> Any:
        """1 over the rate's maximum, which is 0 if it has none."""

    def stated(self, inputs: dict[str, Array], conditions: Conditions) -> Stated: ...


@pytree
class GivenRate:
    """Each class of age has a mean and perhaps an SD. It is then logit-normal, or lognormal if it has no maximum."""

    has_maximum: bool = static()
    room: float
    class_of_cells: Float[np.ndarray, "cell class"]
    mean_of_classes: Float[np.ndarray, "class mean"]
    sd_of_classes: Float[np.ndarray, "class sd"] | None = None
    series_of_classes: Float[np.ndarray, "class series"] | None = None

    def stated(self, inputs: dict[str, Array], conditions: Conditions) -> Stated:
        means = (self.mean_of_classes * inputs["mean"]).sum(axis=1)
        rates = means * jnp.ones((conditions.prey.shape[1], 1))
        if self.sd_of_classes is not None and self.series_of_classes is not None and conditions.effects is not None:
            sds = (self.sd_of_classes * inputs["sd"]).sum(axis=1)
            centre, spread = (
                moments.logit_normal(means, sds, self.room) if self.has_maximum else moments.lognormal(means, sds)
            )
            effects = (self.series_of_classes * conditions.effects.T[:, None]).sum(axis=-1)
            rates = jnp.where(conditions.varies & (sds > 0), unlinked(centre + spread * effects, self.room), rates)
        return Stated((rates[:, None] * self.class_of_cells).sum(axis=-1))


@pytree
class FormulaRate:
    """A column of the design is a number that is known beforehand, times some of the `covariates`."""

    destinations: int = static()
    """For movement, whose predictor is the log odds of a move against staying. For any other rate it is 0."""
    coefficients: Coefficients
    fitted: Float[np.ndarray, "year cell column"]
    """It has one year if all are alike."""
    future: Float[np.ndarray, "fitted_year cell column"]
    """Trends are at their last fitted value. There is one for each fitted year if each year has a coefficient."""
    applies: Bool[np.ndarray, " cell"]
    covariates: tuple[Covariate, ...]
    uses: Bool[np.ndarray, "covariate column"]
    series_of_cells: Float[np.ndarray, "cell series term"] | None

    @property
    def room(self) -> float:
        return self.coefficients.room

    def stated(self, inputs: dict[str, Array], conditions: Conditions) -> Stated:
        covariates = [covariate.with_knot(inputs) for covariate in self.covariates]
        weights = self.coefficients.on_link_scale(inputs) * jnp.ones((conditions.prey.shape[1], 1))
        without_size, of_size = jnp.ones(weights.shape[1], bool), []
        for covariate, uses in zip(covariates, self.uses, strict=True):
            if covariate.source == SIZE:
                without_size &= ~uses
                of_size.append((covariate, uses))
            else:
                weights *= jnp.where(uses, covariate.value(conditions.prey[covariate.source])[:, None], 1)
        terms = self._design(conditions) * weights[:, None]
        predictor = (terms * without_size).sum(axis=-1) + self._year_effects(inputs, conditions)
        slopes = tuple((covariate, (terms * uses).sum(axis=-1)) for covariate, uses in of_size)
        return Stated(self._rate(predictor), slopes)

    def _design(self, conditions: Conditions) -> Any:
        if conditions.like is None:
            return self.fitted[: conditions.prey.shape[1]]
        return self.future if len(self.future) == 1 else jnp.tensordot(conditions.like, self.future, 1)

    def _year_effects(self, inputs: dict[str, Array], conditions: Conditions) -> ByCell | float:
        if self.series_of_cells is None or conditions.effects is None:
            return 0.0
        sds = (self.series_of_cells * self.coefficients.sds(inputs)).sum(axis=-1)
        return (sds * conditions.effects.T[:, None]).sum(axis=-1)

    def _rate(self, predictor: ByCell) -> ByCell:
        rate = jnp.where(self.applies, unlinked(predictor, self.room), 0)
        if not self.destinations:
            return rate
        odds = rate.reshape(len(rate), self.destinations, -1)
        return (odds / (1 + odds.sum(axis=1, keepdims=True))).reshape(rate.shape)
