"""Recoveries and joint data: every layout gives the same birds, or says why it cannot."""

from collections import Counter

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from tag_file_support import advised, cautions, read, refusal
from tag_type_support import (
    DEAD,
    ENCOUNTERS,
    FIRST_YEAR,
    JOINT,
    MULTISTATE,
    RECOVERIES,
    YEARS,
    Bird,
    as_encounters,
    as_inp,
    as_mark_matrix,
    as_recovery_table,
    as_strings,
    as_years,
    birds_of,
    flocks,
    notes,
    pairs,
    plain,
    without_shrinking,
)

from demersus import InputError
from demersus.inputs.read import open_source
from demersus.inputs.tags.read import read_tag_records
from demersus.inputs.tags.records import NONE, TagOptions


@without_shrinking
@given(flocks([Bird("10000", 0), Bird("10000", YEARS - 1)], "1", resighted=False), st.sampled_from("12D"))
def test_every_layout_of_recoveries_gives_the_same_records(birds, death):
    files = [
        (as_inp(map(pairs, birds)), {}),
        (as_strings(map(pairs, birds)), {"history_form": "pairs"}),
        (as_strings(plain(bird, death) for bird in birds), {}),
        (as_years([plain(bird, death) for bird in birds]), {}),
        (as_mark_matrix(birds), {}),
        (as_recovery_table(birds, lag=0), {}),
        (as_recovery_table(birds, lag=1), {}),
        (as_encounters(birds).drop(columns="state"), DEAD),
    ]
    for file, options in files:
        records = read(file, **RECOVERIES, **options, first_year=FIRST_YEAR)
        assert birds_of(records) == Counter(birds)
        assert records.occasions.tolist() == [2001, 2002, 2003, 2004, 2005]
        assert (records.watched == records.seen).all()
        assert not records.removed.any()
        assert records.whole


@without_shrinking
@given(flocks([Bird("A00B0", YEARS - 1)], "AB"), st.booleans())
def test_every_layout_of_joint_data_gives_the_same_records(birds, with_states):
    if not with_states:
        birds = [bird._replace(alive=bird.alive.replace("A", "1").replace("B", "1")) for bird in birds]
    histories = [plain(bird, "D" if with_states else "2") for bird in birds]
    files = [
        (as_inp(map(pairs, birds)), {}),
        (as_strings(map(pairs, birds)), {}),
        (as_strings(histories), {}),
        (as_years(histories), {}),
        (as_encounters(birds), DEAD),
    ]
    for file, options in files:
        records = read(file, **JOINT, **options)
        assert birds_of(records) == Counter(birds)
        assert (records.states is not None) == with_states


@settings(max_examples=150)
@given(
    st.integers(1, 6).flatmap(lambda n: st.lists(st.text("00112AD.", min_size=n, max_size=n), min_size=1, max_size=4)),
    st.sampled_from(["multistate", "recoveries", "joint"]),
)
def test_any_histories_are_refused_or_keep_the_contract(histories, data_type):
    assume(any(character.isdigit() for character in histories[0]))
    try:
        records = read(as_inp(histories), data_type=data_type)
    except InputError:
        return
    for bird in birds_of(records):
        assert bird.alive.strip("0")
        assert bird.died == NONE or len(bird.alive.rstrip("0")) - 1 <= bird.died < len(bird.alive) - 1


def test_pairs_end_with_an_occasion_that_is_not_watched():
    records = read("100010 3;\n101100 2;\n", **JOINT)
    assert records.watched.tolist() == [[True, True, True, False]] * 2
    assert "3 live-dead pairs" in notes(records)


def test_bird_found_dead_is_not_removed():
    assert read("100010 -3;\n101100 -2;\n", **JOINT).removed.tolist() == [True, False]


def test_d_is_a_state_when_states_name_it():
    records = read("AD2 1;\nDA0 1;\n", **JOINT, states={"A": ["A"], "D": ["D"]})
    assert birds_of(records) == {Bird("AD0", 1): 1, Bird("DA0"): 1}


def test_fate_beside_joint_histories_makes_the_last_entry_a_finding():
    records = read("ch,status\n1011,dead\n1100,alive\n", **JOINT, **DEAD, history_form="plain")
    assert birds_of(records) == {Bird("1010", 2): 1, Bird("1100"): 1}


def test_mark_matrices_are_groups_in_the_order_of_their_numbers():
    file = (
        "glabel(1)=adult; glabel(2)=young;\nrecovery matrix group=2;\n3 1 1;\n0 2 1;\n10 20;\n"
        "recovery matrix group=1;\n1 0 0;\n0 4;\n5 6;\n"
    )
    records = read(file, **RECOVERIES, where={"group": ["adult"]})
    assert birds_of(records) == {Bird("1000", 0): 1, Bird("1000"): 4, Bird("0100", 2): 4, Bird("0100"): 2}


def test_filter_does_not_change_what_the_columns_of_a_recovery_table_mean():
    file = "year,group,2002,2003,never\n2001,a,1,1,5\n2002,b,0,2,7\n"
    records = read(file, **RECOVERIES, where={"group": ["b"]})
    assert birds_of(records) == {Bird("010", 1): 2, Bird("010"): 7}
    assert "'2002' has the birds found dead between 2001 and 2002" in notes(records)


def test_bare_matrix_of_recoveries_has_the_first_year_on_its_diagonal():
    assert birds_of(read("2,1,9\n0,3,8\n", **RECOVERIES))[Bird("010", 1)] == 3


RINGED = "year,ringed,2001,2002,2003\n2001,90,7,3,1\n2002,80,,6,2\n2003,85,,,5\n"
WINTER_DEATH = """ring,date,status
R1,2001-06-20,ringed
R1,2002-02-14,dead
R2,2001-06-21,ringed
R2,2002-09-30,dead
R3,2002-06-25,ringed
"""


def test_season_that_is_advised_puts_a_winter_death_in_the_first_year():
    (month,) = advised(cautions(read(WINTER_DEATH, **RECOVERIES, **DEAD)), "season-start")
    records = read(WINTER_DEATH, **RECOVERIES, **DEAD, season_start=month)
    assert birds_of(records) == {Bird("100", 0): 1, Bird("100", 1): 1, Bird("010"): 1}
    assert cautions(records) == ""


def test_column_of_deaths_that_repeats_the_rows_own_year_is_no_fault():
    file = "ring,year,death_year\nR1,2001,\nR1,2002,2002\nR2,2001,\n"
    records = read(file, **RECOVERIES, dead={"death_year": ["2002"]})
    assert birds_of(records) == {Bird("100", 1): 1, Bird("100"): 1}


PAIRS = [pairs(Bird(("0" * year + "1").ljust(5, "0"), died)) for year in range(4) for died in (NONE, *range(year, 4))]


@pytest.mark.parametrize(
    ("file", "options", "message"),
    [
        ("101100 1;\n101010 2;\n001100 1;\n", {}, "--data-type recoveries or --data-type joint"),
        ("recovery matrix group=1;\n1 1;\n9;\n", {}, "--data-type recoveries"),
        ("recovery matrix group=1;\n1 1;\n9;\n", JOINT, "--data-type recoveries"),
        ("year,2001,2002,never\n2001,1,1,5\n", {}, "--data-type recoveries"),
        ("10100 1;\n11100 1;\n", RECOVERIES, "line 2.*met alive again.*--data-type joint"),
        ("A0D 1;\n", RECOVERIES, "code other than 1"),
        ("1.1 1;\n", RECOVERIES, "dead birds were not looked for"),
        ("100 1;\n010 1;\n", RECOVERIES, "no bird is found dead"),
        ("101 1;\n", {**RECOVERIES, "unsampled": [2]}, "does not apply"),
        ("101 1;\n", {**RECOVERIES, "history_form": "pairs"}, "3 digits"),
        (as_strings(PAIRS), RECOVERIES, "reads both.*--history-form"),
        (as_inp([*PAIRS, "10100000"]), RECOVERIES, "line 15.*Nearly all"),
        ("recovery matrix group=1;\n1 1;\n1 1;\n9 9;\n", RECOVERIES, "line 3.*needs 1"),
        ("recovery matrix group=1;\n5 5;\n9;\n", RECOVERIES, "line 2.*10 birds are found of the 9"),
        ("recovery matrix group=1;\n1 1 1;\n1 1;\n", RECOVERIES, "does not end with"),
        ("recovery matrix group=1;\n1 -1;\n9;\n", RECOVERIES, "line 2.*not a number of birds"),
        ("recovery matrix group=1;\n1;\n9;\nrecovery matrix group=1;\n1;\n9;\n", RECOVERIES, "line 4.*of its own"),
        ("recovery matrix group=1;\n1 1;\n9;\n", {**RECOVERIES, "groups": 2}, "2 groups are given"),
        ("year,2003,2004,never\n2001,1,1,5\n", RECOVERIES, "first column of findings is for 2003"),
        ("year,2002,2004,never\n2001,1,1,5\n", RECOVERIES, "no column.*2003"),
        ("year,2002,2003,never\n2001,1,1,5\n2002,1,1,5\n", RECOVERIES, "row 3.*before they are marked"),
        ("year,2001,2002,2003,never\n2001,0,4,1,50\n2002,0,0,3,50\n", RECOVERIES, "may be the end of its year"),
        (ENCOUNTERS, {**RECOVERIES, **DEAD}, "row 3.*resighted alive.*--data-type joint"),
        (RINGED, {}, "recovery matrix.*'ringed'.*--data-type recoveries"),
        (RINGED, MULTISTATE, "recovery matrix.*--data-type recoveries"),
        (RINGED, JOINT, "recovery matrix.*--data-type recoveries"),
        ("DR0 1;\nRD0 1;\n", JOINT, "line 1.*'D' is a state of live birds.*--data-type multistate"),
        (
            "ring,date_ringed,date_dead\nR1,2001-06-01,2003-01-20\nR2,2001-06-02,\n",
            RECOVERIES,
            "'date_dead'.*row of its own",
        ),
        ("ring,year,death_year\nR1,2001,2004\nR1,2002,2004\nR2,2001,\n", JOINT, "'death_year'.*column of their own"),
        (ENCOUNTERS, JOINT, "--dead status=dead"),
        (ENCOUNTERS + "R1,2004,alive,A\n", {**JOINT, **DEAD}, "row 6.*seen after it was found dead"),
        (ENCOUNTERS + "R1,2004,dead,A\n", {**JOINT, **DEAD}, "row 6.*two seasons"),
        (ENCOUNTERS + "R2,,dead,A\n", {**JOINT, **DEAD}, "row 6, column 'year'"),
        ("110 1;\n121 1;\n", JOINT, "line 2.*seen after it was found dead"),
        ("1010 1;\n1110 1;\n", JOINT, "line 2.*pairs.*seen after it was found dead"),
        ("110 1;\n020 1;\n", JOINT, "line 2.*before it is marked"),
        ("110 1;\n122 1;\n", JOINT, "line 2.*twice"),
        ("101200 1;\n", {**JOINT, "history_form": "pairs"}, "Barker"),
        ("102 1;\n100 1;\n", JOINT, "--data-type recoveries"),
        ("ch,status\n100,dead\n112,dead\n", {**JOINT, **DEAD}, "row 2.*does not say when"),
        ("101010 20;\n101100 3;\n110000 3;\n", JOINT, "known fate"),
    ],
)
def test_faults_are_refused_with_their_place_and_cause(file, options, message):
    refusal(file, message, **options)


@pytest.mark.parametrize(
    ("file", "options", "caution"),
    [
        ("year,ringed,2001,2002,2003\n2001,90,7,3,\n2002,80,,6,\n", RECOVERIES, "column '2003': it is empty"),
        (WINTER_DEATH, {**RECOVERIES, **DEAD}, "1 of 2 birds are found dead before June"),
        ("110 20;\n101 9;\n", RECOVERIES, "every bird is found dead"),
        (ENCOUNTERS + "R3,2002,dead,A\n", {**JOINT, **DEAD}, "never marked"),
        (ENCOUNTERS + "R2,2002,dead,A\n", {**JOINT, **DEAD, "where": {"site": ["A", "B"]}}, "leaves out 1 findings"),
    ],
)
def test_doubts_get_a_caution(file, options, caution):
    assert caution in cautions(read(file, **options))


@pytest.mark.parametrize(
    ("file", "options", "birds", "occasions", "found"),
    [
        ("tags/other-types/brownadt.inp", RECOVERIES, 6835, 10, 1066),
        ("peregrine/recoveries.csv", RECOVERIES, 1810, 43, 145),
        ("peregrine/recovery_marray.csv", RECOVERIES, 1735, 43, 145),
    ],
)
def test_real_files_have_their_totals_and_no_caution(data, file, options, birds, occasions, found):
    records = read_tag_records(open_source(data / file), TagOptions(**options))
    assert records.birds.sum() == birds
    assert len(records.occasions) == occasions
    assert sum(count for bird, count in birds_of(records).items() if bird.died != NONE) == found
    assert cautions(records) == ""


def test_peregrine_histories_and_matrix_are_the_same_birds(data):
    histories, matrix = (
        birds_of(read_tag_records(open_source(data / "peregrine" / file), TagOptions(**RECOVERIES)))
        for file in ("recoveries.csv", "recovery_marray.csv")
    )
    assert histories == matrix + Counter({Bird("0" * 42 + "1"): 75})


@pytest.mark.parametrize("data_type", ["recoveries", "joint"])
def test_black_ducks_are_refused_as_known_fates(data, data_type):
    with pytest.raises(InputError, match="Known fate"):
        read_tag_records(open_source(data / "tags/other-types/blckduck.inp"), TagOptions(groups=1, data_type=data_type))
