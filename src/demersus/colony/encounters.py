"""Any kind of tag data as an observation of the colonies' survival, and of the movement between them.

The likelihood is that of `tags.hidden_markov`. Resighting and reporting are the observation's own, and so are the moves
if its states are not colonies.
"""

import dataclasses
from typing import ClassVar, Self

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, Scalar

from demersus.colony.coefficients import Coefficients, linked, unlinked
from demersus.colony.dynamics import Trajectory
from demersus.colony.rates import destinations
from demersus.inference.pytree import pytree, static
from demersus.inference.selection import Selection
from demersus.tags.hidden_markov import HiddenMarkov
from demersus.tags.model import RATES

Yearly = Float[Array, " year"]


@pytree
class Shown:
    """A rate of the observation's own, as the mean over some of its cells in each year."""

    rate: str = static()
    rows: Float[np.ndarray, "row coordinate"]
    weights: Float[np.ndarray, "year row"]
    """They add up to 1 in a year in which the rate applies, and otherwise to 0."""


@pytree
class Encounters:
    is_followed: Bool[np.ndarray, " year"]
    """Whether the year ends an interval between occasions."""
    year_of_steps: Int[np.ndarray, " step"]
    """The index of the year that ends each of the model's steps."""
    model: HiddenMarkov
    """Each logit of its survival is a coordinate, and so is each of its log odds of a move between colonies."""
    coefficients: dict[str, Coefficients]
    """Of the observation's own rates."""
    shown: dict[str, Shown]
    """By what follows the observation's name in results."""
    survivals: Selection
    """Among those of all colonies, years and ages."""
    is_transient: Bool[np.ndarray, " survival"]
    """Whether it is that of adults in the year after their marking."""
    moves: Selection | None = None
    """Among those of all colonies, destinations, years and ages."""
    stays: Selection | None = None

    log_constant: ClassVar[float] = 0.0
    sample_size: ClassVar[int] = 0
    matched_parameters: ClassVar[int] = 0

    @property
    def counts(self) -> Float[np.ndarray, " year"]:
        """Birds that were met again, alive or dead. A death counts at the occasion that ends its year."""
        model, never = self.model, self.model.released.shape[1] + 1
        met = np.bincount(self.year_of_steps[model.steps], model.birds * (model.fates != never), len(self.is_followed))
        return np.where(self.is_followed, met, np.nan)

    def _coordinates(self, inputs: dict[str, Array], colony: Trajectory) -> dict[str, Array]:
        """`colony` is one colony, or all if the states are colonies."""
        coordinates = {name: coefficients.on_link_scale(inputs) for name, coefficients in self.coefficients.items()}
        survival = self.survivals.take(colony.rates.from_age_0("survival", colony.numbers.shape[-1]).ravel())
        coordinates["survival"] = linked(survival * jnp.exp(-inputs["transient_mortality"] * self.is_transient), 1)
        if self.moves is not None and self.stays is not None:
            shares = destinations(jnp.swapaxes(colony.rates.movement, 1, 2)).ravel()
            coordinates["move"] = linked(self.moves.take(shares), 0) - linked(self.stays.take(shares), 0)
        return coordinates

    def _position(self, inputs: dict[str, Array], colony: Trajectory) -> Array:
        coordinates = self._coordinates(inputs, colony)
        return jnp.concatenate([coordinates[name] for name in RATES if name in coordinates])

    def negative_log_likelihood(self, inputs: dict[str, Array], colony: Trajectory) -> Scalar:
        return -self.model.log_likelihood(self._position(inputs, colony)) / inputs["c_hat"]

    def series(self, inputs: dict[str, Array], colony: Trajectory) -> dict[str, Yearly]:
        coordinates = self._coordinates(inputs, colony)
        met = self.expected_birds(inputs, colony)[:, :-1].sum(axis=1)
        by_year = jax.ops.segment_sum(met, self.year_of_steps, len(self.is_followed))
        series = {"_resighted": jnp.where(self.is_followed, by_year, jnp.nan)}
        for ending, shown in self.shown.items():
            mean = shown.weights @ unlinked(shown.rows @ coordinates[shown.rate], 1)
            series[ending] = jnp.where(shown.weights.any(axis=1), mean, jnp.nan)
        return series

    def expected_birds(self, inputs: dict[str, Array], colony: Trajectory) -> Float[Array, "step fate"]:
        expected = self.model.with_expected_data(self._position(inputs, colony))
        return jnp.reshape(expected.birds, (len(self.year_of_steps), -1))

    def projected(self, inputs: dict[str, Array], colony: Trajectory) -> dict[str, Yearly]:
        return {}

    def forecast_errors(self, inputs: dict[str, Array], horizon: int) -> dict[str, Array]:
        return {}

    def simulate(self, inputs: dict[str, Array], colony: Trajectory, random: np.random.Generator) -> Self:
        """New fates for the real releases. Birds share them in groups of c-hat, which multiplies the variance."""
        expected, group_size = np.asarray(_expected_birds(self, inputs, colony)).clip(0), float(inputs["c_hat"])
        drawn = []
        for of_release in np.split(expected, np.flatnonzero(self.model.released.any(axis=1))[1:]):
            birds = of_release.sum()
            groups = int(round(birds / group_size, 6) + random.random())
            drawn.append(group_size * random.multinomial(groups, of_release.ravel() / max(birds, 1e-300)))
        steps, fates = np.indices(expected.shape).reshape(2, -1)
        model = dataclasses.replace(self.model, steps=steps, fates=fates, birds=np.concatenate(drawn))
        return dataclasses.replace(self, model=model)


_expected_birds = jax.jit(Encounters.expected_birds)
