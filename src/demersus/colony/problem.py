"""Fitting a region: the joint mode, or the maximum of the marginal likelihood."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Scalar

from demersus.colony.indices import Index
from demersus.colony.logit_normal import LogitNormal
from demersus.colony.region import Region
from demersus.errors import SettingError
from demersus.inference.laplace import Laplace
from demersus.inference.mode import APPROXIMATE, Mode, find_mode
from demersus.inference.parameters import picked
from demersus.inference.priors import FAMILIES, Prior
from demersus.inference.pytree import pytree
from demersus.inference.target import Box, Objectives, Vector, objectives

_CANDIDATES = 10
_SPURIOUS = 10
"""The Laplace approximation dips where the effects' Hessian turns singular, so a start that fails may end below the
optimum. One that ends further below than this shows that the optimum is only local, and the fit has not converged."""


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
    marginal: bool

    @property
    def box(self) -> Box:
        return Box.around(self.priors, len(self.labels))

    def prior_penalty(self, position: Vector) -> float:
        """The part of the objective that comes from the priors of inputs that are not random effects."""
        own = zip(self.priors, position, self.random, strict=False)
        kernels = [FAMILIES[p.family].kernel(x, *np.array(p.arguments)) for p, x, random in own if not random]
        return float(np.sum(kernels))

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
        function = objectives(self._integrand(1.0) if self.marginal else self.model)
        points = [self._start(function, random) for _ in range(max(starts, 1))]
        if self.marginal and (starts or near is None):
            points = [self._settled(function, point, random) for point in points]
        if near is not None:
            borrowed = [near.get(label, own) for label, own in zip(self.labels, points[0], strict=True)]
            points = [np.clip(borrowed, *self.box), *points[:starts]]
        free = ~np.isin(np.arange(len(self.labels)), list(held))
        for point in points:
            point[list(held)] = list(held.values())
        box = Box(self.box.lower[free], self.box.upper[free])
        if self.marginal:
            modes = [self._marginal_mode(function, box, point, free) for point in points]
            best = min(modes, key=lambda mode: mode.objective + _SPURIOUS * (not mode.stationary))
            mode = best._replace(start_objectives=tuple(own.objective if own.stationary else np.inf for own in modes))
        else:
            mode = find_mode(_holding(function, points[0], free), box, [point[free] for point in points])
        position, spread = points[0].copy(), np.eye(len(free))[:, free]
        position[free] = mode.position
        return mode._replace(
            position=position, at_bound=spread @ mode.at_bound > 0, spread=spread @ mode.spread, flat=spread @ mode.flat
        )

    def _settled(self, function: Objectives, start: Vector, random: np.random.Generator) -> Vector:
        """A start that fits the data: the joint mode with each SD held low in its prior, where that mode is sound."""
        start, free = start.copy(), ~np.isin(np.arange(len(start)), self.sds)
        start[self.sds] = [self.priors[at].quantile(random.uniform(0.08, 0.25)) for at in self.sds]
        if free.any():
            box = Box(self.box.lower[free], self.box.upper[free])
            start[free] = find_mode(_holding(function, start, free), box, [start[free]], APPROXIMATE).position
        return start

    def _marginal_mode(self, function: Objectives, box: Box, start: Vector, free: np.ndarray) -> Mode:
        """The penalties and bounds of a process leave its density without its constant, which depends on the inputs.

        So the approximation without data is subtracted. For normal effects that is exactly 0, and is not computed.
        """
        random, indices = self.random[free], [o for c in self.model.colonies for o in c.observations.values()]
        constant = 0.5 * np.log(2 * np.pi) * sum(one.seen.sum() for one in indices if isinstance(one, Index))
        whole: Any = _holding(function, start, free)
        if not random.any():
            mode = find_mode(whole, box, [start[free]])
            return mode._replace(objective=mode.objective + constant)
        whole = Laplace(whole, random, start[free])
        processes = [process for colony in self.model.colonies for process in colony.processes if process.size]
        without = None
        if not all(isinstance(process, LogitNormal) for process in processes):
            without = Laplace(_holding(objectives(self._integrand(0.0)), start, free), random, start[free] * ~random)

        def marginal(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            (values, gradients), (lost, slopes) = whole(points), without(points) if without else (0, 0)
            return values - lost + constant, gradients - slopes

        inputs = Box(box.lower[~random], box.upper[~random])
        return whole.whole(find_mode(marginal, inputs, [start[free][~random]], APPROXIMATE))

    def _integrand(self, weight: float) -> "_Integrand":
        normal = np.zeros(len(self.labels))
        for colony, place in zip(self.model.colonies, self.model.places, strict=True):
            kinds = [isinstance(process, LogitNormal) for process in colony.processes for _ in range(process.size)]
            normal[list(place[colony.parameters.size :])] = kinds
        normal[: len(self.priors)] = (1 - weight) * self.random[: len(self.priors)]
        return _Integrand(self.model, weight, normal)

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
        raise SettingError(
            "survival.relationship",
            "the model is undefined wherever the priors put weight",
            "Check that mortality stays above 0, that reproduction stays between "
            "0 and 1, and that the data are possible",
        )


@pytree
class _Integrand:
    """Minus the log density of the coordinates, with the data and the inputs' priors given a weight of 1 or 0."""

    region: Region
    weight: float
    normal: Vector
    """1 for each standard normal coordinate that no other term counts."""

    def energy(self, position: Array) -> tuple[Scalar, Scalar]:
        total, region = 0.5 * jnp.sum(self.normal * position**2), self.region
        for colony, place, state in zip(region.colonies, region.places, region.states(position), strict=True):
            total += self.weight * sum(colony.misfits(picked(position, place), state).values())
            for process, own in zip(colony.processes, state.realised, strict=True):
                if not isinstance(process, LogitNormal):
                    total += sum(own.objective.values()) - own.log_jacobian
        return total, jnp.zeros(())


def _holding(function: Objectives, position: Vector, free: np.ndarray) -> Objectives:
    def reduced(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        whole = np.tile(position, (len(points), 1))
        whole[:, free] = points
        values, gradients = function(whole)
        return values, gradients[:, free]

    return function if free.all() else reduced
