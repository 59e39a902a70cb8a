"""Linear mixed models with nested or crossed random intercepts, by REML, for many responses at once.

y = X b + sum of Z_k u_k + e, with Var(u_k) = ratio_k Var(e). The data enter only through cross-products. The term with
most levels is absorbed in closed form, so the cost of a fit is linear in its levels and does not depend on the rows.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from jaxtyping import Bool, Float, Int
from scipy import sparse

Ratios = Float[np.ndarray, "fit term"]
_TOLERANCE, _MOST_STEPS = 1e-10, 80


class Products(NamedTuple):
    """With A = [the Z_k that are not absorbed, X, y] and Z the absorbed term."""

    gram: Float[np.ndarray, "fit column column"]
    """A'A."""
    sums: Float[np.ndarray, "fit level column"]
    """Z'A."""
    counts: Float[np.ndarray, " level"]
    """The diagonal of Z'Z."""
    member: Float[np.ndarray, "column term"]
    """1 where a column belongs to a term."""
    absorbed: Float[np.ndarray, " term"]
    """1 for the absorbed term, if there is one."""
    freedom: float
    """Rows less fixed effects; infinite if Var(e) is known to be 1."""

    @property
    def random_columns(self) -> int:
        return int(self.member.sum())

    def take(self, fits: np.ndarray | slice) -> Self:
        return self._replace(gram=self.gram[fits], sums=self.sums[fits])

    def scaled(self, reduced: np.ndarray, ratios: Ratios) -> tuple[np.ndarray, np.ndarray]:
        """Henderson's matrix, with y, for effects scaled to unit variance; and that scaling of each column."""
        random = self.member.sum(axis=1)
        scale = np.sqrt(ratios @ self.member.T + 1 - random)
        return reduced * scale[:, :, None] * scale[:, None, :] + np.diag(random), scale

    def shrinkage(self, ratios: Ratios) -> Float[np.ndarray, "fit level"]:
        return 1 / (1 + (ratios @ self.absorbed)[:, None] * self.counts)


class Reml(NamedTuple):
    ratios: Ratios
    variance: Float[np.ndarray, " fit"]
    """Of e."""
    solution: Float[np.ndarray, "fit column-1"]
    """The predicted effects of the terms that are not absorbed, and then b."""
    covariance: Float[np.ndarray, "fit fixed fixed"]
    information: Float[np.ndarray, "fit term term"]
    """Fisher's, of the ratios."""
    converged: Bool[np.ndarray, " fit"]

    @property
    def coefficients(self) -> Float[np.ndarray, "fit fixed"]:
        return self.solution[:, -self.covariance.shape[1] :]


def indicators(codes: Int[np.ndarray, " row"]) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(codes)), (np.arange(len(codes)), codes)))


def membership(sizes: Sequence[int], others: int) -> np.ndarray:
    """`Products.member` for terms with these numbers of columns, followed by `others` columns."""
    return np.vstack(
        [np.repeat(np.eye(len(sizes)), np.array(sizes, dtype=int), axis=0), np.zeros((others, len(sizes)))]
    )


class Layout:
    """The parts of the cross-products that do not depend on y. `errors` are known SDs of e, if there are any."""

    def __init__(self, fixed: np.ndarray, terms: Sequence[np.ndarray], errors: np.ndarray | None = None) -> None:
        sizes = [int(codes.max()) + 1 for codes in terms]
        self._absorbed = 1.0 * (np.arange(len(terms)) == np.argmax(sizes or [0]))
        self._member = membership(
            [size * (not gone) for size, gone in zip(sizes, self._absorbed, strict=True)], fixed.shape[1] + 1
        )
        self._weights = np.ones(len(fixed)) if errors is None else errors**-2
        self._freedom = len(fixed) - fixed.shape[1] if errors is None else np.inf
        ordered = sorted(zip(-self._absorbed, range(len(terms)), strict=True))
        columns = sparse.hstack([*(indicators(terms[at]) for _, at in ordered), sparse.csr_array(fixed)], format="csr")
        self._levels, self._weighted = max(sizes, default=0), (columns.T * self._weights).tocsr()
        crossed = self._weighted @ columns
        self._counts, self._crossed = crossed.diagonal()[: self._levels], crossed[:, self._levels :].toarray()

    def products(self, responses: Float[np.ndarray, "fit row"]) -> Products:
        crossed = np.empty((len(responses), len(self._crossed) + 1, self._crossed.shape[1] + 1))
        crossed[:, :-1, :-1], crossed[:, :-1, -1] = self._crossed, (self._weighted @ responses.T).T
        crossed[:, -1, :-1], crossed[:, -1, -1] = crossed[:, self._levels : -1, -1], responses**2 @ self._weights
        gram, sums = crossed[:, self._levels :], crossed[:, : self._levels]
        return Products(gram, sums, self._counts, self._member, self._absorbed, self._freedom)


class _Local(NamedTuple):
    """-2 ln L of REML at given ratios, with its derivatives."""

    value: np.ndarray
    gradient: np.ndarray
    hessian: np.ndarray
    fisher: np.ndarray
    variance: np.ndarray
    solution: np.ndarray
    covariance: np.ndarray


def fit_reml(products: Products) -> Reml:
    """Newton's method on the ratios, which may rest at 0. It starts with Fisher scoring, and halves steps that fail."""
    fits, terms = len(products.gram), len(products.absorbed)
    ratios, length = np.zeros((fits, terms)), np.ones(fits)
    best, active = _local(products, ratios), np.arange(fits)
    for number in range(_MOST_STEPS):
        step, gain = _step(_Local(*(part[active] for part in best)), ratios[active], number < 2)
        going = (gain > _TOLERANCE) & (length[active] > 1e-8)
        active, step = active[going], step[going]
        if not len(active):
            break
        trial = np.maximum(ratios[active] + length[active, None] * step, 0)
        found = _local(products.take(active), trial)
        better = found.value <= best.value[active] + 1e-9
        ratios[active[better]] = trial[better]
        for kept, new in zip(best, found, strict=True):
            kept[active[better]] = new[better]
        length[active] = np.where(better, np.minimum(2 * length[active], 1), length[active] / 2)
    converged = (_step(best, ratios, False)[1] < 1e-6) & np.isfinite(best.value)
    return Reml(ratios, best.variance, best.solution, best.covariance, best.fisher / 2, converged)


def _step(local: _Local, ratios: Ratios, scoring: bool) -> tuple[np.ndarray, np.ndarray]:
    """The step in the ratios that are free to move, and what it promises to gain."""
    identity, free = np.eye(ratios.shape[1]), (ratios > 0) | (local.gradient < 0)
    for _ in range(2):  # A ratio at 0 that the joint step would take below it is held too.
        both = free[:, :, None] & free[:, None, :]
        hessian, fisher = (np.where(both, np.nan_to_num(matrix), identity) for matrix in (local.hessian, local.fisher))
        convex = np.linalg.eigvalsh(hessian - 0.2 * fisher).min(axis=1, initial=1) > 0
        curvature = np.where(convex[:, None, None] & (not scoring), hessian, fisher) * (1 + 1e-10 * identity)
        gradient = np.where(free, local.gradient, 0)
        step = -np.linalg.solve(curvature + 1e-300 * identity, gradient[..., None])[..., 0]
        free = free & ((ratios > 0) | (step > 0))
    return step, -(step * gradient).sum(axis=1)


def _local(products: Products, ratios: Ratios) -> _Local:
    """P is REML's projection. Each derivative is made of tr(Z_k'P Z_k), w_k = Z_k'P y and Z_k'P Z_l."""
    member, absorbed, first = products.member, products.absorbed, products.random_columns
    shrinkage = products.shrinkage(ratios)
    shrunk, left = products.sums * shrinkage[..., None], products.counts * shrinkage
    reduced = products.gram - (ratios @ absorbed)[:, None, None] * (shrunk.mT @ products.sums)
    henderson, scale = products.scaled(reduced, ratios)
    inverse = np.zeros_like(reduced)
    inverse[:, :-1, :-1] = np.linalg.inv(henderson[:, :-1, :-1]) * scale[:, :-1, None] * scale[:, None, :-1]
    residual = np.eye(len(member)) - inverse @ reduced
    projected = reduced @ residual
    squares, known = projected[:, -1, -1], np.isinf(products.freedom)
    precision = np.ones(len(ratios)) if known else products.freedom / squares
    with np.errstate(invalid="ignore"):
        value = squares if known else products.freedom * np.log(squares)
    value = value + np.linalg.slogdet(henderson[:, :-1, :-1])[1] - np.log(shrinkage).sum(axis=1)

    # The terms that are not absorbed, then the absorbed one with them, then the absorbed one with itself.
    w = projected[:, :, -1:] * member
    w_own = (shrunk @ residual[:, :, -1:])[..., 0]
    outer, pull = shrunk.mT @ shrunk, (w_own[:, None, :] @ shrunk)[:, 0]
    spread = inverse @ outer
    trace = np.diagonal(projected, 0, 1, 2) @ member + (left.sum(1) - np.trace(spread, 0, 1, 2))[:, None] * absorbed
    norms = (w**2).sum(axis=1) + (w_own**2).sum(axis=1)[:, None] * absorbed
    fisher = member.T @ projected**2 @ member + _border(
        absorbed,
        (residual * (outer @ residual)).sum(axis=1) @ member,
        (left**2).sum(axis=1)
        - 2 * (inverse * (shrunk.mT @ (shrunk * left[..., None]))).sum(axis=(1, 2))
        + (spread * spread.mT).sum(axis=(1, 2)),
    )
    average = w.mT @ projected @ w + _border(
        absorbed,
        (pull[:, None, :] @ residual @ w)[:, 0],
        (left * w_own**2).sum(axis=1) - (pull[:, None, :] @ inverse @ pull[..., None])[:, 0, 0],
    )
    scaled_norms = precision[:, None] * norms
    hessian = 2 * precision[:, None, None] * average - fisher - _outer(scaled_norms) / products.freedom
    covariance = inverse[:, first:-1, first:-1] / precision[:, None, None]
    fisher = fisher - _outer(trace) / products.freedom
    return _Local(value, trace - scaled_norms, hessian, fisher, 1 / precision, -residual[:, :-1, -1], covariance)


def _outer(vectors: np.ndarray) -> np.ndarray:
    return vectors[:, :, None] * vectors[:, None, :]


def _border(absorbed: np.ndarray, edge: np.ndarray, corner: np.ndarray) -> np.ndarray:
    """A symmetric matrix with only the absorbed term's row and column."""
    side = edge[:, :, None] * absorbed
    return side + side.mT + corner[:, None, None] * np.outer(absorbed, absorbed)
