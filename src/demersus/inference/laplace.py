"""Random effects integrated out by the Laplace approximation, as in TMB.

For an objective f(inputs, effects), the approximation is f + ln(det H) / 2 at the effects that minimise f, where H is
the Hessian in the effects. Its gradient needs third derivatives. With the columns v of a square root of the inverse of
H, the gradient of ln(det H) is the sum of the second differences of the gradient of f along each v. So the one compiled
gradient serves for all, and nothing more is compiled.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float
from scipy import linalg, optimize

from demersus.inference.mode import Mode
from demersus.inference.target import Objectives, Vector

_STEP = 1e-3
"""In standard deviations of the effects."""


class _Expansion(NamedTuple):
    position: Vector
    value: float
    gradient: Float[np.ndarray, " input"]
    axes: Float[np.ndarray, "effect effect"]
    """The covariance of the effects, given the inputs, is axes @ axes.T."""
    slopes: Float[np.ndarray, "effect input"]
    """How the effects follow the inputs."""


class Laplace:
    """The approximation as `Objectives` of the inputs alone; NaN where the effects have no proper minimum."""

    def __init__(self, function: Objectives, random: Bool[np.ndarray, " coordinate"], start: Vector) -> None:
        self._function, self._random, size = function, random, int(random.sum())
        slopes = np.zeros((size, len(random) - size))
        self._best = _Expansion(start.copy(), np.inf, np.full(len(random) - size, np.nan), np.eye(size), slopes)
        self._last = self._best

    def __call__(self, points: Float[np.ndarray, "point input"]) -> tuple[np.ndarray, np.ndarray]:
        found = list(map(self._at, points))
        return np.array([own.value for own in found]), np.array([own.gradient for own in found])

    def whole(self, mode: Mode) -> Mode:
        """The mode of the inputs with its effects, whose covariance includes what they inherit from the inputs."""
        found, random = self._at(mode.position), self._random
        follow, own = np.zeros((len(random), len(mode.position))), np.zeros((len(random), len(found.axes)))
        follow[~random], follow[random], own[random] = np.eye(len(mode.position)), found.slopes, found.axes
        at_bound = np.zeros(len(random), dtype=bool)
        at_bound[~random] = mode.at_bound
        spread = np.hstack([follow @ mode.spread, own])
        return mode._replace(position=found.position, at_bound=at_bound, spread=spread, flat=follow @ mode.flat)

    def _at(self, inputs: Vector) -> _Expansion:
        """The search for the effects starts from the best point so far, so that it stays with one minimum."""
        best, random = self._best, self._random
        for known in (best, self._last):
            if np.isfinite(known.value) and np.array_equal(inputs, known.position[~random]):
                return known
        starts = np.tile(best.position, (3, 1))
        starts[0, random] += best.slopes @ (inputs - best.position[~random])
        starts[2, random], starts[:, ~random] = 0, inputs
        start = starts[np.argmin(np.nan_to_num(self._function(starts)[0], nan=np.inf))]
        try:
            with np.errstate(all="ignore"):
                self._last = self._expand(start, best.axes)
        except (np.linalg.LinAlgError, ValueError):
            return best._replace(position=start, value=np.nan, gradient=np.full(len(inputs), np.nan))
        self._best = self._last if self._last.value < best.value else best
        return self._last

    def _along(self, position: Vector, steps: Float[np.ndarray, "point effect"]) -> tuple[np.ndarray, np.ndarray]:
        points = np.tile(position, (len(steps), 1))
        points[:, self._random] += steps
        return self._function(points)

    def _descend(self, position: Vector, axes: np.ndarray) -> Vector:
        first = self._function(position[None])[0][0]
        if not np.isfinite(first):
            raise ValueError("the objective is undefined")

        def whitened(point: Vector) -> tuple[float, Vector]:
            (value,), (gradient,) = self._along(position, (axes @ point)[None])
            defined = np.isfinite(value) and np.isfinite(gradient).all()
            return (value, gradient[self._random] @ axes) if defined else (first + 1, 0 * point)

        options = {"maxiter": 150, "ftol": 1e-15, "gtol": 1e-6, "maxcor": 20}
        found = optimize.minimize(whitened, np.zeros(len(axes)), jac=True, method="L-BFGS-B", options=options)
        moved = position.copy()
        moved[self._random] += axes @ found.x
        return moved

    def _expand(self, position: Vector, axes: np.ndarray) -> _Expansion:
        random, none = self._random, np.zeros((1, len(axes)))
        for _ in range(6):
            position = self._descend(position, axes)
            values, gradients = self._along(position, np.vstack([none, 1e-7 * axes.T]))
            hessian = (gradients[1:] - gradients[0])[:, random] @ axes / 1e-7
            root = np.linalg.cholesky((hessian + hessian.T) / 2)
            axes = linalg.solve_triangular(root, axes.T, lower=True).T
            if np.linalg.norm(left := gradients[0, random] @ axes) < 1e-4:
                break
        else:
            raise ValueError("the effects have no minimum")
        above, below = np.split(self._along(position, _STEP * np.vstack([axes.T, -axes.T]))[1], 2)
        seconds = (above - below) / (2 * _STEP)
        thirds = 0.5 * (above + below - 2 * gradients[0]).sum(axis=0) / _STEP**2
        slopes, whole = -axes @ seconds[:, ~random], gradients[0] + thirds
        # The axes stay upper triangular. The last term allows for the Newton step that is left.
        value = values[0] + 0.5 * np.linalg.slogdet(seconds[:, random] @ axes)[1] - np.log(np.diag(axes)).sum()
        value -= thirds[random] @ axes @ left + 0.5 * left @ left
        return _Expansion(position, value, whole[~random] + whole[random] @ slopes, axes, slopes)
