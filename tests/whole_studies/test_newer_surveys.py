"""A user's file of surveys after the assessment."""

import pytest
from test_reference_sets import LAST_YEAR, SPRAT, USUAL, run

import demersus

LATER = {"fishery.first_year": LAST_YEAR + 10, "fishery.interim": "steady"}


def test_one_survey_in_another_unit_is_refused(tmp_path):
    path = tmp_path / "surveys.csv"
    path.write_text(f"year,sprat\n{LAST_YEAR + 7},{USUAL}\n{LAST_YEAR + 8},{USUAL}\n{LAST_YEAR + 9},{1000 * USUAL}\n")
    with pytest.raises(demersus.InputError, match=r"row 4.*over 30 times outside"):
        run(LATER | {"fishery.newer_surveys": str(path)}, only=None)


def test_surveys_may_be_a_table_and_a_stock_without_a_column_is_named(tmp_path):
    path = tmp_path / "surveys.csv"
    path.write_text(f"when;sprat;hering\n{LAST_YEAR + 9};1,000;900\n")
    changes = {
        "tables.newer": {"file": str(path), "decimal": ".", "year": "when"},
        "fishery.newer_surveys": "newer",
        "fishery.stocks.herring": SPRAT,
    }
    described = run(LATER | changes, only=None)
    assert any(note.endswith(f"'sprat' adds {LAST_YEAR + 9}.") for note in described.notes)
    assert any("has no column for herring" in caution for caution in described.warnings)
