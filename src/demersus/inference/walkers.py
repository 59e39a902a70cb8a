"""Posterior draws of a large model: Hamiltonian Monte Carlo on its tape, by several walkers that keep in step.

JAX takes minutes to compile BlackJAX's sampler for such a model, and a tape runs eight points for the price of three.
Walkers can share that run only if their paths have one length. So it is drawn at random, about the length that suits a
normal posterior (Neal 2011), in place of stopping at a U-turn. The walkers also share their warm-up.
"""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Array, Float, Scalar

from demersus.inference.chain import MAX_TREE_DEPTH, Factor
from demersus.inference.nuts import Draws
from demersus.inference.target import Box, Model, Vector, constrain, unconstrain
from demersus.inference.warmup import shrunk_to_previous, window_lengths
from demersus.progress import Progress, silent

ByWalker = Float[np.ndarray, "walker coordinate"]
Energies = Callable[[ByWalker], Float[np.ndarray, "walker value_and_gradient"]]
"""Minus the log density of unbounded coordinates, and then its gradient."""
_LEAST_WALKERS = 8
_PATH_LENGTHS = (0.15 * math.pi, 1.05 * math.pi)
"""In SDs of the posterior. Half a turn of a normal's orbit is pi."""
_LEAST_SHARE_OF_A_STEP = 0.5
"""Each walker's step is cut by a random share, so that none stays stuck where the posterior is narrow."""
_DIVERGENT_ERROR = 1000
_FIRST_STEP_SIZE = 0.05


def taped_energies(model: Model, box: Box) -> Energies:
    """Raises `NotRecordable` if no tape can hold the model."""
    from demersus.inference.tape.recording import with_gradient  # Numba is slow to load.

    return with_gradient(_energy, (model, box), len(box.lower))


def _energy(model_and_box: tuple[Model, Box], unbounded: Array) -> Scalar:
    model, box = model_and_box
    position, log_slope = constrain(unbounded, box)
    objective, adjustment = model.energy(position)
    return objective - adjustment - log_slope


class _Points(NamedTuple):
    unbounded: ByWalker
    energy: Float[np.ndarray, " walker"]
    gradient: ByWalker


class _Walkers:
    def __init__(self, energies: Energies, factor: Factor, random: np.random.Generator) -> None:
        self._energies, self._random = energies, random
        self.factor, self.step_size = factor, _FIRST_STEP_SIZE

    def _at(self, unbounded: ByWalker) -> _Points:
        results = self._energies(unbounded)
        return _Points(unbounded, results[:, 0], results[:, 1:])

    def scatter(self, centre: Vector, count: int) -> None:
        """To random points where the model is defined, so that R-hat can show a failure to mix."""
        jitter = self._random.standard_normal((count, len(centre))) @ self.factor.T
        for _ in range(30):
            self.points = self._at(centre + jitter)
            jitter[~np.isfinite(self.points.gradient).all(axis=1) | ~np.isfinite(self.points.energy)] /= 2

    def move(self) -> dict[str, np.ndarray]:
        """One path for each walker, which is kept or refused. Returns their statistics, under ArviZ's names."""
        start, count = self.points, len(self.points.energy)
        sizes = self.step_size * self._random.uniform(_LEAST_SHARE_OF_A_STEP, 1, count)
        usual_size = self.step_size * (1 + _LEAST_SHARE_OF_A_STEP) / 2
        steps = min(math.ceil(self._random.uniform(*_PATH_LENGTHS) / usual_size), 2**MAX_TREE_DEPTH - 1)
        momentum = self._random.standard_normal(start.unbounded.shape)
        before = start.energy + 0.5 * (momentum**2).sum(axis=1)
        with np.errstate(all="ignore"):
            end, momentum = self._leapfrog(momentum, sizes[:, None], steps)
            error = np.nan_to_num(end.energy + 0.5 * (momentum**2).sum(axis=1) - before, nan=np.inf, neginf=np.inf)
        chances = np.exp(-np.maximum(error, 0))
        is_kept = self._random.random(count) < chances
        self.points = _Points(*(np.where(is_kept, new.T, old.T).T for new, old in zip(end, start, strict=True)))
        return {
            "unbounded": self.points.unbounded,
            "lp": -self.points.energy,
            "energy": before + np.where(is_kept, error, 0),
            "acceptance_rate": chances,
            "step_size": sizes,
            "n_steps": np.full(count, steps),
            "diverging": error > _DIVERGENT_ERROR,
        }

    def _leapfrog(self, momentum: ByWalker, sizes: np.ndarray, steps: int) -> tuple[_Points, ByWalker]:
        """The momentum is of the whitened coordinates. Following the velocity instead spares a product at each step."""
        points, covariance = self.points, self.factor @ self.factor.T
        velocity, impulse, weight = momentum @ self.factor.T, np.zeros_like(momentum), 0.5
        for _ in range(steps):
            push = weight * sizes * points.gradient
            velocity, impulse, weight = velocity - push @ covariance, impulse + push, 1
            points = self._at(points.unbounded + sizes * velocity)
        return points, momentum - (impulse + 0.5 * sizes * points.gradient) @ self.factor


def sample_in_step(
    energies: Energies,
    box: Box,
    start: Vector,
    scale: Vector | Factor,
    key: Array,
    *,
    chains: int,
    warmup: int,
    draws: int,
    target_acceptance: float,
    progress: Progress = silent,
) -> Draws:
    """As `nuts.sample`. Each chain is the draws of a few walkers, end to end, and they share its steps between them."""
    in_a_chain = math.ceil(_LEAST_WALKERS / chains)
    warming, kept = math.ceil(warmup / in_a_chain), math.ceil(draws / in_a_chain)
    random = np.random.default_rng(np.asarray(jax.random.key_data(key)))
    walkers, began = _Walkers(energies, scale if scale.ndim > 1 else np.diag(scale), random), time.perf_counter()
    walkers.scatter(unconstrain(start, box), chains * in_a_chain)
    moves_made = iter(range(1, warming + kept + 1))

    def move() -> dict[str, np.ndarray]:
        progress("Sampling the posterior", next(moves_made), warming + kept)
        return walkers.move()

    windows = window_lengths(warming)
    for number, length in enumerate(windows):
        visited = _tune_step_size(walkers, move, length, target_acceptance)
        if 0 < number < len(windows) - 1:
            walkers.factor = shrunk_to_previous(np.concatenate(visited), walkers.factor)
    by_walker = jax.tree.map(lambda *by_move: np.stack(by_move, axis=1), *(move() for _ in range(kept)))
    by_chain = {name: values.reshape(chains, -1, *values.shape[2:])[:, :draws] for name, values in by_walker.items()}
    positions, _ = jax.jit(constrain)(by_chain.pop("unbounded"), box)
    return Draws(np.asarray(positions), by_chain, time.perf_counter() - began)


def _tune_step_size(
    walkers: _Walkers, move: Callable[[], dict[str, np.ndarray]], moves: int, target: float
) -> list[ByWalker]:
    """By ever smaller corrections, ending at their mean over the second half. Returns the points visited."""
    visited, log_sizes = [], [math.log(walkers.step_size)]
    for number in range(moves):
        statistics = move()
        visited.append(statistics["unbounded"])
        log_sizes.append(log_sizes[-1] + 2 * (statistics["acceptance_rate"].mean() - target) / math.sqrt(number + 4))
        walkers.step_size = math.exp(log_sizes[-1])
    walkers.step_size = math.exp(np.mean(log_sizes[moves // 2 :]))
    return visited
