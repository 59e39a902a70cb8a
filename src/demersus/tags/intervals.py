"""Intervals of rates: Wald's on the logit scale, but by profile likelihood wherever the logit is ill defined."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from demersus.inference.mode import Mode
from demersus.tags.design import Design
from demersus.tags.identifiability import Directions, moves_along, standard_errors
from demersus.tags.profile import FLAT_RISE, Profile

ESTIMATED = "estimated"
AT_BOUND = "at bound"
WEAK = "weakly identified"
UNIDENTIFIED = "not identified"
NUMBERS = ["estimate", "se", "lower", "upper"]

_BOUND_LOGIT = 7.0
"""A rate over a typical interval whose logit is beyond this is at 0 or 1."""
DOUBTFUL_SE = 3.0
"""Of a logit."""
_PROBE = 0.05
"""A rate that can change by this much at no cost to the likelihood is not identified."""
_TIED_SHARE = 0.6
"""Of the reach of a Wald interval."""


class Confidence(NamedTuple):
    c_hat: float
    z: float
    """The standard errors on each side of a Wald interval."""


def logit_limits(rate: np.ndarray | float, error: np.ndarray | float, z: float) -> np.ndarray:
    """The lower and the upper limit that are symmetric on the logit scale, from the rate's own standard error."""
    reach = z * error / (rate * (1 - rate))
    return special.expit(special.logit(rate) + np.array([-reach, reach]))


def rates_with_intervals(
    design: Design, mode: Mode, profile: Profile, hidden: Directions, confidence: Confidence
) -> pd.DataFrame:
    """The design's cases, with `NUMBERS` and a `status`."""
    return _Intervals(design, mode, profile, hidden, confidence).table()


class _Intervals:
    """Its arrays are by case."""

    def __init__(
        self, design: Design, mode: Mode, profile: Profile, hidden: Directions, confidence: Confidence
    ) -> None:
        self._profile = profile
        self._confidence = confidence
        self._cases = design.cases
        self._rows = design.case_rows
        self._hidden = moves_along(self._rows, hidden)
        self._logits = self._rows @ mode.position
        self._errors = standard_errors(self._rows, mode, confidence.c_hat)
        self._estimates = special.expit(self._logits)
        self._powers = np.where(self._cases.rate == "survival", design.typical_interval, 1)
        self._per_interval = self._estimates**self._powers
        self._doubtful = ~self._hidden & ~(self._errors < DOUBTFUL_SE) & mode.stationary
        self._tied = np.zeros(len(self._cases), dtype=bool)
        """Those that move far as another leaves its bound, so that their Wald interval is too narrow."""

    def table(self) -> pd.DataFrame:
        on_curve = (self._cases.covariate != "").to_numpy()
        numbers = self._wald()
        status = np.where(self._hidden | (self._doubtful & on_curve), UNIDENTIFIED, ESTIMATED).astype(object)
        profiled: dict[bytes, tuple[str, list[float]]] = {}
        for chosen in (self._doubtful, self._tied):  # Profiling the first is what finds the second.
            for case in np.flatnonzero(chosen & (status == ESTIMATED) & ~on_curve).tolist():
                same_rate = (self._rows[case].round(9) + 0).tobytes()  # Adding 0 turns -0 into 0.
                if same_rate not in profiled:
                    profiled[same_rate] = self._by_profile(case)
                status[case], numbers[case] = profiled[same_rate]
        numbers[status == UNIDENTIFIED] = np.nan
        return self._cases.assign(**dict(zip(NUMBERS, numbers.T, strict=True)), status=status)

    def _wald(self) -> np.ndarray:
        reach = self._confidence.z * self._errors
        errors = self._errors * self._estimates * (1 - self._estimates)
        return np.column_stack(
            [self._estimates, errors, special.expit(self._logits - reach), special.expit(self._logits + reach)]
        )

    def _by_profile(self, case: int) -> tuple[str, list[float]]:
        at_bound = np.abs(special.logit(self._per_interval[case])) > _BOUND_LOGIT
        if self._doubtful[case] and self._is_flat(case):
            return UNIDENTIFIED, [np.nan] * len(NUMBERS)
        c_hat, z = self._confidence
        limits = []
        for edge in (0.0, 1.0):
            limits.append(self._profile.limit(self._rows[case], self._estimates[case], edge, c_hat * z**2))
            if at_bound:
                self._tied |= np.abs(self._rows @ self._profile.last - self._logits) > _TIED_SHARE * z * self._errors
        if at_bound:
            return AT_BOUND, [round(self._per_interval[case]), np.nan, *limits]
        return WEAK, [self._estimates[case], np.nan, *limits]

    def _is_flat(self, case: int) -> bool:
        nearby = self._per_interval[case] + np.array([-_PROBE, _PROBE])
        rates = [value ** (1 / self._powers[case]) for value in nearby if 0 < value < 1]
        return min(self._profile.rise(self._rows[case], rate) for rate in rates) < FLAT_RISE
