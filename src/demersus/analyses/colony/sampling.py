"""Draws from the posterior of a colony model."""

import functools

import jax
import numpy as np

from demersus.analyses.colony.fit import Fit
from demersus.analyses.colony.model import StudyModel
from demersus.analyses.convergence import sample_enough
from demersus.analyses.outcome import Request
from demersus.inference.nuts import Draws, sample

_WIDTH = 0.3
"""Of a coordinate that has no standard error."""


def sample_posterior(fit: Fit, request: Request) -> Draws:
    """Chains start scattered about the mode, moved inside the priors where it is on a bound."""
    model, start = fit.model, fit.mode.position.copy()
    for place, prior in enumerate(model.problem.priors):
        start[place] = np.clip(start[place], *prior.quantile([0.01, 0.99]))
    settings = model.settings.posterior
    sample_model = functools.partial(
        sample,
        model.region,
        model.problem.box,
        start,
        _marginal_shape(fit, start) if model.problem.marginal else _joint_widths(fit),
        jax.random.fold_in(jax.random.key(request.seed), 0),
        target_acceptance=settings.target_acceptance,
        progress=request.progress,
    )
    return sample_enough(sample_model, settings, request.quick)


def prior_draws(model: StudyModel, request: Request) -> Draws:
    """For a study without observations, one for each run of its projection."""
    assert model.settings.projection is not None
    runs, random = request.amount(model.settings.projection.runs, quick=1000), request.batches.random("priors")
    positions = np.zeros((1, runs, len(model.labels)))
    for place, prior in enumerate(model.problem.priors):
        positions[0, :, place] = prior.quantile(random.random(runs))
    return Draws(positions, {}, 0.0)


def _joint_widths(fit: Fit) -> np.ndarray:
    """A joint mode's covariance is not near the posterior's, so only unbounded inputs take their standard error."""
    problem, box = fit.model.problem, fit.model.problem.box
    is_input = np.arange(len(problem.labels)) < len(problem.priors)
    errors = np.linalg.norm(fit.mode.spread, axis=1)
    return np.where(is_input & np.isinf(box.lower) & np.isinf(box.upper) & (errors > 0), errors, _WIDTH)


def _marginal_shape(fit: Fit, start: np.ndarray) -> np.ndarray:
    """A root of the marginal fit's covariance in the sampler's unbounded coordinates, which is near the posterior's.

    Next to a bound that change of coordinates blows the SD up, so there it is held to 1.
    """
    box = fit.model.problem.box
    slopes = 1 / (start - box.lower) + 1 / (box.upper - start)
    is_bounded = slopes > 0
    root = np.where(is_bounded, slopes, 1)[:, None] * np.nan_to_num(fit.mode.spread)
    root /= np.where(is_bounded, np.maximum(np.linalg.norm(root, axis=1), 1), 1)[:, None]
    sds = np.linalg.norm(root, axis=1)
    return np.linalg.cholesky(root @ root.T + np.diag(np.where(sds > 0, 0.01 * sds, _WIDTH) ** 2))
