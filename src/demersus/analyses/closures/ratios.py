"""What a study of closures says a closure does to a colony's rates. Harvest rules and impacts both ask for it."""

from typing import Literal, NamedTuple

import numpy as np

from demersus.analyses.closures.fitting import Fitter
from demersus.analyses.closures.response import OFFERED
from demersus.analyses.closures.setup import ClosureSetup
from demersus.analyses.outcome import Outcome, Request
from demersus.closures.derived import by_island
from demersus.errors import SettingError, suggest
from demersus.studies.files import StudyFiles

Effect = Literal["chick_survival", "condition"]
PROCESS_OF_EFFECT: dict[Effect, str] = {"chick_survival": "reproduction", "condition": "first_year_survival"}
"""What each response of a closure experiment acts on."""
_LEAST_SHARE_OF_POSITIVE_DRAWS = 0.99


class MeasuredRatio(NamedTuple):
    """One response of chicks at one island: its mean when closed over its mean when open."""

    key: str
    """Of the settings that ask for it."""
    study: str
    island: str
    effect: Effect
    experiment: ClosureSetup

    def __str__(self) -> str:
        return f"the effect of a closure on {self.effect.replace('_', ' ')} at {self.island}, from {self.study}"

    def draws(self, request: Request, outcome: Outcome) -> np.ndarray:
        """From the offered posterior, which is fitted now. If that fails, `outcome` is told."""
        response = self.experiment.responses[self.effect]
        design = response.models[OFFERED].design
        outcome_of_fit = Outcome()
        draws = Fitter(self.experiment.settings, request, outcome_of_fit).fitted(response, OFFERED).draws
        outcome.failures += [f"In {self.study}: {text}" for text in outcome_of_fit.failures]
        means = by_island(design, draws, response.days)
        island = design.islands.index(self.island)
        prefix = "mean_survival" if design.survival else "mean"
        when_open = means[f"{prefix}_open"][:, island]
        when_closed = means[f"{prefix}_closed"][:, island]
        is_positive = np.minimum(when_open, when_closed) > 0
        if is_positive.mean() < _LEAST_SHARE_OF_POSITIVE_DRAWS:
            cause = "mean condition may be 0 or less, so survival cannot be in proportion to it"
            raise SettingError(f"{self.key}.effects", cause, "Leave condition out")
        return (when_closed / when_open)[is_positive]


def read_ratios(
    files: StudyFiles, key: str, study: str, island: str, effects: list[Effect]
) -> dict[Effect, MeasuredRatio]:
    experiment = files.other(f"{key}.study", study, "closures", ClosureSetup)
    for effect in effects:
        if effect not in experiment.responses or OFFERED not in experiment.responses[effect].models:
            raise SettingError(f"{key}.effects", f"{study} offers no estimate for {effect}", "Leave it out")
        islands = experiment.responses[effect].models[OFFERED].design.islands
        if island not in islands:
            raise SettingError(f"{key}.island", f"{study} has no effect at '{island}'", suggest(island, islands))
    return {effect: MeasuredRatio(key, study, island, effect, experiment) for effect in effects}
