"""Intervals in a model with random effects: of each SD, and the profile that a rate at a bound needs."""

import functools

import numpy as np
from scipy import optimize

from demersus.inference.laplace import Laplace
from demersus.inference.mode import Mode, find_mode
from demersus.inference.target import Box, Vector, objectives
from demersus.tags.effects import FIXED, WithEffects
from demersus.tags.identifiability import standard_errors
from demersus.tags.intervals import Confidence
from demersus.tags.profile import Profile

_ZERO_SD = 1e-3
_LEAST_HELD_SD = 0.01
"""An effect with no spread at all could not be searched over."""
_LEAST_FIRST_SD = 0.1
"""At 0 an SD has no gradient, and would stay."""
_DOUBTFUL_ERROR = 0.5
"""As a share of the SD. Above it, an interval that is symmetric on the log scale is poor."""
_TRIAL_SDS = (0.25, 0.5, 1.0, 2.0, 4.0, 8.0)
"""Added to the estimate in turn, until one is beyond the upper limit."""
_SCALES = (0.02, 1.0)


def sd_numbers(with_effects: WithEffects, mode: Mode, term: int, confidence: Confidence) -> list[float]:
    """The estimate, error and limits of an SD: symmetric on the log scale, or by profile likelihood if it is near 0."""
    coordinate = len(with_effects.terms) + term
    sd = float(mode.position[coordinate])
    error = standard_errors(np.eye(len(mode.position))[[coordinate]], mode, confidence.c_hat)[0]
    if sd < _ZERO_SD:
        error = np.nan
    if error < _DOUBTFUL_ERROR * sd:
        factor = np.exp(confidence.z * error / sd)
        return [sd, error, sd / factor, sd * factor]
    if not mode.stationary:
        return [sd, np.nan, np.nan, np.nan]
    return [sd, error, *_profile_limits(with_effects, mode, coordinate, confidence)]


def _profile_limits(with_effects: WithEffects, mode: Mode, coordinate: int, confidence: Confidence) -> list[float]:
    """Both are NaN if the data set no upper limit, or if the approximation fails on the way to it."""
    estimate = float(mode.position[coordinate])

    @functools.cache
    def excess(sd: float) -> float:
        """Of the root of the rise in -2 ln L, which is nearly linear in the SD."""
        rise = 0.0 if sd == estimate else 2 * (_least_objective(with_effects, mode, coordinate, sd) - mode.objective)
        return float(np.sqrt(np.maximum(rise, 0) / confidence.c_hat) - confidence.z)

    beyond = next((estimate + step for step in _TRIAL_SDS if excess(estimate + step) > 0), None)
    if beyond is None:
        return [np.nan, np.nan]
    try:
        lower = 0.0 if excess(0.0) < 0 else optimize.brentq(excess, 0.0, estimate, xtol=1e-3)
        return [lower, optimize.brentq(excess, estimate, beyond, xtol=1e-3)]
    except ValueError:  # The search met a NaN.
        return [np.nan, np.nan]


def _least_objective(with_effects: WithEffects, mode: Mode, coordinate: int, sd: float) -> float:
    """The marginal one, with this coordinate at `sd`. It is even in each SD, so the search needs no bounds."""
    is_effect = with_effects.is_effect
    start = np.maximum(mode.position, with_effects.box.lower + _LEAST_FIRST_SD)
    start[coordinate] = sd
    scales = np.clip(np.linalg.norm(mode.spread, axis=1), *_SCALES)
    scales[coordinate] = 0
    marginal = Laplace(objectives(with_effects), is_effect, start)

    def rescaled(steps: Vector) -> tuple[float, Vector]:
        (value,), (gradient,) = marginal((start[~is_effect] + scales[~is_effect] * steps)[None])
        return value - mode.objective, gradient * scales[~is_effect]

    options = {"ftol": 1e-5, "gtol": 1e-3, "maxiter": 100}
    search = optimize.minimize(rescaled, np.zeros((~is_effect).sum()), jac=True, method="L-BFGS-B", options=options)
    return float(search.fun + mode.objective)


def profile_at_estimated_sds(with_effects: WithEffects, mode: Mode, precision: Vector) -> Profile:
    """Of the likelihood times the density of the effects, in the model's own coordinates.

    Holding the SDs is an approximation. It spares a Laplace approximation at every step, and serves for any rate,
    whether or not it has an effect in it.
    """
    function, size = objectives(with_effects), len(with_effects.terms)
    sds = np.maximum(with_effects.sds(mode.position), _LEAST_HELD_SD)
    is_fixed = with_effects.terms == FIXED
    scales = np.where(is_fixed, 1.0, sds[with_effects.terms])

    def of_logits(logits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, gradients = function(np.hstack([logits / scales, np.tile(sds, (len(logits), 1))]))
        return values, gradients[:, :size] / scales

    joint_mode = find_mode(of_logits, Box.unbounded(size), [mode.position[:size] * scales])
    # At a logit of 0, four birds inform a coordinate as much as a variance of 1 does.
    return Profile(of_logits, joint_mode, np.where(is_fixed, precision, precision + 4 / scales**2))
