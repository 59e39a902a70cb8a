"""The shape of an observation: a likelihood and a simulator of the same data."""

from typing import Protocol, Self

import numpy as np
from jaxtyping import Array, Float, Scalar

from demersus.colony.dynamics import Trajectory

VARIANCE = " variance"
"""The square of the SD that the inputs give a later value, without its own CV."""
DRIFT = " drift"
"""By later year: what the projected value is multiplied by."""


class Observation(Protocol):
    """Data on the colony. `inputs` are the observation's own settings, fixed or estimated."""

    @property
    def counts(self) -> Float[np.ndarray, " year"]:
        """The data as one number a year; NaN where there is none."""

    @property
    def log_constant(self) -> float:
        """What a marginal likelihood adds to `negative_log_likelihood`."""

    @property
    def sample_size(self) -> int:
        """The number of its values that the small-sample correction of AIC counts."""

    @property
    def matched_parameters(self) -> int:
        """The number of its parameters that are set from the data, and so are in no position."""

    def negative_log_likelihood(self, inputs: dict[str, Array], colony: Trajectory) -> Scalar:
        """Without constant terms."""

    def series(self, inputs: dict[str, Array], colony: Trajectory) -> dict[str, Float[Array, " year"]]:
        """Yearly quantities to report, by what follows the observation's name in theirs; NaN where there is none."""

    def projected(self, inputs: dict[str, Array], colony: Trajectory) -> dict[str, Float[Array, " year"]]:
        """Those of them that later years have."""

    def forecast_errors(self, inputs: dict[str, Array], horizon: int) -> dict[str, Array]:
        """Its `VARIANCE` and `DRIFT` if a forecast can be scored against it, and otherwise nothing."""

    def simulate(self, inputs: dict[str, Array], colony: Trajectory, random: np.random.Generator) -> Self:
        """The same observation, with the same design, holding data drawn from the model."""
