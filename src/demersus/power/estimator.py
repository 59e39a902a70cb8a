"""The colony model that each simulated data set is fitted with. It knows nothing of closures."""

import dataclasses

import jax
import numpy as np

from demersus.colony.indices import Index, moult_counts
from demersus.colony.logit_normal import LogitNormal
from demersus.colony.model import ColonyModel
from demersus.colony.mortality import LognormalMortality
from demersus.colony.observation import Observation
from demersus.colony.region import Region
from demersus.colony.relationships import constant_mortality, logit_linear_reproduction
from demersus.colony.resightings import Resightings
from demersus.colony.sightings import Sightings
from demersus.inference.many import find_modes
from demersus.inference.parameters import Parameter, estimated_priors, pack
from demersus.inference.priors import Prior
from demersus.inference.target import Box, Vector
from demersus.power.experiment import ByYear, Data, Experiment

_NO_BOUND = 50.0


def colony_models(experiment: Experiment, data: Data) -> tuple[Region, Box, Vector]:
    """A model for each data set, along the first axis of every array; and their bounds and start.

    Priors are wide, and serve to keep each mode off its bounds.
    """
    colony, span, count = experiment.colony, experiment.span, len(data.counts)
    breeders = float(np.dot(colony.numbers, colony.maturity))
    inputs: dict[str, dict[str, float | Prior]] = {
        "colony": {"initial_breeders": Prior("lognormal", (breeders, 1.0), 0, np.inf)},
        "survival": {"minimum_mortality": colony.minimum_mortality, "sd": experiment.fitted_sd},
        "survival.relationship": {"m1": Prior("lognormal", (colony.mortality, 1.0), 0, np.inf)},
        "reproduction": {
            "maximum": 3 * colony.reproduction,
            "sd": max(1.5 * colony.reproduction_sd / colony.reproduction, 0.01),
            "female_share": 1.0,
            "month": 0.0,
        },
        "reproduction.relationship": {"intercept": Prior("normal", (-np.log(2), 1.0), -np.inf, np.inf), "slope": 0.0},
        "counts": {"observability": 1.0, "month": 0.0, "sd": experiment.count_sd, "additional_sd": 0.0},
        "tags": {"transient_mortality": 0.0, "c_hat": 1.0},
    }
    parameters = [Parameter(owner, key, key, "", value) for owner, own in inputs.items() for key, value in own.items()]
    start = [prior.arguments[0] for prior in estimated_priors(parameters)]
    watched, none = np.tile(experiment.watched, (count, 1)), np.zeros(span)
    tags: Observation
    if isinstance(data.tags, Sightings):
        tags = data.tags
    else:
        sought = tuple(range(experiment.lead + 1, span))
        parameters.append(Parameter("tags", "resighting", "resighting", "", Prior("beta", (1.5, 1.5), 0, 1), sought))
        start += [experiment.resighting] * len(sought)
        tags = Resightings(sought, (), False, jax.tree.map(lambda leaf: leaf[:, None], data.tags), watched[:, None])
    model = ColonyModel(
        pack(parameters),
        colony.maturity,
        (
            LognormalMortality(constant_mortality, "log", True, False, none, _NO_BOUND, 0.0),
            LogitNormal("reproduction", logit_linear_reproduction, (0, span), False, none),
        ),
        {},
        {},
        {},
    )
    models = dataclasses.replace(
        jax.tree.map(lambda leaf: np.broadcast_to(leaf, (count, *np.shape(leaf))), model),
        observations={"counts": Index(moult_counts, watched, data.counts, 0 * data.counts), "tags": tags},
    )
    box = Box.around(estimated_priors(parameters), model.size)
    return Region((models,), (tuple(range(model.size)),)), box, np.pad(start, (0, model.size - len(start)))


def estimate_mortality(experiment: Experiment, data: Data) -> ByYear:
    """At the joint mode; NaN where the fit did not converge."""
    models, box, start = colony_models(experiment, data)
    positions, converged = find_modes(models, box, start)
    return np.where(converged[:, None], mortality_at(models, positions), np.nan)


@jax.jit
def mortality_at(models: Region, positions: np.ndarray) -> jax.Array:
    return jax.vmap(lambda model, position: model.start(position).realised[0].rate)(models.colonies[0], positions)
