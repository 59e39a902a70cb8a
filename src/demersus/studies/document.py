"""A study's TOML text, the changes laid over it, and where each setting came from."""

import copy
import dataclasses
import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self

from demersus.errors import InputError
from demersus.inputs.files import decode, read_bytes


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
        data, changes = copy.deepcopy(self.data), tuple(changes)
        for key, value, origin in changes:
            *parents, last = key.split(".")
            section = data
            for depth, name in enumerate(parents, 1):
                section = section.setdefault(name, {})
                if not isinstance(section, dict):
                    whole = ".".join(parents[:depth])
                    raise InputError(f"{origin} {key}", f"{whole} is a single value", f"Set {whole} itself")
            if value is not None:
                section[last] = copy.deepcopy(value)
            elif section.pop(last, None) is None:
                remedy = "Check its spelling. If you mean the word, give it in quotes: 'KEY=\"none\"'"
                raise InputError(f"{origin} {key}", "there is no such setting to remove", remedy)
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
        for known, place in self.places.items():
            if _within(key, known):
                return place
        for change in reversed(self.changes):
            if _within(key, change.key):
                return f"{change.origin} {key}"
        lines = _lines(self.text)
        if not any(_within(known, key) for known in lines):
            for change in reversed(self.changes):
                if _within(change.key, key):
                    return f"{change.origin} {change.key}"
        enclosing = [known for known in lines if _within(key, known)]
        inner = [known for known in lines if _within(known, key)]
        nearest = inner[0] if inner and key not in lines else max(enclosing, key=len, default=None)
        return f"{self.source}, " + (f"line {lines[nearest]}, " if nearest else "") + key


def read_document(path: Path) -> Document:
    """Parse a study file, in any encoding and with any line ends."""
    notes: list[str] = []
    text = decode(read_bytes(path, "bytes of settings"), path.name, notes)
    try:
        return Document(path.name, text, tomllib.loads(text), tuple(notes))
    except (ValueError, RecursionError) as error:
        found = re.fullmatch(r"(.*) \(at (.*)\)", str(error), re.DOTALL)
        cause, where = found.groups() if found else ("its values are nested too deeply or too long", "")
        raise InputError(
            f"{path.name}, {where}".rstrip(", "),
            f"this is not valid TOML ({cause})",
            "Write each key once, text in straight quotes, decimals with a point, and paths with forward slashes",
        ) from None


def merged(under: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    """Sections are merged key by key, unless the one on top names another form or type."""
    both = dict(under)
    for key, value in over.items():
        below = both.get(key)
        both[key] = value
        if isinstance(value, dict) and isinstance(below, dict):
            alike = all(value[name] == below[name] for name in {"form", "type"} & value.keys() & below.keys())
            both[key] = merged(below, value) if alike else value
    return both


def parse_changes(assignments: Mapping[str, Any] | Iterable[str], origin: str) -> list[Change]:
    """From `key = value` lines or a mapping. A value is TOML; other bare words are text.

    `none` removes the key, except `projection.noise`, the one setting that has it as a choice.
    """
    if isinstance(assignments, Mapping):
        return [Change(key, native(value), origin) for key, value in assignments.items()]
    changes = []
    for assignment in [assignments] if isinstance(assignments, str) else assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (equals and text and re.fullmatch(r"[^.\s]+(\.[^.\s]+)*", key)):
            raise InputError(f"{origin} {assignment}", "this is not key=value", "Write survival.sd=0.2 or the like")
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            value = None if text == "none" and not key.endswith("projection.noise") else text
        changes.append(Change(key, value, origin))
    return changes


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


def _lines(text: str) -> dict[str, int]:
    """The line of each section and key."""
    lines: dict[str, int] = {}
    section = ""
    for number, line in enumerate(text.split("\n"), 1):
        if found := re.match(r"\s*(?:\[([^\[\]]+)\]\s*(?:#|$)|([^=#\[]+)=)", line):
            name = ".".join(part.strip(" \t\"'") for part in (found[1] or found[2]).split("."))
            section = name if found[1] else section
            lines.setdefault(name if found[1] or not section else f"{section}.{name}", number)
    return lines
