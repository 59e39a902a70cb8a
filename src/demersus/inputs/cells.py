"""What the text of one cell may mean."""

import re
import unicodedata

MISSING = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "-", "--", "–", "—", "."})
_PLAIN = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2007": " ", "\u2212": "-", "\u2019": "'"})
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff"))
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)(\d*|[1-9]\d{{0,2}}(?P<gap>[{other} '])\d{{3}}((?P=gap)\d{{3}})*)"
        rf"([{mark}]\d*)?([eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_SEASON = re.compile(r"(\d{4}) ?[/_–-] ?(\d{4}|\d{2})", re.ASCII)


def tidy(text: str) -> str:
    """Without invisible characters and outer spaces."""
    return text.strip() if text.isascii() else text.translate(_INVISIBLE).strip()


def simplify(label: str) -> str:
    """The form in which names are compared: case, spaces, dots, dashes and underscores make no difference."""
    return re.sub(r"[\s_.-]+", "_", unicodedata.normalize("NFKC", tidy(label)).casefold()).strip("_")


def fold(label: str) -> str:
    """The form in which labels in cells are compared: case and the length of spaces make no difference."""
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split())


def is_missing(text: str) -> bool:
    """Whether the text stands for no value."""
    return text.casefold() in MISSING


def readings(text: str) -> dict[str, float]:
    """The number that the text is under each decimal mark that it allows. A percent sign is passed over."""
    text = text.translate(_PLAIN).removesuffix("%").strip()
    found = {}
    for mark, pattern in _NUMBER.items():
        if match := pattern.fullmatch(text):
            found[mark] = float((text.replace(match["gap"], "") if match["gap"] else text).replace(",", "."))
    return found


def as_year(text: str) -> int | None:
    """A year, or the first year of a season such as 1988/1989 or 1988/89."""
    if season := _SEASON.fullmatch(text):
        first = int(season[1])
        return first if str(first + 1).endswith(season[2]) else None
    years = [value for value in readings(text).values() if value.is_integer() and 0 < value < 10_000]
    return int(max(years)) if years and not text.endswith("%") else None
