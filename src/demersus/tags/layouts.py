"""The cells in which each rate applies, and the model that is made of them. There is a layout for each likelihood."""

import dataclasses
from typing import NamedTuple, Protocol

import numpy as np
from jaxtyping import Bool, Int

from demersus.errors import SettingError
from demersus.inputs.limits import check_limit
from demersus.inputs.tags.records import TagRecords
from demersus.tags.cjs import Cjs
from demersus.tags.hidden_markov import HiddenMarkov
from demersus.tags.histories import Histories, classes_of, summarise
from demersus.tags.linear import Linear, Multinomial
from demersus.tags.model import TagModel
from demersus.tags.releases import count_releases
from demersus.tags.states import States
from demersus.tags.variables import Cells

_ARRAYS_FOR_EACH_CLASS = 5


class Where(NamedTuple):
    """Where a rate applies."""

    applies: Bool[np.ndarray, "*cell"]
    cells: Cells
    """Those of `applies`, in order."""


class Layout(Protocol):
    def where(self, rate: str) -> Where: ...

    def model(self, rates: dict[str, Linear]) -> TagModel:
        """For maximum likelihood."""


def _intervals(records: TagRecords) -> np.ndarray:
    return np.append(np.diff(records.occasions), 1.0)


class YearlyTotals:
    """For the Cormack-Jolly-Seber model."""

    def __init__(self, records: TagRecords, classes: np.ndarray, examples: np.ndarray) -> None:
        check_limit(records.source, _ARRAYS_FOR_EACH_CLASS * len(examples) * records.seen.shape[1], "cells")
        self._records, self._examples = records, examples
        self._totals = summarise(Histories(records.seen, records.birds, records.removed), classes)

    def where(self, rate: str) -> Where:
        at_large = np.cumsum(self._totals.marked, axis=1)[:, :-1] > 0
        if rate == "survival":
            applies = np.pad(at_large, ((0, 0), (0, 1)))
        else:
            applies = np.pad(at_large, ((0, 0), (1, 0))) & self._records.watched[self._examples]
        classes, occasions = np.nonzero(applies)
        return Where(applies, Cells(self._examples[classes], occasions))

    def model(self, rates: dict[str, Linear]) -> TagModel:
        return Cjs(dict(rates), _intervals(self._records), c_hat=1.0, prior_weight=0.0, totals=self._totals)


class KindsOfRelease:
    """For the hidden Markov model."""

    def __init__(self, records: TagRecords, classes: np.ndarray, states: States) -> None:
        self._records, self._states = records, states
        self._releases = count_releases(records, classes, len(states.names))
        self._cohorts, _ = classes_of(classes[self._releases.example], self._releases.occasion)
        self._leaving, self._arriving = states.reachable(self._releases.starts())
        self._refuse_impossible_moves()

    def where(self, rate: str) -> Where:
        applies = self._leaving
        if rate == "resighting":
            watched = self._records.watched[self._releases.example].T
            applies = self._arriving & watched[:, :, None] & self._states.can_be_seen
        elif rate == "move":
            applies = self._leaving[..., None] & self._states.allowed & ~self._states.references
        occasion, release, state, *to = np.nonzero(applies)
        since_release = occasion - self._releases.occasion[release]
        just_seen = since_release == (1 if rate == "resighting" else 0)
        return Where(applies, Cells(self._releases.example[release], occasion, just_seen, state, *to))

    def model(self, rates: dict[str, Linear]) -> TagModel:
        """Releases are pooled if their classes differ only in what is past, such as the age at marking."""
        keys = [self._releases.occasion[:, None], self._releases.state[:, None]]
        for rate in rates.values():
            by_release = np.moveaxis(np.where(rate.applies, rate.rows, -1), 1, 0)
            keys.append(by_release.reshape(len(by_release), -1))
        _, kept, kinds = np.unique(np.hstack(keys), axis=0, return_index=True, return_inverse=True)
        releases = self._releases.pooled(kinds.ravel(), kept)
        interval, release = releases.steps()
        lengths = np.diff(self._records.occasions)[interval]
        step_kinds, examples, rates_by_kind = self._by_kind_of_step(rates, interval, kept[release], lengths)
        birds = releases.fates.side_by_side()[interval, release]
        steps, fates = np.nonzero(birds)
        return HiddenMarkov(
            rates_by_kind,
            _intervals(self._records),
            c_hat=1.0,
            prior_weight=0.0,
            released=releases.starts()[interval, release],
            kinds=step_kinds,
            lengths=lengths[examples],
            steps=steps,
            fates=fates,
            birds=birds[steps, fates],
        )

    def _by_kind_of_step(
        self, rates: dict[str, Linear], interval: np.ndarray, release: np.ndarray, lengths: np.ndarray
    ) -> tuple[Int[np.ndarray, " step"], Int[np.ndarray, " kind"], dict[str, Linear | Multinomial]]:
        """The kind of each step, a step of each kind, and the rates with their cells by kind."""
        rows = {
            name: self._rows_of_cohorts(rate)[interval + (name == "resighting"), self._cohorts[release]]
            for name, rate in rates.items()
        }
        kinds, examples = classes_of(lengths, *np.hstack([each.reshape(len(each), -1) for each in rows.values()]).T)
        by_kind = {
            name: dataclasses.replace(rate, rows=rows[name][examples].clip(0), applies=rows[name][examples] >= 0)
            for name, rate in rates.items()
        }
        if len(self._states.names) == 1:
            return kinds, examples, dict(by_kind)
        return kinds, examples, {**by_kind, "move": self._multinomial(by_kind.get("move"), len(examples))}

    def _rows_of_cohorts(self, rate: Linear) -> Int[np.ndarray, "occasion cohort ..."]:
        """-1 where the rate applies to none of a cohort: the birds of one class that were released together.

        Its releases differ only in the state that they start in, so their steps can be of the same kinds.
        """
        of_releases = np.where(rate.applies, rate.rows, -1)
        rows = np.full((len(of_releases), self._cohorts.max() + 1, *of_releases.shape[2:]), -1)
        for state in np.unique(self._releases.state):
            in_state = self._releases.state == state
            cohorts = self._cohorts[in_state]
            rows[:, cohorts] = np.maximum(rows[:, cohorts], of_releases[:, in_state])
        return rows

    def _multinomial(self, odds: Linear | None, kinds: int) -> Multinomial:
        """Without `odds`, every state has just one move."""
        count = len(self._states.names)
        cells = (kinds, count)
        rows = np.full((*cells, count), -1) if odds is None else np.where(odds.applies, odds.rows, -1)
        sources = np.broadcast_to(np.arange(count), cells)[..., None]
        by_cell = np.concatenate([sources, rows], axis=-1).reshape(-1, count + 1)
        distinct, choices = np.unique(by_cell, axis=0, return_inverse=True)
        source, odds_rows = distinct[:, 0], distinct[:, 1:]
        layout = (odds_rows.clip(0), odds_rows >= 0, self._states.references[source], choices.reshape(cells))
        if odds is None:
            return Multinomial(np.zeros((0, 0)), *layout)
        return Multinomial(odds.matrix, *layout, odds.effects, odds.is_identity)

    def _refuse_impossible_moves(self) -> None:
        seen = self._releases.fates.seen
        for interval, release, state in np.argwhere((seen > 0) & ~self._arriving[1:])[:1]:
            names, times = self._states.names, self._records.occasions
            raise SettingError(
                "no_moves",
                f"{seen[interval, release, state]:,.0f} birds were in '{names[self._releases.state[release]]}' at "
                f"{times[self._releases.occasion[release]]:g} and next in '{names[state]}' at {times[interval + 1]:g}, "
                "which the moves that are left do not allow",
                "Allow that move, or correct those histories",
            )
