"""The colony model that each simulated data set is fitted with. It knows nothing of closures."""

from typing import Any

import jax
import numpy as np

from demersus.colony.assembly import ColonyModel, assemble
from demersus.colony.curves import Curves
from demersus.colony.indices import Index, moult_counts
from demersus.colony.logit_normal import LogitNormal
from demersus.colony.mortality import LognormalMortality
from demersus.colony.observation import Observation
from demersus.colony.region import Region
from demersus.colony.relationships import constant_mortality, logit_linear_reproduction
from demersus.colony.resightings import Resightings
from demersus.colony.vitals import Vitals
from demersus.inference.many import find_modes
from demersus.inference.parameters import Parameter, estimated_priors
from demersus.inference.priors import Prior
from demersus.inference.target import Box, Vector
from demersus.power.experiment import ByYear, Experiment, Monitoring

_NO_BOUND = 50.0
_MOST_OVER_TRUE_REPRODUCTION = 3
_LEAST_REPRODUCTION_SD = 0.01
_RESIGHTING_PRIOR = Prior("beta", (1.5, 1.5), 0, 1)


def estimate_mortality(experiment: Experiment, data: Monitoring) -> ByYear:
    """At the joint mode; NaN where the fit did not converge."""
    models, box, start = colony_models(experiment, data)
    positions, converged = find_modes(models, box, start)
    return np.where(converged[:, None], mortality_at(models, positions), np.nan)


def colony_models(experiment: Experiment, data: Monitoring) -> tuple[Region, Box, Vector]:
    """A model for each data set, along the first axis of every array; and their bounds and start."""
    parameters = _parameters(experiment)
    start = [prior.arguments[0] for prior in estimated_priors(parameters)]
    if experiment.histories:
        years = _years_of_search(experiment)
        parameters.append(Parameter("tags", "resighting", "resighting", "", _RESIGHTING_PRIOR, years))
        start += [experiment.resighting] * len(years)
    observations = _observations(experiment, data)
    of_first_set = jax.tree.map(lambda by_set: by_set[0], observations)
    model = ColonyModel(parameters, _vitals(experiment), {}, of_first_set)
    box = Box.around(estimated_priors(parameters), model.size)
    return _for_each_set(model, observations, len(data.counts)), box, np.pad(start, (0, model.size - len(start)))


def _parameters(experiment: Experiment) -> list[Parameter]:
    """Priors are wide, and serve to keep each mode off its bounds. Each is centred on the truth."""
    colony = experiment.colony
    breeders = float(np.dot(colony.numbers, colony.maturity))
    # At a third of its maximum, reproduction has a logit of -ln 2, whose SD is 1.5 times its own relative SD.
    logit_sd = max(1.5 * colony.reproduction_sd / colony.reproduction, _LEAST_REPRODUCTION_SD)
    inputs: dict[str, dict[str, float | Prior]] = {
        "colony": {"initial_breeders": Prior("lognormal", (breeders, 1.0), 0, np.inf)},
        "survival": {"minimum_mortality": colony.minimum_mortality, "sd": experiment.fitted_sd},
        "survival.relationship": {"m1": Prior("lognormal", (colony.mortality, 1.0), 0, np.inf)},
        "reproduction": {
            "maximum": _MOST_OVER_TRUE_REPRODUCTION * colony.reproduction,
            "sd": logit_sd,
            "female_share": 1.0,
            "month": 0.0,
        },
        "reproduction.relationship": {"intercept": Prior("normal", (-np.log(2), 1.0), -np.inf, np.inf), "slope": 0.0},
        "counts": {"observability": 1.0, "month": 0.0, "sd": experiment.count_sd, "additional_sd": 0.0},
        "tags": {"transient_mortality": 0.0, "c_hat": 1.0},
    }
    parameters = []
    for owner, section in inputs.items():
        parameters += [Parameter(owner, key, key, "", value) for key, value in section.items()]
    return parameters


def _vitals(experiment: Experiment) -> Vitals:
    no_prey = np.zeros(experiment.span)
    processes = (
        LognormalMortality(constant_mortality, "log", True, False, no_prey, _NO_BOUND, 0.0),
        LogitNormal("reproduction", logit_linear_reproduction, (0, experiment.span), False, no_prey),
    )
    return Vitals(Curves(processes), experiment.colony.first_breeding_age, len(experiment.colony.numbers))


def _years_of_search(experiment: Experiment) -> tuple[int, ...]:
    return tuple(range(experiment.lead + 1, experiment.span))


def _observations(experiment: Experiment, data: Monitoring) -> dict[str, Observation]:
    """Every array has the data set as its first axis."""
    watched = np.tile(experiment.watched, (len(data.counts), 1))
    tags: Any = data.tags
    if experiment.histories:
        in_one_group = jax.tree.map(lambda by_set: by_set[:, None], tags)
        tags = Resightings(_years_of_search(experiment), (), False, in_one_group, watched[:, None])
    counts = data.counts[:, None]
    return {"counts": Index(moult_counts, watched[:, None], counts, np.zeros_like(counts)), "tags": tags}


def _for_each_set(model: ColonyModel, observations: dict[str, Observation], sets: int) -> Region:
    """Copies of a region of one colony, which differ only in their observations."""
    region = assemble([model], [range(model.size)])
    regions = jax.tree.map(lambda array: np.broadcast_to(array, (sets, *np.shape(array))), region)
    of_one_colony = jax.tree.map(lambda by_set: by_set[:, None], list(observations.values()))
    return regions.with_observations(of_one_colony)


@jax.jit
def mortality_at(models: Region, positions: np.ndarray) -> jax.Array:
    def mortality(set_and_position: tuple[Region, jax.Array]) -> jax.Array:
        region, position = set_and_position
        return region.state(position).processes[0][0].rate[0]

    return jax.lax.map(mortality, (models, positions))
