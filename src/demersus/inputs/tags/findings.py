"""Histories with findings of dead birds: as live-dead pairs, or plain, with one code for each occasion."""

from typing import NamedTuple

import numpy as np

from demersus.errors import InputError
from demersus.inputs.tags.fate_words import speaks_of_death
from demersus.inputs.tags.records import NONE, TagOptions, quoted
from demersus.inputs.tags.sightings import Sightings, Written, last_true

_WHICH_FORM = (
    "Say which with history_form: --history-form pairs if each year has a digit for alive and one for found dead, or "
    "--history-form plain if it has one digit"
)
_ENOUGH_HISTORIES = 10
_NEARLY_ALL = 0.9


class _Fault(NamedTuple):
    rows: np.ndarray
    """Whether each history has it."""
    cause: str
    remedy: str


class Reading(NamedTuple):
    """One way to understand the histories, and what speaks against it."""

    sightings: Sightings
    faults: list[_Fault]
    meaning: str

    @property
    def faulty(self) -> np.ndarray:
        return np.any([fault.rows for fault in self.faults], axis=0)

    def refusal(self, written: Written, besides: str = "") -> InputError:
        fault = next(fault for fault in self.faults if fault.rows.any())
        count = fault.rows.sum()
        cause = f"read as live-dead pairs, {fault.cause}" if self.sightings.paired else fault.cause
        if count > 1:
            cause += f" (and {count - 1:,} more like it)"
        return InputError(written.place(int(fault.rows.argmax())), cause, fault.remedy + besides)


def read_findings(
    written: Written, options: TagOptions, notes: list[str], form: str | None, *, mark: bool
) -> Sightings:
    """Without a `form`, the one that fits every history. In a file for MARK, which has no other, pairs come first."""
    if form == "plain":
        reading = as_plain(written, options)
    elif form == "pairs":
        reading = as_pairs(written, options.data_type)
    else:
        reading = _by_pattern(written, options, mark)
    if reading.faulty.any():
        raise reading.refusal(written)
    _refuse_unsearched(written, reading.sightings, options)
    notes.append(f"{written.source}: {reading.meaning}.")
    if options.data_type == "recoveries":
        return reading.sightings._replace(watched=reading.sightings.seen, cells=None, codes=())
    return reading.sightings


def _by_pattern(written: Written, options: TagOptions, mark: bool) -> Reading:
    plain = as_plain(written, options)
    if written.cells.shape[1] % 2:
        return plain
    pairs = as_pairs(written, options.data_type)
    if options.data_type == "joint" and not (death_codes(written, options) or options.dead):
        if pairs.faulty.any():
            besides = (
                ". If these are not pairs, write D for each finding. If no bird is found dead, or none is resighted, "
                "give another data_type (--data-type)"
            )
            raise pairs.refusal(written, besides)
        return pairs
    if pairs.faulty.any():
        if not plain.faulty.any():
            _refuse_nearly_pairs(written, pairs, plain)
        return pairs if pairs.faulty.sum() < plain.faulty.sum() else plain
    if mark or plain.faulty.any():
        return pairs
    raise InputError(written.source, "every history reads both as live-dead pairs and as plain occasions", _WHICH_FORM)


def _refuse_nearly_pairs(written: Written, pairs: Reading, plain: Reading) -> None:
    """One slip in a file of pairs must not turn it into a study of twice the length."""
    distinct = np.unique(plain.sightings.kinds(), return_index=True)[1]
    if len(distinct) >= _ENOUGH_HISTORIES and (~pairs.faulty[distinct]).mean() >= _NEARLY_ALL:
        besides = ". Nearly all the histories are pairs; if that is chance, set history_form (--history-form plain)"
        raise pairs.refusal(written, besides)


def as_pairs(written: Written, data_type: str) -> Reading:
    """As in MARK: for each year, the code of the live bird and then a 1 if it was found dead before the next."""
    count, length = written.cells.shape
    if length % 2:
        cause = f"it has {length} digits, so it is not of live-dead pairs"
        raise InputError(written.place(0), cause, "Give two digits for each year, or write --history-form plain")
    cells = np.column_stack([written.cells[:, ::2], np.full(count, NONE)])
    watched = np.column_stack([written.watched[:, ::2], np.zeros(count, bool)])
    findings = written.cells[:, 1::2] != NONE
    other_code = _Fault(
        (findings & ~written.holds(["1"])[:, 1::2]).any(axis=1),
        "the second of a pair is not 0 or 1",
        "Write 1 there if the bird was found dead. Barker's resightings between occasions cannot be analysed",
    )
    sightings = Sightings(cells != NONE, watched, cells, written.codes, _first_or_none(findings), paired=True)
    meaning = f"the histories were read as {length // 2} live-dead pairs, and a last occasion ends the last interval"
    return Reading(sightings, [other_code, *_faults(written, sightings, findings, data_type)], meaning)


def as_plain(written: Written, options: TagOptions) -> Reading:
    """A finding stands at the occasion that ends the interval of the death."""
    codes = death_codes(written, options)
    dead = written.holds(codes)
    met = written.cells != NONE
    if options.data_type == "recoveries":
        ones = written.holds(["1"])
        dead |= ones & (np.cumsum(ones, axis=1) == 2) & ~dead.any(axis=1, keepdims=True)
        finding = "the entry after the marking"
    else:
        finding = quoted(codes) or "the last entry of a dead bird"
    sightings = Sightings(met & ~dead, written.watched, written.cells, written.codes, _first_or_none(dead[:, 1:]))
    remedy = "Enter its marking, or remove the row"
    if codes:
        remedy += (
            f". If {quoted(codes)} is a state of live birds, give the data_type multistate (--data-type multistate), "
            "or in joint data name it in states (--state NAME=CODE)"
        )
    unmarked = _Fault(dead[:, 0], "the bird is found dead before it is marked", remedy)
    faults = [unmarked, *_faults(written, sightings, dead[:, 1:], options.data_type)]
    return Reading(sightings, faults, f"{finding} was read as a bird found dead since the occasion before it")


def death_codes(written: Written, options: TagOptions) -> list[str]:
    """D or a word for death, or else a 2 that is not among states 1, 2, 3. A code that `states` names is none."""
    of_states = {code for codes in options.states.values() for code in codes}
    free = [code for code in written.codes if code not in of_states]
    deaths = [code for code in free if code in ("D", "d") or speaks_of_death(code)]
    numbers = {code for code in written.codes if code.isdigit()}
    if "2" in free and (options.data_type == "recoveries" or (not deaths and numbers <= {"1", "2"})):
        deaths.append("2")
    return deaths


def _first_or_none(findings: np.ndarray) -> np.ndarray:
    if not findings.size:
        return np.full(len(findings), NONE)
    return np.where(findings.any(axis=1), findings.argmax(axis=1), NONE)


def _faults(written: Written, sightings: Sightings, findings: np.ndarray, data_type: str) -> list[_Fault]:
    """`findings` has a column for each interval."""
    assert sightings.cells is not None
    seen = sightings.seen
    found_dead = _first_or_none(findings)
    found = found_dead != NONE
    correct = "Correct the history"
    if data_type == "joint" and not sightings.paired:
        correct += ". If D or 2 is a state of live birds, name it in states (--state NAME=CODE)"
    faults = [
        _Fault(
            ~seen.any(axis=1) | (found & (seen.argmax(axis=1) > found_dead)),
            "the bird is found dead before it is marked",
            "Enter its marking, or remove the row",
        ),
        _Fault(findings.sum(axis=1) > 1, "the bird is found dead twice", correct),
        _Fault(found & (last_true(seen) > found_dead), "the bird is seen after it was found dead", correct),
    ]
    if data_type != "recoveries":
        return faults
    other_type = (
        "If birds are also resighted alive, the data_type is joint (--data-type joint); if none is dead, it is live or "
        "multistate. Known fate data cannot be analysed"
    )
    marks = [code for code, text in enumerate(written.codes) if text == "1"]
    return [
        _Fault(
            (seen & ~np.isin(sightings.cells, marks)).any(axis=1), "a live bird has a code other than 1", other_type
        ),
        _Fault(seen.sum(axis=1) > 1, "the bird is met alive again, as no bird is in dead recoveries", other_type),
        *faults,
    ]


def _refuse_unsearched(written: Written, sightings: Sightings, options: TagOptions) -> None:
    """Records can say that live birds were not looked for, but not that dead ones were not."""
    marked = np.cumsum(sightings.seen, axis=1) > 0
    if sightings.paired:
        unsearched = ~written.watched[:, 1::2] & marked[:, :-1]
    elif options.data_type == "recoveries":
        unsearched = ~written.watched & marked
    else:
        return
    if unsearched.any():
        cause = "a dot or an empty column says that dead birds were not looked for, which cannot be allowed for"
        remedy = "Write 0, and give that year a reporting rate of its own"
        raise InputError(written.place(int(unsearched.any(axis=1).argmax())), cause, remedy)
