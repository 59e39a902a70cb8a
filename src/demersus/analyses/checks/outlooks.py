"""A fitted model run on past its last year, under the prey that came after."""

from collections.abc import Sequence

import numpy as np

from demersus.analyses.colony.build import StudyColony
from demersus.analyses.colony.model import StudyModel
from demersus.analyses.colony.setup import ColonyRun
from demersus.checks.forecasts import Outlook, forecast
from demersus.colony.projection import NOISES
from demersus.colony.stacks import by_colony_and_process


def outlooks(
    run: ColonyRun, model: StudyModel, positions: np.ndarray, mode: np.ndarray | None, horizon: int, until: int
) -> list[Outlook]:
    """By colony. Years after `until` are not scored, and meet its prey, so that every horizon has the same shape.

    A yearly column is NaN where its table has no value, which stands for a fitted year drawn at random.
    """
    first_year = model.years[-1] + 1
    years = np.arange(first_year, min(first_year + horizon, until + 1))

    def prey_by_draw(colony: StudyColony, index: str | None) -> np.ndarray:
        if not index:
            return np.zeros((len(positions), horizon))
        if not colony.prey[index].is_prey:
            return np.tile(np.pad(colony.prey[index].at(years), (0, horizon - len(years)), "edge"), (len(positions), 1))
        effects = positions[:, [label.startswith(f"prey_{index}_effect[") for label in model.labels]]
        drawn = colony.prey[index].drawn(colony.years, effects, years, run.random(f"forecast of {index}", first_year))
        return np.pad(drawn, ((0, 0), (0, horizon - len(years))), "edge")

    prey = [tuple(prey_by_draw(colony, index) for index in colony.acting_prey) for colony in model.colonies]
    projection = run.model.settings.projection
    noise = "unbalanced" if projection and projection.noise == "unbalanced" else "balanced"
    seed = int(run.random("forecast", first_year).integers(2**31))
    by_draw = np.moveaxis(by_colony_and_process(prey), 2, 0)
    return forecast(model.region, positions, mode, by_draw, NOISES.index(noise), seed)


def unsurveyed(model: StudyModel, years: Sequence[int]) -> list[int]:
    """Those of the years in which some rate meets prey that is drawn, for want of a survey."""
    distinct = np.unique(np.array(years, int))
    lacking = np.zeros(len(distinct), bool)
    for colony in model.colonies:
        for index in filter(None, colony.acting_prey):
            lacking |= np.isnan(colony.prey[index].at(distinct))
    return distinct[lacking].tolist()
