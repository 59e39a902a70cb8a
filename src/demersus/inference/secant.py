"""A descent that spares evaluations: BFGS from a measured Hessian, inside a box.

SciPy's L-BFGS-B can start only from a diagonal, and takes several times as many steps where inputs are correlated.
"""

import numpy as np
from jaxtyping import Float

from demersus.inference.target import Box, Objectives, Vector

Matrix = Float[np.ndarray, "coordinate coordinate"]
_MOST_STEPS, _MOST_HALVINGS = 80, 8
_ENOUGH = 1e-8
"""It stops when a step promises less than this."""
_LEAST_CURVATURE, _LONGEST_STEP, _NEAR = 0.01, 4.0, 0.05
"""In units of the coordinates' scales."""


def descend_from_hessian(function: Objectives, box: Box, position: Vector, hessian: Matrix, scale: Vector) -> Vector:
    """The lowest point that it reaches. Whether that is a minimum is for the caller to test."""
    (value,), (gradient,) = function(position[None])
    curvatures, axes = np.linalg.eigh(scale[:, None] * hessian * scale)
    curvature = axes * np.maximum(np.abs(curvatures), _LEAST_CURVATURE) @ axes.T
    for _ in range(_MOST_STEPS):
        step = _step(box, position, scale * gradient, curvature, scale)
        promised = -step @ (scale * gradient)
        if not promised > _ENOUGH:
            break
        for length in 0.5 ** np.arange(_MOST_HALVINGS):
            trial = np.clip(position + length * scale * step, *box)
            (new_value,), (new_gradient,) = function(trial[None])
            if new_value < value - 1e-4 * length * promised and np.isfinite(new_gradient).all():
                break
        else:
            break
        curvature = _updated(curvature, length * step, scale * (new_gradient - gradient))
        position, value, gradient = trial, new_value, new_gradient
    return position


def _step(box: Box, position: Vector, slope: Vector, curvature: Matrix, scale: Vector) -> Vector:
    """Newton's, within limits. A coordinate that would pass its limit stays there, and the others make the best of it.

    A bound is neared by stages, since an objective may be undefined on it.
    """
    room = np.abs(np.array(box) - position) / scale
    down, up = np.minimum(np.where(room > _NEAR, 0.8 * room, room), _LONGEST_STEP)
    step, free = np.zeros(len(position)), ~((down == 0) & (slope > 0) | (up == 0) & (slope < 0))
    while free.any():
        pull = slope[free] + curvature[np.ix_(free, ~free)] @ step[~free]
        wanted = step.copy()
        wanted[free] = -np.linalg.solve(curvature[np.ix_(free, free)], pull)
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = np.where(wanted > up, up - step, -down - step) / (wanted - step)
        shares = np.where(free & ((wanted > up) | (wanted < -down)), shares, np.inf)
        if np.isinf(shares.min()):
            return wanted
        step += shares.min() * (wanted - step)
        free[shares.argmin()] = False
    return step


def _updated(curvature: Matrix, step: Vector, change: Vector) -> Matrix:
    """BFGS, with Powell's damping, which keeps the curvature positive."""
    expected = curvature @ step
    if change @ step < 0.2 * expected @ step:
        weight = 0.8 * (expected @ step) / ((expected - change) @ step)
        change = weight * change + (1 - weight) * expected
    return curvature + np.outer(change, change) / (change @ step) - np.outer(expected, expected) / (expected @ step)
