"""Prey indices: weighted sums of series, lagged and divided by a reference (eqs. 4 and 5)."""

from collections.abc import Mapping
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from demersus.analyses.colony.settings import ColonyStudy, Prey
from demersus.colony.gaps import Autoregression, Gaps
from demersus.errors import InputError, SettingError, suggest
from demersus.inference.parameters import Parameter
from demersus.inference.priors import STANDARD_NORMAL
from demersus.inputs.yearly import Series
from demersus.studies.files import StudyFiles

Use = TypeVar("Use")
_MOST_YEARS_LISTED = 8


class PreyIndex(NamedTuple):
    """One index. Its years are those of the surveys, before any lag."""

    name: str
    settings: Prey
    parts: list[Series]
    shares: list[pd.Series | None]
    """What each part has been multiplied by, if anything."""
    reference: float
    is_prey: bool = True
    """Otherwise it is a column of a table that a formula names."""

    @property
    def values(self) -> pd.Series:
        weights = self.settings.series.values()
        weighted = [weight * part.values for weight, part in zip(weights, self.parts, strict=True)]
        return pd.concat(weighted, axis=1).dropna().sum(axis=1).sort_index() / self.reference

    def at(self, years: np.ndarray) -> np.ndarray:
        """The index that acts in each of these model years; NaN where there is none."""
        return self.values.reindex(years - self.settings.lag).to_numpy(float)

    @property
    def rule(self) -> Autoregression | None:
        """What years without a survey follow, if the study allows any."""
        if self.settings.missing == "refuse":
            return None
        values = self.values
        return Autoregression.fitted(values.index.to_numpy(), np.log(values.to_numpy(float)))

    def gaps(self, years: np.ndarray) -> Gaps | None:
        """None unless some of these years lack a survey and the study allows that."""
        known = self.at(years)
        missing = np.isnan(known)
        rule = self.rule if missing.any() else None
        if rule is None:
            return None
        median = np.zeros(len(years))
        spread = np.zeros((len(years), missing.sum()))
        logs, spread[missing] = rule.unseen(years[missing] - self.settings.lag)
        median[missing] = np.exp(logs)
        return Gaps(self.name, np.nan_to_num(known), median, spread)

    def drawn(
        self, fitted: np.ndarray, effects: np.ndarray, years: np.ndarray, random: np.random.Generator
    ) -> np.ndarray:
        """By draw and year: the surveys, or what the rule draws in their place.

        Each draw goes on from its own `effects`, which fill the gaps of the `fitted` years.
        """
        gaps = self.gaps(np.concatenate([fitted, years]))
        if gaps is None:
            return np.tile(self.require(years, "Add the value"), (len(effects), 1))
        later_effects = random.standard_normal((len(effects), gaps.spread.shape[1] - effects.shape[1]))
        filled = gaps.known + gaps.median * np.exp(np.hstack([effects, later_effects]) @ gaps.spread.T)
        return filled[:, len(fitted) :]

    def require(self, years: np.ndarray, remedy: str) -> np.ndarray:
        """As `at`, for years that must all have prey. The rule, if there is one, gives its medians."""
        gaps = self.gaps(years)
        if gaps is not None:
            return gaps.known + gaps.median
        for part in self.parts:
            missing = [year for year in years - self.settings.lag if year not in part.values.index]
            if missing:
                place = part.table.place(part.column, part.rows.get(missing[0]))
                kind = "prey value" if self.is_prey else "value"
                raise InputError(place, _lack_in_words(missing, self.settings.lag, kind), remedy)
        return self.at(years)


def _lack_in_words(missing: list[int], lag: int, kind: str) -> str:
    listed = ", ".join(map(str, missing[:_MOST_YEARS_LISTED]))
    if len(missing) > _MOST_YEARS_LISTED:
        listed += ", ..."
    cause = f"there is no {kind} for {listed}, which the model needs"
    return f"{cause} with a lag of {lag}" if lag else cause


def gaps_of(
    files: StudyFiles, acting: Mapping[Use, str | None], indices: dict[str, PreyIndex], years: np.ndarray
) -> tuple[dict[Use, Gaps], list[Parameter]]:
    """For each use of an index, its years that are estimated; and the random effects, which all colonies share."""
    by_process, effects = {}, {}
    for section, name in acting.items():
        if not name:
            continue
        index = indices[name]
        gaps = index.gaps(years)
        if gaps is not None:
            by_process[section] = gaps
            missing = tuple((years[gaps.median > 0] - index.settings.lag).tolist())
            effects[index.name] = _effects_of(index, missing)
            files.note(_gaps_in_words(index, missing))
    return by_process, list(effects.values())


def _effects_of(index: PreyIndex, missing: tuple[int, ...]) -> Parameter:
    return Parameter(
        owner=f"prey.{index.name}",
        key="effects",
        name=f"prey_{index.name}_effect",
        description="Random effect of prey without a survey",
        value=STANDARD_NORMAL,
        years=missing,
        random=True,
        scope="",
    )


def _gaps_in_words(index: PreyIndex, missing: tuple[int, ...]) -> str:
    rule = index.rule
    assert rule is not None
    return (
        f"The prey index '{index.name}' has no survey in {', '.join(map(str, missing))}, and is estimated there. Its "
        f"logarithm follows an autoregression fitted to the surveys, with a median of {np.exp(rule.mean):.3g}, "
        f"an SD of {rule.sd:.2f} and a correlation of {rule.correlation:.2f} from year to year."
    )


def prey_for(section: str, study: ColonyStudy, indices: dict[str, PreyIndex], years: np.ndarray) -> np.ndarray:
    """The index that a process meets in the fitted years. A constant relationship needs none."""
    settings = study.vitals[section]
    if settings.prey is not None and settings.prey not in indices:
        raise SettingError(f"{section}.prey", f"there is no [prey.{settings.prey}]", suggest(settings.prey, indices))
    if settings.relationship.form == "constant":
        return np.zeros(len(years))
    if settings.prey is None:
        raise SettingError(f"{section}.prey", "the relationship needs a prey index", suggest("", indices))
    remedy = "Add the value, or set colony.first_year or colony.last_year to leave the year out"
    return indices[settings.prey].require(years, f'{remedy}. Or set prey.{settings.prey}.missing = "autoregressive"')
