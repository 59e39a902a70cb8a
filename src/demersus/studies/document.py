"""A study's TOML text, the changes laid over it, and where each setting came from."""

import copy
import dataclasses
import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeGuard

from demersus.errors import InputError
from demersus.inputs.files import decode, read_bytes

_SECTION_HEADING = re.compile(r"\s*\[([^\[\]]+)\]\s*(?:#|$)")
_KEY_OF_LINE = re.compile(r"\s*([^=#\[]+)=")
_DOTTED_KEY = re.compile(r"[^.\s]+(\.[^.\s]+)*")
_KEYS_THAT_TAKE_THE_WORD_NONE = ("projection.noise",)
"""Format 1 lets these be set to `none` without quotes, which would remove any other key."""


class Change(NamedTuple):
    """A new value for a dotted key. None removes the key."""

    key: str
    value: Any
    origin: str


@dataclasses.dataclass(frozen=True)
class Document:
    """Settings that have not been validated yet."""

    source: str
    text: str
    data: dict[str, Any]
    notes: tuple[str, ...] = ()
    """What was assumed in reading the file."""
    places: Mapping[str, str] = dataclasses.field(default_factory=dict)
    """What messages call each dotted key, where the settings came from options and not from a file."""
    changes: tuple[Change, ...] = ()

    def changed(self, changes: Iterable[Change]) -> Self:
        """A copy in which each value replaces the whole of what its key held."""
        changes = tuple(changes)
        data = copy.deepcopy(self.data)
        for change in changes:
            _apply(change, data)
        return dataclasses.replace(self, data=data, changes=self.changes + changes)

    def has(self, key: str) -> bool:
        section: Any = self.data
        for name in key.split("."):
            if not isinstance(section, dict) or name not in section:
                return False
            section = section[name]
        return True

    def locate(self, key: str) -> str:
        """The place of a dotted key, for a message: the change that set it, or its file and line."""
        for setting, place in self.places.items():
            if _within(key, setting):
                return place
        for change in reversed(self.changes):
            if _within(key, change.key):
                return f"{change.origin} {key}"
        lines = _line_numbers(self.text)
        if not any(_within(written, key) for written in lines):
            for change in reversed(self.changes):
                if _within(change.key, key):
                    return f"{change.origin} {change.key}"
        line = _nearest_line(key, lines)
        return f"{self.source}, {key}" if line is None else f"{self.source}, line {line}, {key}"


def _apply(change: Change, data: dict[str, Any]) -> None:
    place = f"{change.origin} {change.key}"
    *parents, last = change.key.split(".")
    section = data
    for depth, name in enumerate(parents, 1):
        section = section.setdefault(name, {})
        if not isinstance(section, dict):
            parent = ".".join(parents[:depth])
            raise InputError(place, f"{parent} is a single value", f"Set {parent} itself")
    if change.value is not None:
        section[last] = copy.deepcopy(change.value)
    elif section.pop(last, None) is None:
        remedy = "Check its spelling. If you mean the word, give it in quotes: 'KEY=\"none\"'"
        raise InputError(place, "there is no such setting to remove", remedy)


def read_document(path: Path) -> Document:
    """Parse a study file, in any encoding and with any line ends."""
    notes: list[str] = []
    text = decode(read_bytes(path, "bytes of settings"), path.name, notes)
    try:
        return Document(path.name, text, tomllib.loads(text), tuple(notes))
    except (ValueError, RecursionError) as error:
        located = re.fullmatch(r"(.*) \(at (.*)\)", str(error), re.DOTALL)
        cause, where = located.groups() if located else ("its values are nested too deeply or too long", "")
        raise InputError(
            f"{path.name}, {where}".rstrip(", "),
            f"this is not valid TOML ({cause})",
            "Write each key once, text in straight quotes, decimals with a point, and paths with forward slashes",
        ) from None


def merged(under: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    """Sections are merged key by key, unless the one on top names another form or type."""
    both = dict(under)
    for key, value in over.items():
        below = under.get(key)
        both[key] = merged(below, value) if _are_alike_sections(below, value) else value
    return both


def _are_alike_sections(under: Any, over: Any) -> TypeGuard[dict[str, Any]]:
    if not (isinstance(under, dict) and isinstance(over, dict)):
        return False
    return all(under[key] == over[key] for key in ("form", "type") if key in under and key in over)


def parse_changes(assignments: Mapping[str, Any] | Iterable[str], origin: str) -> list[Change]:
    """From `key = value` lines or a mapping. A value is TOML, other bare words are text, and `none` removes the key."""
    if isinstance(assignments, Mapping):
        return [Change(key, native(value), origin) for key, value in assignments.items()]
    if isinstance(assignments, str):
        assignments = [assignments]
    return [_parse_change(assignment, origin) for assignment in assignments]


def _parse_change(assignment: str, origin: str) -> Change:
    key, equals, text = (part.strip() for part in assignment.partition("="))
    if not (equals and text and _DOTTED_KEY.fullmatch(key)):
        raise InputError(f"{origin} {assignment}", "this is not key=value", "Write posterior.draws=4000 or the like")
    key = _unquoted(key)
    if text == "none" and not key.endswith(_KEYS_THAT_TAKE_THE_WORD_NONE):
        return Change(key, None, origin)
    try:
        return Change(key, tomllib.loads(f"value = {text}")["value"], origin)
    except (ValueError, RecursionError):
        return Change(key, text, origin)


def native(value: Any) -> Any:
    """NumPy numbers, tuples and paths as TOML would give them."""
    if isinstance(value, Mapping):
        return {key: native(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [native(inner) for inner in value]
    if isinstance(value, Path):
        return str(value)
    return value.tolist() if hasattr(value, "tolist") else value


def _within(key: str, section: str) -> bool:
    return f"{key}.".startswith(f"{section}.")


def _line_numbers(text: str) -> dict[str, int]:
    """The line of each section and key, by its dotted name."""
    lines: dict[str, int] = {}
    section = ""
    for number, line in enumerate(text.split("\n"), 1):
        if heading := _SECTION_HEADING.match(line):
            section = _unquoted(heading[1])
            lines.setdefault(section, number)
        elif assignment := _KEY_OF_LINE.match(line):
            key = _unquoted(assignment[1])
            lines.setdefault(f"{section}.{key}" if section else key, number)
    return lines


def _unquoted(dotted_key: str) -> str:
    return ".".join(part.strip(" \t\"'") for part in dotted_key.split("."))


def _nearest_line(key: str, lines: dict[str, int]) -> int | None:
    """The key's line, or else that of the first key inside it, or else that of the innermost section around it."""
    if key in lines:
        return lines[key]
    inside = [written for written in lines if _within(written, key)]
    around = [written for written in lines if _within(key, written)]
    nearest = inside[0] if inside else max(around, key=len, default="")
    return lines[nearest] if nearest else None
