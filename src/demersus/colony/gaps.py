"""Prey in years without a survey.

The logarithm of the index is a stationary first-order autoregression, fitted to the surveys by maximum likelihood.
Given the surveys, the other years are then jointly lognormal, and the colony's own data refine them.
"""

from typing import NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from scipy import linalg, optimize

from demersus.inference.parameters import Values
from demersus.inference.pytree import pytree, static


class Autoregression(NamedTuple):
    years: np.ndarray
    logs: Float[np.ndarray, " survey"]
    mean: float
    sd: float
    correlation: float

    @classmethod
    def fitted(cls, years: np.ndarray, logs: np.ndarray) -> Self:
        def given(correlation: float) -> tuple[float, Self]:
            root = np.linalg.cholesky(correlation ** np.abs(years[:, None] - years))
            ones, white = linalg.solve_triangular(root, np.column_stack([1 + 0 * logs, logs]), lower=True).T
            mean = ones @ white / (ones @ ones)
            sd = max(np.sqrt(np.mean((white - mean * ones) ** 2)), 1e-6)
            return len(years) * np.log(sd) + np.log(np.diag(root)).sum(), cls(years, logs, mean, sd, correlation)

        return given(float(optimize.minimize_scalar(lambda x: given(x)[0], bounds=(-0.95, 0.99)).x))[1]

    def unseen(self, years: np.ndarray) -> tuple[Float[np.ndarray, " gap"], Float[np.ndarray, "gap gap"]]:
        """The mean of the logarithms in years without a survey, and a square root of their covariance."""
        own, across, seen = (
            self.correlation ** np.abs(rows[:, None] - columns)
            for rows, columns in ((years, years), (self.years, years), (self.years, self.years))
        )
        weights = np.linalg.solve(seen, across).T
        return self.mean + weights @ (self.logs - self.mean), self.sd * np.linalg.cholesky(own - weights @ across)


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
        return self.known + self.median * jnp.exp((self.spread * values[f"prey.{self.name}"]["effects"]).sum(axis=1))
