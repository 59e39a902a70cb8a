"""A colony model at its mode, with standard errors."""

from typing import NamedTuple

import jax
import numpy as np

from demersus.analyses.colony.build import StudyColony
from demersus.analyses.colony.model import StudyModel
from demersus.analyses.colony.quantities import Quantities, evaluate
from demersus.analyses.colony.settings import Oiling
from demersus.analyses.outcome import Outcome, Request
from demersus.colony.rates import LEAST_SPARED
from demersus.errors import SettingError
from demersus.inference.mode import Mode, standard_errors


class Fit(NamedTuple):
    """A study at its mode."""

    model: StudyModel
    mode: Mode
    values: list[Quantities]
    errors: list[Quantities]
    """NaN for an input at a bound, and for anything that the data do not identify."""

    @property
    def named(self) -> dict[str, float]:
        """The position by label, from which a fit of a like model can start."""
        return self.model.by_label(self.mode.position)

    @property
    def at_bound(self) -> list[str]:
        return [label for label, bound in zip(self.model.labels, self.mode.at_bound, strict=True) if bound]

    @property
    def unidentified(self) -> list[str]:
        """The inputs that move, for their size, along a direction in which the objective is flat."""
        moves = np.abs(self.mode.flat) / np.maximum(np.abs(self.mode.position), 1.0)[:, None]
        is_free = (moves > 1e-2 * moves.max(axis=0, initial=0)).any(axis=1)
        return [self.model.labels[place] for place in np.flatnonzero(is_free[: len(self.model.problem.priors)])]


def find_mode(model: StudyModel, request: Request, outcome: Outcome) -> Fit:
    """The fit may be of the marginal form of `model`, if its joint mode fails."""
    request.progress("Finding the mode", 0, 1)
    starts = request.amount(model.settings.mode.starts, quick=2)
    mode = model.problem.optimise(starts, np.random.default_rng(request.seed))
    if not mode.stationary and model.may_change_method:
        outcome.warn(
            "The joint mode did not converge, as often happens when an SD is estimated. The marginal fit stands in its "
            'place. Set mode.method = "laplace" to go straight to it.'
        )
        marginal = model.as_marginal()
        # The posterior must stay the one that `check` described, whether or not an optimiser failed.
        model = marginal._replace(problem=marginal.problem._replace(model=model.region))
        mode = model.problem.optimise(starts, np.random.default_rng(request.seed))
    request.progress("Finding the mode", 1, 1)
    return at_mode(model, mode)


def at_medians(model: StudyModel) -> Fit:
    """What stands for the mode in a study without observations."""
    position = np.array([prior.quantile(0.5) for prior in model.problem.priors])
    nowhere = np.zeros((len(position), 0))
    mode = Mode(position, 0.0, np.zeros(len(position), bool), nowhere, nowhere, 0.0, ())
    values = jax.tree.map(lambda array: array[0], evaluate(model, position[None]))
    return Fit(model, mode, values, jax.tree.map(lambda array: np.full(np.shape(array), np.nan), values))


def retried_from(positions: np.ndarray, fit: Fit, request: Request) -> Fit:
    """A marginal fit that failed from its own starts may converge from the middle of the posterior."""
    if fit.mode.stationary or not fit.model.problem.marginal:
        return fit
    middle = fit.model.by_label(np.median(positions, axis=(0, 1)))
    mode = fit.model.problem.optimise(0, np.random.default_rng(request.seed), middle)
    return at_mode(fit.model, mode) if mode.stationary else fit


def at_mode(model: StudyModel, mode: Mode) -> Fit:
    """Everything that is reported of the colonies, at this mode."""
    values = jax.tree.map(lambda array: array[0], evaluate(model, mode.position[None]))
    for colony, quantities in zip(model.colonies, values, strict=True):
        _refuse_overkill(colony, quantities.spared)
    return Fit(model, mode, values, _errors(model, mode, values))


def _errors(model: StudyModel, mode: Mode, values: list[Quantities]) -> list[Quantities]:
    """The standard error of each of `values`, by the delta method."""
    arrays, structure = jax.tree.flatten(values)

    def in_one_row(positions: np.ndarray) -> np.ndarray:
        return np.hstack([array.reshape(len(positions), -1) for array in jax.tree.leaves(evaluate(model, positions))])

    sizes = [array.size for array in arrays]
    row = np.full(sum(sizes), np.nan)
    if mode.stationary:
        with np.errstate(all="ignore"):
            row = standard_errors(mode, model.problem.box, in_one_row, model.problem.blocks)
    pieces = np.split(row, np.cumsum(sizes)[:-1])
    errors = jax.tree.unflatten(
        structure, [piece.reshape(array.shape) for piece, array in zip(pieces, arrays, strict=True)]
    )
    for quantities in errors:
        for name, error in quantities.inputs.items():
            quantities.inputs[name] = np.where(error == 0, np.nan, error)
    return errors


def _refuse_overkill(colony: StudyColony, spared: np.ndarray) -> None:
    for name, event in colony.settings.events.items():
        if isinstance(event, Oiling) and (spared[colony.years == event.year] < 2 * LEAST_SPARED).any():
            cause = f"the deaths are more than the fitted colony had in {event.year}"
            raise SettingError(f"events.{name}.deaths", cause, "Give the deaths of females at this colony alone")
