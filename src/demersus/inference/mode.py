"""The minimum of an objective inside a box, with a test of convergence and the covariance there."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float
from scipy import optimize

from demersus.inference.blocks import Blocks
from demersus.inference.curvature import hessian_at
from demersus.inference.secant import descend_from_hessian
from demersus.inference.target import Box, Objectives, Vector
from demersus.inference.truncated import truncated_normal

GAIN_TOLERANCE = 1e-6
"""A fit has converged when a Newton step promises to lower the objective by less than this."""
SAME_OPTIMUM = 1e-3
"""Starts whose objectives differ by less than this have found the same optimum."""
_LEAST_GAIN_AT_A_SADDLE = 20
"""Newton's method would go on to the saddle itself, which in a large problem costs much and is slow to leave."""
_ITERATIONS = (60, 120, 250, 500, 1000, 2000, 2000, 2000)
"""Of each round of L-BFGS-B."""
_COORDINATES_PER_ITERATION = 7
"""A large problem has longer rounds, since the Newton steps between them cost more."""


class Precision(NamedTuple):
    """How far a function's gradient can be trusted, in units of each coordinate's scale."""

    step: float
    """For second derivatives."""
    flat: float
    """Less curvature than this counts as none."""
    costly: bool
    """Whether to spare evaluations, by stopping at the first point that passes the test of convergence."""


EXACT, APPROXIMATE = Precision(1e-4, 1e-7, False), Precision(1e-2, 1e-4, True)


class _Task(NamedTuple):
    function: Objectives
    box: Box
    precision: Precision
    blocks: Blocks


class Mode(NamedTuple):
    """The best optimum found from several starts."""

    position: Vector
    objective: float
    at_bound: Bool[np.ndarray, " coordinate"]
    spread: Float[np.ndarray, "coordinate direction"]
    """The covariance is spread @ spread.T. Coordinates at a bound count as fixed there."""
    flat: Float[np.ndarray, "coordinate direction"]
    """Directions along which the objective has no curvature, so that the data do not identify them."""
    remaining_gain: float
    start_objectives: tuple[float, ...]

    @property
    def stationary(self) -> bool:
        return self.remaining_gain < GAIN_TOLERANCE

    @property
    def rank(self) -> float:
        """Lower is better. Of two at the same optimum, the one that converged is."""
        return self.objective - SAME_OPTIMUM * self.stationary

    @property
    def starts_agreeing(self) -> int:
        """A mode that was put together from the blocks of several starts counts as one."""
        return max(1, sum(value - self.objective < SAME_OPTIMUM for value in self.start_objectives))

    def draws(self, box: Box, count: int, random: np.random.Generator) -> Float[np.ndarray, "draw coordinate"]:
        """From the normal approximation, cut to the box. Nothing varies at a bound or along a flat direction."""
        return truncated_normal(self.position, _triangular(self.spread), box, count, random)


def _triangular(spread: np.ndarray) -> np.ndarray:
    """The same covariance by its Cholesky factor. Its principal axes may turn freely where their variances are equal,
    so that two fits of one mode would otherwise make different draws of the same random numbers.
    """
    varies = spread.any(axis=1)
    if not varies.any():
        return spread
    upper = np.asarray(np.linalg.qr(spread[varies].T, mode="r"))
    root = np.zeros((len(spread), len(upper)))
    root[varies] = upper.T * np.where(np.diag(upper) < 0, -1, 1)
    return root


def find_mode(
    function: Objectives, box: Box, starts: Sequence[Vector], precision: Precision = EXACT, blocks: Blocks | None = None
) -> Mode:
    """Minimise from each start, and keep the lowest."""
    task = _Task(function, box, precision, blocks or Blocks.single(len(box.lower)))
    reached = []

    def descend(start: Vector) -> Mode:
        mode = _descend(task, start)
        reached.append(mode.position)
        return mode

    best = best_of(map(descend, starts))
    combined = _best_of_each_block(task, best, reached)
    if combined is None:
        return best
    return best_of([best, _descend(task, combined)])._replace(start_objectives=best.start_objectives)


def _best_of_each_block(task: _Task, best: Mode, reached: list[Vector]) -> Vector | None:
    """The best position, with any block that another start did better in; None if there is none.

    Among many blocks, it is rare that one start finds the best optimum of them all.
    """
    if len(task.blocks.members) < 2 or len(reached) < 2:
        return None
    combined = best.position.copy()
    for block in task.blocks.members:
        trials = np.tile(best.position, (len(reached), 1))
        trials[:, block] = np.array(reached)[:, block]
        values = np.nan_to_num(task.function(trials)[0], nan=np.inf)
        if values.min() < best.objective - SAME_OPTIMUM:
            combined[block] = trials[values.argmin(), block]
    return None if np.array_equal(combined, best.position) else combined


def best_of(modes: Iterable[Mode], rank: Callable[[Mode], float] = lambda mode: mode.rank) -> Mode:
    """The first of the lowest rank, with the objectives that all reached. Only one is held at a time."""
    best, objectives = None, []
    for mode in modes:
        objectives.append(mode.objective)
        if best is None or rank(mode) < rank(best):
            best = mode
    assert best is not None
    return best._replace(start_objectives=tuple(objectives))


def standard_errors(
    mode: Mode,
    box: Box,
    derive: Callable[[Float[np.ndarray, "point coordinate"]], Float[np.ndarray, "point out"]],
    blocks: Blocks | None = None,
) -> Float[np.ndarray, " out"]:
    """Delta-method standard errors of derived quantities; NaN for those that move along a flat direction.

    With `blocks`, no quantity may depend on more than one of them.
    """
    spread, flat = (mode.spread, mode.flat) if blocks is None else map(blocks.packed, (mode.spread, mode.flat))
    directions = np.hstack([spread, flat]).T
    room = np.minimum(mode.position - box.lower, box.upper - mode.position)
    reach = np.divide(room, np.abs(directions), out=np.full(directions.shape, np.inf), where=directions != 0)
    step = np.minimum(1e-4, 0.5 * reach.min(axis=1, initial=np.inf))[:, None]
    values = derive(np.vstack([mode.position, mode.position + step * directions, mode.position - step * directions]))
    forward, backward = np.split(values[1:], 2)
    slopes = (forward - backward) / (2 * step)
    known = spread.shape[1]
    errors = np.linalg.norm(slopes[:known], axis=0)
    drift = np.linalg.norm(slopes[known:], axis=0)
    return np.where(drift > 1e-3 * errors + 1e-9, np.nan, errors)


def _at(function: Objectives, position: Vector) -> tuple[float, Vector]:
    values, gradients = function(position[None])
    return float(values[0]), gradients[0]


def _descend(task: _Task, start: Vector) -> Mode:
    """Ever longer rounds of L-BFGS-B, rescaled by the local curvature and finished by Newton's method."""
    box, costly = task.box, task.precision.costly
    width = np.where(np.isfinite(box.upper - box.lower), box.upper - box.lower, np.maximum(np.abs(start), 1.0))
    position, scale = start, np.minimum(0.1 * width, np.maximum(np.abs(start), 1.0))
    previous = np.inf
    if costly:
        position = np.clip(position, box.lower + 0.01 * scale, box.upper - 0.01 * scale)
        # If this fails, start afresh: it may have run far along a flat direction, where nothing can be polished.
        reached, scale = _first_descent(task, position, scale)
        fit, _ = _polish(task, reached, scale)
        if fit.stationary:
            return fit
    for iterations in _ITERATIONS[1:4] if costly else _ITERATIONS:
        # A variance that enters as a square has no gradient at zero, so never start on a bound.
        position = np.clip(position, box.lower + 0.01 * scale, box.upper - 0.01 * scale)
        position = _quasi_newton(task, position, scale, max(iterations, len(start) // _COORDINATES_PER_ITERATION))
        fit, curvature = _polish(task, position, scale)
        # Another round may find a way off a bound or a flat, so those count only once they are reached twice.
        is_clear_cut = not (fit.at_bound.any() or fit.flat.size)
        is_settled = costly or is_clear_cut or previous - fit.objective < SAME_OPTIMUM
        if not np.isfinite(fit.objective) or (fit.stationary and is_settled):
            break
        position, previous = fit.position, fit.objective
        scale = np.minimum(np.maximum(curvature, 1e-300) ** -0.5, 0.3 * width)
    return fit


def _first_descent(task: _Task, position: Vector, scale: Vector) -> tuple[Vector, Vector]:
    """For a costly function: where a descent from a rough Hessian ends, and the scales that this Hessian gives."""
    hessian = hessian_at(task.function, task.box, task.blocks, position, 0.01 * scale, rough=True)
    scale = np.minimum(np.maximum(np.abs(np.nan_to_num(hessian.diagonal)), 1e-300) ** -0.5, 2 * scale)
    if not hessian.finite:
        return position, scale
    return descend_from_hessian(task.function, task.box, position, hessian.dense, scale), scale


def _quasi_newton(task: _Task, start: Vector, scale: Vector, iterations: int) -> Vector:
    function, box, precision = task.function, task.box, task.precision
    first = _at(function, start)[0]
    if not np.isfinite(first):
        return start

    def position(scaled: Vector) -> Vector:
        return np.clip(start + scale * scaled, box.lower, box.upper)

    def rescaled(scaled: Vector) -> tuple[float, Vector]:
        value, gradient = _at(function, position(scaled))
        if np.isfinite(value) and np.isfinite(gradient).all():
            return value, gradient * scale
        return first + 1.0, np.zeros_like(scaled)  # Where the model is undefined, make the line search step back.

    bounds = optimize.Bounds((box.lower - start) / scale, (box.upper - start) / scale)
    options = {"maxiter": iterations, "ftol": 1e-15, "gtol": 1e-7, "maxls": 40}
    if precision.costly:
        options |= {"ftol": 1e-12, "gtol": 3e-5, "maxls": 15, "maxcor": 50}
    result = optimize.minimize(rescaled, 0 * start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return position(result.x)


def _polish(task: _Task, position: Vector, scale: Vector) -> tuple[Mode, Vector]:
    """Newton steps along the curved directions, for as long as they lower the objective."""
    function, box, precision = task.function, task.box, task.precision
    is_large = len(position) > _COORDINATES_PER_ITERATION * _ITERATIONS[0]
    for _ in range(3 if precision.costly else 25):
        position = _snap(function, box, position, scale)
        fit, curvature = _examine(task, position, scale)
        if precision.costly and fit.stationary:
            break
        step = fit.spread @ (_at(function, position)[1] @ fit.spread)
        trials = np.clip(
            position - 0.5 ** np.arange(4 if precision.costly else 12)[:, None] * step, box.lower, box.upper
        )
        values = np.nan_to_num(function(trials)[0], nan=np.inf, neginf=np.inf)
        if not values.min() < fit.objective - 1e-11:
            break
        position = trials[values.argmin()]
        if is_large and fit.remaining_gain == np.inf and fit.objective - values.min() < _LEAST_GAIN_AT_A_SADDLE:
            return fit._replace(position=position, objective=values.min()), curvature
    return fit, curvature


def _snap(function: Objectives, box: Box, position: Vector, scale: Vector) -> Vector:
    """Put coordinates that have all but reached a bound on it, where that costs nothing."""
    value = _at(function, position)[0]
    for bound in box:
        for index in np.flatnonzero((np.abs(position - bound) < 0.05 * scale) & (position != bound)):
            trial = position.copy()
            trial[index] = bound[index]
            trial_value, gradient = _at(function, trial)
            if trial_value <= value + 1e-9 and np.isfinite(gradient).all():
                position = trial
    return position


def _examine(task: _Task, position: Vector, scale: Vector) -> tuple[Mode, Vector]:
    """The Newton test and the covariance at `position`, and the curvature along each coordinate."""
    function, box, precision = task.function, task.box, task.precision
    value, gradient = _at(function, position)
    at_lower, at_upper = position <= box.lower, position >= box.upper
    at_bound = at_lower | at_upper
    hessian = hessian_at(function, box, task.blocks, position, precision.step * scale)
    if not (np.isfinite(value) and hessian.finite):
        nowhere = np.zeros((len(position), 0))
        objective = value if np.isfinite(value) else np.inf
        return Mode(position, objective, at_bound, nowhere, np.diag(scale), np.inf, ()), scale**-2

    spread, flat, least_curvature = hessian.directions(scale, ~at_bound, precision.flat)
    inward = np.where(at_lower, np.minimum(gradient, 0), np.where(at_upper, np.maximum(gradient, 0), 0))
    gain = 0.5 * (np.sum((gradient @ spread) ** 2) + np.sum((inward * scale) ** 2))
    gain += np.sum((gradient @ flat) ** 2) / precision.flat if precision.costly else np.abs(gradient @ flat).sum()
    if least_curvature < -precision.step:
        gain = np.inf  # A saddle.
    return Mode(position, value, at_bound, spread, flat, float(gain), ()), hessian.diagonal
