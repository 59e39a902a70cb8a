"""Tags in the hidden Markov likelihood, as an observation: any data type, and any formula for resighting."""

from typing import NamedTuple

import numpy as np

from demersus.analyses.colony import tag_colonies
from demersus.analyses.colony.life_cycle import Colonies
from demersus.analyses.colony.observations import ModelledObservation
from demersus.analyses.colony.parameters import abouts, within
from demersus.analyses.colony.settings import ColonyStudy, Tags
from demersus.analyses.colony.supplied_rates import SuppliedMoves, SuppliedSurvival, Whereabouts
from demersus.analyses.colony.tag_rates import TagRate, TagRateBuilder, blaming, formulas_of
from demersus.analyses.colony.tag_years import in_years
from demersus.analyses.colony.tagged import tagged_rates
from demersus.analyses.tags.data import check_labels, sentences_on_moves
from demersus.colony.encounters import Encounters
from demersus.errors import SettingError
from demersus.inference.parameters import Parameter
from demersus.inputs.tags.records import NONE, TagRecords
from demersus.studies.files import StudyFiles
from demersus.tags.design import rates_needed
from demersus.tags.formulas import Formula
from demersus.tags.hidden_markov import HiddenMarkov
from demersus.tags.histories import classes_of
from demersus.tags.layouts import KindsOfRelease
from demersus.tags.states import States, build_states
from demersus.tags.variables import Variable, Variables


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

    @property
    def colonies_of_states(self) -> list[int]:
        return tag_colonies.colonies_of_states(self.owner, self.records, self.colonies)

    def build(self, years: np.ndarray, files: StudyFiles) -> ModelledObservation:
        records, kept = in_years(self.records, years)
        is_found = records.found_dead is not None and (records.found_dead != NONE).any()
        if not is_found and not (records.seen.sum(axis=1) > 1).any():
            cause = f"no bird is both marked and met again within {years[0]}-{years[-1]}"
            raise SettingError(self.owner, cause, "Check its first_year, or remove the observation")
        if years[0] > self.span[0] or years[-1] < self.span[1]:
            files.note(f"{self.owner}: occasions outside {years[0]}-{years[-1]} are not fitted.")
        try:
            modelled = _Builder(self, records, self.hatched[kept], years, files).modelled()
        except SettingError as error:
            if error.place.partition(".")[0] not in Tags.model_fields:
                raise
            raise SettingError(f"{self.owner}.{error.place}", error.cause, error.remedy) from None
        check_labels(files, self.records, self.settings)
        names = [list(self.colonies)[number] for number in self.colonies_of_states]
        return modelled._replace(tagged=tagged_rates(self.records, self.hatched, years, names or [""]))


class _Builder:
    """`records` are on the fit's years. A `SettingError` may name a key of the observation alone."""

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
        self._marked_at, plus_group = records.marked_at, observed.study.colony.plus_group
        self._hatched = np.where(np.isnan(hatched), self._marked_at - plus_group, hatched)
        self._states, self._spanned = self._states_and_colonies()
        of_states = np.array(self._spanned or [0] * len(self._states.names))
        given = len(observed.colonies) if self._spanned else 1
        self._whereabouts = Whereabouts(records, self._hatched, of_states, years, plus_group, given)

    def _states_and_colonies(self) -> tuple[States, list[int]]:
        """The colony of each state, if they are colonies."""
        observed, settings, of_file = self._observed, self._observed.settings, self._observed.colonies_of_states
        if of_file:
            tag_colonies.refuse_unsuited_to_colonies(settings, observed.colonies)
            has_route, names = self._possible_moves().sum(axis=(2, 3)) > 0, list(observed.colonies)
            states, spanned = tag_colonies.colonies_as_states(self._records, of_file, has_route, names)
            lines = ["The states are colonies, so birds have their survival and movement."]
        else:
            states, spanned = build_states(self._records, settings.unseen_states or [], settings.no_moves or []), []
            lines = [f"In every state, birds have the survival of {observed.study.colony.name}."]
        if len(states.names) > 1:
            self._files.note(" ".join([f"{observed.owner}:", *lines, *sentences_on_moves(states)]))
        return states, spanned

    def _possible_moves(self) -> np.ndarray:
        colonies = self._observed.colonies
        return np.array([tag_colonies.possible_moves(one, colonies, self._years) for one in colonies.values()])

    def modelled(self) -> ModelledObservation:
        needed = rates_needed(self._records, self._states)
        supplied = ("survival", "move") if self._spanned else ("survival",)
        of_tags = [rate for rate in needed if rate not in supplied]
        formulas = formulas_of(self._observed.settings, of_tags, several_states=len(self._records.state_names) > 1)
        variables = self._variables(formulas)
        layout = self._layout(variables)
        observed = self._observed
        builder = TagRateBuilder(observed.name, observed.settings, self._records, self._states, self._years)
        rates = {rate: builder.build(rate, formulas[rate], variables[rate], layout.where(rate)) for rate in of_tags}
        for rate in rates.values():
            if rate.centres:
                self._files.note(f"{observed.owner}: {rate.centres}")
        self._refuse_chicks_without_survival(layout)
        survival = self._whereabouts.survival(layout.where("survival"), observed.settings.transient_mortality != 0)
        moves = None
        if self._spanned and "move" in needed:
            moves = self._whereabouts.moves(layout.where("move"), self._possible_moves())
        observation = self._observation(layout, rates, survival, moves)
        parameters = self._parameters() + [parameter for rate in rates.values() for parameter in rate.parameters]
        return ModelledObservation(observation, parameters, self._data(observation), tuple(self._spanned))

    def _observation(
        self, layout: KindsOfRelease, rates: dict[str, TagRate], survival: SuppliedSurvival, moves: SuppliedMoves | None
    ) -> Encounters:
        linears = {name: rate.linear for name, rate in rates.items()} | {"survival": survival.linear}
        model = layout.model(linears if moves is None else linears | {"move": moves.linear})
        assert isinstance(model, HiddenMarkov)
        year_of_steps = self._year_of_steps(model)
        if moves is not None:
            tag_colonies.refuse_impossible_histories(model, moves.is_possible, self._states, year_of_steps)
        is_searched = (self._records.watched.sum(axis=0) > 0) | (self._records.found_dead is not None)
        return Encounters(
            is_followed=np.isin(self._years, self._records.occasions[1:][is_searched[1:]]),
            year_of_steps=year_of_steps - self._years[0],
            model=model,
            coefficients={name: rate.coefficients for name, rate in rates.items()},
            shown={ending: shown for rate in rates.values() for ending, shown in rate.shown.items()},
            survivals=survival.chosen,
            is_transient=survival.is_transient,
            moves=None if moves is None else moves.chosen,
            stays=None if moves is None else moves.stays,
        )

    def _year_of_steps(self, model: HiddenMarkov) -> np.ndarray:
        """The year that ends each. The steps of each release go on to the last occasion."""
        last_year = int(self._records.occasions[-1])
        lengths = np.diff(np.flatnonzero(model.released.any(axis=1)), append=len(model.released))
        return np.concatenate([np.arange(last_year - length, last_year) + 1 for length in lengths])

    def _variables(self, formulas: dict[str, Formula]) -> dict[str, dict[str, Variable]]:
        observed, yearly, year_column = self._observed, None, None
        if observed.settings.yearly is not None:
            columns = [name for formula in formulas.values() for name in formula.variables]
            key = f"{observed.owner}.yearly"
            yearly, year_column = self._files.yearly(observed.study, key, observed.settings.yearly, columns)
        knows_markings = self._records.whole or self._records.data_type == "recoveries"
        ages = self._marked_at - self._hatched if knows_markings else None
        known = Variables(
            self._records, self._states, yearly, year_column, ages=ages, years_of_file=observed.records.occasions
        )
        by_rate = {}
        for rate, formula in formulas.items():
            with blaming(rate):
                by_rate[rate] = known.of(formula, rate)
        return by_rate

    def _layout(self, variables: dict[str, dict[str, Variable]]) -> KindsOfRelease:
        keys = [key for of_rate in variables.values() for one in of_rate.values() for key in one.class_keys]
        classes, _ = classes_of(self._records.watched, self._hatched, self._marked_at, *keys)
        try:
            return KindsOfRelease(self._records, classes, self._states)
        except SettingError as error:
            if not self._spanned:
                raise
            cause = error.cause.replace("the moves that are left do", "the study does")
            remedy = 'Give the study that movement, as with movement = "~ colony:to" under [rates]'
            raise SettingError("states", cause, remedy) from None

    def _refuse_chicks_without_survival(self, layout: KindsOfRelease) -> None:
        """The observation belongs to one colony, and its chicks may be at any."""
        colony_of_cells, _, ages = self._whereabouts.of_cells(layout.where("survival"))
        for number in np.unique(colony_of_cells[ages == 0]) if self._spanned else []:
            name, study = list(self._observed.colonies.items())[number]
            if study.first_year_survival is None and study.rates is None:
                cause = f"it has chicks at {name}, which has no survival from fledging to age 1"
                raise SettingError(self._observed.owner, cause, "Add a [first_year_survival] section")

    def _parameters(self) -> list[Parameter]:
        observed, about = self._observed, abouts(self._observed.settings)["transient_mortality"]
        transient = within(observed.settings.transient_mortality, about, f"{observed.owner}.transient_mortality")
        name = f"{observed.name}_transient_mortality"
        return [
            Parameter(observed.owner, "c_hat", f"{observed.name}_c_hat", "Overdispersion, ĉ", observed.c_hat),
            Parameter(observed.owner, "transient_mortality", name, about.description, transient, possible=(0, np.inf)),
        ]

    def _data(self, observation: Encounters) -> dict[str, np.ndarray]:
        """Every release of an m-array counts as a marking."""
        records, years, name = self._records, self._years, self._observed.name
        is_released = (records.seen.sum(axis=1) > 1) | ~records.removed
        marked = (records.birds * is_released) @ (self._marked_at[:, None] == years)
        marked = np.where(np.isin(years, records.occasions), marked, np.nan)
        return {f"{name}_marked": marked, f"{name}_resighted": observation.counts}
