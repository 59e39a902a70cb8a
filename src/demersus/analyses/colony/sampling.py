"""Draws from the posterior of a colony model."""

import functools

import jax
import numpy as np
from jaxtyping import Array

from demersus.analyses.colony.fit import Fit
from demersus.analyses.colony.model import StudyModel, places_of_inputs
from demersus.analyses.colony.quantities import Quantities, evaluate
from demersus.analyses.convergence import sample_enough
from demersus.analyses.outcome import Request
from demersus.colony.steering import SteeredRegion, steering_toward
from demersus.colony.vitals import LUCK
from demersus.inference.nuts import Draws, sample
from demersus.inference.selection import Selection

_STEP = 1e-5
_WIDTH = 0.3
"""Of a coordinate that has no standard error."""


def sample_posterior(fit: Fit, request: Request) -> Draws:
    """Chains start scattered about the mode, moved inside the priors where it is on a bound."""
    model, start = fit.model, fit.mode.position.copy()
    for place, prior in enumerate(model.problem.priors):
        start[place] = np.clip(start[place], *prior.quantile([0.01, 0.99]))
    steered = steered_region(fit)
    spread = fit.mode.spread if steered is None else _steered_spread(fit, steered)
    settings = model.settings.posterior
    sample_model = functools.partial(
        sample,
        steered or model.region,
        model.problem.box,
        start,
        _marginal_shape(fit, spread, start) if model.problem.marginal else _joint_widths(fit),
        jax.random.fold_in(jax.random.key(request.seed), 0),
        target_acceptance=settings.target_acceptance,
        progress=request.progress,
    )
    draws = sample_enough(sample_model, settings, request.quick)
    return draws if steered is None else draws._replace(positions=np.asarray(_positions(steered, draws.positions)))


def steered_region(fit: Fit) -> SteeredRegion | None:
    """Only a fit with demographic noise has luck to steer by. At the mode its coordinates are the position."""
    model = fit.model
    if not model.settings.colony.demographic_noise:
        return None
    years, pushed = len(model.years), np.full(len(model.labels), len(model.colonies) * len(model.years))
    for number, (colony, colony_places) in enumerate(zip(model.colonies, model.places, strict=True)):
        for parameter, places in places_of_inputs(colony, colony_places):
            if (parameter.owner, parameter.key) == (LUCK, "of_on_time"):
                pushed[places] = number * years + np.arange(years)
    steering = steering_toward(_breeders(fit.values), _breeders(fit.errors))
    return SteeredRegion(model.region, steering, Selection.of(pushed, len(model.colonies) * years + 1))


def _breeders(by_colony: list[Quantities]) -> np.ndarray:
    return np.stack([quantities.series["breeding_females"] for quantities in by_colony], axis=-2)


def _steered_spread(fit: Fit, steered: SteeredRegion) -> np.ndarray:
    spread = np.nan_to_num(fit.mode.spread)
    if not spread.size:
        return spread
    breeders = _breeders(evaluate(fit.model, fit.mode.position + _STEP * spread.T))
    return spread - np.nan_to_num(_pushes(steered, breeders)).T / _STEP


@jax.jit
def _pushes(steered: SteeredRegion, breeders: Array) -> Array:
    return jax.vmap(steered.pushes)(breeders)


@jax.jit
def _positions(steered: SteeredRegion, by_chain: Array) -> Array:
    positions: Array = jax.lax.map(steered.position, by_chain.reshape(-1, by_chain.shape[-1]))
    return positions.reshape(by_chain.shape)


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
