"""Multistate data: every layout gives the same birds, or says why it cannot."""

from collections import Counter
from itertools import product

import numpy as np
import pytest
from helpers import command
from hypothesis import given
from tag_file_support import cautions, read, refusal
from tag_type_support import (
    COLONIES,
    DEAD,
    ENCOUNTERS,
    MULTISTATE,
    SITES,
    Bird,
    as_encounters,
    as_inp,
    as_strings,
    as_years,
    birds_of,
    flocks,
    notes,
    without_shrinking,
)

from demersus.inputs.read import open_source
from demersus.inputs.tags.read import read_tag_records
from demersus.inputs.tags.records import NONE, TagOptions


@without_shrinking
@given(flocks([Bird("A0BC")], "ABC", found=False))
def test_every_layout_of_multistate_birds_gives_the_same_records(birds):
    histories = [bird.alive for bird in birds]
    for file in (as_inp(histories), as_strings(histories), as_years(histories), as_encounters(birds)):
        records = read(file, **MULTISTATE)
        assert birds_of(records) == Counter(birds)
        assert records.state_names == ("A", "B", "C")
        assert records.data_type == "multistate"


def test_states_keep_their_order_and_the_code_at_marking():
    records = read("7093 1;\n0330 2;\n", **MULTISTATE, states={"Stony": ["7", "9"], "Robben": ["*"]})
    assert records.state_names == ("Stony", "Robben")
    assert records.states.tolist() == [[0, NONE, 0, 1], [NONE, 1, 1, NONE]]
    assert records.traits.text("first_code").tolist() == ["7", "3"]


def test_numbered_states_are_sorted_as_numbers():
    assert read("ring,2001,2002,2003\nA,10,2.0,0\nB,2,0,1\n", **MULTISTATE).state_names == ("1", "2", "10")


def test_names_in_columns_of_years_are_one_state_whatever_their_case_and_spaces():
    file = "ring,2001,2002,2003\nA,Stony Point,stony\u00a0point,Robben\nB,ROBBEN,Robben,Stony Point\n"
    assert read(file, **MULTISTATE).states.tolist() == [[1, 1, 0], [0, 0, 1]]


def test_rare_code_among_many_birds_is_judged_by_birds_and_not_by_rows():
    file = "ch,n\n" + "".join(f"{a}{b}{c}{d}{e},1\n" for a, b, c, d, e in product("AB", repeat=5)) + "ACAAA,50\n"
    assert "is rare" not in cautions(read(file, **MULTISTATE))


def test_n_and_f_can_be_states():
    assert birds_of(read("ring,2001,2002,2003\nA,F,N,0\n", **MULTISTATE)) == {Bird("FN0"): 1}


def test_histories_with_states_need_no_header():
    assert birds_of(read("ABA\nB0A\nA00\n", **MULTISTATE)) == {Bird("ABA"): 1, Bird("B0A"): 1, Bird("A00"): 1}


def test_histories_that_differ_only_in_states_are_not_repeats():
    assert read("ch,n\nAA0,3\nAB0,4\nBA0,2\n", **MULTISTATE).birds.sum() == 9


def test_codes_of_rows_that_are_left_out_need_no_state():
    file = "ch,sex\nAB0,f\nBA0,f\nCA0,m\n"
    assert read(file, **MULTISTATE, states={"A": ["A"], "B": ["B"]}, where={"sex": ["f"]}).birds.sum() == 2


WANDERER = """ring,date,site
R1,2001-03-01,A
R1,2001-04-01,B
R1,2001-05-01,B
R1,2002-03-01,B
R1,2002-04-01,B
R1,2002-05-01,A
R1,2003-05-01,A
R1,2003-03-01,B
"""


def test_state_of_a_season_is_the_marking_then_the_commonest_then_the_latest():
    records = read(WANDERER, **MULTISTATE, columns={"state": "site"})
    assert birds_of(records) == {Bird("ABA"): 1}
    assert "3 times, a bird is met in more than one state" in notes(records)


def test_code_at_marking_survives_a_filter_that_leaves_the_marking_out():
    file = "ring,year,state\nR1,2001,nest\nR1,2002,x1\nR1,2003,y\nR2,2002,x2\n"
    records = read(file, **MULTISTATE, states={"X": ["x*"], "Y": ["y"]}, where={"state": ["x1", "x2", "y"]})
    assert records.traits.text("first_code").tolist() == ["nest", "x2"]


@pytest.mark.parametrize(
    ("file", "options", "message"),
    [
        ("A0B 1;\nAA0 2;\nBB0 1;\n", {}, "--data-type multistate"),
        ("ring,2001,2002,2003\nA,1,2,0\n", {}, "--data-type multistate"),
        (ENCOUNTERS + "R2,2002,alive,Unknown\n", {**MULTISTATE, **SITES}, "row 6.*state is not known.*where"),
        ("ring,2001,2002,2003\nA,Robben,?,Stony\nB,Robben,Stony,0\n", MULTISTATE, "row 2"),
        ("AB0 1;\n", {"states": {"A": ["A"]}}, "does not apply to the data type live"),
        (ENCOUNTERS, SITES, "has no column of states"),
        ("AB0 1;\n", {**MULTISTATE, "columns": {"state": "x"}}, "only a list of encounters"),
        ("110 1;\n101 1;\n", MULTISTATE, "line 1.*in one state"),
        ("ring,2001,2002,2003\nA,Y,N,Y\n", MULTISTATE, "in one state"),
        ("ring,year,state\n" + "".join(f"R1,{1970 + n},s{n}\n" for n in range(31)), MULTISTATE, "31 states"),
        ("AB0 1;\nA0C 1;\n", {**MULTISTATE, "states": {"A": ["A"], "B": ["B"]}}, "line 2.*'C' is in no state"),
        ("AB0 1;\n", {**MULTISTATE, "states": {"X": ["A", "B"], "Y": ["B"]}}, "'B' is in both"),
        ("AB0 1;\n", {**MULTISTATE, "states": {"X": ["A"], "Y": ["B"], "Z": ["C"]}}, "no bird is seen in the state"),
        ("A0B1 1;\nA100 1;\nB0A0 1;\n", MULTISTATE, "pairs with states.*--data-type joint"),
        ("ring,2001,2002,2003\nA,Robben,Stony,dead\n", MULTISTATE, "row 2.*not the state of a live bird"),
        ("year,2002,2003,never\n2001,1,1,5\n", MULTISTATE, "cannot hold multistate"),
        (ENCOUNTERS, {**MULTISTATE, **DEAD}, "--column state=NAME.*'site'"),
        (ENCOUNTERS, {**MULTISTATE, **SITES, "states": {"A": ["A"]}}, "row 3, column 'site'.*in no state.*where"),
        (ENCOUNTERS + "R2,2002,alive,\n", {**MULTISTATE, **SITES}, "row 6.*state is missing"),
    ],
)
def test_faults_are_refused_with_their_place_and_cause(file, options, message):
    refusal(file, message, **options)


@pytest.mark.parametrize(
    ("file", "options", "caution"),
    [
        ("ring,2001,2002,2003\nA,Robben,Robben Island,Stony\n", MULTISTATE, "are different states"),
        ("AB0 3;\nAOB 1;\n", MULTISTATE, "line 2: 'O' is a letter, not a zero"),
        ("ch\n" + "AAB\nABB\n" * 30 + "AXB\n", MULTISTATE, "row 62: 'X' is rare"),
        ("AAA 30;\nAD0 20;\nA00 9;\n", MULTISTATE, "seen again after the state 'D'"),
        ("ABC 1;\n", {**MULTISTATE, "states": {"X": ["A", "E"], "Y": ["*"]}}, "no bird has 'E'"),
    ],
)
def test_doubts_get_a_caution(file, options, caution):
    assert caution in cautions(read(file, **options))


def test_options_reach_the_reader(tmp_path):
    (tmp_path / "birds.inp").write_text("AB0 1;\nA0C 1;\n", encoding="utf-8")
    states = ["--state", "North=A", "--state", "South=B"]
    done = command("tags", tmp_path / "birds.inp", "--data-type", "multistate", *states, "--check")
    assert "'C' is in no state" in " ".join(done.output.split())


@pytest.mark.parametrize(
    ("file", "options", "birds", "occasions", "found"),
    [
        ("tags/other-types/mssurv.inp", MULTISTATE, 12022, 4, 0),
        ("tags/00b_cmr_data_multisite_multiage.RDS", {**MULTISTATE, "states": COLONIES}, 7571, 12, 0),
    ],
)
def test_real_files_have_their_totals_and_no_caution(data, file, options, birds, occasions, found):
    records = read_tag_records(open_source(data / file), TagOptions(**options))
    assert records.birds.sum() == birds
    assert len(records.occasions) == occasions
    assert sum(count for bird, count in birds_of(records).items() if bird.died != NONE) == found
    assert cautions(records) == ""


def test_penguins_are_marked_where_and_as_their_own_columns_say(data):
    source = open_source(data / "tags" / "00b_cmr_data_multisite_multiage.RDS")
    records = read_tag_records(source, TagOptions(**MULTISTATE, states=COLONIES, where={"hr": ["0"]}))
    at_marking = records.states[np.arange(3160), records.seen.argmax(axis=1)]
    assert np.array(records.state_names)[at_marking].tolist() == records.traits.text("marking_site").tolist()
    assert records.traits.text("first_code").equals(records.traits.text("fc_code"))
