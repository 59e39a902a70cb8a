"""Asking a harvest rule, which may be a user's, for its total allowable catches (TACs)."""

import dataclasses
import functools
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

ByStock = Mapping[str, np.ndarray]
Counts = Mapping[str, Float[np.ndarray, "year trajectory"]]
"""By colony: its counts, with their errors, up to last year."""
SOUTH_AFRICAN = ("sardine", "anchovy")
"""A rule for just these two returns their TACs in this order, and perhaps a third for an additional anchovy season."""
_SHORT_NAMES = {"surveys": "{}", "recruits": "{}_recruits", "last_tacs": "last_{}_tac"}


class RuleError(ValueError):
    """A rule returned something other than TACs, or asked for what it cannot have."""


@dataclasses.dataclass(frozen=True)
class Seen:
    """What managers know when they set a year's TACs. Each array has a value for each trajectory.

    For a stock called sprat, `seen.sprat`, `seen.sprat_recruits` and `seen.last_sprat_tac` are short for its values.
    It also serves as a named tuple of the year and those values.
    """

    year: int
    surveys: ByStock
    """Of biomass, at the last census."""
    recruits: ByStock
    """This year's survey of them, worked back to the start of the year."""
    last_tacs: ByStock
    """Those of the normal season."""
    greatest: ByStock = dataclasses.field(default_factory=dict)
    """Of all surveys of biomass so far, real and simulated."""
    count_birds: Callable[[], Counts] | None = None

    @functools.cached_property
    def counts(self) -> Counts:
        """Only a rule that asks for them pays for following the birds year by year."""
        if self.count_birds is None:
            raise RuleError("it reads the birds' counts, which needs fishery.replicates = 1")
        return self.count_birds()

    def __getattr__(self, name: str) -> np.ndarray:
        for field, form in _SHORT_NAMES.items():
            for stock, values in self.__dict__.get(field, {}).items():
                if name == form.format(stock):
                    return np.asarray(values)
        raise AttributeError(f"a rule sees no '{name}'")

    @property
    def _fields(self) -> tuple[str, ...]:
        stocks = _in_order(list(self.surveys))
        return ("year", *(form.format(stock) for form in _SHORT_NAMES.values() for stock in stocks))

    def _asdict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._fields}

    def _replace(self, **changes: Any) -> "Seen":
        """By short names, or by those of its own fields."""
        for field, form in _SHORT_NAMES.items():
            by_stock = changes.get(field, getattr(self, field))
            changes[field] = {stock: changes.pop(form.format(stock), values) for stock, values in by_stock.items()}
        return dataclasses.replace(self, **changes)

    def __iter__(self) -> Iterator[Any]:
        return iter(self._asdict().values())

    def __len__(self) -> int:
        return len(self._fields)

    def __getitem__(self, place: int | slice) -> Any:
        return tuple(self)[place]


class Tac(NamedTuple):
    """By trajectory."""

    normal: np.ndarray
    additional: np.ndarray
    """For a season after the normal one."""


Rule = Callable[[Seen], Any]
"""It returns a TAC for each stock: by name, or in their order. One by name may be a `Tac`."""


def tacs_from(rule: Rule, seen: Seen) -> dict[str, Tac]:
    names, returned = list(seen.surveys), _call(rule, seen)
    if isinstance(returned, Mapping):
        by_name = returned
    elif isinstance(returned, tuple | list) or (len(names) > 1 and _is_array_by_stock(returned, seen)):
        by_name = _named(returned, names)
    else:
        by_name = _named([returned], names)
    if set(by_name) != set(names):
        raise _wrong_shape(names)
    trajectories = len(seen.surveys[names[0]])
    try:
        return {name: _checked(by_name[name], trajectories) for name in names}
    except RuleError:
        raise
    except (TypeError, ValueError):
        raise _wrong_shape(names) from None


def _is_array_by_stock(returned: Any, seen: Seen) -> bool:
    """One that has the shape of a survey is one stock's TAC, whatever its length."""
    return isinstance(returned, np.ndarray) and returned.shape not in ((), next(iter(seen.surveys.values())).shape)


def _in_order(names: list[str]) -> list[str]:
    return list(SOUTH_AFRICAN) if set(names) == set(SOUTH_AFRICAN) else names


def _named(tacs: Any, names: list[str]) -> dict[str, Any]:
    if set(names) == set(SOUTH_AFRICAN) and len(tacs) == 3:
        tacs = (tacs[0], Tac(*tacs[1:]))
    return dict(zip(_in_order(names), tacs, strict=True)) if len(tacs) == len(names) else {}


def _wrong_shape(names: list[str]) -> RuleError:
    wanted = "two or three TACs" if set(names) == set(SOUTH_AFRICAN) else f"a TAC for each of {', '.join(names)}"
    return RuleError(f"it did not return {wanted}, each a number or one for each trajectory")


def _call(rule: Rule, seen: Seen) -> Any:
    try:
        return rule(seen)
    except ValueError as error:
        if "truth value" not in str(error):
            raise
        raise RuleError("it uses if, min or max on arrays, which need numpy's where, minimum or maximum") from None


def _checked(tac: Any, trajectories: int) -> Tac:
    seasons = np.zeros((2, trajectories))
    seasons[0], seasons[1] = tac if isinstance(tac, Tac) else (tac, 0)
    if not (seasons.min() >= 0 and seasons.max() < np.inf):
        raise RuleError("it returned a TAC that is negative or not finite")
    return Tac(*seasons)
