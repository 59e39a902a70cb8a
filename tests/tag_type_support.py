"""Birds with states or deaths, written in each layout."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd
from hypothesis import Phase, settings
from hypothesis import strategies as st

from demersus.inputs.tags.records import NONE

FIRST_YEAR = 2001
YEARS = 4
MULTISTATE = {"data_type": "multistate"}
RECOVERIES = {"data_type": "recoveries"}
JOINT = {"data_type": "joint"}
DEAD = {"dead": {"status": ["dead"]}}
COLONIES = {"Robben": ["1", "2", "3"], "Boulders": ["4", "5", "6"], "Stony": ["7", "8", "9"]}
without_shrinking = settings(max_examples=12, phases=[Phase.generate])
"""A flock is small already, and to shrink one takes minutes."""


class Bird(NamedTuple):
    alive: str
    """A code for each occasion."""
    died: int = NONE
    """The occasion that starts the interval in which it is found."""


def birds_of(records):
    codes = np.where(records.seen, "1", "0").astype(object)
    if records.states is not None:
        assert ((records.states != NONE) == records.seen).all()
        codes[records.seen] = np.array(records.state_names, dtype=object)[records.states[records.seen]]
    deaths = np.full(len(codes), NONE) if records.found_dead is None else records.found_dead
    birds = Counter()
    for row, died, count in zip(codes, deaths, records.birds, strict=True):
        birds[Bird("".join(row), int(died))] += int(count)
    return birds


def notes(records):
    return " ".join(records.notes)


def plain(bird, death="D"):
    return "".join(death if bird.died != NONE and at == bird.died + 1 else code for at, code in enumerate(bird.alive))


def pairs(bird):
    return "".join(code + str(int(year == bird.died)) for year, code in enumerate(bird.alive[:-1]))


def as_inp(histories):
    return "".join(f"{history} {count};\n" for history, count in Counter(histories).items())


def as_strings(histories):
    return "ch,freq\n" + "".join(f"{history},{count}\n" for history, count in Counter(histories).items())


def as_years(histories):
    cells = [list(history) for history in histories]
    table = pd.DataFrame(cells, columns=FIRST_YEAR + np.arange(len(cells[0])))
    return table.assign(ring=[f"R{100 + number}" for number in table.index])


def as_encounters(birds):
    rows = []
    for number, bird in enumerate(birds):
        ring = f"R{100 + number}"
        rows += [(ring, FIRST_YEAR + year, "alive", code) for year, code in enumerate(bird.alive) if code != "0"]
        if bird.died != NONE:
            rows.append((ring, FIRST_YEAR + bird.died, "dead", ""))
    return pd.DataFrame(rows[::-1], columns=["ring", "year", "status", "state"])


def recovery_counts(birds):
    """A row for each release, a column for each interval, and a last for the birds never found."""
    counts = np.zeros((YEARS, YEARS + 1), int)
    for bird in birds:
        counts[bird.alive.index("1"), bird.died] += 1
    return counts


def as_recovery_table(birds, lag):
    counts = recovery_counts(birds)
    table = pd.DataFrame(counts[:, :-1], columns=FIRST_YEAR + lag + np.arange(YEARS))
    return table.assign(year=FIRST_YEAR + np.arange(YEARS), ringed=counts.sum(axis=1))


def as_mark_matrix(birds):
    counts = recovery_counts(birds)
    rows = [*(row[release:-1] for release, row in enumerate(counts)), counts.sum(axis=1)]
    return "recovery matrix group=1;\n" + "".join(" ".join(map(str, row)) + ";\n" for row in rows)


@st.composite
def any_bird(draw, codes, resighted=True, found=True):
    marked = draw(st.integers(0, YEARS - 1))
    died = draw(st.just(NONE) | st.integers(marked, YEARS - 1)) if found else NONE
    alive = ["0"] * (YEARS + found)
    alive[marked] = draw(st.sampled_from(codes))
    for year in range(marked + 1, YEARS if died == NONE else died + 1):
        alive[year] = draw(st.sampled_from("0" + codes)) if resighted else "0"
    return Bird("".join(alive), died)


def flocks(spanning, *args, **kinds):
    """The birds of `spanning` show every state, and the first and last year, which a list of encounters needs."""
    return st.lists(any_bird(*args, **kinds), max_size=10).map(lambda birds: [*spanning, *birds])


ENCOUNTERS = "ring,year,status,site\nR1,2001,alive,A\nR1,2002,alive,B\nR1,2003,dead,C\nR2,2001,alive,A\n"
SITES = {**DEAD, "columns": {"state": "site"}}
