"""What a run is asked to do, and what it gathers on the way."""

import contextlib
import dataclasses
import time
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from demersus.inference.batches import Batches
from demersus.power.rates import wilson
from demersus.progress import Progress
from demersus.report.findings import COLUMNS


class Request(NamedTuple):
    """How to run a study."""

    asked: tuple[str, ...]
    """The analyses that the user asked for."""
    needed: tuple[str, ...]
    """Those, and any that must run with them."""
    seed: int
    quick: bool
    progress: Progress
    batches: Batches

    def amount(self, full: int, quick: int) -> int:
        """How much of something to do: `full`, but in a quick run no more than `quick`."""
        return min(full, quick) if self.quick else full


class Summary(NamedTuple):
    """An estimate and its uncertainty, each a number or an array."""

    estimate: Any
    se: Any = np.nan
    lower: Any = np.nan
    upper: Any = np.nan


def part(summary: Summary, index: Any) -> Summary:
    """Index each array of a summary."""
    return Summary(*(field[index] if np.ndim(field) else field for field in summary))


def summarise_draws(draws: np.ndarray, interval: float) -> Summary:
    """The median, the standard deviation and the equal-tailed interval along the first axis."""
    with np.errstate(invalid="ignore", over="ignore"):
        lower, median, upper = np.quantile(draws, [(1 - interval) / 2, 0.5, (1 + interval) / 2], axis=0)
        return Summary(median, draws.std(axis=0, ddof=1), lower, upper)


def ratios(birds: np.ndarray, usual_birds: np.ndarray) -> np.ndarray:
    """NaN where there are no birds to set them against."""
    return birds / np.where(usual_birds > 0, usual_birds, np.nan)


def summarise_defined(draws: np.ndarray, interval: float) -> Summary:
    """As `summarise_draws`, where NaN counts for nothing."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # It says that a column is all NaN.
        lower, median, upper = np.nanquantile(draws, [(1 - interval) / 2, 0.5, (1 + interval) / 2], axis=0)
        return Summary(median, np.nanstd(draws, axis=0, ddof=1), lower, upper)


def summarise_share(successes: np.ndarray, interval: float = 0.95) -> Summary:
    """A share along the first axis, with its Monte Carlo error and Wilson's interval. NaN counts for nothing."""
    count = np.sum(~np.isnan(successes), axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        return Summary(*wilson(np.nansum(successes, axis=0) / count, count, interval))


@dataclasses.dataclass
class Outcome:
    """Each analysis adds to this, and the runner makes a `Result` of it."""

    rows: list[tuple[Any, ...]] = dataclasses.field(default_factory=list)
    tables: dict[str, pd.DataFrame] = dataclasses.field(default_factory=dict)
    facts: dict[str, Any] = dataclasses.field(default_factory=dict)
    """Entries of run.json."""
    failures: list[str] = dataclasses.field(default_factory=list)
    """Fits that did not converge. Each puts every analysis in doubt, unless it was added while `judging`."""
    warnings: list[str] = dataclasses.field(default_factory=list)
    timings: dict[str, float] = dataclasses.field(default_factory=dict)
    posterior: Any = None
    _judged_in: dict[str, str] = dataclasses.field(default_factory=dict)
    """The analysis that each failure belongs to, if it does not condemn them all."""
    _condemned: set[str] = dataclasses.field(default_factory=set)
    """Analyses, or values of results.csv's column `analysis`, that `fail` has named."""
    _basis: dict[str, tuple[str, ...]] = dataclasses.field(default_factory=dict)
    """For each value of results.csv's column `analysis`, the analyses that its rows rest on."""

    def add(
        self,
        analysis: str,
        scenario: str,
        quantity: str,
        summary: Summary,
        years: Any = None,
        colony: str = "",
    ) -> None:
        """Add a row or, if `years` is a sequence, one for each year that has an estimate."""
        by_year = np.ndim(years) > 0
        columns = np.broadcast_arrays(np.atleast_1d(np.array(years, dtype=object)), *summary)
        for year, *numbers in zip(*columns, strict=True):
            if not (by_year and np.isnan(numbers[0])):
                self.rows.append((analysis, scenario, quantity, colony, year, *map(float, numbers)))

    def warn(self, *cautions: str) -> None:
        """Add each, unless it has been given already."""
        for text in cautions:
            if text not in self.warnings:
                self.warnings.append(text)

    def fail(self, failure: str, analysis: str, *others: str) -> None:
        """Add a failure, unless it is there already, that condemns only these analyses and what rests on them."""
        if failure not in self.failures:
            self.failures.append(failure)
        self._judged_in[failure] = analysis
        self._condemned |= {analysis, *others}

    def append(self, name: str, rows: pd.DataFrame) -> None:
        """Add rows to a table."""
        self.tables[name] = pd.concat([self.tables.get(name), rows], ignore_index=True)

    def estimates(self) -> pd.DataFrame:
        return pd.DataFrame(self.rows, columns=list(COLUMNS)).astype(COLUMNS)

    @contextlib.contextmanager
    def judging(self, analysis: str) -> Iterator[None]:
        """Have the failures that are added meanwhile condemn only what rests on this analysis."""
        earlier = len(self.failures)
        yield
        self._judged_in |= dict.fromkeys(self.failures[earlier:], analysis)

    @contextlib.contextmanager
    def resting_on(self, *analyses: str) -> Iterator[None]:
        """Have results that first appear meanwhile be unsound if one of these analyses fails. An inner block wins."""
        earlier = len(self.rows)
        yield
        for name, *_ in self.rows[earlier:]:
            self._basis.setdefault(name, analyses)

    def unsound(self) -> list[str]:
        """The analyses of results.csv that rest on a fit that did not converge."""
        names = [name for name in dict.fromkeys(row[0] for row in self.rows) if name != "data"]
        if any(failure not in self._judged_in for failure in self.failures):
            return names
        failed = set(self._judged_in.values()) | self._condemned
        return [name for name in names if name in self._condemned or failed.intersection(self._basis.get(name, ()))]

    @contextlib.contextmanager
    def timing(self, step: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.timings[step] = round(self.timings.get(step, 0) + time.perf_counter() - start, 2)
