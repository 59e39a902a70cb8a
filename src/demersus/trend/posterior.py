"""Independent draws from the posterior: the two SDs from a grid, and then each colony's path."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from demersus.inference.priors import Prior
from demersus.trend.kalman import Counts, Filter, Paths, Spreads, draw_paths

HALF_NORMAL = Prior("normal", (0, 1), 0, math.inf)
LARGEST_SD = 10.0
"""No grid goes beyond this, which is a factor of 22,000 a year."""
_COARSE, _FINE = 13, 41
"""Cells along each side of the grid, while it zooms in and at the end."""
_MOST_ZOOMS = 12
_NEGLIGIBLE = 14.0
"""A cell is left outside if its log density is this far below the best."""
_NUMBERS_AT_ONCE = 1_000_000


class Priors(NamedTuple):
    """A number fixes an SD. Each drift is normal about 0, with `drift_sd`."""

    walk_sd: float | Prior = HALF_NORMAL
    extra_sd: float | Prior = HALF_NORMAL
    drift_sd: float = 1.0


class SpreadDraws(NamedTuple):
    """Each draw lies in a cell of the grid. The filter runs once for each cell that was drawn, at its middle."""

    walk: np.ndarray
    extra: np.ndarray
    middles: Spreads
    cells: np.ndarray
    """For each draw, its position in `middles`."""


class _Side(NamedTuple):
    """One side of the grid. Cells are even in the root of the SD, which gives more of them to small SDs."""

    prior: float | Prior
    low: float
    high: float

    def roots(self, cells: int) -> np.ndarray:
        """The middles of the cells. A fixed SD has one."""
        if not isinstance(self.prior, Prior):
            return np.array([self.low])
        return self.low + (np.arange(cells) + 0.5) * self.width(cells)

    def width(self, cells: int) -> float:
        return (self.high - self.low) / cells

    def log_prior(self, cells: int) -> np.ndarray:
        if not isinstance(self.prior, Prior):
            return np.zeros(1)
        roots = self.roots(cells)
        return np.log(np.maximum(self.prior.density(roots**2) * roots, np.finfo(float).tiny))

    def narrowed(self, matters: np.ndarray) -> "_Side":
        """To the cells that matter, and one more at each end."""
        kept, width = np.flatnonzero(matters), self.width(len(matters))
        low, high = self.low + (kept[0] - 1) * width, self.low + (kept[-1] + 2) * width
        return self._replace(low=max(low, self.low), high=min(high, self.high))


def _whole_side(prior: float | Prior) -> _Side:
    if not isinstance(prior, Prior):
        return _Side(prior, math.sqrt(prior), math.sqrt(prior))
    return _Side(prior, math.sqrt(max(prior.lower, 0)), math.sqrt(min(prior.upper, LARGEST_SD)))


def _log_posterior(counts: Counts, walk: _Side, extra: _Side, drift_sd: float, cells: int) -> np.ndarray:
    """By the walk's cell and the extra error's, less its highest value."""
    walks, extras = np.meshgrid(walk.roots(cells) ** 2, extra.roots(cells) ** 2, indexing="ij")
    density = walk.log_prior(cells)[:, None] + extra.log_prior(cells)
    for colonies in _chunks(counts.colonies, 16 * walks.size):
        fitted = Filter(counts.of_colonies(colonies), Spreads(walks.ravel(), extras.ravel()), drift_sd)
        density += fitted.run_to(counts.year.max()).log_likelihood().reshape(walks.shape)
    return density - density.max()


def draw_spreads(counts: Counts, priors: Priors, draws: int, rng: np.random.Generator) -> SpreadDraws:
    """The grid zooms in until the posterior fills it. A draw is a cell, and then any point within that."""
    walk, extra = _whole_side(priors.walk_sd), _whole_side(priors.extra_sd)
    for _ in range(_MOST_ZOOMS):
        matters = _log_posterior(counts, walk, extra, priors.drift_sd, _COARSE) > -_NEGLIGIBLE
        along_walk, along_extra = np.asarray(matters.any(axis=1)), np.asarray(matters.any(axis=0))
        walk, extra = walk.narrowed(along_walk), extra.narrowed(along_extra)
        if min(along_walk.mean(), along_extra.mean()) > 0.5:
            break
    weights = np.exp(_log_posterior(counts, walk, extra, priors.drift_sd, _FINE))
    drawn, cells = np.unique(rng.choice(weights.size, draws, p=weights.ravel() / weights.sum()), return_inverse=True)
    of_walk, of_extra = np.unravel_index(drawn, weights.shape)
    walks, extras = walk.roots(_FINE)[of_walk], extra.roots(_FINE)[of_extra]
    within = rng.uniform(-0.5, 0.5, (2, draws))
    return SpreadDraws(
        (walks[cells] + walk.width(_FINE) * within[0]) ** 2,
        (extras[cells] + extra.width(_FINE) * within[1]) ** 2,
        Spreads(walks**2, extras**2),
        cells,
    )


def paths_in_chunks(
    counts: Counts, spreads: SpreadDraws, drift_sd: float, years: range, rng: np.random.Generator
) -> Iterator[tuple[np.ndarray, Paths]]:
    """A few colonies at a time, with their paths. Given the SDs they are independent, so memory need not grow."""
    for colonies in _chunks(counts.colonies, len(years) * len(spreads.walk)):
        yield colonies, draw_paths(counts.of_colonies(colonies), spreads.middles, spreads.cells, drift_sd, years, rng)


def _chunks(colonies: int, numbers_for_each: int) -> list[np.ndarray]:
    size = max(_NUMBERS_AT_ONCE // numbers_for_each, 1)
    return np.split(np.arange(colonies), range(size, colonies, size))
