"""Observations that a study gives to several colonies at once."""

from collections.abc import Collection

from demersus.analyses.colony.encounters import ObservedEncounters, colonies_of_states
from demersus.analyses.colony.observations import Observed
from demersus.analyses.colony.settings import ColonyStudy
from demersus.errors import SettingError
from demersus.studies.files import StudyFiles

ByColony = dict[str, dict[str, Observed]]


def each_observation_once(files: StudyFiles, settings: dict[str, ColonyStudy], observed: ByColony) -> ByColony:
    """Tags whose states are colonies stay with the first colony that has them. Other data must not be at several."""
    kept: ByColony = {colony: {} for colony in settings}
    for colony, study in settings.items():
        for name, one in observed[colony].items():
            given = study.observations[name]
            earlier = [other for other in kept if name in kept[other] and settings[other].observations[name] == given]
            if earlier and isinstance(one, ObservedEncounters):
                _refuse_unless_of_colonies(one)
                continue
            if earlier:
                files.warn(
                    f"The same data are fitted as '{name}' at {earlier[0]} and at {colony}, so they count twice. "
                    "Give each colony its own column or rows."
                )
            kept[colony][name] = one
    return kept


def _refuse_unless_of_colonies(tags: ObservedEncounters) -> None:
    if not colonies_of_states(tags.owner, tags.records, tags.colonies):
        remedy = "Name its states after the colonies, with states, or move it to [colonies.NAME.observations]"
        raise SettingError(tags.owner, "the same birds would count at each colony", remedy)


def with_observations(study: ColonyStudy, names: Collection[str]) -> ColonyStudy:
    kept = {name: settings for name, settings in study.observations.items() if name in names}
    return study.model_copy(update={"observations": kept})
