"""A column for each year, whose cells hold the codes of states or of findings."""

import re

import numpy as np
import pandas as pd

from demersus.inputs.cells import fold
from demersus.inputs.table import Table
from demersus.inputs.tags.fate_words import means_absent, speaks_of_death
from demersus.inputs.tags.occasions import NOT_SEEN, SEEN
from demersus.inputs.tags.records import NONE, TagOptions
from demersus.inputs.tags.sightings import Written

_WHOLE_NUMBER = re.compile(r"([0-9]+)[.,]0+")
_NEVER_STATES = ("0", "false", "no")
"""Unlike N and F, which may be non-breeders and failed breeders."""


def read_labels(table: Table, names: list[str], options: TagOptions) -> tuple[Written, np.ndarray]:
    """Also a number for each cell: 1 where the bird was met, 0 where it was not, and NaN where the cell is empty."""
    text = np.column_stack([table.text(name).to_numpy() for name in names])
    position, labels = pd.factorize(text.ravel())
    position = position.reshape(text.shape)
    meanings = _meanings(_spelt_alike(table, list(labels), np.bincount(position.ravel())), options)
    codes = tuple(dict.fromkeys(code for code in meanings if code))
    number_of = {code: number for number, code in enumerate(codes)}
    cells = np.array([number_of.get(code, NONE) for code in meanings])[position]
    empty = (labels == "")[position]
    watched = np.broadcast_to(~empty.all(axis=0), cells.shape)
    written = Written(cells, codes, watched, table.source, lambda row: f"{table.source}, row {table.cells.index[row]}")
    return written, np.where(empty, np.nan, cells != NONE)


def _spelt_alike(table: Table, labels: list[str], counts: np.ndarray) -> list[str]:
    """Names that differ only in case or spacing take their commonest spelling. One letter keeps its case."""
    commonest: dict[str, str] = {}
    for position in np.argsort(-counts, kind="stable"):
        commonest.setdefault(fold(labels[position]), labels[position])
    spellings = [commonest[fold(label)] if len(label) > 1 else label for label in labels]
    if respelt := [pair for pair in zip(labels, spellings, strict=True) if pair[0] != pair[1]]:
        table.note(f"{table.source}: labels such as '{respelt[0][0]}' and '{respelt[0][1]}' were taken to be the same.")
    return spellings


def _meanings(labels: list[str], options: TagOptions) -> list[str]:
    """The code that each label stands for, which is empty for a bird that was not met."""
    codes = [match[1] if (match := _WHOLE_NUMBER.fullmatch(label)) else label for label in labels]
    if not options.states and _are_ticks(codes):
        codes = ["1" if fold(code) in SEEN else "0" if fold(code) in NOT_SEEN else code for code in codes]
    named = {fold(code) for patterns in options.states.values() for code in patterns} - {"0"}
    absent = {code for code in codes if fold(code) in _NEVER_STATES or means_absent(code)}
    return ["" if code in absent and fold(code) not in named else code for code in codes]


def _are_ticks(codes: list[str]) -> bool:
    """Whether live birds are only ticked, as by Y and N."""
    of_the_living = {fold(code) for code in codes if not speaks_of_death(code)} - {"", "2", "d"}
    ticks, blanks = of_the_living & set(SEEN), of_the_living & set(NOT_SEEN)
    return len(ticks) == 1 and len(blanks) <= 1 and of_the_living == ticks | blanks
