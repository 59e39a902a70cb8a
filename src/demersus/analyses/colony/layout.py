"""The label and the place of each coordinate in the position of a study's colonies."""

from demersus.analyses.colony.build import StudyColony
from demersus.colony.process import PROCESSES
from demersus.errors import SettingError
from demersus.inference.parameters import Parameter
from demersus.inference.priors import Prior


class Layout:
    """The inputs of every colony come first, and then their random effects. Inputs with one label are one input."""

    def __init__(self, colonies: list[StudyColony], shared: list[str], several: bool) -> None:
        self._shared = shared
        self._several = several
        self.unused_shared = list(shared)
        self.places: dict[str, int] = {}
        """By label."""
        self.priors: list[Prior] = []
        self.random: list[bool] = []
        self.sds: set[int] = set()
        self.by_colony = [self._add_inputs(colony) for colony in colonies]
        """The places of each colony's estimated inputs, and then of its random effects."""
        for colony, places in zip(colonies, self.by_colony, strict=True):
            places.extend(self._add_effects(colony))

    def _add_inputs(self, colony: StudyColony) -> list[int]:
        places = []
        for parameter in colony.estimated:
            settings = [] if parameter.random else [f"{parameter.owner}.{parameter.key}.", f"{parameter.setting}."]
            shared_as = [key for key in self._shared if any(one.startswith(f"{key}.") for one in settings)]
            self.unused_shared = [key for key in self.unused_shared if key not in shared_as]
            prefix = self._prefix(colony) if parameter.scope is None else parameter.scope
            prefix = "" if shared_as else prefix
            places += [self._add_input(prefix + label, parameter) for label in _labels(parameter)]
        return places

    def _add_effects(self, colony: StudyColony) -> list[int]:
        places = []
        for rate, process in zip(PROCESSES.values(), colony.model.vitals.processes, strict=False):
            for number in range(1, process.size + 1):
                places.append(self._add(f"{self._prefix(colony)}{rate} coordinate {number}", random=True))
        return places

    def _add_input(self, label: str, parameter: Parameter) -> int:
        assert isinstance(parameter.value, Prior)
        if label not in self.places:
            self._add(label, parameter.random)
            self.priors.append(parameter.value)
        place = self.places[label]
        if self.priors[place] != parameter.value:
            cause = f"the colonies give {label} different priors"
            raise SettingError("shared", cause, "Give it one, outside [colonies]")
        if parameter.is_sd:
            self.sds.add(place)
        return place

    def _add(self, label: str, random: bool) -> int:
        self.places[label] = len(self.places)
        self.random.append(random)
        return self.places[label]

    def _prefix(self, colony: StudyColony) -> str:
        return f"{colony.name}: " if self._several else ""


def _labels(parameter: Parameter) -> list[str]:
    if parameter.years is None:
        return [parameter.name]
    return [f"{parameter.name}[{year}]" for year in parameter.years]
