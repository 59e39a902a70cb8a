"""The colonies of a study as one model. Most studies have one."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np

from demersus.analyses.colony.build import (
    StudyColony,
    build_colony,
    data_of,
    fitted_years,
    read_observations,
    year_before,
)
from demersus.analyses.colony.layout import Layout
from demersus.analyses.colony.life_cycle import Colonies, refuse_unlike_life_cycles
from demersus.analyses.colony.observations import Observed
from demersus.analyses.colony.rate_source import RateBuilder
from demersus.analyses.colony.settings import ColonyStudy
from demersus.analyses.colony.shared_data import each_observation_once, with_observations
from demersus.analyses.colony.start import usual_size, with_default_start
from demersus.colony.assembly import assemble, blocks_of
from demersus.colony.problem import Problem
from demersus.colony.region import Region
from demersus.errors import SettingError, suggest
from demersus.inference.blocks import Blocks
from demersus.inference.parameters import Parameter
from demersus.inference.priors import Prior
from demersus.studies.document import merged
from demersus.studies.files import StudyFiles
from demersus.studies.schema import resolved

Part = TypeVar("Part")
_MOST_COLONIES = 100
_UNNAMED = ""
_MARGINAL = {"method": "laplace"}
_SECTIONS_OF_A_COLONY = (
    "colony",
    "rates",
    "priors",
    "survival",
    "reproduction",
    "first_year_survival",
    "events",
    "observations",
)


class ScalarInput(NamedTuple):
    colony: str
    """Empty if several colonies share the input."""
    parameter: Parameter


class StudyModel(NamedTuple):
    """All the colonies of a study, and the problem of fitting them together."""

    settings: ColonyStudy
    """Those of the first colony, with those of each colony under `colonies` if there are several."""
    colonies: list[StudyColony]
    places: list[list[int]]
    """Where each colony's estimated inputs, and then its random effects, are in a position."""
    problem: Problem
    document: dict[str, Any]
    """The settings as they were given."""
    method_stated: bool = False
    """Whether the study itself chose between the joint mode and the marginal fit."""

    @property
    def region(self) -> Region:
        return self.problem.model

    @property
    def names(self) -> list[str]:
        return [colony.name for colony in self.colonies]

    @property
    def has_several(self) -> bool:
        return len(self.colonies) > 1

    @property
    def has_history(self) -> bool:
        """Without observations there is nothing to fit, and `years` is just the year before the first."""
        return self.region.has_history

    @property
    def years(self) -> np.ndarray:
        """The fitted years, which are the same for every colony."""
        return self.colonies[0].years

    @property
    def labels(self) -> list[str]:
        return self.problem.labels

    @property
    def may_change_method(self) -> bool:
        """Whether a marginal fit may stand in for a joint mode that fails, as it does when an SD goes to 0."""
        problem = self.problem
        return bool(problem.sds and problem.random.any() and not problem.marginal and not self.method_stated)

    def as_marginal(self) -> "StudyModel":
        """The same model, with its random effects integrated out. Its posterior then has the same priors."""
        region = dataclasses.replace(self.region, normalised=True)
        return self._replace(
            settings=self.settings.model_copy(update={"mode": self.settings.mode.model_copy(update=_MARGINAL)}),
            problem=self.problem._replace(model=region, marginal=True),
            document=self.document | {"mode": self.document.get("mode", {}) | _MARGINAL},
        )

    def by_label(self, position: np.ndarray) -> dict[str, float]:
        """A position in the form from which a fit of a like model can start."""
        return dict(zip(self.labels, position, strict=True))

    def scalar_inputs(self) -> dict[int, ScalarInput]:
        """Each estimated input that is one number, by its place in a position."""
        inputs: dict[int, ScalarInput] = {}
        for colony, places in zip(self.colonies, self.places, strict=True):
            for parameter, (place, *_) in places_of_inputs(colony, places):
                if parameter.years is None and not parameter.random:
                    is_shared = place in inputs
                    inputs[place] = ScalarInput("" if is_shared else colony.name, parameter)
        return inputs


def places_of_inputs(colony: StudyColony, places: list[int]) -> Iterator[tuple[Parameter, list[int]]]:
    """Each estimated input of a colony with its places in a position, given all the colony's places."""
    start = 0
    for parameter in colony.estimated:
        yield parameter, places[start : start + parameter.size]
        start += parameter.size


def build_model(files: StudyFiles, data: dict[str, Any]) -> StudyModel:
    """Each colony has the study's settings, with its own section laid over them. All run over the same years."""
    sections = _sections_by_colony(data)

    def for_each_colony(work: Callable[[str], Part]) -> dict[str, Part]:
        parts = {}
        for name, section in sections.items():
            with _blaming_colony(name, section, data):
                parts[name] = work(name)
        return parts

    given = for_each_colony(lambda name: _settings_of(files, name, sections[name], data))
    observed = for_each_colony(lambda name: read_observations(files, given[name], _by_name(given)))
    observed = each_observation_once(files, given, observed)
    years = _years(given, observed)
    modelled = for_each_colony(lambda name: {key: one.build(years, files) for key, one in observed[name].items()})
    has_history = any(observed.values())
    kept = {name: with_observations(study, observed[name]) for name, study in given.items()}
    settings = for_each_colony(lambda name: with_default_start(kept[name], data_of(modelled[name]), has_history))
    refuse_unlike_life_cycles(_by_name(settings))
    sizes = {study.colony.name: usual_size(study.colony) for study in settings.values()}
    builder = RateBuilder(files, _by_name(settings), years, sizes)
    colonies = for_each_colony(lambda name: build_colony(files, settings[name], modelled[name], years, builder))
    _refuse_unused_priors(files, list(colonies.values()), data)
    return _join(list(colonies.values()), data, several=_UNNAMED not in sections)


def _by_name(settings: dict[str, ColonyStudy]) -> Colonies:
    return {study.colony.name: study for study in settings.values()}


def _years(settings: dict[str, ColonyStudy], observed: dict[str, dict[str, Observed]]) -> np.ndarray:
    """From the first year of any colony to the last. One without observations of its own adds none."""
    by_colony = [fitted_years(study, observed[name]) for name, study in settings.items() if observed[name]]
    years_of_any = np.concatenate(by_colony or [year_before(study) for study in settings.values()])
    if not by_colony and np.ptp(years_of_any):
        raise SettingError("colony.first_year", "the colonies start in different years", "Give all the same")
    return np.arange(years_of_any.min(), years_of_any.max() + 1)


def _refuse_unused_priors(files: StudyFiles, colonies: list[StudyColony], data: dict[str, Any]) -> None:
    """A variant of the study may lack a coefficient that the base case has a prior for."""
    base = files.study.document.data
    sections = [] if data is base else [base, *base.get("colonies", {}).values()]
    spared = {name for section in sections for name in section.get("priors", {})}
    names = [one.name for colony in colonies for one in colony.parameters if one.setting.startswith("priors.")]
    for name in (name for colony in colonies for name in colony.settings.priors):
        if name not in names and name not in spared:
            remedy = "Use one of: " + ", ".join(f"'{one}'" for one in dict.fromkeys(names)) if names else "Remove it"
            raise SettingError(f"priors.{name}", "no formula has this coefficient", remedy)


def _sections_by_colony(data: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """A study without `[colonies]` has one, with no section of its own."""
    sections = data.get("colonies") or {_UNNAMED: {}}
    are_sections = isinstance(sections, dict) and all(isinstance(section, dict) for section in sections.values())
    if not are_sections or len(sections) > _MOST_COLONIES:
        cause = f"this is not a section for each of up to {_MOST_COLONIES} colonies"
        raise SettingError("colonies", cause, "Write [colonies.NAME.colony] and so on")
    return sections


def _settings_of(files: StudyFiles, name: str, section: dict[str, Any], data: dict[str, Any]) -> ColonyStudy:
    for key in sorted(section):
        if key not in _SECTIONS_OF_A_COLONY:
            raise SettingError(key, "a colony cannot have this of its own", suggest(key, _SECTIONS_OF_A_COLONY))
    if name != _UNNAMED:
        section = merged(section, {"colony": {"name": name}})
    return files.settings(ColonyStudy, merged(data | {"colonies": {}}, section))


@contextlib.contextmanager
def _blaming_colony(name: str, section: dict[str, Any], data: dict[str, Any]) -> Iterator[None]:
    """Place a faulty setting under `[colonies.NAME]` if that is where it was given."""
    try:
        yield
    except SettingError as error:
        heading, *keys = error.place.split(".")
        if heading in section and (not keys or heading not in data or keys[0] in section[heading]):
            raise type(error)(f"colonies.{name}.{error.place}", error.cause, error.remedy) from None
        raise


def _join(colonies: list[StudyColony], data: dict[str, Any], several: bool) -> StudyModel:
    study = colonies[0].settings
    layout = Layout(colonies, study.shared, several)
    _refuse_meaningless(colonies, layout)
    if several:
        study = study.model_copy(update={"colonies": {colony.name: _sections_of(colony) for colony in colonies}})
    estimates_variation = any(map(_estimates_variation, colonies))
    models = [colony.model for colony in colonies]
    region = assemble(models, layout.by_colony, normalised=estimates_variation)
    has_history = any(colony.settings.observations for colony in colonies)
    problem = Problem(
        model=dataclasses.replace(region, whole_birds=study.colony.demographic_noise, has_history=has_history),
        priors=layout.priors,
        labels=list(layout.places),
        random=np.array(layout.random),
        sds=sorted(layout.sds),
        blocks=Blocks(blocks_of(models, layout.by_colony)),
    )
    method_stated = "method" in study.mode.model_fields_set
    model = StudyModel(study, colonies, layout.by_colony, problem, data, method_stated)
    has_both = problem.random.any() and not problem.random.all()
    needs_marginal = estimates_variation or (has_both and any(map(_has_effects_to_integrate, colonies)))
    if study.mode.method == "laplace" or (needs_marginal and not method_stated):
        return model.as_marginal()
    return model


def _sections_of(colony: StudyColony) -> Any:
    return resolved({key: getattr(colony.settings, key) for key in _SECTIONS_OF_A_COLONY})


def _estimates_variation(colony: StudyColony) -> bool:
    return any(isinstance(vital.sd, Prior) for vital in colony.settings.vitals.values())


def _has_effects_to_integrate(colony: StudyColony) -> bool:
    """A joint mode of these would be biased. Only the papers' own random effects have one by default."""
    return any(parameter.random and not parameter.owner.startswith("prey.") for parameter in colony.parameters)


def _refuse_meaningless(colonies: list[StudyColony], layout: Layout) -> None:
    if layout.unused_shared:
        cause = f"no estimated input is at '{layout.unused_shared[0]}'"
        example = "colony.initial_breeders" if colonies[0].settings.rates else "survival.relationship"
        raise SettingError("shared", cause, f"Give a key such as {example}")
    has_history = any(colony.settings.observations for colony in colonies)
    if has_history and not layout.places:
        raise SettingError("colony", "every input is fixed, so there is nothing to fit", "Give at least one a prior")
    plus_groups = {colony.settings.colony.plus_group for colony in colonies}
    if len(plus_groups) > 1 and any(map(_has_emigration, colonies)):
        cause = "birds move between colonies whose plus groups differ"
        raise SettingError("colony.plus_group", cause, "Give all the same")
    if colonies[0].settings.mode.method == "laplace" and all(layout.random):
        raise SettingError("mode.method", "every input is fixed, so there is nothing to maximise", "Give one a prior")


def _has_emigration(colony: StudyColony) -> bool:
    return any(event.type == "emigration" for event in colony.settings.events.values())
