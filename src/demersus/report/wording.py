"""Numbers and lists as a report writes them."""

import math
import re
from collections.abc import Iterable

import pandas as pd

from demersus.report.results import Estimate


def number(value: float, digits: int = 3) -> str:
    """To `digits` significant figures, but never rounding the whole part. Empty if there is no value."""
    if pd.isna(value):
        return ""
    if value == 0 or not 1e-4 <= abs(value) < 1e9:
        return f"{value:.{digits - 1}g}".replace("-", "−")
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
    return fixed(value, min(decimals, max(digits + 1, 4)))


def fixed(value: float, decimals: int) -> str:
    """With thousands separated and a true minus sign. Empty if there is no value."""
    return "" if pd.isna(value) else f"{round(value, decimals) + 0.0:,.{decimals}f}".replace("-", "−")


def with_interval(value: Estimate, digits: int = 3) -> str:
    """An estimate with its interval or, failing that, its standard error."""
    text = number(value.estimate, digits)
    if pd.notna(value.lower):
        return f"{text} ({number(value.lower, digits)} to {number(value.upper, digits)})"
    text = text or "undefined"
    return f"{text} (SE {number(value.se, 2)})" if pd.notna(value.se) else text


def birds(value: Estimate) -> str:
    """As `with_interval`, in whole birds. An interval that has no width is left out."""
    text = whole(value.estimate) or "undefined"
    if pd.notna(value.lower):
        return text + _between(whole(value.lower), whole(value.upper))
    return f"{text} (SE {whole(value.se)})" if value.se >= 1 else text


def whole(count: float) -> str:
    """One that has soared past all sense is cut short."""
    return number(count) if count >= 1e9 else fixed(count, 0)


def to_decimals(value: Estimate, decimals: int, unit: str = "") -> str:
    """An estimate with its interval, if that has any width."""
    if pd.isna(value.estimate):
        return "undefined"
    estimate, lower, upper = (fixed(one, decimals) + unit for one in (value.estimate, value.lower, value.upper))
    return estimate + _between(lower, upper)


def _between(lower: str, upper: str) -> str:
    return "" if lower == upper else f" ({lower} to {upper})"


def percent_change(ratio: Estimate, falling: bool = False) -> str:
    """How far a ratio is above 1 or, if `falling`, below it. The smaller the change, the more decimals it has."""
    sign = -100 if falling else 100
    change, *limits = (sign * (one - 1) for one in (ratio.estimate, ratio.lower, ratio.upper))
    lower, upper = sorted(limits)
    decimals = 0 if abs(change) >= 9.95 else 1 if abs(change) >= 0.995 else 2
    if lower < upper and fixed(lower, decimals) == fixed(upper, decimals):
        decimals += 1
    return to_decimals(Estimate(change, lower=lower, upper=upper), decimals, "%")


def chance(probability: float) -> str:
    """A simulated probability, which is never shown as certain."""
    if pd.isna(probability):
        return "undefined"
    if probability < 0.01:
        return "under 1%"
    if probability > 0.99:
        return "over 99%"
    return f"{probability:.0%}"


def in_year(year: int) -> str:
    """Words that can follow "in". A study may count its years from 1."""
    return str(year) if year >= 1000 else f"year {year}"


def p_value(value: float, signed: bool = False) -> str:
    """With `signed`, it can follow the letter p."""
    if value < 0.001:
        return "< 0.001"
    digits = fixed(value, 3 if value < 0.1 else 2)
    return f"= {digits}" if signed else digits


def percent(share: float) -> str:
    return f"{100 * share:.4g}%"


def listed(items: Iterable[str]) -> str:
    """a, b and c."""
    *rest, last = list(items) or [""]
    return f"{', '.join(rest)} and {last}" if rest else last


def joined(*texts: str) -> str:
    """Words or sentences one after another, without those that are empty."""
    return " ".join(text for text in texts if text)


def words(name: str) -> str:
    """A result's name as a label."""
    return name[:1].upper() + re.sub(r"(?<=\d{4})_(?=\d{4})", "–", name[1:]).replace("_", " ")


def in_sentence(label: str) -> str:
    """A label without its opening capital."""
    return label[:1].lower() + label[1:] if label[1:2].islower() else label
