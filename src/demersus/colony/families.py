"""The distributions of an index about its expected value. All have the shape of `Family`.

Every array is by value. `expected` is for one unit of `exposure`, which is 1 unless the values are counts.
`spread` is the sum of the squares of the value's own error, `sd` and `additional_sd`.
"""

import dataclasses
from abc import ABC, abstractmethod
from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln
from jaxtyping import Array
from scipy import special

_TINY = 1e-12
"""Stands for 0 as a mean or a spread, where a logarithm or a division needs more."""
_LEAST_FAILURE = 1e-6
_STIRLING_FROM = 30.0
_MOST_DRAWN = 1e15
"""NumPy draws no Poisson number much above this, which a wide prior can ask for."""


@dataclasses.dataclass(frozen=True)
class Family(ABC):
    name: ClassVar[str]
    sd_meaning: ClassVar[str | None]
    """What the setting `sd` is; None if the mean alone sets the variance."""
    support: ClassVar[str]
    """What its likelihood is the probability of. Likelihoods compare only where this is the same."""

    @property
    def of_counts(self) -> bool:
        return isinstance(self, Counts)

    @abstractmethod
    def misfit(self, observed: Any, expected: Any, exposure: Any, spread: Any) -> Array:
        """Minus the log likelihood, less `constant`."""

    @abstractmethod
    def constant(self, observed: np.ndarray, exposure: Any) -> np.ndarray:
        """The part of minus the log likelihood that no input changes."""

    @abstractmethod
    def variance(self, expected: Any, exposure: Any, spread: Any) -> Any:
        """Of a value, or for a lognormal of its logarithm."""

    @abstractmethod
    def draw(self, expected: np.ndarray, exposure: Any, spread: Any, random: np.random.Generator) -> np.ndarray: ...

    def residual(self, observed: Any, expected: Any, exposure: Any) -> Any:
        """On the scale of `variance`."""
        return observed - expected * exposure

    def standardised(self, residual: Array, variance: Array, observed: Array, exposure: Array) -> Array:
        """A year's residual as a standard normal number. Each argument is a total over the year's values."""
        return residual / jnp.sqrt(variance)

    def steadied(self, values: np.ndarray) -> np.ndarray:
        """On a scale where the error is about the same for small and large values."""
        return values

    def link(self, expected: Any) -> Any:
        """On a scale where a forecast of the expected value is about normal."""
        return np.log(expected)

    def inverse_link(self, linked: Array) -> Array:
        return jnp.exp(linked)


class Normal(Family):
    name = "normal"
    sd_meaning = "Observation SD, in the unit of the index"
    support = "values"

    def misfit(self, observed: Any, expected: Any, exposure: Any, spread: Any) -> Array:
        sd = jnp.sqrt(spread)
        return jnp.log(sd) + 0.5 * (self.residual(observed, expected, exposure) / sd) ** 2

    def constant(self, observed: np.ndarray, exposure: Any) -> np.ndarray:
        return np.full(observed.shape, 0.5 * np.log(2 * np.pi))

    def variance(self, expected: Any, exposure: Any, spread: Any) -> Any:
        return spread

    def draw(self, expected: np.ndarray, exposure: Any, spread: Any, random: np.random.Generator) -> np.ndarray:
        return random.normal(expected, np.sqrt(spread))


class Lognormal(Normal):
    """The logarithm is normal about that of the expected value (eqs. 21 and 22)."""

    name = "lognormal"
    sd_meaning = "Observation SD of the logarithm"
    support = "logarithms"

    def residual(self, observed: Any, expected: Any, exposure: Any) -> Any:
        return jnp.log(observed / expected)

    def draw(self, expected: np.ndarray, exposure: Any, spread: Any, random: np.random.Generator) -> np.ndarray:
        return expected * random.lognormal(0, np.sqrt(spread), expected.shape)

    def steadied(self, values: np.ndarray) -> np.ndarray:
        return np.log(values)


class Counts(Family):
    """Whole numbers. The `misfit` of those without an SD is half the deviance, so it is small even for large counts."""

    support = "counts"

    def base(self, observed: np.ndarray, exposure: Any) -> np.ndarray:
        """The terms of minus the log likelihood that have neither the expected value nor the SD in them."""
        return np.asarray(special.gammaln(observed + 1) - special.xlogy(observed, exposure))

    def constant(self, observed: np.ndarray, exposure: Any) -> np.ndarray:
        return np.asarray(self.base(observed, exposure) + observed - special.xlogy(observed, observed / exposure))

    def steadied(self, values: np.ndarray) -> np.ndarray:
        return np.sqrt(values)

    def standardised(self, residual: Array, variance: Array, observed: Array, exposure: Array) -> Array:
        """The signed root of the deviance, which is nearer normal for small counts than the residual over its SD."""
        mean = observed - residual
        at_mean = self._misfit_of_total(observed, mean, mean, variance, exposure)
        at_observed = self._misfit_of_total(observed, observed, mean, variance, exposure)
        return jnp.sign(residual) * jnp.sqrt(2 * jnp.maximum(at_mean - at_observed, _TINY**2))

    def _misfit_of_total(self, observed: Array, at: Array, mean: Array, variance: Array, exposure: Array) -> Array:
        """With the spread that gives the total its variance."""
        spread = jnp.maximum(variance - mean, 0) / jnp.maximum(mean, _TINY) ** 2
        return self.misfit(observed, at / exposure, exposure, spread)


class Poisson(Counts):
    name = "poisson"
    sd_meaning = None

    def misfit(self, observed: Any, expected: Any, exposure: Any, spread: Any) -> Array:
        mean = expected * exposure + _TINY
        return jnp.asarray(mean - observed - _times_log_ratio(observed, jnp.log(mean)))

    def variance(self, expected: Any, exposure: Any, spread: Any) -> Any:
        return expected * exposure

    def draw(self, expected: np.ndarray, exposure: Any, spread: Any, random: np.random.Generator) -> np.ndarray:
        return poisson_draws(expected * exposure, random)


class NegativeBinomial(Counts):
    """A Poisson whose mean has a gamma error. The variance is mean + spread x mean^2."""

    name = "negative-binomial"
    sd_meaning = "Observation CV beyond that of a Poisson count"

    def misfit(self, observed: Any, expected: Any, exposure: Any, spread: Any) -> Array:
        mean, size = expected * exposure + _TINY, 1 / (spread + _TINY)
        of_mean = (observed + size) * jnp.log1p(mean / size) - observed - _times_log_ratio(observed, jnp.log(mean))
        return jnp.asarray(of_mean - _log_rising(size, observed))

    def variance(self, expected: Any, exposure: Any, spread: Any) -> Any:
        mean = expected * exposure
        return mean + spread * mean**2

    def draw(self, expected: np.ndarray, exposure: Any, spread: Any, random: np.random.Generator) -> np.ndarray:
        spread = spread + _TINY
        return poisson_draws(expected * exposure * random.gamma(1 / spread, spread, expected.shape), random)


class Binomial(Counts):
    """The exposure is the number of trials, and the expected value is the chance of each."""

    name = "binomial"
    sd_meaning = None

    def misfit(self, observed: Any, expected: Any, exposure: Any, spread: Any) -> Array:
        """A model may put the chance above 1. The logarithm of failing then goes on as a line, which leads it back."""
        failing = jnp.maximum(1 - expected, _LEAST_FAILURE)
        log_failing = jnp.log(failing) + (1 - expected - failing) / _LEAST_FAILURE
        log_succeeding = jnp.log(jnp.minimum(expected, 1) + _TINY)
        log_trials = jnp.log(exposure)
        of_successes = _times_log_ratio(observed, log_trials + log_succeeding)
        return -of_successes - _times_log_ratio(exposure - observed, log_trials + log_failing)

    def base(self, observed: np.ndarray, exposure: Any) -> np.ndarray:
        return np.asarray(np.log(exposure + 1) + special.betaln(observed + 1, exposure - observed + 1))

    def constant(self, observed: np.ndarray, exposure: Any) -> np.ndarray:
        failed = exposure - observed
        at_best = special.xlogy(observed, observed / exposure) + special.xlogy(failed, failed / exposure)
        return np.asarray(self.base(observed, exposure) - at_best)

    def variance(self, expected: Any, exposure: Any, spread: Any) -> Any:
        return exposure * expected * (1 - expected)

    def draw(self, expected: np.ndarray, exposure: Any, spread: Any, random: np.random.Generator) -> np.ndarray:
        drawn = random.binomial(np.rint(exposure).astype(int), np.nan_to_num(expected).clip(0, 1))
        return np.where(np.isnan(expected), np.nan, drawn)

    def link(self, expected: Any) -> Any:
        return special.logit(np.minimum(expected, 1 - _LEAST_FAILURE))

    def inverse_link(self, linked: Array) -> Array:
        return 1 / (1 + jnp.exp(-linked))


LOGNORMAL, NORMAL = Lognormal(), Normal()
POISSON, NEGATIVE_BINOMIAL, BINOMIAL = Poisson(), NegativeBinomial(), Binomial()
FAMILIES: dict[str, Family] = {
    family.name: family for family in (LOGNORMAL, NORMAL, POISSON, NEGATIVE_BINOMIAL, BINOMIAL)
}


def poisson_draws(mean: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """A mean that is undefined, or too large to draw from, is its own draw."""
    drawable = (mean >= 0) & (mean < _MOST_DRAWN)
    return np.where(drawable, random.poisson(np.where(drawable, mean, 0)), mean)


def _times_log_ratio(count: Any, log_mean: Array) -> Array:
    """count x ln(mean / count), which is 0 for a count of 0."""
    return jnp.asarray(count * (log_mean - jnp.log(jnp.maximum(count, _TINY))))


def _log_rising(size: Any, count: Any) -> Array:
    """ln of Gamma(size + count) / (Gamma(size) size^count).

    As the SD goes to 0 the size grows, and the gammas cancel to no digits at all. Stirling's series does not.
    """
    small, large = jnp.minimum(size, _STIRLING_FROM), jnp.maximum(size, _STIRLING_FROM)
    directly = gammaln(small + count) - gammaln(small) - count * jnp.log(small)
    by_series = (large + count - 0.5) * jnp.log1p(count / large) - count
    by_series += _stirling_remainder(large + count) - _stirling_remainder(large)
    return jnp.where(size < _STIRLING_FROM, directly, by_series)


def _stirling_remainder(x: Array) -> Array:
    inverse = 1 / x
    return inverse / 12 - inverse**3 / 360 + inverse**5 / 1260
