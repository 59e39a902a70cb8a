"""Fitting a region: the joint mode, or the maximum of the marginal likelihood."""

from collections.abc import Mapping
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Scalar

from demersus.colony.region import Region, total
from demersus.errors import SettingError
from demersus.inference.blocks import Blocks
from demersus.inference.laplace import Laplace, marginal_rank
from demersus.inference.logarithms import Logarithms
from demersus.inference.mode import APPROXIMATE, EXACT, Mode, Precision, best_of, find_mode
from demersus.inference.priors import FAMILIES, Prior
from demersus.inference.pytree import pytree
from demersus.inference.target import Box, Objectives, Vector, objectives, taped_objectives

_CANDIDATES = 10


class Problem(NamedTuple):
    """All that the optimiser needs, and nothing that another process could not rebuild."""

    model: Region
    priors: list[Prior]
    """Of the leading coordinates of a position. The rest are the processes' random effects."""
    labels: list[str]
    """A name for each coordinate."""
    random: Bool[np.ndarray, " coordinate"]
    """Which are random effects: those of the processes, and of prey without a survey."""
    sds: list[int]
    """The places of the inputs that are standard deviations."""
    blocks: Blocks
    marginal: bool = False

    @property
    def box(self) -> Box:
        return Box.around(self.priors, len(self.labels))

    @property
    def _logarithmic(self) -> Bool[np.ndarray, " coordinate"]:
        is_lognormal = [prior.family == "lognormal" for prior in self.priors]
        return np.pad(np.array(is_lognormal, bool), (0, len(self.labels) - len(self.priors)))

    def prior_penalty(self, position: Vector) -> float:
        """The part of the objective that comes from the priors of inputs that are not random effects."""
        inputs = zip(self.priors, position, self.random, strict=False)
        penalties = [
            FAMILIES[prior.family].kernel(value, *np.array(prior.arguments))
            for prior, value, is_random in inputs
            if not is_random and prior.family != "uniform"
        ]
        return float(np.sum(penalties))

    def optimise(
        self,
        starts: int,
        random: np.random.Generator,
        near: Mapping[str, float] | None = None,
        held: Mapping[int, float] = {},
    ) -> Mode:
        """From points spread over the priors and, if `near` is given, from those values of the coordinates so labelled.

        `held` fixes some inputs, by their place.
        """
        function = self._integrand(1.0) if self.marginal else objectives(self.model)
        points = self._starts(function, starts, random, near)
        free = ~np.isin(np.arange(len(self.labels)), list(held))
        for point in points:
            point[list(held)] = list(held.values())
        if self.marginal:
            mode = self._best_marginal_mode(function, points, free)
        else:
            mode = self._joint_mode(function, points, free)
        return _with_held(mode, points[0], free)

    def laplace_error(self, mode: Mode) -> float:
        """How far the Laplace approximation could have moved the inputs of a marginal fit, in standard errors.

        Without data the true integral over the effects is known, and so is the approximation's error. Weak data
        leave that error as it is, and `_marginal_mode` cancels it. Strong data remove it, and then what is
        subtracted is itself the error. Its slope times the covariance is the most that the inputs could move.
        """
        if self.model.standard_normal or not mode.stationary:
            return 0.0
        no_effects = np.where(self.random, 0.0, mode.position)
        without_data = Laplace(self._integrand(0.0), self.random, no_effects, self.blocks)
        _, (approximate,) = without_data(no_effects[None, ~self.random])
        _, (exact,) = objectives(_TrueIntegral(self.model))(no_effects[None])
        return float(np.linalg.norm((approximate - exact[~self.random]) @ mode.spread[~self.random]))

    def _starts(
        self, function: Objectives, count: int, random: np.random.Generator, near: Mapping[str, float] | None
    ) -> list[Vector]:
        points = [self._start(function, random) for _ in range(max(count, 1))]
        if self.marginal and (count or near is None):
            points = [self._settled(function, point, random) for point in points]
        if near is None:
            return points
        borrowed = [near.get(label, drawn) for label, drawn in zip(self.labels, points[0], strict=True)]
        return [np.clip(borrowed, *self.box), *points[:count]]

    def _joint_mode(
        self, function: Objectives, starts: list[Vector], free: np.ndarray, precision: Precision = EXACT
    ) -> Mode:
        """Of the `free` coordinates."""
        box, logs = self.box.kept(free), Logarithms(self._logarithmic[free])
        reduced = logs.of_function(_holding(function, starts[0], free), box)
        points = [logs.of(start[free]) for start in starts]
        return logs.undone_mode(find_mode(reduced, logs.of_box(box), points, precision, self.blocks.kept(free)), box)

    def _settled(self, function: Objectives, start: Vector, random: np.random.Generator) -> Vector:
        """A start that fits the data: the joint mode with each SD held low in its prior, where that mode is sound."""
        start, free = start.copy(), ~np.isin(np.arange(len(start)), self.sds)
        start[self.sds] = [self.priors[place].quantile(random.uniform(0.08, 0.25)) for place in self.sds]
        if free.any():
            start[free] = self._joint_mode(function, [start], free, APPROXIMATE).position
        return start

    def _best_marginal_mode(self, function: Objectives, starts: list[Vector], free: np.ndarray) -> Mode:
        reached = []

        def from_start(start: Vector) -> Mode:
            mode = self._marginal_mode(function, start, free)
            reached.append(mode.objective if mode.stationary else np.inf)
            return mode

        best = best_of(map(from_start, starts), marginal_rank)
        return best._replace(start_objectives=tuple(reached))

    def _marginal_mode(self, function: Objectives, start: Vector, free: np.ndarray) -> Mode:
        """The penalties and bounds of a process leave its density without its constant, which depends on the inputs.

        So the approximation without data is subtracted. For normal effects that is exactly 0, and is not computed.
        """
        random, blocks = self.random[free], self.blocks.kept(free)
        constant = sum(stack.parts.log_constant for stack in self.model.observations)
        if not random.any():
            mode = self._joint_mode(function, [start], free)
            return mode._replace(objective=mode.objective + constant)
        with_data, without_data = Laplace(_holding(function, start, free), random, start[free], blocks), None
        if not self.model.standard_normal:
            prior_alone = _holding(self._integrand(0.0), start, free)
            without_data = Laplace(prior_alone, random, np.where(random, 0.0, start[free]), blocks)

        def marginal(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            values, gradients = with_data(points)
            if without_data is None:
                return values + constant, gradients
            log_integrals, slopes = without_data(points)
            return values - log_integrals + constant, gradients - slopes

        box, inputs = self.box.kept(free).kept(~random), start[free][~random]
        return with_data.whole(find_mode(marginal, box, [inputs], APPROXIMATE, with_data.input_blocks))

    def _integrand(self, weight: float) -> Objectives:
        normal = (1 - weight) * self.random[: len(self.priors)]
        return taped_objectives(_Integrand(self.model, weight, normal), len(self.labels))

    def _start(self, function: Objectives, random: np.random.Generator) -> Vector:
        """The best of a few draws from the middle of the priors."""
        for _ in range(20):
            inputs = [prior.quantile(random.uniform(0.02, 0.98, _CANDIDATES)) for prior in self.priors]
            effects = random.normal(0, 0.3, (len(self.labels) - len(self.priors), _CANDIDATES))
            candidates = np.vstack([*inputs, effects]).T
            values, gradients = function(candidates)
            scores = np.where(np.isfinite(values) & np.isfinite(gradients).all(axis=1), values, np.inf)
            if scores.min() < np.inf:
                return candidates[np.argmin(scores)]
        cause = "the model is undefined wherever the priors put weight"
        if not self.model.vitals[0].parts.processes:
            raise SettingError("rates", cause, "Check the rates and their priors, and that the data are possible")
        raise SettingError(
            "survival.relationship",
            cause,
            "Check that mortality stays above 0, that reproduction stays between "
            "0 and 1, and that the data are possible",
        )


@pytree
class _Integrand:
    """Minus the log density of the coordinates, with the data and the inputs' priors given a weight of 1 or 0."""

    region: Region
    weight: float
    normal: Vector
    """1 for each standard normal input whose prior the weight leaves out, though it is a random effect."""

    def energy(self, position: Array) -> tuple[Scalar, Scalar]:
        state = self.region.state(position)
        processes = total([process.coordinate_penalty for by_process in state.processes for process in by_process])
        inputs = 0.5 * jnp.sum(self.normal * position[: len(self.normal)] ** 2)
        return processes + inputs + self.weight * total(self.region.misfits(state)), jnp.zeros(())


@pytree
class _TrueIntegral:
    """Minus the log of the integral of the processes' densities, without data."""

    region: Region

    def energy(self, position: Array) -> tuple[Scalar, Scalar]:
        by_stack = self.region.state(position).processes
        return -total([process.balance.log_integral for processes in by_stack for process in processes]), jnp.zeros(())


def _with_held(mode: Mode, start: Vector, free: np.ndarray) -> Mode:
    """A mode of the `free` coordinates, with the others put back as they are at `start`."""
    if free.all():
        return mode

    def padded(rows: np.ndarray) -> np.ndarray:
        whole = np.zeros((len(free), *rows.shape[1:]), rows.dtype)
        whole[free] = rows
        return whole

    position = np.where(free, padded(mode.position), start)
    return mode._replace(
        position=position, at_bound=padded(mode.at_bound), spread=padded(mode.spread), flat=padded(mode.flat)
    )


def _holding(function: Objectives, position: Vector, free: np.ndarray) -> Objectives:
    def reduced(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        whole = np.tile(position, (len(points), 1))
        whole[:, free] = points
        values, gradients = function(whole)
        return values, gradients[:, free]

    return function if free.all() else reduced
