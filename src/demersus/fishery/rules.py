"""The rules for South Africa's sardine and anchovy. Each is a function of what managers have seen, and of its settings.

It returns the sardine and anchovy TACs in kt, and perhaps a further anchovy TAC for an additional season.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from demersus.fishery.tacs import Seen

_CLOSED_BELOW = 0.25
"""The share of the threshold of Exceptional Circumstances below which there is no catch."""
_LEAST_THRESHOLD = 1e-9
"""Stands in for a threshold of 0, which is a divisor."""
_LEAST_USUAL_SIZE = 1e-3
_SHARES = ("_fraction", "_floor", "_kept", "_weight", "_share", "sardine_control")
"""The endings of the settings that lie between 0 and 1."""


def no_catch(seen: Seen) -> dict[str, float]:
    """This one is for any stocks."""
    return dict.fromkeys(seen.surveys, 0)


def harvest_fraction(
    seen: Seen, sardine_fraction: float, anchovy_fraction: float, sardine_cutoff: float = 0, anchovy_cutoff: float = 0
) -> tuple[Any, ...]:
    """A share of what the November survey saw above a cut-off."""
    return (
        sardine_fraction * np.maximum(seen.sardine - sardine_cutoff, 0),
        anchovy_fraction * np.maximum(seen.anchovy - anchovy_cutoff, 0),
    )


def omp_08(
    seen: Seen,
    sardine_control: float = 0.097,
    sardine_least: float = 90,
    sardine_most: float = 500,
    sardine_kept: float = 0.8,
    sardine_tier: float = 255,
    sardine_exceptional: float = 300,
    anchovy_control: float = 0.78,
    anchovy_additional_control: float = 1.17,
    anchovy_initial_share: float = 0.85,
    anchovy_scale: float = 300,
    anchovy_recruit_weight: float = 0.7,
    anchovy_usual_biomass: float = 1380,
    anchovy_usual_recruits: float = 198,
    anchovy_least: float = 120,
    anchovy_most: float = 600,
    anchovy_kept: float = 0.75,
    anchovy_tier: float = 330,
    anchovy_revision: float = 150,
    anchovy_addition: float = 120,
    anchovy_exceptional: float = 400,
    penguin_floor: float = 1,
    penguin_threshold: float = 4239,
) -> tuple[Any, ...]:
    """South Africa's OMP-08, as docs/fishery.md sets it out, and the penguin rule if `penguin_floor` is below 1."""
    sardine_floor = np.maximum(sardine_least, sardine_kept * np.minimum(seen.last_sardine_tac, sardine_tier))
    sardine = _limited(sardine_control * seen.sardine, sardine_floor, sardine_most, seen.sardine, sardine_exceptional)

    adult_term = (1 - anchovy_recruit_weight) * seen.anchovy / anchovy_usual_biomass
    before_may = anchovy_scale * (anchovy_recruit_weight + adult_term)
    after_may = anchovy_scale * (anchovy_recruit_weight * seen.anchovy_recruits / anchovy_usual_recruits + adult_term)

    def raised(tac: np.ndarray, control: float, most_added: float) -> np.ndarray:
        """After the May survey, the anchovy TAC can only rise."""
        most = np.minimum(tac + most_added, anchovy_most)
        return np.maximum(tac, _limited(control * after_may, tac, most, seen.anchovy, anchovy_exceptional))

    anchovy_floor = np.maximum(anchovy_least, anchovy_kept * np.minimum(seen.last_anchovy_tac, anchovy_tier))
    initial = anchovy_control * anchovy_initial_share * before_may
    initial = _limited(initial, anchovy_floor, anchovy_most, seen.anchovy, anchovy_exceptional)
    revised = raised(initial, anchovy_control, anchovy_revision)
    final = raised(revised, anchovy_additional_control, anchovy_addition)

    share = _share_under_penguin_rule(seen.sardine + seen.anchovy, penguin_floor, penguin_threshold)
    return share * sardine, share * revised, share * (final - revised)


def _limited(tac: np.ndarray, least: Any, most: Any, biomass: np.ndarray, exceptional: float) -> np.ndarray:
    """Within its limits or, in Exceptional Circumstances, cut without regard to them."""
    above_closure = np.maximum(biomass / max(exceptional, _LEAST_THRESHOLD) - _CLOSED_BELOW, 0)
    share_left = (above_closure / (1 - _CLOSED_BELOW)) ** 2
    return np.where(biomass < exceptional, tac * share_left, np.minimum(np.maximum(tac, least), most))


def _share_under_penguin_rule(biomass: np.ndarray, floor: float, threshold: float) -> np.ndarray:
    """The share of each TAC that is left. It rises in a line from `floor` without fish, to 1 at the threshold."""
    return floor + (1 - floor) * np.minimum(biomass / max(threshold, _LEAST_THRESHOLD), 1)


RULES: dict[str, Callable[..., Any]] = {
    "no-catch": no_catch,
    "omp-08": omp_08,
    "harvest-fraction": harvest_fraction,
}
VERIFIED = ("sardine_least", "anchovy_usual_biomass", "anchovy_kept", "anchovy_tier", "anchovy_most")
"""The values of OMP-08 that were seen in a source."""


def limits_of(setting: str, values: dict[str, Any]) -> tuple[float, float]:
    """The range of a built-in rule's setting, given the others."""
    if setting.endswith(_SHARES):
        return 0, 1
    if "usual" in setting:
        return _LEAST_USUAL_SIZE, np.inf
    if setting.endswith("_least"):
        most = values[setting.replace("_least", "_most")]
        if isinstance(most, float):
            return 0, most
    return 0, np.inf
