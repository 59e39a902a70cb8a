"""At each draw: the study's answers, and the measurements that would be made if that draw were the truth."""

from typing import NamedTuple

import jax
import numpy as np

from demersus.analyses.colony.quantities import future_prey
from demersus.analyses.colony.setup import ColonyRun
from demersus.analyses.further_data.proposals import Proposal
from demersus.analyses.recovery.draws import levers_of, means_at
from demersus.checks.recovery_draws import needs_at
from demersus.checks.yearly_truths import World, yearly_truths
from demersus.colony.projection import NOISES
from demersus.colony.stacks import by_colony
from demersus.inference.pytree import in_batches

BREEDERS = "log_breeders"
_GAINS = {
    "survival": "survival_gain",
    "first_year_survival": "first_year_survival_gain",
    "fledging": "log_fledging_multiple",
}
_SIZE = "breeding_females"
_FEWEST_BIRDS = 0.5
"""Stands for none, which has no logarithm."""
_LEAST_SHARE = 1e-3
"""Of a quantity's mean. It stands for 0 in the same way."""


class Simulated(NamedTuple):
    """Arrays are by draw, and then by year."""

    answers: dict[str, np.ndarray]
    breeders: np.ndarray
    """By draw, colony and future year."""
    truths: dict[str, dict[str, np.ndarray]]
    """By proposal and colony."""


def simulate(run: ColonyRun, proposals: list[Proposal], positions: np.ndarray, with_gains: bool) -> Simulated:
    model, future_years = run.model, run.model.colonies[0].scenarios.years
    wanted = {name for proposal in proposals for source in proposal.sources.values() for name in source}
    results = yearly_truths(_world(run, tuple(sorted({_SIZE, *wanted}))), positions)
    past, future = (by_colony(one, len(model.names), axis=1) for one in results)
    truths: dict[str, dict[str, np.ndarray]] = {proposal.name: {} for proposal in proposals}
    for proposal in proposals:
        for colony, source in proposal.sources.items():
            number = model.names.index(colony)
            # Prey in a year with a survey is known already. Any constant stands for it.
            fitted = past[number].get(source.fitted, np.ones((len(positions), len(model.years))))
            fitted = np.nan_to_num(fitted, nan=1.0) if proposal.is_of_prey else fitted
            every_year = np.hstack([fitted, future[number][source.future]]) if len(future_years) else fitted
            truths[proposal.name][colony] = every_year[:, proposal.years - model.years[0]]
    answers, breeders = {}, np.zeros((len(positions), len(model.names), 0))
    if len(future_years):
        breeders = np.stack([of_colony[_SIZE] for of_colony in future], axis=1)
        answers[BREEDERS] = log_birds(breeders[:, :, -1].sum(axis=1))
    if with_gains:
        gains = in_batches(needs_at, means_at(run, positions, []).geometric).gains
        answers |= {_GAINS[lever]: gains[lever][:, -1] for lever in levers_of(model.colonies)}
    return Simulated(answers, breeders, truths)


def _world(run: ColonyRun, wanted: tuple[str, ...]) -> World:
    """Under the future of prey that is shown, without any impact."""
    model, key = run.model, jax.random.fold_in(jax.random.key(run.request.seed), 4)
    scenarios, projection = model.colonies[0].scenarios, model.settings.projection
    if projection is None or scenarios.shown is None:
        return World(model.region, np.zeros((len(model.names), 0, 0)), 0, key, run.centre, wanted)
    prey = future_prey(model)[scenarios.names.index(scenarios.shown)]
    return World(model.region, prey, NOISES.index(projection.noise), key, run.centre, wanted)


def log_birds(birds: np.ndarray) -> np.ndarray:
    return np.asarray(np.log(np.maximum(birds, _FEWEST_BIRDS)))


def measured(proposal: Proposal, truths: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """With normal errors for an `sd`. For a `cv` they are lognormal, and these are the logarithms."""
    settings, normals = proposal.settings, random.standard_normal(truths.shape)
    if settings.cv is None:
        return np.asarray(truths + (settings.sd or 0) * normals)
    least = max(_LEAST_SHARE * np.median(truths), np.finfo(float).eps)
    return np.asarray(np.log(np.maximum(truths, least)) + np.sqrt(np.log1p(settings.cv**2)) * normals)
