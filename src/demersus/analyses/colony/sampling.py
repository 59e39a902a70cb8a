"""Draws from the posterior of a colony model."""

import functools
from collections.abc import Callable

import jax
import numpy as np

from demersus.analyses.colony.fit import Fit
from demersus.analyses.colony.model import StudyModel
from demersus.analyses.colony.steering import positions_of, steered_region, steered_spread
from demersus.analyses.convergence import diverges_too_often, sample_enough
from demersus.analyses.outcome import Request
from demersus.errors import SettingError
from demersus.inference.nuts import Draws, sample
from demersus.inference.target import Box, Model
from demersus.inference.walkers import sample_in_step, taped_energies

_CAREFUL_ACCEPTANCE = 0.99
_WIDTH = 0.3
"""Of a coordinate that has no standard error."""


def sample_posterior(fit: Fit, request: Request) -> Draws:
    """Chains start scattered about the mode, moved inside the priors where it is on a bound."""
    model, start = fit.model, fit.mode.position.copy()
    for place, prior in enumerate(model.problem.priors):
        start[place] = np.clip(start[place], *prior.quantile([0.01, 0.99]))
    steered = steered_region(fit)
    spread = fit.mode.spread if steered is None else steered_spread(fit, steered)
    settings = model.settings.posterior
    sample_model = functools.partial(
        _sampler(settings.sampler, steered or model.region, model.problem.box),
        model.problem.box,
        start,
        _marginal_shape(fit, spread, start) if model.problem.marginal else _joint_widths(fit),
        jax.random.fold_in(jax.random.key(request.seed), 0),
        target_acceptance=settings.target_acceptance,
        progress=request.progress,
    )
    draws = sample_enough(sample_model, settings, request.quick)
    if diverges_too_often(draws, request.quick) and "target_acceptance" not in settings.model_fields_set:
        with_care = functools.partial(sample_model, target_acceptance=_CAREFUL_ACCEPTANCE)
        draws = sample_enough(with_care, settings, request.quick)
    return draws if steered is None else draws._replace(positions=positions_of(steered, draws.positions))


def _sampler(name: str, target: Model, box: Box) -> Callable[..., Draws]:
    if name == "nuts":
        return functools.partial(sample, target)
    from demersus.inference.tape.operations import NotRecordable  # Numba is slow to load.

    try:
        return functools.partial(sample_in_step, taped_energies(target, box))
    except NotRecordable as error:
        raise SettingError("posterior.sampler", "the walkers cannot run this model", 'Use "nuts"') from error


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


def _marginal_shape(fit: Fit, spread: np.ndarray, start: np.ndarray) -> np.ndarray:
    """A root of the marginal fit's covariance in the sampler's unbounded coordinates, which is near the posterior's.

    Next to a bound that change of coordinates blows the SD up, so there it is held to 1.
    """
    box = fit.model.problem.box
    slopes = 1 / (start - box.lower) + 1 / (box.upper - start)
    is_bounded = slopes > 0
    root = np.where(is_bounded, slopes, 1)[:, None] * np.nan_to_num(spread)
    root /= np.where(is_bounded, np.maximum(np.linalg.norm(root, axis=1), 1), 1)[:, None]
    sds = np.linalg.norm(root, axis=1)
    return np.linalg.cholesky(root @ root.T + np.diag(np.where(sds > 0, 0.01 * sds, _WIDTH) ** 2))
