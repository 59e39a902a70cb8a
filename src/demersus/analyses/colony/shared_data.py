"""Observations that a study gives to several colonies at once."""

from collections.abc import Collection

from demersus.analyses.colony.encounters import ObservedEncounters
from demersus.analyses.colony.observations import Observed
from demersus.analyses.colony.settings import ColonyStudy, Immigration
from demersus.analyses.tags.settings import TagFile
from demersus.errors import SettingError
from demersus.studies.files import StudyFiles

ByColony = dict[str, dict[str, Observed]]


def each_observation_once(files: StudyFiles, settings: dict[str, ColonyStudy], observed: ByColony) -> ByColony:
    """Tags whose states are colonies stay with the first colony that has them. Other data must not be at several."""
    kept: ByColony = {colony: {} for colony in settings}
    for colony, study in settings.items():
        for name, one in observed[colony].items():
            if isinstance(one, ObservedEncounters):
                if _is_kept_already(one, colony, kept):
                    continue
            else:
                given = study.observations[name]
                earlier = [at for at in kept if name in kept[at] and settings[at].observations[name] == given]
                if earlier:
                    files.warn(
                        f"The same data are fitted as '{name}' at {earlier[0]} and at {colony}, so they count twice. "
                        "Give each colony its own column or rows."
                    )
            kept[colony][name] = one
    return kept


def _is_kept_already(tags: ObservedEncounters, colony: str, kept: ByColony) -> bool:
    """Raises an error if the same birds would count a second time."""
    for first_colony, by_name in kept.items():
        for earlier in by_name.values():
            if not isinstance(earlier, ObservedEncounters) or not _have_same_birds(earlier, tags):
                continue
            if earlier.name != tags.name:
                cause = f"it has the same birds as '{earlier.name}', so they would count twice"
                raise SettingError(tags.owner, cause, "Remove one, or choose the birds of each with where or marked")
            if not tags.colonies_of_states:
                remedy = "Name its states after the colonies, with states, or move it to [colonies.NAME.observations]"
                raise SettingError(tags.owner, "the same birds would count at each colony", remedy)
            for key, value in tags.settings:
                if value != getattr(earlier.settings, key):
                    cause = f"these tags are one observation of all, but {first_colony} and {colony} differ in it"
                    remedy = "Give it once, outside [colonies]. A formula can tell the colonies apart by state"
                    raise SettingError(f"{tags.owner}.{key}", cause, remedy)
            return True
    return False


def _have_same_birds(first: ObservedEncounters, second: ObservedEncounters) -> bool:
    """Data that were given in Python have no file, and go by the observation's name."""
    is_one_source = first.name == second.name or first.settings.file is not None
    read_alike = all(getattr(first.settings, key) == getattr(second.settings, key) for key in TagFile.model_fields)
    return is_one_source and read_alike


def with_observations(study: ColonyStudy, names: Collection[str]) -> ColonyStudy:
    """Any others are tags that another colony keeps for all, so no prior need stand in for them."""
    kept = {name: settings for name, settings in study.observations.items() if name in names}
    events = dict(study.events)
    for name, event in study.events.items():
        if isinstance(event, Immigration) and len(kept) < len(study.observations):
            events[name] = event.model_copy(update={"level_without_tags": None})
    return study.model_copy(update={"observations": kept, "events": events})
