"""Sizes beyond which input is refused. Each is far above real use."""

from demersus.errors import InputError

LIMITS = {
    "bytes": 500_000_000,
    "bytes when unpacked": 2_000_000_000,
    "bytes of settings": 1_000_000,
    "rows": 5_000_000,
    "columns": 5_000,
    "cells": 100_000_000,
    "years": 1_000,
    "occasions": 500,
}


def check_limit(place: str, count: float, unit: str) -> None:
    """Refuse `count` of `unit` if that is over the limit."""
    if count > LIMITS[unit]:
        raise InputError(
            place,
            f"it has {count:,.0f} {unit} or more, and the limit is {LIMITS[unit]:,}",
            "Check that this is the right input, and keep only the part that the analysis needs",
        )
