"""What is the same for a region and for each of its colonies."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from demersus.report.colony.settings import Projection
from demersus.report.results import Estimate, Results
from demersus.report.wording import birds, number, percent, whole, with_interval

SOUND = ("converged", "evaluated")
"""The statuses of a sensitivity whose numbers stand. Without observations there is no fit to converge."""


@dataclass(frozen=True, repr=False, eq=False)
class FitResults(Results):
    several: bool
    """Whether the study has a section for each colony."""
    stated: bool
    """Whether it has `[rates]` in place of the papers' curves."""
    fitted: bool
    """Whether it has observations. Without, its first and last year are both the year before the projection."""
    marginal: bool
    level: float
    """Of the posterior's intervals."""
    first_year: int
    last_year: int
    reference_year: int
    projection: Projection | None
    futures: Sequence[str]
    """The scenarios of prey that the study has, whether or not this run projected them."""

    @property
    def projected(self) -> Sequence[str]:
        """The futures that were projected from the mode."""
        return self.futures if self.has("projection") else []

    @property
    def best_projection(self) -> str:
        """The analysis that projects the best fit."""
        return self.projection_from(self.best)

    @property
    def has_simulated_futures(self) -> bool:
        """Whether the marginal fit was projected with random effects."""
        return self.has("simulated_projection")

    def projection_from(self, analysis: str) -> str:
        """The analysis that projects `mode` or `posterior`."""
        if analysis == "posterior":
            return "posterior_projection"
        return "simulated_projection" if self.has_simulated_futures else "projection"

    @property
    def futures_of_mode(self) -> str:
        """How the mode was projected, in words that can follow its name."""
        if self.has_simulated_futures:
            return f"as medians of simulated futures with approximate {self.interval} intervals"
        return "without random effects"

    @property
    def sensitivity_prefix(self) -> str:
        """Of the sensitivities' projections that are shown: the simulated ones, if every sound case has them."""
        cases = ["base", *self.variants().scenario]
        names = [f"simulated_growth_{future}" for future in self.futures[:1]]
        has_all = names and all(self.has_rows("sensitivity", names[0], case) for case in cases)
        return "simulated_" if has_all else ""

    @property
    def fit_name(self) -> str:
        """What the rows of the analysis `mode` are."""
        return "marginal fit" if self.marginal else "joint mode"

    @property
    def interval(self) -> str:
        return percent(self.level)

    @property
    def kind_of_limits(self) -> str:
        if self.sampled:
            return f"posterior medians with {self.interval} intervals"
        return f"the {self.fit_name} with 95% intervals from the Hessian"

    def with_limits(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Of a positive quantity: the posterior's, or else 95% from the Hessian on the log scale."""
        if self.sampled:
            return rows
        factor = np.exp(np.minimum(1.96 * rows.se / rows.estimate, 5))
        return rows.assign(lower=rows.estimate / factor, upper=rows.estimate * factor)

    def with_limits_below(self, rows: pd.DataFrame, maximum: float | None) -> pd.DataFrame:
        """As `with_limits`, but on the logit scale if the quantity has a maximum."""
        if self.sampled or maximum is None:
            return self.with_limits(rows)
        room = maximum - rows.estimate
        odds = self.with_limits(rows.assign(estimate=rows.estimate / room, se=rows.se * maximum / room**2))
        return rows.assign(lower=maximum / (1 + 1 / odds.lower), upper=maximum / (1 + 1 / odds.upper))

    def size_in_words(self, size: Estimate) -> str:
        """A number of birds, with its interval if it has one."""
        return birds(size) if self.stated else with_interval(size)

    def bare_size(self, size: float) -> str:
        """Empty if there is no value."""
        return whole(size) if self.stated else number(size)

    def variants(self, changing: str = "") -> pd.DataFrame:
        """The sensitivities that are sound and whose changes match the pattern `changing`."""
        if "sensitivities" not in self.tables:
            return pd.DataFrame(columns=["scenario", "title", "changes", "status"], dtype=str)
        table = self.tables["sensitivities"]
        return table[table.status.isin(SOUND) & table.changes.str.contains(changing)]
