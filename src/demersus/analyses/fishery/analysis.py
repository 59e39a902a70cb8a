"""What the two analyses of a fishery share."""

from demersus.analyses.colony.setup import ColonyAnalysis, ColonyRun, ColonySetup
from demersus.analyses.fishery.build import CoupledFishery, couple_study
from demersus.analyses.fishery.reference_set import OperatingModel, operating_models
from demersus.analyses.fishery.runs import ANALYSES, base_loop
from demersus.analyses.fishery.set_runs import ModelLoop, loops_of_set
from demersus.analyses.fishery.settings import FISHERY


class FisheryAnalysis(ColonyAnalysis):
    """An analysis that a study has only if it has a `[fishery]`."""

    sections = (FISHERY,)
    coupled: CoupledFishery
    models: tuple[OperatingModel, ...]

    def prepare(self, setup: ColonySetup) -> None:
        settings = FISHERY.of(setup.settings)
        self.offered = settings is not None
        if settings is not None:
            self.coupled, self.models = setup.shared(couple_study), tuple(setup.shared(operating_models))
            needed = [settings.uncertainty, *(model.coupled.settings.uncertainty for model in self.models)]
            self.rests_on = tuple(dict.fromkeys(needed))

    def loops_of_set(self, run: ColonyRun) -> list[ModelLoop]:
        for model in self.models:
            for failure in sorted(set(model.coupled.failures) - set(self.coupled.failures)):
                run.outcome.fail(f"In the model '{model.name}': {failure}", *ANALYSES)
        return run.shared(loops_of_set, self.models, run.shared(base_loop, self.coupled).trajectories)
