"""The shape of an observation: a likelihood and a simulator of the same data."""

from typing import Protocol, Self

import numpy as np
from jaxtyping import Array, Float, Scalar

from demersus.colony.dynamics import Trajectory


class Observation(Protocol):
    """Data on the colony. `inputs` are the observation's own settings, fixed or estimated."""

    @property
    def counts(self) -> Float[np.ndarray, " year"]:
        """The data as one number a year; NaN where there is none."""

    def negative_log_likelihood(self, inputs: dict[str, Array], colony: Trajectory) -> Scalar:
        """Without constant terms."""

    def series(self, name: str, inputs: dict[str, Array], colony: Trajectory) -> dict[str, Float[Array, " year"]]:
        """Yearly quantities to report, with names made from the observation's; NaN in years where there is none."""

    def simulate(self, inputs: dict[str, Array], colony: Trajectory, random: np.random.Generator) -> Self:
        """The same observation, with the same design, holding data drawn from the model."""
