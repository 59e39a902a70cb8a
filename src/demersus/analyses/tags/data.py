"""A study's tag file: its records, what was understood of them, and their goodness of fit."""

import math

import numpy as np
import pandas as pd

from demersus.analyses.tags.settings import TagFile
from demersus.errors import InputError, SettingError
from demersus.inputs.cells import fold, readings, simplify
from demersus.inputs.spellings import alike
from demersus.inputs.table import Table
from demersus.inputs.tags.read import read_tag_records
from demersus.inputs.tags.records import NONE, TagOptions, TagRecords, glance, named_columns, quoted
from demersus.studies.files import StudyFiles
from demersus.tags.goodness import overdispersion, spared_tests
from demersus.tags.histories import Histories, summarise
from demersus.tags.states import States

_MOST_SPELLINGS_LISTED = 3
_MOST_GROUPS_LISTED = 12
_SIGNIFICANCE = 0.05
_NEARLY = 0.95
"""A c-hat that is this share of its estimate allows for the poor fit."""
_LARGEST_USEFUL_C_HAT = 3


def read_records(files: StudyFiles, key: str, settings: TagFile) -> TagRecords:
    """The records of the section at the dotted `key`."""
    options = TagOptions(**{name: value for name, value in settings if name in TagOptions._fields})
    try:
        records = files.once(
            f"{key} {settings.file} {options}", lambda: read_tag_records(files.source(key, settings), options)
        )
    except SettingError as error:
        place = error.place if error.place.startswith(key) else f"{key}.{error.place}"
        raise SettingError(place, error.cause, error.remedy) from None
    files.show(records.columns or records.traits)
    if records.found_dead is None and not (records.seen.sum(axis=1) > 1).any():
        remedy = f"Check the filters and columns. {' '.join(records.notes)}".rstrip(". ")
        if settings.dead:
            remedy = f"To use the birds found dead, give the data_type recoveries (--data-type recoveries). {remedy}"
        raise InputError(records.source, "no bird is seen again, so survival cannot be estimated", remedy)
    unsampled = records.occasions[~records.watched.any(axis=0)]
    if records.found_dead is not None:  # The last occasion may only end the last interval of recovery.
        unsampled = unsampled[unsampled != records.occasions[-1]]
    if len(unsampled) and records.data_type != "recoveries":
        listed = ", ".join(f"{time:g}" for time in unsampled)
        files.note(f"{records.source}: no bird was looked for in {listed}, so resighting is 0 then.")
    return records


def check_labels(files: StudyFiles, records: TagRecords, settings: TagFile) -> None:
    """Once every column has its role: caution on a label under two spellings, and on species that are pooled."""
    whole_file = records.columns or records.traits
    for header in named_columns(whole_file):
        place = whole_file.place(header)
        roles = set(whole_file.roles.get(header, "").split("; "))
        if roles & {"covariate", "group"} and records.traits.has(header):
            _caution_on_spellings(files, place, _alike_levels(records.traits, header))
        if "chooses rows" in roles:
            _caution_on_spellings(files, place, _alike_but_filtered_apart(whole_file, header, settings))
        if simplify(header) == "species" and header not in whole_file.roles:
            species = sorted(set(glance(records.traits, header).map(fold)) - {""})
            if len(species) > 1:
                files.warn(
                    f"{place}: {quoted(species)} are pooled. Keep one with where (--where {header}=...), "
                    "or name the column in a formula."
                )


def _alike_levels(traits: Table, header: str) -> list[tuple[str, str]]:
    """A column of numbers has none."""
    labels = glance(traits, header).map(fold)
    if all(readings(label) for label in labels.unique() if label):
        return []
    return alike(labels[labels != ""])


def _alike_but_filtered_apart(table: Table, header: str, settings: TagFile) -> list[tuple[str, str]]:
    """Pairs of like labels, of which a filter keeps only one."""
    kept: set[str] = set()
    for column, wanted in (*settings.where.items(), *settings.marked.items()):
        if simplify(column) == simplify(header):
            kept.update(map(fold, wanted))
    labels = glance(table, header)
    folded = labels[labels != ""].map({label: fold(label) for label in labels.unique()})
    return [pair for pair in alike(folded) if len(kept.intersection(pair)) == 1]


def _caution_on_spellings(files: StudyFiles, place: str, pairs: list[tuple[str, str]]) -> None:
    for first, second in pairs[:_MOST_SPELLINGS_LISTED]:
        files.warn(f"{place}: '{first}' and '{second}' are kept apart. If they are one, spell them alike.")


def groups_of(records: TagRecords) -> np.ndarray:
    """The group of each history; empty text if the file has none."""
    traits = records.traits
    return traits.labels("group").to_numpy(object) if traits.has("group") else np.full(len(records.birds), "", object)


def sentences(records: TagRecords) -> list[str]:
    """The size and shape of the data."""
    lines = [_size_in_words(records)]
    if records.states is not None:
        encounters = [
            records.birds @ (records.states == state).sum(axis=1) for state in range(len(records.state_names))
        ]
        listed = ", ".join(
            f"{name} ({count:,.0f})" for name, count in zip(records.state_names, encounters, strict=True)
        )
        lines.append(f"The states, with their live encounters, are {listed}.")
    if records.found_dead is not None:
        lines.append(f"{records.birds[records.found_dead != NONE].sum():,.0f} birds were found dead.")
    intervals = np.diff(records.occasions)
    if len(set(intervals.round(9))) > 1:
        lines.append(f"The intervals between occasions are {', '.join(f'{gap:g}' for gap in intervals)}.")
    if records.whole and records.removed.any():
        lines.append(f"{records.birds[records.removed].sum():,.0f} birds were not released after their last encounter.")
    late = records.birds[records.seen.argmax(axis=1) == len(records.occasions) - 1].sum()
    if late:
        lines.append(f"{late:,.0f} birds were first seen on the last occasion, and say nothing of survival.")
    return lines


def sentences_on_moves(states: States) -> list[str]:
    """What the model adds to the file's states."""
    lines, names = [], np.array(states.names)
    if not states.can_be_seen.all():
        lines.append(f"A bird cannot be seen alive in the states {', '.join(names[~states.can_be_seen])}.")
    if not states.allowed.all():
        moves = ", ".join(f"{names[source]} to {names[target]}" for source, target in np.argwhere(~states.allowed))
        lines.append(f"These moves are fixed at zero: {moves}.")
    return lines


def _size_in_words(records: TagRecords) -> str:
    times = records.occasions
    unit = "birds" if records.whole else "releases"
    text = f"{records.source} was read as {records.layout}: "
    text += f"{records.birds.sum():,.0f} {unit} over {len(times)} occasions"
    if records.dated:
        text += f", {times[0]:g} to {times[-1]:g}"
    sizes = pd.Series(records.birds).groupby(groups_of(records), sort=False).sum()
    if 1 < len(sizes) <= _MOST_GROUPS_LISTED:
        text += ", in groups " + ", ".join(f"{name} ({size:,.0f})" for name, size in sizes.items())
    return text + "."


def by_occasion(records: TagRecords) -> pd.DataFrame:
    """Numbers of birds at each occasion."""
    totals = summarise(Histories(records.seen, records.birds, records.removed))
    columns = {
        "occasion": records.occasions,
        "marked": totals.marked,
        "resighted": totals.resighted,
        "released": totals.marked + totals.released,
        "seen_again": totals.marked_returning + totals.released_returning,
        "missed": totals.missed,
    }
    if not records.whole:
        del columns["marked"]
    if records.data_type == "recoveries":
        columns = {name: columns[name] for name in ("occasion", "marked", "released")}
    if records.found_dead is not None:
        found = records.found_dead != NONE
        columns["found_dead"] = np.bincount(records.found_dead[found], records.birds[found], len(records.occasions))
    return pd.DataFrame(columns)


def chosen_c_hat(
    files: StudyFiles,
    key: str,
    setting: float | str,
    tests: pd.DataFrame,
    transients: bool,
    trap_response: bool = False,
) -> float:
    """The c-hat to use, which is never below 1. Poor fit that it does not allow for gets a caution."""
    estimate, p_value = overdispersion(tests, transients, trap_response)
    basis = "the tests of goodness of fit"
    if spared := spared_tests(tests.test.unique(), transients, trap_response):
        basis += f" other than {' and '.join(spared)}"
    if setting == "estimate":
        if math.isnan(estimate):
            raise SettingError(key, "the data are too few for any test of goodness of fit", "Give a number")
        ending = "; 1 is used." if estimate < 1 else "."
        files.note(f"c-hat is {estimate:.3f} from {basis}{ending}")
        used = max(estimate, 1.0)
    else:
        used = float(setting)
    if p_value < _SIGNIFICANCE and used < _NEARLY * estimate:
        files.warn(
            f"The tag data fail {basis} (c-hat {estimate:.2f}), so intervals are too narrow and estimates may be "
            'biased. Model the cause, or set c_hat to "estimate" (--c-hat estimate).'
        )
    elif estimate > _LARGEST_USEFUL_C_HAT:
        files.warn(
            f"c-hat is {estimate:.1f}. Above about {_LARGEST_USEFUL_C_HAT}, wider intervals do not make up for a "
            "wrong model."
        )
    return used
