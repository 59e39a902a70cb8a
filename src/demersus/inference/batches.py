"""The one runner of replicates: in this process, in several, or on a Dask cluster.

Work is cut into chunks whose random numbers depend on the seed, the name of the work and the chunk's position alone,
so the results do not depend on where or in what order chunks run. Finished chunks are kept on disk until the run ends.
"""

import contextlib
import hashlib
import os
import shutil
import uuid
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
from threadpoolctl import threadpool_limits

from demersus.progress import Progress, silent

Arrays = dict[str, np.ndarray]
Job = Callable[[], Arrays]
Executor = Callable[[Sequence[Job]], Iterator[tuple[int, Arrays]]]
"""Yields the position and the result of each job, in any order."""


def in_process(jobs: Sequence[Job]) -> Iterator[tuple[int, Arrays]]:
    return ((at, job()) for at, job in enumerate(jobs))


class _Job:
    def __init__(self, function: Callable[..., Arrays], *arguments: Any) -> None:
        self.function, self.arguments = function, arguments

    def __call__(self) -> Arrays:
        with threadpool_limits(1, "blas"):  # The order of sums, and so the last digits, would depend on the threads.
            return {name: np.asarray(values) for name, values in self.function(*self.arguments).items()}


class Batches:
    """A context for one run. `folder` is for this study, seed and code alone; without one, nothing is kept."""

    def __init__(
        self, seed: int, progress: Progress = silent, executor: Executor = in_process, folder: Path | None = None
    ) -> None:
        self._seed, self._progress, self._executor, self._folder = seed, progress, executor, folder
        self.resumed = 0
        """The number of chunks that an interrupted run had finished."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *details: object) -> None:
        if failure is None and self._folder is not None:
            shutil.rmtree(self._folder, ignore_errors=True)

    def random(self, name: str, *position: int) -> np.random.Generator:
        """A stream of random numbers that is this name's own."""
        return np.random.default_rng([self._seed, zlib.crc32(name.encode()), *position])

    def replicates(
        self, step: str, function: Callable[..., Arrays], shared: Any, count: int, chunk: int, stream: str | None = None
    ) -> Arrays:
        """Join `function(shared, random, rows)` over ranges of at most `chunk` rows. Steps must differ in name.

        Steps with the same `stream` meet the same random numbers.
        """
        ranges = [range(start, min(start + chunk, count)) for start in range(0, count, chunk)]
        tasks = [(shared, self.random(stream or step, at), rows) for at, rows in enumerate(ranges)]
        parts = self.each(step, function, tasks, [len(rows) for rows in ranges])
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def each(
        self,
        step: str,
        function: Callable[..., Arrays],
        tasks: Sequence[tuple[Any, ...]],
        sizes: Sequence[int] | None = None,
    ) -> list[Arrays]:
        """`function(*task)` for each task, in order. `sizes` weigh the tasks in the progress."""
        sizes = sizes or [1] * len(tasks)
        results = {at: kept for at in range(len(tasks)) if (kept := self._load(step, at)) is not None}
        self.resumed += len(results)
        waiting, done = [at for at in range(len(tasks)) if at not in results], sum(sizes[at] for at in results)
        self._progress(step, done, sum(sizes))
        for position, result in self._executor([_Job(function, *tasks[at]) for at in waiting]):
            results[waiting[position]] = result
            self._save(step, waiting[position], result)
            done += sizes[waiting[position]]
            self._progress(step, done, sum(sizes))
        return [results[at] for at in range(len(tasks))]

    def _path(self, step: str, at: int) -> Path | None:
        return self._folder and self._folder / f"{hashlib.sha256(step.encode()).hexdigest()[:24]}-{at}.npz"

    def _load(self, step: str, at: int) -> Arrays | None:
        path = self._path(step, at)
        if path is None or not path.exists():
            return None
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as kept:
                return dict(kept)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return None

    def _save(self, step: str, at: int, result: Any) -> None:
        """A cache that cannot be written costs only the chance to resume."""
        if path := self._path(step, at):
            with contextlib.suppress(OSError):
                path.parent.mkdir(parents=True, exist_ok=True)
                partial = path.with_name(f"{os.getpid()}-{uuid.uuid4().hex}.npz")
                np.savez(partial, **result)
                partial.replace(path)
