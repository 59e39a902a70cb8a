"""The integrated model of one or more colonies: vital rates, events and observations, joined by the yearly step.

Colonies may share inputs, and birds may move between them. Every array has the colony as its first axis.
"""

import dataclasses
import functools
import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Scalar

from demersus.colony.chance import Birds, Chance, Expected, Smooth
from demersus.colony.dynamics import Maturity, Trajectory, Years, over_ages, run_years
from demersus.colony.events import Emigration, Event, Shocks
from demersus.colony.observation import Observation
from demersus.colony.process import Realised
from demersus.colony.rates import LEAST_SPARED, WHEN_ABSENT, Rates, with_like_fields
from demersus.colony.stacks import Estimates, Labelled, Member, Slot, Stack
from demersus.colony.vitals import Start, VitalInputs, Vitals
from demersus.inference.priors import FAMILIES
from demersus.inference.pytree import over_rows, pytree, static, with_trailing_axes
from demersus.inference.selection import Selection

Position = Float[Array, " coordinate"]
"""The estimated inputs of all colonies, each shared one once, and then their random effects."""
_OVERKILL_WEIGHT = 100


class State(NamedTuple):
    """Everything that a position implies."""

    estimates: Estimates
    processes: tuple[tuple[Realised, ...], ...]
    """By stack of vitals, and then by process."""
    trajectory: Trajectory
    birds_after: Birds
    """At the census after the last fitted year."""


@pytree
class Priors:
    """The priors of one family."""

    family: str = static()
    values: Slot
    arguments: Float[np.ndarray, "2 input"]
    colonies: Selection
    """The colony that counts each input's prior. The first to have a shared input counts it."""

    def penalties(self, estimates: Estimates) -> Float[Array, " colony"]:
        """Minus the log density without its constant: half a squared z-score for a normal."""
        first, second = jnp.asarray(self.arguments)
        return self.colonies.add_up(FAMILIES[self.family].kernel(self.values.read(estimates), first, second))


@pytree
class Region:
    """Made by `colony.assembly.assemble`."""

    fixed: Float[np.ndarray, " fixed"]
    """The inputs that some colonies fix and others estimate."""
    layout: Selection
    """The `Estimates`, from a position followed by those fixed inputs."""
    priors: tuple[Priors, ...]
    vitals: tuple[Stack[Vitals], ...]
    events: tuple[Stack[Event], ...]
    emigrations: Stack[Emigration] | None
    observations: tuple[Stack[Observation], ...]
    plus_groups: tuple[int, ...] = static()
    """That of the colonies of each stack of observations."""
    normalised: bool = static(default=False)
    """Whether the posterior divides each process's density by its integral. Eq. 24 as printed does not."""
    whole_birds: bool = static(default=False)
    """Whether futures have demographic noise."""
    has_history: bool = static(default=True)
    """A study without observations has none. It has one year that only shows its first birds, and leaves them be."""

    @property
    def colonies(self) -> int:
        return sum(len(stack.members) for stack in self.vitals)

    @property
    def standard_normal(self) -> bool:
        """Whether every random effect is standard normal, with no penalty or limit."""
        processes = itertools.chain.from_iterable(stack.parts.processes for stack in self.vitals)
        return all(process.standard_normal for process in processes if process.varies)

    @property
    def broadcasts(self) -> bool:
        """Whether a projection takes axes for many futures at once."""
        return not self.whole_birds and all(stack.parts.source.broadcasts for stack in self.vitals)

    def estimates(self, position: Any) -> Estimates:
        return self.layout.take(jnp.concatenate([position, self.fixed]))

    def state(self, position: Any, key: Array | None = None, altered: Callable[[Years], Years] | None = None) -> State:
        """Run the fitted years, perhaps `altered`. With a `key`, the processes have new random effects."""
        estimates = self.estimates(position)
        starts = self._starts(estimates, key)
        rates = self.joined_rates([start.rates for start in starts])
        first = self.joined(with_like_fields([start.birds for start in starts], {"late": 0.0}))
        years = Years(rates, self._shocks(estimates, rates), chance=self._chance(starts))
        trajectory, after = self.run(estimates, first, altered(years) if altered else years)
        processes = tuple(start.processes for start in starts)
        return State(estimates, processes, trajectory, after if self.has_history else first)

    def fitted_rates(self, position: Any) -> Rates:
        """Before density dependence."""
        return self.joined_rates([start.rates for start in self._starts(self.estimates(position), None)])

    def _starts(self, estimates: Estimates, key: Array | None) -> list[Start]:
        keys = None if key is None else jax.random.split(key, self.colonies)
        return [stack.map(Vitals.start, estimates, keys_of(stack, keys)) for stack in self.vitals]

    def _shocks(self, estimates: Estimates, rates: Rates) -> Shocks | None:
        if not self.events:
            return None
        adult_survival = rates.survival[:, :, -1]
        shocks = Shocks.none(adult_survival.shape, self.plus_group)
        for stack in self.events:
            changed = stack.map(_apply_event, estimates, *stack.from_colonies((shocks, adult_survival)))
            shocks = stack.laid_over(shocks, changed)
        return shocks

    def _chance(self, starts: Sequence[Start]) -> Chance:
        if starts[0].luck is None:
            return Expected()
        luck: Smooth = self.joined(with_like_fields([start.luck for start in starts], dict.fromkeys(Smooth._fields, 0)))
        return luck

    @property
    def plus_group(self) -> int:
        return self.vitals[0].parts.plus_group

    @property
    def maturity(self) -> Maturity:
        return self.joined([over_rows(lambda vitals: vitals.maturity)(stack.parts) for stack in self.vitals])

    def run(
        self, estimates: Estimates, first: Birds, years: Years, *, future: bool = False
    ) -> tuple[Trajectory, Birds]:
        """The colonies through the fitted years or, with `future`, through later ones."""
        if self.emigrations is not None:
            future_years = years.rates.survival.shape[1] if future else None
            moves = functools.partial(
                Emigration.movement, colonies=self.colonies, plus_group=self.plus_group, future_years=future_years
            )
            movement = self.emigrations.to_colonies(self.emigrations.map(moves, estimates))
            movement = with_trailing_axes(movement, years.rates.survival.ndim + 1)
            years = years._replace(rates=years.rates._replace(movement=movement))
        return run_years(first, years, self.maturity)

    def joined(self, by_stack: Sequence[Any]) -> Any:
        """Arrays by colony, from those of each stack of vitals."""
        spread = [stack.to_colonies(arrays) for stack, arrays in zip(self.vitals, by_stack, strict=True)]
        return jax.tree.map(lambda first, *others: sum(others, first), *spread)

    def joined_rates(self, by_stack: Sequence[Rates]) -> Rates:
        """As `joined`, where a colony may lack a rate or a term of density that another has."""
        density = [stack.to_colonies(rates.density) for stack, rates in zip(self.vitals, by_stack, strict=True)]
        alike = with_like_fields([rates._replace(density=()) for rates in by_stack], WHEN_ABSENT)
        joined: Rates = self.joined(alike)
        return joined._replace(density=tuple(itertools.chain(*density)))

    def typical_rates(self, estimates: Estimates) -> Rates:
        """Those of the first year, without random effects."""
        return self.joined_rates([stack.map(_typical_rates, estimates) for stack in self.vitals])

    def observe(
        self,
        function: Callable[[Any, dict[str, Array], Trajectory], dict[str, Any]],
        estimates: Estimates,
        trajectory: Trajectory,
    ) -> list[Labelled]:
        """`function(observation, inputs, trajectory of its colony)` for every observation."""
        results = []
        for stack, plus_group in zip(self.observations, self.plus_groups, strict=True):
            if stack.spans_colonies:
                observed = jax.tree.map(lambda array: array[None], trajectory)
            else:
                with_its_ages = functools.partial(Trajectory.up_to, plus_group=plus_group)
                observed = over_rows(with_its_ages)(stack.from_colonies(trajectory))
            results.append(stack.labelled(stack.map(function, estimates, observed)))
        return results

    def with_observations(self, by_stack: Sequence[Observation]) -> Self:
        """The same model of other data."""
        stacks = zip(self.observations, by_stack, strict=True)
        observations = tuple(dataclasses.replace(stack, parts=parts) for stack, parts in stacks)
        return dataclasses.replace(self, observations=observations)

    def labelled(self, by_colony: dict[str, Any]) -> Labelled:
        return Labelled(tuple(map(Member, range(self.colonies))), by_colony)

    def misfits(self, state: State) -> list[Labelled]:
        """The terms of the objective, but for those of the processes."""
        priors = sum((family.penalties(state.estimates) for family in self.priors), jnp.zeros(self.colonies))
        likelihoods = self.observe(_negative_log_likelihood, state.estimates, state.trajectory)
        return [*likelihoods, self.labelled({"priors": priors, "overkill": _overkill(state.trajectory)})]

    def terms(self, state: State) -> list[Labelled]:
        """The terms of the objective (eq. 24)."""
        return [*self.misfits(state), *self._of_processes(state, lambda process: process.objective)]

    def series(self, state: State) -> list[Labelled]:
        """Every yearly quantity of the fitted years."""
        prey = [stack.labelled(stack.map(_estimated_prey, state.estimates)) for stack in self.vitals]
        return [
            self.sizes(state.trajectory),
            *self._of_processes(state, lambda process: process.series),
            *self.of_rates(state.trajectory),
            *prey,
            *self.observe(_observed_series, state.estimates, state.trajectory),
        ]

    def of_rates(self, trajectory: Trajectory) -> list[Labelled]:
        """What each colony's source reports of the rates as they acted."""
        series = over_rows(lambda vitals, rates: vitals.source.series(rates))
        return [stack.labelled(series(stack.parts, stack.from_colonies(trajectory.rates))) for stack in self.vitals]

    def sizes(self, trajectory: Trajectory) -> Labelled:
        """The yearly quantities that every colony has."""
        return self.labelled(
            {
                "females": over_ages(trajectory.numbers, 2),
                "adult_females": over_ages(trajectory.numbers[:, :, 1:], 2),
                "breeding_females": trajectory.breeders,
                "survival": trajectory.survival,
            }
        )

    def energy(self, position: Position) -> tuple[Scalar, Scalar]:
        """The objective, and what the posterior adds to it, as `inference.target.Model` asks."""
        return self.energy_of(self.state(position))

    def energy_of(self, state: State) -> tuple[Scalar, Scalar]:
        processes = list(itertools.chain.from_iterable(state.processes))
        adjustment = total([process.log_jacobian for process in processes])
        if self.normalised:
            adjustment -= total([process.balance.log_integral for process in processes])
        return total(self.terms(state)), adjustment

    def _of_processes(self, state: State, chosen: Callable[[Realised], dict[str, Array]]) -> list[Labelled]:
        results = []
        for stack, by_process in zip(self.vitals, state.processes, strict=True):
            results += [stack.labelled(chosen(process)) for process in by_process]
        return results


def keys_of(stack: Stack[Any], by_colony: Array | None) -> Array | None:
    """The random keys of a stack's colonies."""
    return None if by_colony is None else by_colony[np.array([member.colony for member in stack.members])]


def total(arrays: Any) -> Scalar:
    """The sum of every number in them."""
    return sum((jnp.sum(array) for array in jax.tree.leaves(arrays)), jnp.zeros(()))


def _overkill(colonies: Trajectory) -> Float[Array, " colony"]:
    """Zero unless events would kill more birds than there are; it then leads the optimiser back."""
    return _OVERKILL_WEIGHT * jnp.sum(jnp.log(jnp.minimum(colonies.spared / LEAST_SPARED, 1.0)) ** 2, axis=1)


def _apply_event(event: Event, inputs: dict[str, Array], shocks: Shocks, adult_survival: Array) -> Shocks:
    return event.apply(inputs, shocks, adult_survival)


def _typical_rates(vitals: Vitals, inputs: VitalInputs) -> Rates:
    return vitals.source.typical(inputs.values)


def _estimated_prey(vitals: Vitals, inputs: VitalInputs) -> dict[str, Array]:
    return vitals.source.estimated_prey(inputs.values)


def _observed_series(observation: Observation, inputs: dict[str, Array], colony: Trajectory) -> dict[str, Array]:
    return observation.series(inputs, colony)


def _negative_log_likelihood(
    observation: Observation, inputs: dict[str, Array], colony: Trajectory
) -> dict[str, Array]:
    return {"": observation.negative_log_likelihood(inputs, colony)}
