"""What the checks of a colony model have in common."""

from abc import abstractmethod

from demersus.analyses.checks.settings import CHECKS, Checks
from demersus.analyses.colony.model import StudyModel
from demersus.analyses.colony.setup import ColonyAnalysis, ColonyRun, ColonySetup
from demersus.errors import SettingError

BETTER = 0.01
"""A fit whose objective is lower than the mode's by this much has found another optimum."""


class NeedsSoundFit(ColonyAnalysis):
    """An analysis that means nothing unless the mode has converged, or unless it rests on the posterior instead."""

    rests_on: tuple[str, ...] = ("mode",)
    when_not_run = "The checks were not run, because they start from the mode."

    def run(self, run: ColonyRun) -> None:
        if run.fit.mode.stationary or "mode" not in self.rests_on:
            self.check(run)
        else:
            run.outcome.warn(self.when_not_run)

    @abstractmethod
    def check(self, run: ColonyRun) -> None:
        """As `run`, once that is known."""


class Check(NeedsSoundFit):
    """One of the checks that `[checks]` can list. Those that it lists run by default."""

    group = "checks"
    sections = (CHECKS,)
    settings: Checks

    def prepare(self, setup: ColonySetup) -> None:
        self.settings = CHECKS.of(setup.settings)
        self.offered, self.by_default = setup.model.has_history, self.name in self.settings.run
        refuse_without_history(setup, CHECKS.key)


def best_uncertainty(setup: ColonySetup) -> tuple[str, ...]:
    """What an analysis rests on if it draws from the posterior wherever the study has one."""
    return ("posterior",) if setup.settings.posterior.sample or not setup.model.has_history else ("mode",)


def input_names(model: StudyModel) -> dict[int, tuple[str, str]]:
    """The colony and the name in results of each input that is one number, by its place in a position.

    One that several colonies share has no colony. If others lack it, its name begins with those that have it.
    """
    return {
        place: (colony, parameter.name if colony else model.labels[place])
        for place, (colony, parameter) in model.scalar_inputs().items()
    }


def refuse_without_history(setup: ColonySetup, section: str) -> None:
    """For a section that means nothing unless there is a fit."""
    if not setup.model.has_history and section in setup.model.document:
        raise SettingError(section, "the study has no observations, so there is no fit", "Remove it, or add some")
