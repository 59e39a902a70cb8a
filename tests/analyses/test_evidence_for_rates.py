"""Which colonies' rates are said to rest on their own data."""

import numpy as np
import pandas as pd
import pytest
from encounter_support import (
    AT_TWO_COLONIES,
    COLONIES,
    FIRST_YEAR,
    LAST_YEAR,
    THREE_COLONIES,
    Bird,
    histories,
    study_of,
)
from helpers import model_of

from demersus.analyses.colony.evidence import evidence_table
from demersus.report.evidence.page import chapter
from demersus.report.findings import Findings

NORTH, SOUTH, THIRD = COLONIES
BIRDS = [
    Bird({FIRST_YEAR: NORTH, FIRST_YEAR + 1: NORTH}, None),
    Bird({FIRST_YEAR: NORTH}, 1),
    Bird({FIRST_YEAR + 1: NORTH, FIRST_YEAR + 2: SOUTH, FIRST_YEAR + 3: SOUTH}, 0),
]
PAIRS = {"pairs": {"type": "breeding_pairs", "table": "nests", "column": "pairs", "sd": 0.1}}
BROODS = {"broods": {"type": "fledging", "table": "nests", "column": "chicks", "sd": 0.1}}


def evidence(folder, survival, movement="~ 1"):
    """The colony that is listed first keeps the tags, though it is none of their states."""
    years = np.arange(FIRST_YEAR, LAST_YEAR + 1)
    nests = pd.DataFrame({"year": years, "pairs": 100, "chicks": np.where(years > FIRST_YEAR, 0.9, np.nan)})
    sections = {
        "tables": {"nests": {}},
        "colony": THREE_COLONIES["colony"],
        "rates": {"survival": survival, "fledging": "~ 1", "movement": movement},
        "colonies": {
            THIRD: {"observations": PAIRS, "rates": {"immigration": "~ 1", "fledging": 0.8}},
            NORTH: {"observations": BROODS},
            SOUTH: {"observations": PAIRS},
        },
    }
    return evidence_table(model_of(study_of(folder, sections, histories(BIRDS), AT_TWO_COLONIES, nests=nests)))


def test_the_report_names_what_bears_on_each_rate(tmp_path):
    written = chapter(Findings(pd.DataFrame(), {"evidence": evidence(tmp_path, "~ bins(age, 1)")}, {}))
    pooled = "counts, and other colonies"
    first, second, third = (f"{FIRST_YEAR + later}–{LAST_YEAR}" for later in range(3))
    assert written.parts()[0].blocks[0].rows == [
        [THIRD, pooled, pooled, "assumed", pooled, "counts alone"],
        [NORTH, f"Rings, {first}", f"Rings, {second}", f"Broods, {second}", f"Rings, {first}", "–"],
        [SOUTH, f"Rings, {third}", pooled, pooled, f"Rings, {third}", "–"],
    ]
    assert f"for adult survival and movement at {NORTH} and {SOUTH}; " in written.summary[0]


@pytest.mark.parametrize(
    ("survival", "of_adults", "of_first_year"),
    [
        ("~ colony", "counts alone", "counts alone"),
        ([0.5, "beta(17, 3)"], "counts, and the study's prior", "assumed"),
    ],
)
def test_a_rate_that_is_not_pooled_owes_nothing_to_other_colonies(tmp_path, survival, of_adults, of_first_year):
    basis = evidence(tmp_path, survival).query("colony == @THIRD").set_index("rate").basis
    assert (basis["survival"], basis["first_year_survival"]) == (of_adults, of_first_year)


def test_tags_bear_on_movement_only_while_it_acts(tmp_path):
    movement = {"formula": "~ 1", "first_year": FIRST_YEAR + 1, "last_year": FIRST_YEAR + 1}
    rows = evidence(tmp_path, "~ 1", movement).query("rate == 'movement'").set_index("colony")
    assert rows.loc[NORTH, ["first_year", "last_year"]].tolist() == [FIRST_YEAR + 1, FIRST_YEAR + 2]
    assert rows.basis[SOUTH] == "counts, and other colonies"
