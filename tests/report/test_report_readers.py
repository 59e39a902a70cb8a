"""Results of format 1 are read into typed values."""

import dataclasses
import re
from pathlib import Path

import numpy as np
import pytest
from report_results import frozen

import demersus.report
from demersus.report.colony.results import read_region
from demersus.report.fishery.results import read_fishery


def test_lone_colony_is_a_region_of_one():
    assert [colony.name for colony in read_region(frozen("colony")).colonies] == ["Robben"]


def test_each_colony_has_its_own_rows():
    rows = frozen("fishery").estimates.query("analysis == 'mode' and scenario == 'base' and quantity == 'moulters'")
    expected = rows[rows.year == 2000].set_index("colony").estimate.to_dict()
    colonies = read_region(frozen("fishery")).colonies
    assert {colony.name: colony.value("mode", "moulters", year=2000).estimate for colony in colonies} == expected


def test_missing_row_is_not_a_number():
    assert np.isnan(read_region(frozen("colony")).value("mode", "adult_moulters", year=1900).estimate)


def test_key_that_an_older_result_lacks_has_its_default():
    assert read_fishery(frozen("fishery")).bycatches == {}


def test_method_of_an_older_result_comes_from_its_study():
    assert [read_region(frozen(name)).marginal for name in ("colony", "checks")] == [False, True]


def test_what_was_read_cannot_be_changed():
    with pytest.raises(dataclasses.FrozenInstanceError):
        read_region(frozen("colony")).marginal = True


def test_only_readers_know_the_layout_of_the_record():
    files = Path(demersus.report.__file__).parent.rglob("*.py")
    readers = {path.name for path in files if re.search(r"(findings|self)\.record", path.read_text(encoding="utf-8"))}
    assert readers == {"findings.py", "record.py", "results.py"}
