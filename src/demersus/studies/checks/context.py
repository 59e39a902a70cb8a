"""What every check is given."""

from typing import NamedTuple

import numpy as np

from demersus.studies.checks.settings import Checks
from demersus.studies.colony.fit import Fit
from demersus.studies.colony.joint import Joint
from demersus.studies.outcome import Outcome, Request
from demersus.studies.study import Library


class Context(NamedTuple):
    library: Library
    fit: Fit
    posterior: np.ndarray | None
    """Positions by chain and draw, if they were sampled."""
    request: Request
    outcome: Outcome

    @property
    def joint(self) -> Joint:
        return self.fit.joint

    @property
    def settings(self) -> Checks:
        return self.joint.settings.checks

    @property
    def interval(self) -> float:
        return self.joint.settings.posterior.interval

    def amount(self, full: int, quick: int) -> int:
        return min(full, quick) if self.request.quick else full

    def random(self, name: str, *position: int) -> np.random.Generator:
        return self.request.batches.random(name, *position)

    @property
    def centre(self) -> np.ndarray | None:
        """The mode, if `draws` are normal about it."""
        return self.fit.mode.position if self.posterior is None else None

    def draws(self, count: int, random: np.random.Generator) -> np.ndarray:
        """From the posterior or, without one, from the normal approximation at the mode."""
        if self.posterior is None:
            return self.fit.mode.draws(self.joint.problem.box, count, random)
        every = self.posterior.reshape(-1, self.posterior.shape[-1])
        return random.choice(every, count, replace=count > len(every))
