"""Tag data as an observation of a colony study."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from demersus.analyses.colony.encounters import ObservedEncounters
from demersus.analyses.colony.life_cycle import Colonies, routes_from
from demersus.analyses.colony.observations import ModelledObservation, Observed
from demersus.analyses.colony.parameters import abouts, section_parameters, within
from demersus.analyses.colony.settings import ColonyStudy, Tags
from demersus.analyses.colony.tag_colonies import colonies_of_states
from demersus.analyses.colony.tag_years import years_of_marking
from demersus.analyses.colony.tagged import tagged_rates
from demersus.analyses.tags.data import check_labels, chosen_c_hat, groups_of, read_records, sentences
from demersus.colony.resightings import Resightings
from demersus.errors import SettingError, suggest
from demersus.inference.parameters import Parameter
from demersus.inputs.tags.records import TagRecords
from demersus.studies.files import StudyFiles
from demersus.tags.formulas import parse_formula
from demersus.tags.goodness import goodness_of_fit
from demersus.tags.histories import Histories, Totals, classes_of, summarise

_OF_PLAIN_RESIGHTINGS = ("transient_mortality_in", "resighting_age", "resighting_age_scale", "match_resightings")


class ObservedTags(NamedTuple):
    name: str
    settings: Tags
    records: TagRecords
    c_hat: float
    hatched: np.ndarray
    """The year in which each history's birds were of age 0; NaN if that is not known."""

    @property
    def span(self) -> tuple[int, int]:
        return int(self.records.occasions[0]), int(self.records.occasions[-1])

    @property
    def _owner(self) -> str:
        return f"observations.{self.name}"

    def build(self, years: np.ndarray, files: StudyFiles) -> ModelledObservation:
        by_class, watched, ages = self._totals(years, files)
        totals = Totals(*(total.sum(axis=0) for total in by_class))
        if not totals.resighted.any():
            cause = f"no bird is both marked and seen again within {years[0]}-{years[-1]}"
            raise SettingError(self._owner, cause, "Check its first_year, or remove the observation")
        first_marking = int(np.argmax(totals.marked + totals.released > 0))
        estimated_years = np.flatnonzero((years > years[first_marking]) & watched.any(axis=0))
        parameters = self._parameters(years[estimated_years])
        transients = self._transients_by_year(years, totals, files)
        observation = Resightings(
            estimated_years=tuple(estimated_years.tolist()),
            transient_years=tuple((parameter.key, index) for index, parameter in transients.items()),
            matched=self.settings.match_resightings,
            totals=by_class,
            watched=watched,
            ages=ages,
            first_marking=first_marking,
        )
        parameters += transients.values()
        tagged = tagged_rates(self.records, self.hatched, years, [""])
        return ModelledObservation(observation, parameters, self._data(years, totals), tagged=tagged)

    def _data(self, years: np.ndarray, totals: Totals) -> dict[str, np.ndarray]:
        first, last = self.span
        inside = (years >= first) & (years <= last)
        return {
            f"{self.name}_marked": np.where(inside, totals.marked, np.nan),
            f"{self.name}_resighted": np.where(inside, totals.resighted, np.nan),
        }

    def _parameters(self, resighting_years: np.ndarray) -> list[Parameter]:
        parameters = [Parameter(self._owner, "c_hat", f"{self.name}_c_hat", "Overdispersion, ĉ", self.c_hat)]
        for parameter in section_parameters(self.settings, self._owner, f"{self.name}_"):
            if parameter.key != "resighting":
                parameters.append(parameter)
            elif not self.settings.match_resightings:
                parameters.append(parameter._replace(years=tuple(resighting_years.tolist())))
        return parameters

    def _totals(self, years: np.ndarray, files: StudyFiles) -> tuple[Totals, np.ndarray, np.ndarray | None]:
        """Totals by class and year, whether each class was looked for, and its age. Dots and known ages make classes.

        A bird marked before the colony's first year counts as already marked when it is first seen within them.
        """
        records = self.records
        occasions = records.occasions.astype(int)
        kept = (occasions >= years[0]) & (occasions <= years[-1])
        if not kept.all():
            files.note(f"{self._owner}: occasions outside {years[0]}-{years[-1]} are not fitted.")
        seen, watched = np.zeros((2, len(records.seen), len(years)), dtype=bool)
        seen[:, occasions[kept] - years[0]] = records.seen[:, kept]
        watched[:, occasions[kept] - years[0]] = records.watched[:, kept]
        removed = records.removed & ~records.seen[:, occasions > years[-1]].any(axis=1)
        classes, examples = classes_of(watched, np.nan_to_num(self.hatched))
        marked_earlier = records.seen[:, occasions < years[0]].sum(axis=1) > 0
        ages = years - self.hatched[examples, None] if _knows_ages(self.settings) else None
        return summarise(Histories(seen, records.birds, removed), classes, marked_earlier), watched[examples], ages

    def _transients_by_year(self, years: np.ndarray, totals: Totals, files: StudyFiles) -> dict[int, Parameter]:
        """By the index of each year of marking that has a transient mortality apart from the others'."""
        last_resighting = min(self.span[1], years[-1])
        marking_years = [str(year) for year in years[totals.marked > 0] if year < last_resighting]
        parameters = {}
        for year, value in self.settings.transient_mortality_in.items():
            setting = f"{self._owner}.transient_mortality_in.{year}"
            if year in marking_years:
                key = f"transient_mortality_{year}"
                description = f"Extra mortality of birds marked in {year}"
                checked = within(value, abouts(self.settings)["transient_mortality"], setting)
                index = int(year) - int(years[0])
                parameters[index] = Parameter(self._owner, key, f"{self.name}_{key}", description, checked)
            elif year.isdecimal() and self._is_cut_off(int(year), years):
                files.note(f"{setting} is outside the fitted years and is not used.")
            else:
                raise SettingError(setting, f"no bird marked in '{year}' can be seen again", suggest("", marking_years))
        return parameters

    def _is_cut_off(self, marking_year: int, years: np.ndarray) -> bool:
        """Whether the file follows birds marked then, but the fitted years do not."""
        first, last = self.span
        return first <= marking_year < last and not years[0] <= marking_year < years[-1]


def read_tags(files: StudyFiles, study: ColonyStudy, name: str, settings: Tags, colonies: Colonies) -> Observed:
    """Any tag file whose occasions are whole years. Its groups are pooled, but for their ages."""
    owner = f"observations.{name}"
    records = read_records(files, owner, settings)
    _refuse_unsuited(owner, settings, records)
    groups = groups_of(records)
    lines = sentences(records)
    if len(set(groups)) > 1 and not settings.ages and settings.is_plain:
        lines.append("The groups are pooled.")
    files.note(" ".join(lines))
    hatched = _hatched(files, owner, settings, records)
    c_hat = _c_hat(files, owner, settings, records, hatched)
    if not colonies_of_states(owner, records, colonies) and _loses_emigrants(study, settings, colonies):
        files.warn(
            f"{owner}: birds leave {study.colony.name} for other colonies, and these tags count them as dead, so its "
            "survival is too low. Give the sightings at all colonies as multistate data, with the colonies as states."
        )
    if settings.is_plain:
        check_labels(files, records, settings)
        return ObservedTags(name, settings, records, c_hat, hatched)
    return ObservedEncounters(name, settings, records, c_hat, hatched, study, colonies)


def _loses_emigrants(study: ColonyStudy, settings: Tags, colonies: Colonies) -> bool:
    """Whether marked birds are of an age to leave the colony, and the tags cannot allow for that."""
    youngest = min([study.colony.plus_group, *settings.ages_at_marking])
    can_tell = settings.data_type == "recoveries" or bool(settings.unseen_states)
    return not can_tell and bool(routes_from(study, colonies)[:, youngest:].any())


def _knows_ages(settings: Tags) -> bool:
    return bool(settings.ages_at_marking)


def _has_transients(settings: Tags) -> bool:
    return settings.transient_mortality != 0 or bool(settings.transient_mortality_in)


def _refuse_unsuited(owner: str, settings: Tags, records: TagRecords) -> None:
    for key in () if settings.is_plain else _OF_PLAIN_RESIGHTINGS:
        if getattr(settings, key) != Tags.model_fields[key].default:
            cause = "this is for live resightings in one state, without a formula"
            raise SettingError(
                f"{owner}.{key}", cause, 'Remove it. A formula such as "~ time + bins(age, 3)" can have age'
            )
    if records.found_dead is not None and (np.diff(records.occasions) != 1).any():
        cause = "a death must be known to its year, but some intervals are not one year"
        raise SettingError(f"{owner}.intervals", cause, "Give an occasion for every year")
    if not records.dated and settings.first_year is None:
        raise SettingError(f"{owner}.first_year", "the file does not say which years its occasions are", "Add it")
    if (records.occasions % 1 != 0).any():
        raise SettingError(f"{owner}.intervals", "a colony has one occasion a year at most", "Give whole years")
    if _has_transients(settings) and not records.whole:
        cause = "an m-array does not say which birds are newly marked"
        raise SettingError(f"{owner}.transient_mortality", cause, "Remove the transient mortality, or give histories")


class _Tested(NamedTuple):
    """Kept with the study's files, since every colony, peel and variant asks for the same."""

    tests: pd.DataFrame
    notes: tuple[str, ...] = ()


def _c_hat(files: StudyFiles, owner: str, settings: Tags, records: TagRecords, hatched: np.ndarray) -> float:
    """The tests take birds to be alike, so those of known age are left out or, if all are, tested by cohort."""
    of_unknown_age = np.isnan(hatched)
    all_ages_known = not of_unknown_age.any()
    tested = of_unknown_age | all_ages_known
    tests = files.once(
        f"tests of {id(records)} {hash(hatched.tobytes())}",
        lambda: _Tested(goodness_of_fit(records.rows(tested), np.nan_to_num(hatched[tested]))),
    ).tests
    has_td = isinstance(settings.resighting, str) and "td" in parse_formula(settings.resighting).variables
    spared = _has_transients(settings) or all_ages_known, has_td or bool(settings.unseen_states)
    return chosen_c_hat(files, f"{owner}.c_hat", settings.c_hat, tests, *spared)


def _hatched(files: StudyFiles, owner: str, settings: Tags, records: TagRecords) -> np.ndarray:
    by_age = [settings.resighting_age is not None, settings.resighting_age_scale is not None]
    if any(by_age) and not (all(by_age) and _knows_ages(settings)):
        remedy = "Give ages, resighting_age and resighting_age_scale together"
        raise SettingError(f"{owner}.resighting_age", "resighting by age lacks a setting", remedy)
    if _knows_ages(settings) and not records.whole and records.data_type != "recoveries":
        key = "ages" if settings.ages else "initial_age"
        raise SettingError(f"{owner}.{key}", "an m-array does not say how old its birds are", "Give histories")
    marked = years_of_marking(records)
    hatched = marked - (np.nan if settings.initial_age is None else settings.initial_age)
    for label, age in settings.ages.items():
        chosen = records.traits.matching({settings.age_column: [label]})
        records.traits.use(settings.age_column, "covariate")
        hatched[chosen] = marked[chosen] - age
        files.note(f"{owner}: {records.birds[chosen].sum():,.0f} birds labelled '{label}' were marked at age {age}.")
    if np.isnan(hatched).any() and (settings.ages or not settings.is_plain):
        unknown = records.birds[np.isnan(hatched)].sum()
        files.note(f"{owner}: {unknown:,.0f} birds count as adults of unknown age, in the plus group.")
    return hatched
