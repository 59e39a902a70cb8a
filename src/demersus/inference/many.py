"""The modes of one model under many sets of data, in one compiled loop."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Scalar

from demersus.inference.mode import GAIN_TOLERANCE
from demersus.inference.target import Box, Model, Vector, constrain, unconstrain

_MOST_STEPS = 400
_TOLERANCE = 1e-5
_DIFFERENCE = 1e-5
"""The step of the finite differences that give the curvature."""
_LEAST_CURVATURE = 0.1


class Frame(NamedTuple):
    """Unbounded coordinates in which a typical objective is about half the sum of squares."""

    box: Box
    origin: Vector
    axes: Float[np.ndarray, "coordinate coordinate"]

    def objective(self, coordinates: Array, model: Model) -> Scalar:
        return model.energy(self.position(coordinates))[0]

    def position(self, coordinates: Array) -> Array:
        return constrain(self.origin + (self.axes * coordinates).sum(axis=1), self.box)[0]


class Modes(NamedTuple):
    positions: Float[np.ndarray, "set coordinate"]
    converged: Bool[np.ndarray, " set"]


def frame_of(models: Model, box: Box, start: Vector) -> Frame:
    """From the curvature at `start` of the model whose data are the medians of the sets'."""
    typical = jax.tree.map(_typical, models)
    frame = Frame(box, unconstrain(start, box), np.eye(len(start)))
    steps = _DIFFERENCE * np.eye(len(start))
    above, below = np.split(np.asarray(_gradients(frame, typical, np.vstack([steps, -steps]))), 2)
    change = above - below
    curvatures, axes = np.linalg.eigh(np.nan_to_num(change + change.T) / (4 * _DIFFERENCE))
    return frame._replace(axes=axes / np.sqrt(np.maximum(np.abs(curvatures), _LEAST_CURVATURE)))


def _typical(by_set: np.ndarray) -> np.ndarray:
    """Whole numbers and masks keep their type, since they may be indices."""
    median = np.median(by_set, axis=0)
    return median.astype(by_set.dtype) if by_set.dtype.kind in "ib" else median


def find_modes(models: Model, box: Box, start: Vector) -> Modes:
    """Every array of `models` has the sets along its first axis. Each mode must lie inside the box, not on it."""
    positions, gains = jax.device_get(_solve(frame_of(models, box, start), models))
    return Modes(positions, gains < GAIN_TOLERANCE)


@jax.jit
def _gradients(frame: Frame, model: Model, points: Array) -> Array:
    return jax.lax.map(functools.partial(jax.grad(frame.objective), model=model), points)


@jax.jit
def _solve(frame: Frame, models: Model) -> tuple[Array, Array]:
    """The position of each mode, and about how much further its objective could fall."""
    import optimistix  # Slow to load, and only simulations need it.

    def solve_one_set(model: Any) -> tuple[Array, Array]:
        solver: Any = optimistix.BFGS(rtol=0, atol=_TOLERANCE)
        solution: Any = optimistix.minimise(
            frame.objective, solver, jnp.zeros(len(frame.origin)), model, max_steps=_MOST_STEPS, throw=False
        )
        return frame.position(solution.value), 0.5 * jnp.sum(solution.state.f_info.grad**2)

    return jax.lax.map(solve_one_set, models)
