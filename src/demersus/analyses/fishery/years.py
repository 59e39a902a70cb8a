"""The years over which a fishery's colonies are projected, and those that they are judged in."""

from typing import NamedTuple

import numpy as np

from demersus.analyses.colony.model import StudyModel
from demersus.analyses.fishery import settings as schema
from demersus.errors import SettingError
from demersus.fishery.trials import KeyYears


class ColonyYears(NamedTuple):
    fitted: np.ndarray
    projected: np.ndarray
    reference: int
    """Growth is measured from this year to that of the report."""
    report: int
    baseline: tuple[int, int]
    """The first and last of the fitted years that the final size is set against."""

    @property
    def positions(self) -> KeyYears:
        start = int(self.fitted[0])
        first, last = self.baseline
        return KeyYears(self.reference - start, self.report - start, slice(first - start, last - start + 1))

    @property
    def report_among_projected(self) -> int:
        return self.report - int(self.projected[0])


def projected_years(model: StudyModel, settings: schema.Fishery) -> np.ndarray:
    """From the year after the fit, to the last in which every prey index has a simulated survey."""
    lags = []
    for colony in model.colonies:
        lags += [colony.prey[name].settings.lag for name in colony.acting_prey if name and colony.prey[name].is_prey]
    return np.arange(model.years[-1] + 1, settings.last_year + min(lags, default=1) + 1)


def colony_years(model: StudyModel, settings: schema.Fishery) -> ColonyYears:
    """With the defaults of those that the study does not set. Without observations, growth is from the first year."""
    fitted, projected = model.years, projected_years(model, settings)
    last_fitted = int(fitted[-1])
    last = int(projected[-1]) if len(projected) else last_fitted
    if settings.baseline_years and not model.has_history:
        raise SettingError("fishery.baseline_years", "a study without observations has no fitted years", "Remove it")
    first = int(fitted[0]) if model.has_history else last_fitted + 1
    reference = settings.reference_year or max(last_fitted, first)
    report = settings.report_year or last
    first_of_baseline, last_of_baseline = settings.baseline_years or (last_fitted, last_fitted)
    is_in_range = {
        "report_year": last_fitted < report <= last,
        "reference_year": first <= reference < report,
        "baseline_years": fitted[0] <= first_of_baseline <= last_of_baseline <= last_fitted,
    }
    for key, in_range in is_in_range.items():
        if not in_range:
            start = f"The fit is of {first}-{last_fitted}" if model.has_history else f"The colony starts in {first}"
            raise SettingError(f"fishery.{key}", "it is out of range", f"{start}, and the projection runs to {last}")
    return ColonyYears(fitted, projected, reference, report, (first_of_baseline, last_of_baseline))
