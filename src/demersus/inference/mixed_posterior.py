"""The posterior of a linear mixed model, with flat priors on b and on the residual SD.

Given the ratios of SDs, all else has a closed form: b is Student's t. So no chain is needed. The few ratios are
integrated over by quasi-Monte Carlo, on nodes that spread out from their REML estimates with heavy tails.
"""

import functools
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy import special
from scipy.stats import qmc

from demersus.inference.mixed import Products, Ratios, Reml

_BLOCK, _TAIL, _MOST_DOUBLINGS = 128, 0.65, 4


class Mixture(NamedTuple):
    """The posterior of b, as a mixture over nodes."""

    ratios: Ratios
    weights: Float[np.ndarray, " node"]
    centres: Float[np.ndarray, "node fixed"]
    roots: Float[np.ndarray, "node fixed fixed"]
    """roots @ roots.T is the scale matrix of each node's t distribution."""
    freedom: float

    @property
    def effective_nodes(self) -> float:
        return float(1 / (self.weights**2).sum())

    def below(self, rows: Float[np.ndarray, "row fixed"], values: Float[np.ndarray, " row"]) -> np.ndarray:
        """The posterior probability that each row @ b is below its value."""
        z = (values - self.centres @ rows.T) / np.linalg.norm(rows @ self.roots, axis=2)
        return self.weights @ (special.ndtr(z) if self.freedom > 1000 else special.stdtr(self.freedom, z))


class MixedDraws(NamedTuple):
    coefficients: Float[np.ndarray, "draw fixed"]
    sds: Float[np.ndarray, "draw term"]
    residual_sd: Float[np.ndarray, " draw"]
    effects: list[Float[np.ndarray, "some level"]]
    """Of each term, for the first draws only."""


@functools.cache
def _unit_nodes(terms: int, count: int) -> np.ndarray:
    return qmc.Sobol(terms, seed=0).random(count) if terms else np.zeros((1, 0))


def integrate(products: Products, reml: Reml, fit: int, wanted: int, largest_sd: float, tilt: float = 0) -> Mixture:
    """For one of the fits. The prior of each term's SD is proportional to SD^-tilt, and ends near `largest_sd`.

    Nodes are laid on the power of the SDs in which that prior is flat. Until `wanted` of them are effective, they are
    doubled and moved to where the last ones found weight.
    """
    products, power, sds = products.take(slice(fit, fit + 1)), 1 - tilt, np.sqrt(reml.ratios[fit])
    error = np.sqrt(np.abs(np.diag(np.linalg.pinv(reml.information[fit]))))
    centre, width = sds**power, (sds**2 + error) ** (power / 2) - sds**power
    top = np.maximum(largest_sd / np.sqrt(reml.variance[fit]), 2 * sds) ** power
    for doublings in range(1, _MOST_DOUBLINGS + 2):
        low, high = (special.expit(np.arcsinh((end - centre) / width) / _TAIL) for end in (0, top))
        shares = low + (high - low) * _unit_nodes(len(centre), 1 << (wanted.bit_length() + doublings))
        angles = _TAIL * special.logit(shares)
        nodes = np.abs(centre + width * np.sinh(angles))
        mixture = _weighed(
            products, nodes ** (2 / power), np.log(np.cosh(angles) / (shares * (1 - shares))).sum(axis=1), tilt
        )
        if not len(centre) or mixture.effective_nodes >= wanted:
            break
        lower, centre, upper = np.quantile(nodes, [0.16, 0.5, 0.84], 0, weights=mixture.weights, method="inverted_cdf")
        width = np.maximum((upper - lower) / 2, width / 4)
    return mixture


def _weighed(products: Products, ratios: Ratios, log_weights: np.ndarray, tilt: float) -> Mixture:
    first, freedom = products.random_columns, products.freedom - ratios.shape[1] * (1 - tilt) - 1
    absorb = _Absorber(products)
    corners = []
    for start in range(0, len(ratios), _BLOCK):
        block = slice(start, start + _BLOCK)
        factor = absorb.factor(ratios[block])[0]
        log_weights[block] += np.log(products.shrinkage(ratios[block])).sum(axis=1) / 2
        log_weights[block] -= np.log(np.diagonal(factor, 0, 1, 2)[:, :-1]).sum(axis=1)
        corners.append(factor[:, first:, first:].copy())
    corner = np.concatenate(corners)
    squares, roots = corner[:, -1, -1] ** 2, np.linalg.inv(corner[:, :-1, :-1]).mT
    log_weights -= squares / 2 if np.isinf(freedom) else freedom / 2 * np.log(squares)
    centres = (roots @ corner[:, -1, :-1, None])[..., 0]
    scale = np.ones_like(squares) if np.isinf(freedom) else np.sqrt(squares / freedom)
    return Mixture(ratios, special.softmax(log_weights), centres, roots * scale[:, None, None], freedom)


def draw(
    products: Products, mixture: Mixture, count: int, with_effects: int, random: np.random.Generator
) -> MixedDraws:
    """Independent draws from the posterior of a single fit."""
    nodes = random.choice(len(mixture.weights), count, p=mixture.weights)
    absorb, first, known = _Absorber(products), products.random_columns, np.isinf(mixture.freedom)
    parts = []
    for start in range(0, count, _BLOCK):
        ratios = mixture.ratios[nodes[start : start + _BLOCK]]
        factor, scale = absorb.factor(ratios)
        sd = (
            np.ones(len(ratios))
            if known
            else factor[:, -1, -1] / np.sqrt(random.chisquare(mixture.freedom, len(ratios)))
        )
        noisy = factor[:, -1, :-1] + sd[:, None] * random.standard_normal(scale[:, :-1].shape)
        parts.append((scale[:, :-1] * np.linalg.solve(factor[:, :-1, :-1].mT, noisy[..., None])[..., 0], sd))
    solution, sd = map(np.concatenate, zip(*parts, strict=True))
    ratios, some = mixture.ratios[nodes], slice(with_effects)
    variance = (ratios[some] @ products.absorbed)[:, None] * products.shrinkage(ratios[some])
    own = variance * (products.sums[0, :, -1] - solution[some] @ products.sums[0, :, :-1].T)
    own += sd[some, None] * np.sqrt(variance) * random.standard_normal(own.shape)
    effects = [
        own if gone else solution[some][:, columns[:-1] > 0]
        for gone, columns in zip(products.absorbed, products.member.T, strict=True)
    ]
    return MixedDraws(solution[:, first:], np.sqrt(ratios) * sd[:, None], sd, effects)


class _Absorber:
    """Levels of the absorbed term that have equal counts are summed once, for use at every node."""

    def __init__(self, products: Products) -> None:
        self._products, sums = products, products.sums[0]
        self._counts, kinds = np.unique(products.counts, return_inverse=True)
        grams = [sums[kinds == kind].T @ sums[kinds == kind] for kind in range(len(self._counts))]
        self._grams = np.reshape(grams, (len(grams), sums.shape[1] ** 2))

    def factor(self, ratios: Ratios) -> tuple[np.ndarray, np.ndarray]:
        """The Cholesky factor of Henderson's matrix at each node, and the scaling of its columns."""
        gram, ratio = self._products.gram[0], (ratios @ self._products.absorbed)[:, None]
        reduced = gram - (ratio / (1 + ratio * self._counts) @ self._grams).reshape(-1, *gram.shape)
        henderson, scale = self._products.scaled(reduced, ratios)
        return np.linalg.cholesky(henderson), scale
