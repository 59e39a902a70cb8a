"""The integrated model: processes, events and observations joined by the yearly step."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Scalar

from demersus.colony.dynamics import (
    LEAST_SPARED,
    Rates,
    Trajectory,
    initial_numbers,
    over_ages,
    run_years,
    steady_numbers,
)
from demersus.colony.events import Event
from demersus.colony.observation import Observation
from demersus.colony.process import Process, Realised
from demersus.inference.parameters import ParameterSet, Values
from demersus.inference.pytree import pytree

Position = Float[Array, " coordinate"]
"""The estimated inputs, then the coordinates of the survival process, then those of the reproduction process."""


class Start(NamedTuple):
    """What a position implies before the years are run."""

    values: Values
    mortality: Realised
    reproduction: Realised
    numbers: Float[Array, " age"]
    rates: Rates


class State(NamedTuple):
    """Everything that a position implies."""

    values: Values
    mortality: Realised
    reproduction: Realised
    colony: Trajectory
    numbers_after: Float[Array, " age"]
    """Females on the 1 January after the last fitted year."""


@pytree
class ColonyModel:
    """Events and observations are keyed by the owner of their inputs in `Values`."""

    parameters: ParameterSet
    maturity: Float[np.ndarray, " age"]
    mortality: Process
    reproduction: Process
    events: dict[str, Event]
    observations: dict[str, Observation]

    @property
    def size(self) -> int:
        return self.parameters.size + self.mortality.size + self.reproduction.size

    def rates(self, values: Values, mortality: Float[Array, " year"], success: Float[Array, " year"]) -> Rates:
        """The rates of years without events. A chick needs its mother to live until the peak of breeding (eq. 2)."""
        inputs = values["reproduction"]
        recruitment = inputs["female_share"] * success * jnp.exp(-mortality * inputs["month"] / 12)
        none = jnp.zeros((len(mortality), *[1] * (mortality.ndim - 1)))
        crowding = none + 1 / inputs["carrying_capacity"] if "carrying_capacity" in inputs else None
        return Rates(jnp.exp(-mortality), recruitment, none, jnp.stack([none] * len(self.maturity), axis=1), crowding)

    def state(self, position: Position) -> State:
        """Run the colony through the fitted years, on its own."""
        start = self.start(position)
        return State(*start[:3], *run_years(start.numbers, start.rates, jnp.asarray(self.maturity)))

    def start(self, position: Position) -> Start:
        estimated, for_mortality, for_reproduction = jnp.split(
            position, [self.parameters.size, self.parameters.size + self.mortality.size]
        )
        values = self.parameters.unpack(estimated)
        mortality = self.mortality.realise(values, for_mortality)
        reproduction = self.reproduction.realise(values, for_reproduction)
        rates = self.rates(values, mortality.rate, reproduction.rate)
        for owner, event in self.events.items():
            rates = event.apply(values[owner], rates)
        given = values["colony"]
        if "initial_breeders" in given:
            first = steady_numbers(given["initial_breeders"], rates.survival[0], jnp.asarray(self.maturity))
        else:
            first = initial_numbers(given["log_initial_size"], given["initial_age_decay"], len(self.maturity))
        return Start(values, mortality, reproduction, first, rates)

    def components(self, position: Position, state: State) -> dict[str, Scalar]:
        """The terms of the objective (eq. 24), by name."""
        terms = {
            part_name(owner): observation.negative_log_likelihood(state.values[owner], state.colony)
            for owner, observation in self.observations.items()
        }
        terms |= state.mortality.objective | state.reproduction.objective
        terms["priors"] = self.parameters.prior_penalty(position[: self.parameters.size])
        # Zero unless events would kill more birds than there are; it then leads the optimiser back.
        terms["overkill"] = 100 * jnp.sum(jnp.log(jnp.minimum(state.colony.spared / LEAST_SPARED, 1.0)) ** 2)
        return terms

    def series(self, state: State) -> dict[str, Float[Array, " year"]]:
        """Every yearly quantity of the fitted years, by name."""
        series = colony_series(state.colony) | state.mortality.series | state.reproduction.series
        for owner, observation in self.observations.items():
            series |= observation.series(part_name(owner), state.values[owner], state.colony)
        return series


def part_name(owner: str) -> str:
    """The study's name for an event or observation: the last part of its key."""
    return owner.rpartition(".")[2]


def colony_series(colony: Trajectory) -> dict[str, Float[Array, " year"]]:
    """The yearly quantities that every colony has."""
    return {
        "females": over_ages(colony.numbers, 1),
        "adult_females": over_ages(colony.numbers[:, 1:], 1),
        "breeding_females": colony.breeders,
        "survival": colony.survival,
    }
