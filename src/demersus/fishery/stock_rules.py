"""Rules for any stock, which a study file can state. Each is a curve of the last survey, with limits on its TAC."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from demersus.fishery.tacs import Rule, Seen, Tac, tacs_from


class Offer(NamedTuple):
    tac: Any
    ceiling: Any
    """What even a limit on yearly falls may not take the TAC above."""


def closed(survey: Any, greatest: Any) -> Offer:
    return Offer(0 * survey, 0)


def sliding(survey: Any, greatest: Any, rate: float, cutoff: float = 0, full: float = 0) -> Offer:
    """The share that is caught rises in a line from 0 at the `cutoff`, to `rate` at `full` and above."""
    return Offer(rate * _rising(survey, cutoff, full) * survey, np.where(survey > cutoff, np.inf, 0))


def escapement(survey: Any, greatest: Any, escapement: float, rate: float = 1) -> Offer:
    """A share of all that is above a fixed amount."""
    surplus = np.maximum(survey - escapement, 0)
    return Offer(rate * surplus, surplus)


def reserve(survey: Any, greatest: Any, rate: float, reserve: float = 1 / 3) -> Offer:
    """A share of the stock, but none of what is kept for predators: a share of the greatest survey so far."""
    surplus = np.maximum(survey - reserve * greatest, 0)
    return Offer(rate * survey, surplus)


CURVES: dict[str, Callable[..., Offer]] = {
    "no-catch": closed,
    "sliding": sliding,
    "escapement": escapement,
    "reserve": reserve,
}


def _rising(value: Any, start: float, end: float) -> Any:
    """From 0 at the start to 1 at the end. It is a step at the start if the end is not after it."""
    return np.clip((value - start) / (end - start), 0, 1) if end > start else 1.0 * (value > start)


class StockRule(NamedTuple):
    curve: Callable[[Any, Any], Offer]
    cap: float = np.inf
    most_rise: float = np.inf
    most_fall: float = 1.0
    """These two are shares of the last TAC. A fishery that was closed may reopen at any TAC."""

    def tac(self, survey: Any, greatest: Any, last: Any) -> Any:
        tac, ceiling = self.curve(survey, greatest)
        limited = np.clip(tac, (1 - self.most_fall) * last, _highest_after(last, self.most_rise))
        return np.minimum(limited, np.minimum(ceiling, self.cap))


def _highest_after(last: Any, most_rise: float) -> Any:
    return np.where(last > 0, last, np.inf) * (1 + most_rise)


def by_stock(rules: Mapping[str, StockRule], seen: Seen) -> dict[str, Any]:
    return {
        name: rule.tac(seen.surveys[name], seen.greatest[name], seen.last_tacs[name]) for name, rule in rules.items()
    }


@dataclasses.dataclass(frozen=True)
class CutForBirds:
    """Any rule, with its TACs cut while the colonies' counts are low."""

    rule: Rule
    colonies: Sequence[str]
    stocks: Sequence[str]
    years: int
    """The last so many counts are averaged."""
    limit: float
    target: float
    floor: float
    """The share of each TAC that is left at the limit and below. It rises in a line to 1 at the target."""
    most_rises: Mapping[str, float] = dataclasses.field(default_factory=dict)
    """By stock, in place of the rule's own. Before the cut, such a limit would make each year's cut add to the last."""

    def __call__(self, seen: Seen) -> dict[str, Tac]:
        birds = sum(seen.counts[colony][-self.years :].mean(axis=0) for colony in self.colonies)
        left = self.floor + (1 - self.floor) * _rising(birds, self.limit, self.target)
        tacs = tacs_from(self.rule, seen)
        tacs |= {name: Tac(*(left * season for season in tacs[name])) for name in self.stocks}
        for name, most_rise in self.most_rises.items():
            highest = _highest_after(seen.last_tacs[name], most_rise)
            tacs[name] = tacs[name]._replace(normal=np.minimum(tacs[name].normal, highest))
        return tacs
