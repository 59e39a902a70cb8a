"""Structures of random intercepts, written as in `year/month + year:island`."""

import re

import numpy as np
import pandas as pd

from demersus.errors import suggest

Term = tuple[str, ...]
FACTORS = ("year", "island", "month", "closure", "nest", "nest_number")
"""A nest is one breeding attempt: its number within its island and year. nest_number is the number alone."""


class DesignError(ValueError):
    """Carries a cause and a remedy."""


def parse_structure(text: str) -> tuple[Term, ...]:
    """`a/b` is a + a:b. lme4's `(1|a/b)` and `none` are understood too."""
    terms: list[Term] = []
    plain = re.sub(r"\(\s*1\s*\|([^()]*)\)", r"\1", text.lower().strip().removeprefix("~"))
    if "|" in plain:
        raise DesignError(
            f"'{text}' has a random slope, and only random intercepts are fitted", "Write (1|year) or year"
        )
    for part in [] if plain.strip() == "none" else plain.split("+"):
        outer: set[str] = set()
        for level in part.split("/"):
            for name in (name.strip() for name in level.split(":")):
                if name not in FACTORS:
                    raise DesignError(f"'{name}' in '{text}' cannot be a random effect", suggest(name, FACTORS))
                outer.add(name)
            terms.append(("nest",) if "nest" in outer else tuple(name for name in FACTORS if name in outer))
    return tuple(dict.fromkeys(terms))


def written(terms: tuple[Term, ...]) -> str:
    return " + ".join(map(":".join, terms)) or "none"


def levels_of(chicks: pd.DataFrame, term: Term) -> np.ndarray:
    """The level of each row, counted from 0."""
    columns = ["year", "island", "nest_number"] if term == ("nest",) else list(term)
    for column in columns:
        if column not in chicks:
            name = column.removesuffix("_number")
            raise DesignError(
                f"the data have no column for the {name}", f"Name it (--column {name}=NAME), or drop the term"
            )
        if chicks[column].isna().any():
            cause = f"the {column.removesuffix('_number')} is missing in row {chicks[column].isna().idxmax()}"
            raise DesignError(cause, "Fill it in, or drop the term")
    return chicks.groupby(columns, sort=False).ngroup().to_numpy()


def treated_unit(chicks: pd.DataFrame) -> Term:
    """What a closure is applied to: an island in a year, or a part of that if closures are seasonal."""
    seasonal = (chicks.groupby(["year", "island"]).closure.nunique() > 1).any()
    return ("year", "island", "closure") if seasonal else ("year", "island")


def usual_structures(chicks: pd.DataFrame, survival: bool) -> tuple[list[str], str]:
    """The structures that someone could defend for these data, and the one with a term for each main level."""
    unit = ":".join(treated_unit(chicks))
    monthly, nested = (column in chicks and chicks[column].notna().all() for column in ("month", "nest_number"))
    nest = " + nest" * bool(nested)
    structures = ["nest" if nested else "none", f"year{nest}", f"year + {unit}{nest}"]
    if not monthly or survival:
        return structures, structures[-1]
    reference = f"year + year:month + {unit}{nest}"
    within = f"year + {unit} + year:island:month{nest}"
    return [structures[1], f"year:month{nest}", f"year/month{nest}", structures[2], reference, within], reference
