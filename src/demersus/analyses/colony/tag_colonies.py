"""Tags whose states are the study's colonies, and the moves that the study lets their birds make."""

import jax
import numpy as np
from jaxtyping import Bool

from demersus.analyses.colony.life_cycle import Colonies, routes_from
from demersus.analyses.colony.settings import ColonyStudy, Emigration, Tags
from demersus.errors import SettingError, suggest
from demersus.inputs.cells import fold
from demersus.inputs.tags.records import TagRecords
from demersus.tags.hidden_markov import HiddenMarkov
from demersus.tags.model import RATES
from demersus.tags.states import States

_IMPOSSIBLE = -1e4
"""The log odds of a move that the colonies do not have."""


def colonies_of_states(owner: str, records: TagRecords, colonies: Colonies) -> list[int]:
    """The number of each state's colony, or nothing if the states are not colonies."""
    numbers = {fold(name): number for number, name in enumerate(colonies)}
    others = [state for state in records.state_names if fold(state) not in numbers]
    if len(others) == len(records.state_names) or len(colonies) == 1:
        return []
    if others:
        cause = f"the state '{others[0]}' is not a colony of the study, though others are"
        raise SettingError(f"{owner}.states", cause, f"Give it a colony's name. {suggest(others[0], colonies)}")
    return [numbers[fold(state)] for state in records.state_names]


def refuse_unsuited_to_colonies(settings: Tags, colonies: Colonies) -> None:
    for key in ("psi", "unseen_states", "no_moves"):
        if getattr(settings, key):
            remedy = "Remove it. Give rates.movement, and rates.no_moves for those that birds never make"
            raise SettingError(key, "the states are colonies, so their moves are the study's", remedy)
    if len({one.colony.plus_group for one in colonies.values()}) > 1:
        raise SettingError("states", "they are colonies whose plus groups differ", "Give all the same")


def possible_moves(study: ColonyStudy, colonies: Colonies, years: np.ndarray) -> Bool[np.ndarray, "to year age_from_0"]:
    """The colony's routes, but for a share that is fixed at 0 and the years outside an event."""
    possible = np.zeros((len(colonies), len(years), study.colony.plus_group + 1), bool)
    for name, event in study.events.items():
        if isinstance(event, Emigration) and event.share != 0:
            route = routes_from(study.model_copy(update={"events": {name: event}, "rates": None}), colonies)
            during = (years >= (event.first_year or years[0])) & (years <= (event.last_year or years[-1]))
            possible |= route[:, None] & during[:, None]
    if study.rates is not None and (movement := study.rates.movement) is not None:
        possible |= routes_from(study, colonies)[:, None] & movement.acts_in(years)[:, None]
        for to, name in enumerate(colonies):
            if shares := (movement.to or {}).get(name, movement.mean):
                possible[to] &= [shares[min(age, len(shares) - 1)] != 0 for age in range(possible.shape[2])]
    return possible


def colonies_as_states(
    records: TagRecords, of_file: list[int], has_route: Bool[np.ndarray, "colony to"], names: list[str]
) -> tuple[States, list[int]]:
    """And the colony of each. One that birds can reach, and at which the file has none, cannot be seen."""
    numbers = list(of_file)
    for colony in numbers:  # This goes on through the colonies that it adds.
        numbers += [to for to in np.flatnonzero(has_route[colony]).tolist() if to not in numbers]
    unseen = [names[colony] for colony in numbers[len(of_file) :]]
    allowed = has_route[np.ix_(numbers, numbers)] | np.eye(len(numbers), dtype=bool)
    return States((*records.state_names, *unseen), np.arange(len(numbers)) < len(of_file), allowed), numbers


def refuse_impossible_histories(
    model: HiddenMarkov, is_possible: Bool[np.ndarray, " move"], states: States, year_of_steps: np.ndarray
) -> None:
    """A route may be open only at some ages or in some years. `is_possible` is by the model's coordinates of moves."""
    if is_possible.all():
        return
    coordinates = {rate: np.zeros(one.size) for rate, one in model.rates.items()}
    coordinates["move"] = np.where(is_possible, 0, _IMPOSSIBLE)
    position = np.concatenate([coordinates[rate] for rate in RATES if rate in coordinates])
    expected = np.reshape(jax.jit(HiddenMarkov.with_expected_data)(model, position).birds, (len(year_of_steps), -1))
    for count in np.flatnonzero(expected[model.steps, model.fates] == 0)[:1]:
        step = model.steps[count]
        release, state = np.argwhere(model.released[: step + 1])[-1]
        raise SettingError(
            "states",
            f"{model.birds[count]:,.0f} birds were at {states.names[state]} in {year_of_steps[release] - 1} and next "
            f"at {states.names[model.fates[count]]} in {year_of_steps[step]}, but the study has no such move at their "
            "age in those years",
            "Allow it, in rates.movement or by an event of emigration, or check the ages at marking",
        )
