"""How many young fish a stock's spawners give. Any number here may have a value for each trajectory."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

SHAPES: dict[str, Callable[[Any], Any]] = {
    "hockey-stick": lambda spawners: np.minimum(spawners, 1),
    "beverton-holt": lambda spawners: spawners / (1 + spawners),
    "ricker": lambda spawners: spawners * np.exp(1 - spawners),
}
"""Recruits as a share of the most, by spawners over the kink. That is the bend, the point of half, and the peak."""


class Regimes(NamedTuple):
    """Spells of years with a level of recruitment each. One that ends gives way to any other with equal chance."""

    levels: Float[np.ndarray, " regime"]
    """Over that of the last assessed year."""
    first: int
    chance_of_ending: float

    def following(self, regime: Any, uniform: Any) -> Any:
        """A uniform that is below the chance of ending also says which comes next."""
        if not self.chance_of_ending:
            return regime
        onward = 1 + (uniform / self.chance_of_ending * (len(self.levels) - 1)).astype(int)
        return np.where(uniform < self.chance_of_ending, (regime + onward) % len(self.levels), regime)


ONE_REGIME = Regimes(np.ones(1), 0, 0.0)


class Recruitment(NamedTuple):
    """A curve, with lognormal residuals that are autocorrelated. Recruits are counted at the start of their year."""

    most: Any
    """The highest median."""
    kink: Any
    sd: Any
    autocorrelation: Any
    shape: str = "hockey-stick"
    regimes: Regimes = ONE_REGIME

    @property
    def numbers(self) -> dict[str, Any]:
        return {"most": self.most, "kink": self.kink, "sd": self.sd, "autocorrelation": self.autocorrelation}

    def median(self, spawners: Any) -> Any:
        """In the regime of the last assessed year."""
        return self.most * SHAPES[self.shape](spawners / self.kink)

    def departures(self, last_residual: Any, normals: np.ndarray, uniforms: np.ndarray | None) -> np.ndarray:
        """By year, what multiplies the median. `last_residual` is in SDs, and only regimes that end need `uniforms`."""
        residuals, residual, renewed = np.empty_like(normals), last_residual, (1 - self.autocorrelation**2) ** 0.5
        for year, normal in enumerate(normals):
            residuals[year] = residual = self.autocorrelation * residual + renewed * normal
        factors, regime = np.exp(self.sd * residuals), self.regimes.first
        if uniforms is None:
            return np.asarray(factors * self.regimes.levels[regime])
        for year, uniform in enumerate(uniforms):
            regime = self.regimes.following(regime, uniform)
            factors[year] *= self.regimes.levels[regime]
        return np.asarray(factors)
