"""Tags in the hidden Markov likelihood, as an observation: any data type, and any formula for resighting."""

import dataclasses
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from demersus.analyses.colony.life_cycle import Colonies, routes_from
from demersus.analyses.colony.observations import ModelledObservation
from demersus.analyses.colony.parameters import abouts, within
from demersus.analyses.colony.settings import ColonyStudy, Tags
from demersus.analyses.colony.tag_rates import TagRate, build_tag_rate, formulas_of
from demersus.analyses.tags.data import by_occasion
from demersus.colony.encounters import Encounters
from demersus.errors import SettingError, suggest
from demersus.inference.parameters import Parameter
from demersus.inference.selection import Selection
from demersus.inputs.cells import fold
from demersus.inputs.tags.records import NONE, TagRecords
from demersus.studies.files import StudyFiles
from demersus.tags.design import rates_needed
from demersus.tags.formulas import Formula, FormulaError
from demersus.tags.hidden_markov import HiddenMarkov
from demersus.tags.histories import classes_of
from demersus.tags.layouts import KindsOfRelease, Where
from demersus.tags.linear import Linear
from demersus.tags.model import RATES
from demersus.tags.states import States, build_states
from demersus.tags.variables import Variable, Variables

_SETTINGS = {"resighting": "resighting", "reporting": "reporting", "move": "psi"}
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


class ObservedEncounters(NamedTuple):
    name: str
    settings: Tags
    records: TagRecords
    c_hat: float
    hatched: np.ndarray
    """The year in which each history's birds were of age 0; NaN if that is not known."""
    study: ColonyStudy
    colonies: Colonies

    @property
    def span(self) -> tuple[int, int]:
        return int(self.records.occasions[0]), int(self.records.occasions[-1])

    @property
    def owner(self) -> str:
        return f"observations.{self.name}"

    def build(self, years: np.ndarray, files: StudyFiles) -> ModelledObservation:
        records, kept = _in_years(self.records, years)
        if records.occasions[0] > self.span[0] or records.occasions[-1] < self.span[1]:
            files.note(f"{self.owner}: occasions outside {years[0]}-{years[-1]} are not fitted.")
        try:
            return _Builder(self, records, self.hatched[kept], years, files).modelled()
        except SettingError as error:
            place = error.place if error.place.startswith("observations.") else f"{self.owner}.{error.place}"
            raise SettingError(place, error.cause, error.remedy) from None


def _in_years(records: TagRecords, years: np.ndarray) -> tuple[TagRecords, np.ndarray]:
    """With an occasion in every year that the file and the fit share, and which histories have a bird in those."""
    occasions = records.occasions.astype(int)
    shared = years[(years >= occasions[0]) & (years <= occasions[-1])]
    if len(shared) < 2:
        shared = years[:2]  # No bird is then met again, which is refused below.
    is_kept = np.isin(occasions, shared)

    def spread(by_occasion: np.ndarray, between: bool | int) -> np.ndarray:
        by_year = np.full((len(by_occasion), len(shared)), between, by_occasion.dtype)
        by_year[:, occasions[is_kept] - shared[0]] = by_occasion[:, is_kept]
        return by_year

    found_dead = records.found_dead
    if found_dead is not None:
        died = occasions[found_dead]
        found_dead = np.where((found_dead != NONE) & (died >= shared[0]) & (died < shared[-1]), died - shared[0], NONE)
    marked_at = occasions[records.seen.argmax(axis=1)] if records.marked_at is None else records.marked_at
    within_years = dataclasses.replace(
        records,
        seen=spread(records.seen, False),
        watched=spread(records.watched, False),
        removed=records.removed & ~records.seen[:, occasions > shared[-1]].any(axis=1),
        times=shared.astype(float),
        marked_at=marked_at.astype(float),
        states=None if records.states is None else spread(records.states, NONE),
        found_dead=found_dead,
    )
    has_bird = within_years.seen.sum(axis=1) > 0
    return within_years.rows(has_bird), has_bird


class _Builder:
    def __init__(
        self,
        observed: ObservedEncounters,
        records: TagRecords,
        hatched: np.ndarray,
        years: np.ndarray,
        files: StudyFiles,
    ) -> None:
        assert records.marked_at is not None
        self._observed, self._records, self._years, self._files = observed, records, years, files
        self._plus_group, self._marked_at = observed.study.colony.plus_group, records.marked_at
        self._hatched = np.where(np.isnan(hatched), self._marked_at - self._plus_group, hatched)
        self._first = int(records.occasions[0] - years[0])
        self._refuse_no_returns()
        self._routes = [routes_from(one, observed.colonies) for one in observed.colonies.values()]
        self._colony_of_states = colonies_of_states(observed.owner, records, observed.colonies)
        self._states = self._colonies_as_states() if self._colony_of_states else self._states_of_file()

    def _refuse_no_returns(self) -> None:
        records, years = self._records, self._years
        is_found = records.found_dead is not None and (records.found_dead != NONE).any()
        if not is_found and not (records.seen.sum(axis=1) > 1).any():
            cause = f"no bird is both marked and met again within {years[0]}-{years[-1]}"
            raise SettingError(self._observed.owner, cause, "Check its first_year, or remove the observation")

    def _states_of_file(self) -> States:
        settings = self._observed.settings
        return build_states(self._records, settings.unseen_states or [], settings.no_moves or [])

    def _colonies_as_states(self) -> States:
        """A colony that the birds can reach, and at which the file has none, is a state that cannot be seen."""
        observed = self._observed
        for key in ("psi", "unseen_states", "no_moves"):
            if key in observed.settings.model_fields_set:
                remedy = "Remove it. Give rates.movement, and rates.no_moves for those that birds never make"
                raise SettingError(key, "the states are colonies, so their moves are the study's", remedy)
        if len({one.colony.plus_group for one in observed.colonies.values()}) > 1:
            raise SettingError("states", "they are colonies whose plus groups differ", "Give all the same")
        has_route, seen = np.array(self._routes).sum(axis=2) > 0, len(self._colony_of_states)
        for colony in self._colony_of_states:  # This goes on through the colonies that it adds.
            self._colony_of_states += [
                to for to in np.flatnonzero(has_route[colony]).tolist() if to not in self._colony_of_states
            ]
        numbers, names = self._colony_of_states, list(observed.colonies)
        if unseen := [names[colony] for colony in numbers[seen:]]:
            self._files.note(f"{observed.owner}: a bird that moves to {', '.join(unseen)} cannot be seen there.")
        allowed = has_route[np.ix_(numbers, numbers)] | np.eye(len(numbers), dtype=bool)
        return States((*self._records.state_names, *unseen), np.arange(len(numbers)) < seen, allowed)

    def modelled(self) -> ModelledObservation:
        needed = rates_needed(self._records, self._states)
        of_tags = [rate for rate in needed[1:] if rate != "move" or not self._colony_of_states]
        formulas = formulas_of(self._observed.settings, of_tags, several_states=len(self._records.state_names) > 1)
        variables = self._variables(formulas)
        layout = self._layout(variables)
        rates = {rate: self._tag_rate(rate, formulas[rate], variables[rate], layout.where(rate)) for rate in of_tags}
        linears = {rate: one.linear for rate, one in rates.items()}
        linears["survival"], survivals, is_transient = self._survival(layout.where("survival"))
        moves = stays = None
        if "move" in needed and self._colony_of_states:
            linears["move"], moves, stays = self._moves(layout.where("move"))
        model = layout.model(linears)
        assert isinstance(model, HiddenMarkov)
        self._refuse_moves_at_other_ages(model, moves)
        observation = Encounters(
            is_followed=np.isin(self._years, self._records.occasions[1:]),
            year_of_steps=self._year_of_steps(model),
            model=model,
            coefficients={rate: one.coefficients for rate, one in rates.items()},
            shown={ending: shown for one in rates.values() for ending, shown in one.shown.items()},
            survivals=survivals,
            is_transient=is_transient,
            moves=moves,
            stays=stays,
        )
        parameters = self._parameters() + [parameter for one in rates.values() for parameter in one.parameters]
        return ModelledObservation(observation, parameters, self._data(observation), tuple(self._colony_of_states))

    def _year_of_steps(self, model: HiddenMarkov) -> np.ndarray:
        """The steps of each release go on to the last occasion."""
        last_year = self._first + len(self._records.occasions) - 1
        lengths = np.diff(np.flatnonzero(model.released.any(axis=1)), append=len(model.released))
        return np.concatenate([np.arange(last_year - length, last_year) + 1 for length in lengths])

    def _variables(self, formulas: dict[str, Formula]) -> dict[str, dict[str, Variable]]:
        observed, yearly, year_column = self._observed, None, None
        if observed.settings.yearly is not None:
            columns = [name for formula in formulas.values() for name in formula.variables]
            key = f"{observed.owner}.yearly"
            yearly, year_column = self._files.yearly(observed.study, key, observed.settings.yearly, columns)
        known = Variables(self._records, self._states, yearly, year_column, ages=self._marked_at - self._hatched)
        by_rate = {}
        for rate, formula in formulas.items():
            try:
                by_rate[rate] = known.of(formula, rate)
            except FormulaError as error:
                raise SettingError(_SETTINGS[rate], *error.args) from None
        return by_rate

    def _layout(self, variables: dict[str, dict[str, Variable]]) -> KindsOfRelease:
        keys = [key for of_rate in variables.values() for one in of_rate.values() for key in one.class_keys]
        classes, _ = classes_of(self._records.watched, self._hatched, self._marked_at, *keys)
        try:
            return KindsOfRelease(self._records, classes, self._states)
        except SettingError as error:
            if not self._colony_of_states:
                raise
            remedy = 'Give the study that movement, as with movement = "~ colony:to" under [rates]'
            raise SettingError(
                "states", error.cause.replace("the moves that are left do", "the study does"), remedy
            ) from None

    def _tag_rate(self, rate: str, formula: Formula, variables: dict[str, Variable], where: Where) -> TagRate:
        observed = self._observed
        try:
            return build_tag_rate(
                observed.name,
                observed.settings,
                rate,
                formula,
                variables,
                where,
                self._records,
                self._states,
                self._years,
            )
        except FormulaError as error:
            raise SettingError(_SETTINGS[rate], *error.args) from None

    def _place_of(self, where: Where) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The colony, the year's index and the age of each cell."""
        cells = where.cells
        ages = self._records.occasions[cells.occasion] - self._hatched[cells.history]
        colonies = np.array(self._colony_of_states or [0] * len(self._states.names))[cells.state]
        return colonies, self._first + cells.occasion, np.clip(ages, 0, self._plus_group).astype(int)

    def _survival(self, where: Where) -> tuple[Linear, Selection, np.ndarray]:
        shape = (len(self._routes) if self._colony_of_states else 1, len(self._years), self._plus_group + 1)
        colony, year, age = self._place_of(where)
        is_new = (self._years[year] == self._marked_at[where.cells.history]) & (age > 0)
        is_new &= self._observed.settings.transient_mortality != 0
        linear, distinct = _supplied(where, 2 * np.ravel_multi_index((colony, year, age), shape) + is_new)
        return linear, Selection.of(distinct // 2, int(np.prod(shape))), distinct % 2 == 1

    def _moves(self, where: Where) -> tuple[Linear, Selection, Selection]:
        shape = (len(self._routes), len(self._routes), len(self._years), self._plus_group + 1)
        colony, year, age = self._place_of(where)
        to = np.array(self._colony_of_states)[where.cells.to]
        linear, distinct = _supplied(where, np.ravel_multi_index((colony, to, year, age), shape))
        colony, to, year, age = np.unravel_index(distinct, shape)
        self._is_possible = np.array(self._routes)[colony, to, age]
        stays, count = np.ravel_multi_index((colony, colony, year, age), shape), int(np.prod(shape))
        return linear, Selection.of(distinct, count), Selection.of(stays, count)

    def _refuse_moves_at_other_ages(self, model: HiddenMarkov, moves: Selection | None) -> None:
        """An event of emigration moves birds of one age alone."""
        if moves is None or self._is_possible.all():
            return
        coordinates = {rate: np.zeros(one.size) for rate, one in model.rates.items()}
        coordinates["move"] = np.where(self._is_possible, 0, _IMPOSSIBLE)
        position = jnp.concatenate([coordinates[rate] for rate in RATES if rate in coordinates])
        if not np.isfinite(model.log_likelihood(position)):
            remedy = "Add an event for each age at which birds move, or use rates.movement"
            raise SettingError("states", "some birds moved at an age at which the study has no emigration", remedy)

    def _parameters(self) -> list[Parameter]:
        observed, about = self._observed, abouts(self._observed.settings)["transient_mortality"]
        transient = within(observed.settings.transient_mortality, about, f"{observed.owner}.transient_mortality")
        name = f"{observed.name}_transient_mortality"
        return [
            Parameter(observed.owner, "c_hat", f"{observed.name}_c_hat", "Overdispersion, ĉ", observed.c_hat),
            Parameter(observed.owner, "transient_mortality", name, about.description, transient, possible=(0, np.inf)),
        ]

    def _data(self, observation: Encounters) -> dict[str, np.ndarray]:
        records, name = self._records, self._observed.name
        numbers = by_occasion(records).set_index("occasion")
        marked = numbers["marked" if records.whole else "released"].reindex(self._years).to_numpy(float)
        return {f"{name}_marked": marked, f"{name}_resighted": observation.counts}


def _supplied(where: Where, sources: np.ndarray) -> tuple[Linear, np.ndarray]:
    """A rate whose cells each take one of the colonies' own; and which those are."""
    distinct, of_cells = np.unique(sources, return_inverse=True)
    rows = np.zeros(where.applies.shape, int)
    rows[where.applies] = of_cells
    return Linear(np.eye(len(distinct)), rows, where.applies, is_identity=True), distinct
