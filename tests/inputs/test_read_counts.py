"""Counts in each layout, and the columns and rows that must not be taken for colonies."""

import pytest
from table_support import table_of

from demersus import InputError
from demersus.inputs.counts.read import EXPECTED, read_counts
from demersus.inputs.counts.rows import Choices

WIDE = ["Year,Ash,Birch", "2001,100,10", "2002,90,", "2003,85,14", "2004,70,0", "2005,60,21"]
ACROSS = ["Colony,2001,2002,2003,2004,2005", "Ash,100,90,85,70,60", "Birch,10,NA,14,0,21"]
TRUTH = [
    *(("Ash", 2001, 100), ("Ash", 2002, 90), ("Ash", 2003, 85), ("Ash", 2004, 70), ("Ash", 2005, 60)),
    *(("Birch", 2001, 10), ("Birch", 2003, 14), ("Birch", 2004, 0), ("Birch", 2005, 21)),
]
LONG = ["Site,Season,Pairs", *(",".join(map(str, row)) for row in TRUTH)]
SUMS = (110, 90, 99, 70, 81)


def with_column(lines, name, *cells):
    return [f"{lines[0]},{name}", *(f"{line},{cells[at % len(cells)]}" for at, line in enumerate(lines[1:]))]


def read(lines, **choices):
    table = table_of("\n".join(lines), *EXPECTED)
    return read_counts(table, Choices(**choices)), table


def triples(rows):
    return sorted(zip(rows.colony, rows.year, rows["count"], strict=True))


@pytest.mark.parametrize(
    "lines",
    [
        WIDE,
        ACROSS,
        LONG,
        with_column(WIDE, "Total", *SUMS),
        with_column(WIDE, "All colonies", 500),
        with_column(WIDE, "Notes", "", "2 visits", "storm"),
        with_column(WIDE, "Weather", "wet", "dry"),
        with_column(WIDE, "Survey date", "2001-05-03"),
        [*WIDE, "Total,405,45"],
        [*ACROSS, "TOTAL,110,90,99,70,81"],
        with_column(ACROSS, "Total", 405, 45),
        ["Year" + ACROSS[0][6:], *ACROSS[1:]],
        [*LONG, "Total,2001,110"],
        with_column(LONG, "Latitude", -33.1),
    ],
)
def test_layouts_agree_and_nothing_else_is_a_colony(lines):
    rows, table = read(lines)
    assert triples(rows) == TRUTH
    assert not table.cautions
    assert "Ash, Birch" in table.notes[-1]


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("South Africa", SUMS),
        ("SST", (14, 15)),
        ("Oxygen", (1.4, 1.5, 1.7)),
        ("Ash upper", (120, 130)),
        ("CV", (0.1,)),
        ("Ash SD", (3, 4)),
    ],
)
def test_a_doubtful_column_is_refused_with_options_that_work(name, cells):
    lines = with_column(WIDE, name, *cells)
    with pytest.raises(InputError, match=f'--ignore "{name}"'):
        read(lines)
    assert triples(read(lines, ignore=[name])[0]) == TRUTH
    assert list(read(lines, colonies=["ash", name])[0].colony.unique()) == ["Ash", name]


@pytest.mark.parametrize(
    ("lines", "first_cv"),
    [
        (with_column(WIDE, "Ash CV", 0.2), 0.2),
        (with_column(WIDE, "Ash CV (%)", 20), 0.2),
        (with_column(WIDE, "SE_Ash", 5), 0.05),
        ([*ACROSS, "Ash SE,5,5,5,5,5"], 0.05),
        (with_column(LONG, "cv", "30%"), 0.3),
        (with_column(LONG, "S.E.", 4), 0.04),
    ],
)
def test_errors_go_with_their_counts(lines, first_cv):
    rows, _ = read(lines)
    assert triples(rows) == TRUTH
    assert rows.cv[0] == pytest.approx(first_cv)


def test_regions_come_from_a_column():
    for lines in (with_column(ACROSS, "Region", "N", "S"), with_column(LONG, "region", "N", *[""] * 4, *"SSSS")):
        rows, _ = read(lines)
        assert set(zip(rows.colony, rows.region, strict=True)) == {("Ash", "N"), ("Birch", "S")}


def test_repeats_are_kept_apart_with_a_caution_unless_explained():
    lines = [*LONG, "Ash,2001,104"]
    rows, table = read(lines)
    assert triples(rows) == sorted([*TRUTH, ("Ash", 2001, 104)])
    assert "Ash in 2001" in table.cautions[0]
    assert not read(lines, repeats=True)[1].cautions
    assert not read(with_column(lines, "Visit", *[1] * 9, 2))[1].cautions


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (with_column([*LONG, "Ash,2001,4"], "Plot", *"aaaaaaaaab"), "'Plot': it tells apart"),
        (with_column(LONG, "Species", "gannet", "penguin"), '--where "Species=gannet"'),
        ([*LONG, "Ash Island,2006,50"], '--name "Ash Island=Ash"'),
        ([*LONG, "Ash (estimate),2006,50"], "may be one colony"),
        ([*LONG, ",2006,50"], "row 11, column 'Site': the colony is missing"),
        ([*WIDE, "2006,-1,3"], "row 7, column 'Ash': the count '-1' is negative"),
        ([*WIDE, "2006,c. 50,3"], "row 7, column 'Ash'"),
        ([*ACROSS, "Ash,1,2,3,4,5"], "rows 2 and 4 are both called 'Ash'"),
        (["Year,Pairs,Chicks", "2001,5,3", "2002,6,4"], '--column "count=Pairs"'),
        (["When,Ash", "2001,5", "2002,6"], "--column year=NAME"),
        (with_column(with_column(WIDE, "", 7, 8), "Cedar", 3), "numbers but no name"),
    ],
)
def test_faults_are_placed(lines, message):
    with pytest.raises(InputError) as raised:
        read(lines)
    assert message in str(raised.value)


def test_two_spellings_can_be_joined():
    rows, _ = read([*LONG, "Ash Island,2006,50"], names={"Ash Island": "Ash"})
    assert triples(rows) == sorted([*TRUTH, ("Ash", 2006, 50)])


def test_a_total_that_stands_alone_is_the_series():
    assert triples(read(["Year,Total", "2001,5", "2002,6"])[0]) == [("Total", 2001, 5), ("Total", 2002, 6)]
