"""Posterior draws from BlackJAX's No-U-Turn sampler, a thread for each chain.

One compiled function advances a chain by a short stretch, for warm-up and sampling alike. Between stretches Python
reports progress and notices an interruption. `warmup.py` says why the warm-up is not all BlackJAX's.
"""

import functools
import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Array, Float

from demersus.inference.chain import LONGEST_STRETCH, Chain, Factor, advance_stretch, fresh_tuning
from demersus.inference.target import Box, Model, Vector, constrain, unconstrain
from demersus.inference.warmup import Trace, shrunk_to_diagonal, shrunk_to_previous, warm_up, window_lengths
from demersus.progress import Progress, silent

_FIRST_STEP_SIZE = 0.1
_WIDEST_SCATTER = 2
"""Chains start within this many scales of the given point."""
_MOST_HALVINGS = 20
_ABSURD_LOG_DENSITY = 1e12
"""A chain that starts so far out never comes back."""


class Draws(NamedTuple):
    """The draws after warm-up."""

    positions: Float[np.ndarray, "chain draw coordinate"]
    statistics: dict[str, np.ndarray]
    """By chain and draw, under ArviZ's names."""
    seconds: float
    """Wall time of warm-up and sampling, without compiling."""


def sample(
    model: Model,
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
    """Run chains from points scattered about `start`, by `scale` in the unbounded coordinates.

    A matrix is a square root of the posterior's covariance, roughly. Warm-up then refines it, which a posterior of
    hundreds of correlated coordinates needs: its first draws are too few to show that shape.
    The draws depend on the key alone, not on how many chains run at once.
    """
    if scale.ndim > 1:
        factor, estimate_metric = scale, shrunk_to_previous
    else:
        factor, estimate_metric = np.diag(scale), shrunk_to_diagonal
    new_chains = chains_at(unconstrain(start, box), factor, key, chains)
    sampler = Sampler(model, box, target_acceptance, new_chains[0], chains * (warmup + draws), progress)

    def run(chain: Chain) -> Trace:
        adapt = functools.partial(sampler.advance, adapting=True)
        chain = warm_up(sampler.scatter(chain), adapt, window_lengths(warmup), estimate_metric)
        _, trace = sampler.advance(chain, draws, adapting=False)
        return trace

    began = time.perf_counter()
    with ThreadPoolExecutor(min(chains, os.cpu_count() or 1)) as pool:
        try:
            traces = list(pool.map(run, new_chains))
        finally:
            sampler.stop()
    seconds = time.perf_counter() - began
    statistics = jax.tree.map(lambda *by_chain: np.stack(by_chain), *traces)
    positions, _ = jax.jit(constrain)(statistics.pop("unbounded"), box)
    return Draws(np.asarray(positions), statistics, seconds)


def chains_at(centre: Vector, factor: Factor, key: Array, count: int) -> list[Chain]:
    """Chains at one point of the unbounded coordinates, which differ only in their random numbers."""
    tuning = fresh_tuning(_FIRST_STEP_SIZE)
    return [Chain(0 * centre, centre, factor, tuning, chain_key) for chain_key in jax.random.split(key, count)]


class Sampler:
    """The sampler of one model, compiled for chains shaped like `example`. Several threads may use it at once."""

    def __init__(
        self, model: Model, box: Box, target_acceptance: float, example: Chain, total_steps: int, progress: Progress
    ) -> None:
        self._target = jax.device_put((model, box, np.float64(target_acceptance)))
        progress("Compiling the sampler", 0, 1)
        self._advance_stretch = advance_stretch.lower(example, 0, True, *self._target).compile()
        progress("Compiling the sampler", 1, 1)
        self._progress = progress
        self._total_steps = total_steps
        self._steps_done = 0
        self._counting = threading.Lock()
        self._stopped = threading.Event()

    def scatter(self, chain: Chain) -> Chain:
        """Move the chain to a random point where the model is defined, so that R-hat can show a failure to mix."""
        random = np.random.default_rng(np.asarray(jax.random.key_data(chain.key)))
        jitter = random.uniform(-_WIDEST_SCATTER, _WIDEST_SCATTER, len(chain.centre))
        for shrinkage in 0.5 ** np.arange(_MOST_HALVINGS):
            moved = chain._replace(whitened=shrinkage * jitter)
            _, trace = self._advance_stretch(moved, 0, True, *self._target)
            if abs(float(trace["lp"][0])) < _ABSURD_LOG_DENSITY:
                return moved
        return chain

    def advance(self, chain: Chain, steps: int, *, adapting: bool) -> tuple[Chain, Trace]:
        """Take any number of steps, and tune their size if `adapting`."""
        stretches = []
        for steps_taken in range(0, steps, LONGEST_STRETCH):
            if self._stopped.is_set():
                raise InterruptedError
            length = min(LONGEST_STRETCH, steps - steps_taken)
            chain, trace = self._advance_stretch(chain, length, adapting, *self._target)
            stretches.append({name: np.asarray(values)[:length] for name, values in trace.items()})
            self._report(length)
        return chain, jax.tree.map(lambda *by_stretch: np.concatenate(by_stretch), *stretches)

    def stop(self) -> None:
        """Have every chain give up at the end of its stretch."""
        self._stopped.set()

    def _report(self, more_steps: int) -> None:
        with self._counting:
            self._steps_done += more_steps
            self._progress("Sampling the posterior", self._steps_done, self._total_steps)
