"""Which state each code or label of a live bird stands for."""

import dataclasses
import math
import re
import shlex
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from demersus.errors import InputError, SettingError
from demersus.inputs.cells import fold
from demersus.inputs.spellings import alike
from demersus.inputs.table import Table
from demersus.inputs.tags.fate_words import plainly_not_seen
from demersus.inputs.tags.fates import fits_pattern
from demersus.inputs.tags.records import NONE, TagOptions, TagRecords, quoted

MOST_STATES = 30
FIRST_CODE = "first_code"
_MOST_SPELLINGS_LISTED = 3
_UNKNOWN = re.compile(
    r"\?+|(?:site |state )?(?:unk|unkn|unknown|not known|not recorded|unrecorded|unsure|uncertain|undetermined)\??"
)
_MOST_COUNTED = 100_000
_FEW_SIGHTINGS, _SMALL_SHARE = 10, 0.01
"""A state with less than both may be a slip."""


class Coded(NamedTuple):
    """The live sightings that are used, each with its code as the file writes it."""

    code: np.ndarray
    """For each sighting, the place of its code among `codes`."""
    codes: Sequence[str]
    """Some may belong to no sighting."""
    place: Callable[[int], str]
    """Locates a sighting by its position."""
    otherwise: str
    """What else can be done about a code that is in no state."""
    birds: np.ndarray | None = None
    """That each sighting stands for, if not one."""

    def counts(self) -> dict[str, int]:
        """The number of sightings of each code that has any."""
        numbers = np.bincount(self.code, self.birds, minlength=len(self.codes))
        return {code: math.ceil(number) for code, number in zip(self.codes, numbers, strict=True) if number}

    def place_of(self, code: str) -> str:
        return self.place(int(np.argmax(self.code == self.codes.index(code))))


def assign_states(coded: Coded, table: Table, options: TagOptions) -> tuple[np.ndarray | None, tuple[str, ...]]:
    """The state of each sighting, and the names of the states. Joint data with one code have neither."""
    counts = coded.counts()
    _refuse_non_states(coded, list(counts), options)
    if options.states:
        state_of = _by_setting(coded, list(counts), table, options)
        names = tuple(options.states)
    else:
        state_of = {code: code for code in counts}
        names = tuple(sorted(counts, key=_natural_order))
    if len(names) == 1 and options.data_type == "joint" and not options.states and not options.names_state_column:
        return None, ()
    _check_number(coded, names, options)
    _caution_on_spellings(table, counts, state_of)
    if not options.states:
        _caution_on_stray_codes(table, coded, counts)
    numbers = np.array([names.index(state_of[code]) if code in counts else NONE for code in coded.codes])
    return numbers[coded.code], names


def with_named_states(records: TagRecords, options: TagOptions) -> TagRecords:
    """For histories in which each code is still a state of its own."""
    if records.states is None:
        return records
    history, occasion = np.nonzero(records.seen)
    unit = "line" if records.layout == "MARK input" else "row"
    coded = Coded(
        records.states[history, occasion],
        records.state_names,
        lambda sighting: f"{records.source}, {unit} {records.traits.cells.index[history[sighting]]}",
        "correct the history",
        records.birds[history],
    )
    state, names = assign_states(coded, records.traits, options)
    if state is None:
        return dataclasses.replace(records, states=None, state_names=())
    states = np.full(records.seen.shape, NONE)
    states[history, occasion] = state
    traits = records.traits
    if options.states:
        at_marking = records.states[np.arange(len(states)), records.seen.argmax(axis=1)]
        traits = with_first_code(traits, np.array(records.state_names, dtype=object)[at_marking])
    return dataclasses.replace(records, states=states, state_names=names, traits=traits)


def with_first_code(traits: Table, codes: np.ndarray) -> Table:
    """A code may say more than its state does, such as the age at marking. It is a label even if it is a number."""
    if traits.has(FIRST_CODE):
        raise InputError(traits.place(FIRST_CODE), "that name is kept for the code at marking", "Rename the column")
    position = len(traits.headers)
    cells = traits.cells.copy(deep=False)
    cells[position] = codes
    headers = (*traits.headers, FIRST_CODE)
    return dataclasses.replace(traits, headers=headers, cells=cells, factors=traits.factors | {position})


def _natural_order(code: str) -> list[str | int]:
    """Site 2 comes before site 10."""
    parts = re.split(r"([0-9]{1,18})", fold(code))
    return [int(part) if position % 2 else part for position, part in enumerate(parts)]


def _refuse_non_states(coded: Coded, codes: list[str], options: TagOptions) -> None:
    """A state is known, and of a bird seen alive. One that `states` names in full is taken to be so."""
    named = {fold(code) for patterns in options.states.values() for code in patterns}
    for code in codes:
        if plainly_not_seen(code) and fold(code) not in named:
            remedy = (
                "Findings of dead birds need the data_type joint (--data-type joint), and in a list of encounters the "
                "setting dead (--dead COLUMN=LABEL). If it is a state of live birds, name it in states (--state)"
            )
            raise InputError(coded.place_of(code), f"'{code}' is not the state of a live bird", remedy)
        if _UNKNOWN.fullmatch(fold(code)) and fold(code) not in named:
            remedy = (
                f"States must be known. Give it, or {coded.otherwise}. If it is a state of its own, name it in states "
                "(--state)"
            )
            raise InputError(coded.place_of(code), f"'{code}' says that the bird's state is not known", remedy)


def _by_setting(coded: Coded, codes: list[str], table: Table, options: TagOptions) -> dict[str, str]:
    state_of = {code: state for code in codes if (state := _state_of(code, options)) is not None}
    if unknown := [code for code in codes if code not in state_of]:
        cause = f"'{unknown[0][:60]}' is in no state"
        if len(unknown) > 1:
            cause += f", nor is {quoted(unknown[1:])}"
        example = shlex.quote(f"NAME={unknown[0][:60]}")
        remedy = f"Add it to one of the states (--state {example}), or {coded.otherwise}"
        raise InputError(coded.place_of(unknown[0]), cause, remedy)
    for state in options.states:
        if state not in state_of.values():
            remedy = f"Remove it, or correct its codes. The file has {quoted(sorted(codes, key=_natural_order), 12)}"
            raise SettingError("states", f"no bird is seen in the state '{state}'", remedy)
    patterns = [pattern for patterns in options.states.values() for pattern in patterns]
    idle = [pattern for pattern in patterns if not any(fits_pattern(code, pattern) for code in codes)]
    if idle and any("*" in pattern for pattern in patterns):
        table.caution(f"{table.source}: no bird has {quoted(idle)}. If that is misspelt, a * may have taken its birds.")
    return state_of


def _state_of(code: str, options: TagOptions) -> str | None:
    """The code as it is written decides, then the code in another case, and then the longest pattern that fits."""
    fitting = [
        ((pattern == code, "*" not in pattern, len(pattern)), state)
        for state, patterns in options.states.items()
        for pattern in patterns
        if fits_pattern(code, pattern)
    ]
    if not fitting:
        return None
    best = max(rank for rank, _ in fitting)
    states = list(dict.fromkeys(state for rank, state in fitting if rank == best))
    if len(states) > 1:
        raise SettingError("states", f"'{code}' is in both '{states[0]}' and '{states[1]}'", "Put it in one")
    return states[0]


def _check_number(coded: Coded, names: tuple[str, ...], options: TagOptions) -> None:
    if len(names) == 1:
        without = "leave out states and their column" if options.data_type == "joint" else "leave out data_type"
        cause = f"every live bird is in one state, '{names[0]}', so there are no moves to estimate"
        raise InputError(coded.place(0), cause, f"Give codes for two or more states, or {without}")
    if len(names) > MOST_STATES:
        cause = f"there are {len(names):,} states ({quoted(names)}), and the limit is {MOST_STATES}"
        raise InputError(coded.place(0), cause, "Gather the codes into fewer states (--state NAME=A,B)")


def _caution_on_stray_codes(table: Table, coded: Coded, counts: dict[str, int]) -> None:
    """Without the setting `states`, any slip of the hand makes a state."""
    most = min(_FEW_SIGHTINGS, _SMALL_SHARE * sum(counts.values()))
    strays = [code for code, count in counts.items() if count < most or code in ("O", "o")]
    for code in strays[:_MOST_SPELLINGS_LISTED]:
        doubt = "is a letter, not a zero" if code in ("O", "o") else f"is rare (sightings: {counts[code]:,})"
        table.caution(
            f"{coded.place_of(code)}: '{code}' {doubt}, and was read as a state. If it is a slip, correct it. If not, "
            "name the states (--state NAME=CODE)."
        )


def _caution_on_spellings(table: Table, counts: dict[str, int], state_of: dict[str, str]) -> None:
    codes = [code for code, count in counts.items() for _ in range(min(count, _MOST_COUNTED))]
    apart = [(first, second) for first, second in alike(codes) if state_of[first] != state_of[second]]
    for first, second in apart[:_MOST_SPELLINGS_LISTED]:
        table.caution(
            f"{table.source}: '{first}' and '{second}' are different states. If they are one, spell them alike, or "
            "put both in one of the states (--state NAME=A,B)."
        )
