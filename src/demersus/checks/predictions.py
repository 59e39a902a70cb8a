"""The forecast of an index's values in one year: its interval, and its log score."""

import functools
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float
from scipy import special, stats

from demersus.colony.families import LOGNORMAL, Family
from demersus.colony.indices import Index

_SCORED_DRAWS = 128
_STEPS = np.linspace(-8, 8, 161)
"""In SDs."""
_LEAST_SD = 1e-6


class Prediction(NamedTuple):
    """By row of the index, of which only those that are `seen` have a value in this year."""

    family: Family
    seen: Bool[np.ndarray, " row"]
    observed: Float[np.ndarray, " row"]
    exposure: Float[np.ndarray, " row"]
    expected: Float[np.ndarray, "draw row"]
    spread: Float[np.ndarray, "draw row"]
    unit: float
    pooling_constant: float

    @classmethod
    def of(
        cls, index: Index, year: int, expected: Float[np.ndarray, "row draw"], variances: Float[np.ndarray, " draw"]
    ) -> Self:
        """Draws at which the model is undefined are left out, as is an expected 0 under a lognormal."""
        seen = index.seen[:, year]
        by_draw = np.where(seen, expected.T, 0.5)
        possible = by_draw > 0 if index.family == LOGNORMAL else by_draw >= 0
        defined = (np.isfinite(by_draw) & possible).all(axis=1)
        return cls(
            index.family,
            seen,
            index.observed[:, year],
            index.exposures[:, year],
            by_draw[defined],
            np.where(seen, variances[defined, None] + index.errors[:, year] ** 2, 1.0),
            float(index.unit),
            0.0 if index.pooled is None else float(index.pooled.log_constant[year]),
        )

    @property
    def is_one_lognormal(self) -> bool:
        return bool(self.family == LOGNORMAL and self.seen.sum() == 1)

    def interval(self, level: float, random: np.random.Generator) -> tuple[float, float, float]:
        """The estimate and limits of the mean of the year's values, in the unit of the index."""
        if not len(self.expected):
            return np.nan, np.nan, np.nan
        if self.is_one_lognormal:
            mean, covariance = self._moments_of_logarithms()
            reach = special.ndtri(0.5 + level / 2) * np.sqrt(covariance.item())
            return np.exp(mean.item()), np.exp(mean.item() - reach), np.exp(mean.item() + reach)
        drawn = self.family.draw(self.expected, self.exposure, self.spread, random)
        tails = [0.5 - level / 2, 0.5 + level / 2]
        lower, upper = np.quantile(self._mean(drawn), tails, method="inverted_cdf")
        return float(np.median(self._mean(self.expected * self.exposure))), lower, upper

    def _mean(self, values: Float[np.ndarray, "draw row"]) -> Float[np.ndarray, " draw"]:
        return np.asarray(self.unit * values[:, self.seen].sum(axis=1) / self.exposure[self.seen].sum())

    def log_score(self) -> float:
        """The log probability of all the year's values together, or under a lognormal of their logarithms."""
        if not len(self.expected):
            return np.nan
        if self.family == LOGNORMAL:
            normal = stats.multivariate_normal(*self._moments_of_logarithms())
            return float(normal.logpdf(np.log(self.observed[self.seen])))
        lost = (self.expected == 0).any(axis=1)
        scores = []
        if lost.any():
            of_lost = self._log_likelihoods(np.full(self.expected[lost].shape, -np.inf), self.spread[lost], np.zeros(1))
            scores.append(np.log(lost.mean()) + of_lost.item())
        if not lost.all():
            scores.append(np.log1p(-lost.mean()) + self._integral(self.expected[~lost], self.spread[~lost]))
        constant = self.family.constant(self.observed, self.exposure)[self.seen].sum() + self.pooling_constant
        return float(special.logsumexp(scores) - constant)

    def _moments_of_logarithms(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows share the uncertainty of the forecast, and each has its own error."""
        logs = np.log(self.expected[:, self.seen])
        of_forecast = np.atleast_2d(np.cov(logs, rowvar=False, ddof=0))
        return logs.mean(axis=0), of_forecast + np.diag(self.spread[:, self.seen].mean(axis=0))

    def _integral(self, expected: np.ndarray, spread: np.ndarray) -> float:
        """The log of the mean likelihood, with the year's level taken as normal on the scale of the family's link.

        A plain mean over the draws would fail for a precise count, near which few of them fall.
        """
        linked = self.family.link(expected)
        level = linked[:, self.seen].mean(axis=1)
        forecast = stats.norm(level.mean(), max(level.std(), _LEAST_SD))
        levels = np.sort(np.concatenate([forecast.mean() + forecast.std() * _STEPS, self._levels_near_the_values()]))
        by_level = forecast.logpdf(levels) + self._log_likelihoods(linked - level[:, None], spread, levels)
        widths = np.gradient(levels)
        return float(special.logsumexp(by_level, b=widths) - special.logsumexp(forecast.logpdf(levels), b=widths))

    def _levels_near_the_values(self) -> np.ndarray:
        exposure = self.exposure[self.seen].sum()
        mean = self.observed[self.seen].sum() / exposure
        variances = self.family.variance(mean, self.exposure, self.spread.mean(axis=0))
        sd = np.sqrt(variances[self.seen].sum()) / exposure
        return np.asarray(self.family.link(np.maximum(mean + sd * _STEPS, _LEAST_SD**2)))

    def _log_likelihoods(self, contrasts: np.ndarray, spread: np.ndarray, levels: np.ndarray) -> np.ndarray:
        """At each level, the mean over some draws of the SD and of how the rows differ from that level."""
        chosen = np.linspace(0, len(contrasts) - 1, _SCORED_DRAWS).astype(int)
        values = self.seen, self.observed, self.exposure
        misfits = np.asarray(_misfits(self.family, values, contrasts[chosen], spread[chosen], levels))
        return np.asarray(special.logsumexp(-misfits, axis=0) - np.log(_SCORED_DRAWS))


@functools.partial(jax.jit, static_argnums=0)
def _misfits(
    family: Family, values: tuple[Array, Array, Array], contrasts: Array, spreads: Array, levels: Array
) -> Float[Array, "draw level"]:
    seen, observed, exposure = values

    def for_draw(draw: tuple[Array, Array]) -> Array:
        contrast, spread = draw
        expected = family.inverse_link(levels[:, None] + contrast)
        return jnp.sum(family.misfit(observed, expected, exposure, spread), axis=1, where=seen)

    return jax.lax.map(for_draw, (contrasts, spreads))
