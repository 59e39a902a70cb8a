"""Tables of stocks in the wrong units, or with values that no stock can have."""

import re

import numpy as np
import pandas as pd
import pytest
from fishery_support import MADE_UP, MADE_UP_STUDY, REAL, UNCALIBRATED, with_fish
from hypothesis import given, settings
from hypothesis import strategies as st

import demersus
from demersus.analyses.fishery.history import read_history
from demersus.analyses.runner import prepare
from demersus.analyses.table import sections_of_kind
from demersus.studies.catalogue import BUNDLED
from demersus.studies.files import StudyFiles

COLUMNS = list(MADE_UP.columns[1:])
MASSES = [name for name in COLUMNS if "recruits" not in name]
tables = st.sampled_from([MADE_UP, REAL])


@pytest.fixture(scope="module")
def read():
    """The history and its cautions, without the time that a colony takes to build."""
    study = prepare(with_fish()).setup.settings

    def read(table):
        files = StudyFiles(with_fish(table), sections_of_kind)
        return pd.concat(read_history(files, study, study.fishery)), files.warnings

    return read


def check(table, changes=None):
    return demersus.check(with_fish(table, changes))


def scaled(table, columns, factor, rows=slice(None)):
    table = table.copy()
    table.loc[rows, columns] *= factor
    return table


def followed(table, remedy):
    """The table after doing what the remedy says."""
    for verb, names, factor in re.findall(r"(divide|multiply) (.*?) by ([\d,]*\d)", remedy):
        factor = float(factor.replace(",", ""))
        table = scaled(table, re.findall("'(.*?)'", names), 1 / factor if verb == "divide" else factor)
    return table


@pytest.mark.parametrize(
    ("file", "column"), [("catch_in_tonnes", "sardine_catch"), ("all_in_tonnes", "sardine_biomass")]
)
def test_table_in_tonnes_is_refused_and_its_remedy_gives_the_table_in_kt(file, column):
    with pytest.raises(demersus.InputError) as raised:
        check(MADE_UP_STUDY / f"{file}.csv")
    assert f"column '{column}'" in raised.value.place
    mended = followed(pd.read_csv(MADE_UP_STUDY / f"{file}.csv").astype(float), raised.value.remedy)
    pd.testing.assert_frame_equal(mended, MADE_UP)


@pytest.mark.parametrize("table", [MADE_UP, REAL])
def test_sound_table_has_no_caution(table):
    assert check(table).warnings == []


def test_every_column_has_its_role():
    files = prepare(demersus.load_study(MADE_UP_STUDY)).setup.files
    roles = files.columns.query("file == 'fish.csv'").set_index("column").role
    assert roles["anchovy_recruits"] == "anchovy: assessed recruits (billions)"
    assert "not used" not in roles.tolist()


@settings(max_examples=40)
@given(tables, st.sets(st.sampled_from(COLUMNS), min_size=1))
def test_any_columns_in_tonnes_or_millions_are_put_right_by_one_remedy(read, table, columns):
    faulty = scaled(table, list(columns), 1000)
    with pytest.raises(demersus.InputError) as raised:
        read(faulty)
    pd.testing.assert_frame_equal(followed(faulty, raised.value.remedy.partition(". If")[0]), table)


@settings(max_examples=30)
@given(tables, st.sampled_from(COLUMNS), st.sampled_from([1e-6, 1e-3, 100, 1e6]))
def test_column_grossly_off_is_named(read, table, column, factor):
    try:
        said = " ".join(read(scaled(table, [column], factor))[1])
    except demersus.InputError as error:
        said = str(error)
    assert column in said


@settings(max_examples=30)
@given(tables, st.sets(st.sampled_from(MASSES), min_size=1), st.integers(1, 20), st.booleans())
def test_change_of_unit_midway_names_every_column(read, table, columns, row, later):
    faulty = scaled(table, list(columns), 1000, slice(row, None) if later else slice(row - 1))
    with pytest.raises(demersus.InputError, match="unit seems to change") as raised:
        read(faulty)
    assert set(re.findall("'(.*?)'", raised.value.cause)) == columns


@settings(max_examples=20)
@given(st.sampled_from(COLUMNS), st.integers(0, 20), st.sampled_from([-999, -9, 9999, 99999, 1e7]))
def test_code_for_a_missing_value_is_never_passed_in_silence(read, column, row, code):
    faulty = MADE_UP.copy()
    faulty.loc[row, column] = code
    try:
        said = " ".join(read(faulty)[1])
    except demersus.InputError as error:
        said = error.place
    assert f"column '{column}'" in said


@settings(max_examples=15)
@given(tables, st.floats(1e-3, 5))
def test_stock_of_any_honest_size_is_read(read, table, size):
    history, cautions = read(scaled(table, COLUMNS, size * np.pi / 3))
    assert cautions == []
    assert history.biomass.max() == pytest.approx(size * np.pi / 3 * table.filter(like="biomass").max(axis=None))


def swapped(table, first, second):
    return table.rename(columns={first: second, second: first})


@pytest.mark.parametrize("table", [MADE_UP, REAL], ids=["made-up", "real"])
@pytest.mark.parametrize("species", ["sardine", "anchovy"])
def test_swapped_catch_and_biomass_get_no_remedy_of_units(read, table, species):
    with pytest.raises(demersus.InputError) as raised:
        read(swapped(table, f"{species}_catch", f"{species}_biomass"))
    assert f"'{species}_catch' and '{species}_biomass' are swapped" in raised.value.remedy
    assert not re.search("divide|multiply", raised.value.remedy)


@pytest.mark.parametrize("factor", [0.01, 100])
def test_survey_that_is_out_by_a_hundred_gets_no_remedy_of_units(read, factor):
    with pytest.raises(demersus.InputError, match="'sardine_survey' and 'sardine_biomass' are swapped") as raised:
        read(scaled(MADE_UP, ["sardine_survey"], factor))
    assert not re.search("divide|multiply", raised.value.remedy)


def test_swap_in_one_stock_and_tonnes_in_the_other_each_get_their_remedy(read):
    only_swapped = swapped(MADE_UP, "sardine_catch", "sardine_biomass")
    faulty = scaled(only_swapped, ["anchovy_catch"], 1000)
    with pytest.raises(demersus.InputError, match="'sardine_biomass' are swapped") as raised:
        read(faulty)
    pd.testing.assert_frame_equal(followed(faulty, raised.value.remedy), only_swapped)


def test_recruits_that_change_unit_midway_are_refused(read):
    with pytest.raises(demersus.InputError, match="'sardine_recruits' in 2000-2010"):
        read(scaled(MADE_UP, ["sardine_recruits"], 1000, slice(10, None)))


def test_failed_year_class_and_closed_fishery_are_read(read):
    table = scaled(scaled(MADE_UP, ["sardine_recruits"], 1e-3, [8]), ["anchovy_catch"], 0, slice(5, 9))
    (caution,) = read(table)[1]
    assert "sardine_recruits" in caution


@pytest.mark.parametrize(("column", "remedy"), [("sardine_biomass", np.nan), ("sardine_catch", 120)])
def test_remedy_for_a_missing_value_leads_to_no_second_refusal(column, remedy):
    table = MADE_UP.copy()
    table.loc[4, column] = -999
    with pytest.raises(demersus.InputError) as raised:
        check(table)
    assert ("leave the cell empty" in raised.value.remedy) == np.isnan(remedy)
    table.loc[4, column] = remedy
    assert check(table).model


def test_catch_above_the_biomass_is_doubted_and_far_above_it_is_refused(read):
    assert "above the biomass of the census before and of that after, in 1997" in " ".join(
        read(scaled(MADE_UP, ["sardine_catch"], 15, [7]))[1]
    )
    with pytest.raises(demersus.InputError, match=r"row .*sardine_catch.*over five times"):
        read(scaled(MADE_UP, ["sardine_catch"], 60, [7]))


@pytest.mark.parametrize(("factor", "message"), [(1000, "divide 'young' by 1,000"), (8, "more than the whole catch")])
def test_bycatch_above_the_whole_catch_is_refused(factor, message):
    with pytest.raises(demersus.InputError, match=message):
        check(MADE_UP.assign(young=factor * 0.2 * MADE_UP.sardine_catch), {"fishery.bycatch.column": "young"})


def test_small_stock_runs_with_a_caution_about_the_rule():
    cautions = " ".join(check(scaled(REAL, COLUMNS, 0.01)).warnings)
    assert "rules.omp-08.sardine_exceptional (300)" in cautions
    assert "anchovy_usual_biomass is 1,380" in cautions


def test_small_stock_in_tonnes_and_millions_is_doubted_by_the_rule():
    assert "does not suit these stocks" in " ".join(check(scaled(REAL, COLUMNS, 15)).warnings)


def test_setting_in_tonnes_is_doubted():
    (caution,) = check(REAL, {"fishery.sardine.risk_level": 550_000}).warnings
    assert "sardine.risk_level (550,000)" in caution


def test_recruits_that_cannot_explain_the_biomass_are_doubted():
    table = REAL.copy()
    table.loc[:21, "sardine_recruits"] = table.sardine_recruits[21::-1].to_numpy()
    assert "do not explain the biomass 'sardine_biomass'" in " ".join(check(table).warnings)


def test_prey_with_shares_must_be_in_the_unit_of_the_stock():
    table = pd.read_csv(BUNDLED / "west-coast-2008" / "fish.csv")
    prey = {"table": "fish", "series": ["tonnes"], "shares": {"tonnes": "sardine_share"}, "lag": 1}
    changes = {"sensitivities": None, "prey.stratum_b": prey | {"stocks": {"tonnes": "sardine"}}} | UNCALIBRATED
    changes["fishery.alternatives"] = None
    given = {"fish": table.assign(tonnes=1000 * table.sardine_biomass_kt)}
    with pytest.raises(demersus.InputError, match="'tonnes': it is about 1,000 times the fishery's sardine"):
        demersus.check(demersus.load_study("west-coast-2008", set=changes, tables=given))
