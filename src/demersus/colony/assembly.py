"""From the description of each colony to one `Region`, in which their like parts are stacked."""

import dataclasses
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Int
from scipy.sparse import csgraph

from demersus.colony.events import Emigration, Event
from demersus.colony.observation import Observation
from demersus.colony.region import Priors, Region
from demersus.colony.stacks import Member, Slot, Stack
from demersus.colony.vitals import VitalInputs, Vitals
from demersus.inference.blocks import SHARED
from demersus.inference.parameters import Parameter, estimated_priors
from demersus.inference.priors import Prior
from demersus.inference.selection import Selection

Places = Sequence[int]
"""Where a colony's estimated inputs, and then its processes' coordinates, are in the region's position."""


class ColonyModel(NamedTuple):
    """One colony. Events, observations and emigrations are keyed by the owner of their inputs, as in `events.NAME`."""

    parameters: list[Parameter]
    vitals: Vitals
    events: Mapping[str, Event]
    observations: Mapping[str, Observation]
    emigrations: Mapping[str, Emigration] = {}
    linked: Collection[int] = ()
    """The colonies that its birds can move to, or that its observations take in."""
    spanning: Collection[str] = ()
    """The observations that are given the `Trajectory` of all colonies."""

    @property
    def size(self) -> int:
        """The number of its coordinates."""
        return len(estimated_priors(self.parameters)) + sum(process.size for process in self.vitals.processes)


class _Entry(NamedTuple):
    """A part of a colony. Each number of its inputs is a float if it is fixed, and otherwise its place, an int."""

    member: Member
    part: Any
    inputs: Any


class _Entries(NamedTuple):
    """The parts of all the colonies."""

    vitals: list[_Entry]
    events: list[_Entry]
    emigrations: list[_Entry]
    observations: list[_Entry]
    spanning: list[_Entry]


def assemble(colonies: Sequence[ColonyModel], places: Sequence[Places], normalised: bool = False) -> Region:
    """Every colony takes the ages of the oldest plus group, which changes none of its numbers."""
    plus_groups = [colony.vitals.plus_group for colony in colonies]
    ages = max(plus_groups)
    entries = _entries_of(colonies, places, ages)
    last_place = max(max(colony_places, default=-1) for colony_places in places)
    stacker = _Stacker(len(colonies), coordinates=last_place + 1)
    observations = stacker.stacks(entries.observations, apart=plus_groups)
    observations += tuple(dataclasses.replace(stacker.stack([one]), spans_colonies=True) for one in entries.spanning)
    vitals = stacker.stacks(entries.vitals)
    events = stacker.stacks(entries.events)
    emigrations = stacker.stack(entries.emigrations) if entries.emigrations else None
    priors = _priors(stacker, colonies, places)
    return Region(
        fixed=np.array(stacker.fixed),
        layout=stacker.layout(),
        priors=priors,
        vitals=vitals,
        events=events,
        emigrations=emigrations,
        observations=observations,
        plus_groups=tuple(plus_groups[stack.members[0].colony] for stack in observations),
        normalised=normalised,
    )


def blocks_of(colonies: Sequence[ColonyModel], places: Sequence[Places]) -> Int[np.ndarray, " coordinate"]:
    """The coordinates' blocks, as `inference.blocks` has them. Colonies between which birds move are one block."""
    linked = np.eye(len(colonies))
    for number, colony in enumerate(colonies):
        linked[number, list(colony.linked)] = 1
    _, block_of_colony = csgraph.connected_components(linked, directed=False)
    block_of_place: dict[int, int] = {}
    for block, colony_places in zip(block_of_colony, places, strict=True):
        for place in colony_places:
            is_in_another = block_of_place.get(place, block) != block
            block_of_place[place] = SHARED if is_in_another else block
    return np.array([block_of_place[place] for place in range(len(block_of_place))])


def part_name(owner: str) -> str:
    """The study's name for an event or observation: the last part of its key."""
    return owner.rpartition(".")[2]


class _Stacker:
    """Stacks parts, and lays out the inputs that they estimate."""

    def __init__(self, colonies: int, coordinates: int) -> None:
        self.colonies = colonies
        self.coordinates = coordinates
        self.fixed: list[float] = []
        self._sources: list[int] = []
        """Of each estimate, in a position that is followed by `fixed`."""

    def layout(self) -> Selection:
        return Selection.of(self._sources, self.coordinates + len(self.fixed))

    def stacks(self, entries: Sequence[_Entry], apart: Sequence[Hashable] | None = None) -> tuple[Stack[Any], ...]:
        """A colony is at most once in each stack. Colonies that differ in `apart` share none."""
        groups: dict[Hashable, list[_Entry]] = defaultdict(list)
        earlier: Counter[Hashable] = Counter()
        for entry in entries:
            leaves, structure = jax.tree.flatten((entry.part, entry.inputs))
            colony = entry.member.colony
            kind = (structure, tuple(map(np.shape, leaves)), apart[colony] if apart else None)
            # A colony's second part of a kind goes with the second of the other colonies, and so on.
            groups[kind, earlier[kind, colony]].append(entry)
            earlier[kind, colony] += 1
        return tuple(self.stack(group) for group in groups.values())

    def stack(self, entries: Sequence[_Entry]) -> Stack[Any]:
        members, parts, inputs = zip(*entries, strict=True)
        colonies = [member.colony for member in members]
        return Stack(
            members,
            jax.tree.map(lambda *arrays: np.stack(arrays), *parts),
            jax.tree.map(self._stacked_input, *inputs),
            None if colonies == list(range(self.colonies)) else Selection.of(colonies, self.colonies),
        )

    def slot(self, by_member: Sequence[np.ndarray]) -> Slot:
        """Make room for an input among the estimates. Each member gives its fixed value, or its place in a position."""
        slot = Slot(len(self._sources), (len(by_member), *by_member[0].shape))
        for given in by_member:
            for number in given.ravel().tolist():
                if isinstance(number, float):
                    self.fixed.append(number)
                    number = self.coordinates + len(self.fixed) - 1
                self._sources.append(number)
        return slot

    def _stacked_input(self, *by_member: np.ndarray) -> np.ndarray | Slot:
        return np.stack(by_member) if all(map(_is_fixed, by_member)) else self.slot(by_member)


def _is_fixed(given: np.ndarray) -> bool:
    return given.dtype.kind == "f"


def _entries_of(colonies: Sequence[ColonyModel], places: Sequence[Places], ages: int) -> _Entries:
    entries = _Entries([], [], [], [], [])
    for number, (colony, colony_places) in enumerate(zip(colonies, places, strict=True)):
        values, coordinates = _inputs_of(colony, colony_places)
        entries.events.extend(_taking_inputs(number, colony.events, values))
        entries.emigrations.extend(_taking_inputs(number, colony.emigrations, values))
        for owner, entry in zip(colony.observations, _taking_inputs(number, colony.observations, values), strict=True):
            (entries.spanning if owner in colony.spanning else entries.observations).append(entry)
        vitals = dataclasses.replace(colony.vitals, plus_group=ages)
        entries.vitals.append(_Entry(Member(number), vitals, VitalInputs(values, coordinates)))
    return entries


def _taking_inputs(colony: int, parts: Mapping[str, Any], values: dict[str, Any]) -> list[_Entry]:
    """Each part takes its inputs out of `values`. Those that no part takes are the vitals'."""
    return [_Entry(Member(colony, part_name(owner)), part, values.pop(owner, {})) for owner, part in parts.items()]


def _inputs_of(colony: ColonyModel, places: Places) -> tuple[dict[str, dict[str, Any]], tuple[Any, ...]]:
    """Its inputs by owner and key, and its processes' coordinates, each as an `_Entry` has them."""
    remaining = iter(places)

    def next_places(count: int) -> np.ndarray:
        return np.array([next(remaining) for _ in range(count)], dtype=int)

    values: dict[str, dict[str, Any]] = {}
    for parameter in colony.parameters:
        if isinstance(parameter.value, Prior):
            given = next_places(parameter.size)
        else:
            given = np.full(parameter.size, parameter.value, dtype=float)
        inputs = values.setdefault(parameter.owner, {})
        if parameter.in_vector and parameter.key in inputs:
            inputs[parameter.key] = _end_to_end(inputs[parameter.key], given)
        else:
            inputs[parameter.key] = given if parameter.in_vector or parameter.years else given.reshape(())
    return values, tuple(next_places(process.size) for process in colony.vitals.processes)


def _end_to_end(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Fixed values stay floats, and places stay ints."""
    return np.concatenate([first, second], dtype=first.dtype if first.dtype == second.dtype else object)


def _priors(stacker: _Stacker, colonies: Sequence[ColonyModel], places: Sequence[Places]) -> tuple[Priors, ...]:
    """A uniform prior adds nothing to the objective."""
    by_family: dict[str, dict[int, tuple[int, Prior]]] = defaultdict(dict)
    for number, (colony, colony_places) in enumerate(zip(colonies, places, strict=True)):
        for place, prior in zip(colony_places, estimated_priors(colony.parameters), strict=False):
            if prior.family != "uniform":
                by_family[prior.family].setdefault(place, (number, prior))
    return tuple(_priors_of_family(stacker, family, by_place) for family, by_place in by_family.items())


def _priors_of_family(stacker: _Stacker, family: str, by_place: dict[int, tuple[int, Prior]]) -> Priors:
    """`by_place` has each input's prior, after the colony that counts it."""
    counting_colonies, priors = zip(*by_place.values(), strict=True)
    slot = stacker.slot([np.array(place) for place in by_place])
    arguments = np.array([prior.arguments for prior in priors], dtype=float).T
    return Priors(family, slot, arguments, Selection.of(counting_colonies, stacker.colonies))
