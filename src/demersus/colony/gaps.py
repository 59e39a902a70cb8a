"""Prey in years without a survey.

The logarithm of the index is a stationary first-order autoregression, fitted to the surveys by maximum likelihood.
Given the surveys, the other years are then jointly lognormal, and the colony's own data refine them.
"""

from collections.abc import Iterable
from typing import NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from scipy import linalg, optimize

from demersus.inference.parameters import Values
from demersus.inference.pytree import pytree, static

_CORRELATION_BOUNDS = (-0.95, 0.99)
_LEAST_SD = 1e-6


class Autoregression(NamedTuple):
    years: np.ndarray
    logs: Float[np.ndarray, " survey"]
    mean: float
    sd: float
    correlation: float

    @classmethod
    def fitted(cls, years: np.ndarray, logs: np.ndarray) -> Self:
        def profile(correlation: float) -> tuple[float, Self]:
            """The negative log likelihood at the best mean and SD for this correlation, and that autoregression."""
            root = np.linalg.cholesky(_correlations(correlation, years, years))
            ones, white = linalg.solve_triangular(root, np.column_stack([np.ones(len(logs)), logs]), lower=True).T
            mean = ones @ white / (ones @ ones)
            sd = max(np.sqrt(np.mean((white - mean * ones) ** 2)), _LEAST_SD)
            misfit = len(years) * np.log(sd) + np.log(np.diag(root)).sum()
            return misfit, cls(years, logs, mean, sd, correlation)

        best = optimize.minimize_scalar(lambda correlation: profile(correlation)[0], bounds=_CORRELATION_BOUNDS)
        return profile(float(best.x))[1]

    def unseen(self, years: np.ndarray) -> tuple[Float[np.ndarray, " gap"], Float[np.ndarray, "gap gap"]]:
        """The mean of the logarithms in years without a survey, and a square root of their covariance."""
        among_gaps = _correlations(self.correlation, years, years)
        among_surveys = _correlations(self.correlation, self.years, self.years)
        across = _correlations(self.correlation, self.years, years)
        weights = np.linalg.solve(among_surveys, across).T
        means = self.mean + weights @ (self.logs - self.mean)
        return means, self.sd * np.linalg.cholesky(among_gaps - weights @ across)


def _correlations(yearly: float, row_years: np.ndarray, column_years: np.ndarray) -> np.ndarray:
    return yearly ** np.abs(row_years[:, None] - column_years)


@pytree
class Gaps:
    """A prey index in the colony's years, some of which follow from standard normal inputs."""

    name: str = static()
    known: Float[np.ndarray, " year"]
    """0 in the gaps."""
    median: Float[np.ndarray, " year"]
    """0 outside the gaps."""
    spread: Float[np.ndarray, "year effect"]

    def filled(self, values: Values) -> Float[Array, " year"]:
        effects = values[f"prey.{self.name}"]["effects"]
        return self.known + self.median * jnp.exp((self.spread * effects).sum(axis=1))


def estimated_prey(indices: Iterable[Gaps], values: Values) -> dict[str, Float[Array, " year"]]:
    """Each index in its years without a survey, by its name in results."""
    return {f"estimated_prey_{gaps.name}": jnp.where(gaps.median > 0, gaps.filled(values), jnp.nan) for gaps in indices}
