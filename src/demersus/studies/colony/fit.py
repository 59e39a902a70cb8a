"""The joint mode of a colony model, with standard errors."""

from collections.abc import Mapping
from typing import NamedTuple

import jax
import numpy as np

from demersus.colony.dynamics import LEAST_SPARED
from demersus.errors import SettingError
from demersus.inference.mode import Mode, find_mode, standard_errors
from demersus.inference.target import Objectives, Vector, objectives
from demersus.studies.colony.build import Case
from demersus.studies.colony.joint import Joint
from demersus.studies.colony.quantities import Quantities, evaluate
from demersus.studies.colony.settings import Oiling

_CANDIDATES = 10


class Fit(NamedTuple):
    """A study at its mode."""

    joint: Joint
    mode: Mode
    values: list[Quantities]
    errors: list[Quantities]
    """NaN for an input at a bound, and for anything that the data do not identify."""

    @property
    def at_bound(self) -> list[str]:
        return [label for label, bound in zip(self.joint.labels, self.mode.at_bound, strict=True) if bound]

    @property
    def unidentified(self) -> list[str]:
        moves = np.abs(self.mode.flat) / np.maximum(np.abs(self.mode.position), 1.0)[:, None]
        flat = (moves > 1e-2 * moves.max(axis=0, initial=0)).any(axis=1)
        return [self.joint.labels[at] for at in np.flatnonzero(flat[: len(self.joint.priors)])]


def optimise(joint: Joint, starts: int, random: np.random.Generator, near: Mapping[str, float] | None = None) -> Mode:
    """From points spread over the priors and, if `near` is given, from those values of the coordinates so labelled."""
    function = objectives(joint.model)
    points = [_start(joint, function, random) for _ in range(max(starts, 1))]
    if near is not None:
        borrowed = [near.get(label, own) for label, own in zip(joint.labels, points[0], strict=True)]
        points = [np.clip(borrowed, *joint.box), *points[:starts]]
    return find_mode(function, joint.box, points)


def at_mode(joint: Joint, mode: Mode) -> Fit:
    values = jax.tree.map(lambda array: array[0], evaluate(joint, mode.position[None]))
    for case, own in zip(joint.cases, values, strict=True):
        _refuse_overkill(case, own.spared)
    leaves, structure = jax.tree.flatten(values)

    def derive(positions: np.ndarray) -> np.ndarray:
        return np.hstack([leaf.reshape(len(positions), -1) for leaf in jax.tree.leaves(evaluate(joint, positions))])

    with np.errstate(all="ignore"):
        flat = standard_errors(mode, joint.box, derive) * (1 if mode.stationary else np.nan)
    pieces = np.split(flat, np.cumsum([leaf.size for leaf in leaves])[:-1])
    errors = jax.tree.unflatten(
        structure, [piece.reshape(leaf.shape) for piece, leaf in zip(pieces, leaves, strict=True)]
    )
    errors = [
        own._replace(inputs={name: np.where(e == 0, np.nan, e) for name, e in own.inputs.items()}) for own in errors
    ]
    return Fit(joint, mode, values, errors)


def _start(joint: Joint, function: Objectives, random: np.random.Generator) -> Vector:
    """The best of a few draws from the middle of the priors."""
    for _ in range(20):
        inputs = [prior.quantile(random.uniform(0.02, 0.98, _CANDIDATES)) for prior in joint.priors]
        effects = random.normal(0, 0.3, (len(joint.labels) - len(joint.priors), _CANDIDATES))
        candidates = np.vstack([*inputs, effects]).T
        values, gradients = function(candidates)
        scores = np.where(np.isfinite(values) & np.isfinite(gradients).all(axis=1), values, np.inf)
        if scores.min() < np.inf:
            return candidates[np.argmin(scores)]
    raise SettingError(
        "survival.relationship",
        "the model is undefined wherever the priors put weight",
        "Check that mortality stays above 0, that reproduction stays between 0 and 1, and that the data are possible",
    )


def _refuse_overkill(case: Case, spared: np.ndarray) -> None:
    for name, event in case.settings.events.items():
        if isinstance(event, Oiling) and (spared[case.years == event.year] < 2 * LEAST_SPARED).any():
            cause = f"the deaths are more than the fitted colony had in {event.year}"
            raise SettingError(f"events.{name}.deaths", cause, "Give the deaths of females at this colony alone")
