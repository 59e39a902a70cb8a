"""What the optimiser and the sampler need to know of a model."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Scalar

from demersus.inference.priors import Prior

Vector = Float[np.ndarray, " coordinate"]
Objectives = Callable[[Float[np.ndarray, "point coordinate"]], tuple[np.ndarray, np.ndarray]]
"""Gives the value and the gradient at each point."""
_MOST_POINTS, _MOST_NUMBERS = 64, 16_384
"""In one call of the compiled gradient, which copies them all however few are wanted."""


class Model(Protocol):
    """A pytree whose numbers are data and whose method is pure."""

    def energy(self, position: Float[Array, " coordinate"]) -> tuple[Scalar, Scalar]:
        """The objective, and an adjustment: the posterior density is proportional to exp(adjustment - objective).

        The adjustment holds the log Jacobian of any change of variables that the model makes within itself. The mode
        minimises the objective alone, so it does not depend on the coordinates.
        """


class Box(NamedTuple):
    """Bounds on each coordinate, which may be infinite."""

    lower: Vector
    upper: Vector

    @classmethod
    def unbounded(cls, size: int) -> "Box":
        return cls(np.full(size, -np.inf), np.full(size, np.inf))

    @classmethod
    def around(cls, priors: Sequence[Prior], size: int) -> "Box":
        """The priors' bounds on the leading coordinates, and none on the rest."""
        free = [np.inf] * (size - len(priors))
        return cls(np.array([p.lower for p in priors] + [-x for x in free]), np.array([p.upper for p in priors] + free))

    def kept(self, keep: np.ndarray) -> "Box":
        """The bounds of some of the coordinates."""
        return Box(self.lower[keep], self.upper[keep])


def constrain(free: Float[Array, "... coordinate"], box: Box) -> tuple[Float[Array, "... coordinate"], Array]:
    """Map unbounded coordinates into the box. Returns the position and the log Jacobian."""
    has_lower, has_upper = jnp.isfinite(box.lower), jnp.isfinite(box.upper)
    both, one = has_lower & has_upper, has_lower ^ has_upper
    anchor = jnp.where(has_lower, box.lower, jnp.where(has_upper, box.upper, 0.0))
    width = jnp.where(both, box.upper - box.lower, jnp.where(has_lower, 1.0, -1.0))
    grown = jnp.exp(jnp.where(both | one, jnp.minimum(free, 300.0), 0.0))
    shrink = jnp.where(both, 1 + grown, 1.0)
    position = jnp.where(both | one, anchor + width * grown / shrink, free)
    log_slope = jnp.where(both | one, free, 0.0) - 2 * jnp.log(shrink)
    return position, log_slope.sum(-1)


def unconstrain(position: Vector, box: Box) -> Vector:
    """The inverse of `constrain`, for a position strictly inside the box."""
    has_lower, has_upper = np.isfinite(box.lower), np.isfinite(box.upper)
    above = np.log(np.where(has_lower, position - box.lower, 1.0))
    below = np.log(np.where(has_upper, box.upper - position, 1.0))
    return np.where(has_lower, above - below, np.where(has_upper, below, position))


def objectives(model: Model) -> Objectives:
    """The objective and its exact gradient at any number of points, compiled once for each structure of model."""
    leaves, structure = jax.tree.flatten(jax.device_put(model))

    def evaluate(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        size = points.shape[1]
        results, at_once = np.empty((len(points), size + 1)), int(np.clip(_MOST_NUMBERS // size, 1, _MOST_POINTS))
        for start in range(0, len(points), at_once):
            batch, count = np.zeros((at_once, size)), min(at_once, len(points) - start)
            batch[:count] = points[start : start + count]
            results[start : start + count] = np.asarray(_evaluate(structure, leaves, batch, count))[:count]
        return results[:, 0], results[:, 1:]

    return evaluate


def taped_objectives(model: Model, size: int) -> Objectives:
    """As `objectives`, for a model that is large or is wanted at thousands of points. Each set of data takes a tape."""
    from demersus.inference.tape.recording import NotRecordable, with_gradient  # Numba is slow to load.

    try:
        program = with_gradient(_objective, model, size)
    except NotRecordable:
        return objectives(model)

    def evaluate(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        results = program(points)
        return results[:, 0], results[:, 1:]

    return evaluate


def _objective(model: Model, position: Array) -> Scalar:
    return model.energy(position)[0]


@functools.partial(jax.jit, static_argnums=0)
def _evaluate(structure: Any, leaves: list[Array], points: Array, count: int) -> Array:
    """A loop compiles to one kernel, which is several times faster even for a single point."""
    model = jax.tree.unflatten(structure, leaves)

    def one(index: int, results: Array) -> Array:
        value, gradient = jax.value_and_grad(lambda x: model.energy(x)[0])(points[index])
        return jax.lax.dynamic_update_index_in_dim(results, jnp.append(value, gradient), index, 0)

    return jax.lax.fori_loop(0, count, one, jnp.zeros((len(points), points.shape[1] + 1)))
