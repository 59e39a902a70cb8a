"""A study's yearly table is read rightly, or the cell at fault is named and its remedy works."""

import re
import shutil

import pandas as pd
import pytest
from helpers import CASES, colony_of, edit
from table_support import CLEAN

import demersus
from demersus import InputError
from demersus.inputs.read import open_source, read_table
from demersus.inputs.yearly import read_series


@pytest.fixture
def case(tmp_path):
    """An editable copy of a case's study, whose table may be replaced by another file."""

    def copied(name, table=None):
        shutil.copytree(CASES / name, tmp_path, dirs_exist_ok=True)
        if table:
            shutil.copy(CASES / table, tmp_path / "colony.csv")
        return tmp_path / "study.toml", tmp_path / "colony.csv"

    return copied


def table_warnings(description):
    return [warning for warning in description.warnings if "colony.csv" in warning]


@pytest.mark.parametrize(
    "name",
    [
        *(f"yearly-tables/{name}.csv" for name in ("colony", "source_line", "starred_year", "years_as_row_names")),
        "excel/two_row_header.xlsx",
    ],
)
def test_case_gives_the_clean_series_without_a_caution(case, name):
    table = read_table(open_source(CASES / name))
    for column, expected in CLEAN.items():
        assert read_series(table, column).values.to_dict() == expected.dropna().to_dict()
    description = demersus.check(case("yearly-tables", name)[0])
    assert table_warnings(description) == []
    assert "not used" not in set(description.tables["columns"].role)


def test_thousands_point_gets_a_caution_until_it_is_removed(case):
    study, table = case("yearly-tables", "yearly-tables/thousands_point.csv")
    (caution,) = table_warnings(demersus.check(study))
    assert "row 2, column 'Pairs': '2.176'" in caution
    table.write_text(re.sub(r"\.(\d{3})", r"\1", table.read_text("utf-8")), "utf-8")
    assert caution not in demersus.check(study).warnings


@pytest.mark.parametrize(
    ("name", "message"),
    [("two_digit_years", "row 2, column 'Year': '05'.*four digits"), ("year_208", "row 5, column 'Year': '208'")],
)
def test_faulty_year_is_named(case, name, message):
    with pytest.raises(InputError, match=message):
        demersus.check(case("yearly-tables", f"yearly-tables/{name}.csv")[0])


def test_short_years_are_blamed_when_the_study_has_calendar_years(case):
    study, table = case("yearly-tables")
    CLEAN.rename(lambda year: year - 2004).to_csv(table)
    with pytest.raises(InputError, match=r"row 2, column 'Year': '1'.*2035"):
        demersus.check(study)
    edit(study, "last_year = 2035", "last_year = 35")
    assert table_warnings(demersus.check(study)) == []


def test_true_zero_is_refused_with_a_remedy_that_works_without_blanking_it(case):
    study, _ = case("yearly-tables", "yearly-tables/zero_chicks.csv")
    with pytest.raises(InputError, match=r"row 5, column 'Chicks per pair'.*cannot take a zero") as refusal:
        demersus.check(study)
    remedy = refusal.value.remedy
    assert remedy.startswith("A true zero must not be dropped or changed")
    assert 'observations.chicks_per_pair.family = "normal"' in remedy
    normal = demersus.load_study(study, set={"observations.chicks_per_pair.family": "normal"})
    assert colony_of(normal).data["chicks_per_pair"][3] == 0


def test_repeated_counts_are_all_fitted(case):
    description = demersus.check(case("repeat-counts")[0])
    assert "breeding pairs in 8 years (10 values)" in str(description)
    assert table_warnings(description) == []


def test_repeated_counts_can_be_given_as_their_mean(case):
    study, table = case("repeat-counts")
    pd.read_csv(table).groupby("year").mean().to_csv(table)
    assert table_warnings(demersus.check(study)) == []


def test_repeated_counts_can_be_a_second_observation(case):
    study, table = case("repeat-counts")
    counts = pd.read_csv(table)
    counts["visit"] = counts.groupby("year").cumcount().map({0: "pairs", 1: "again"})
    counts.pivot(index="year", columns="visit", values="pairs").to_csv(table)
    again = {"type": "breeding_pairs", "table": "c", "column": "again", "sd": 0.1}
    description = demersus.check(demersus.load_study(study, set={"observations.again": again}))
    assert "not used" not in set(description.tables["columns"].role)


def test_fledging_as_percentages_is_refused_until_it_is_scaled(case):
    study, table = case("yearly-tables")
    CLEAN.assign(**{"Chicks per pair": (100 * CLEAN["Chicks per pair"]).round()}).to_csv(table)
    with pytest.raises(InputError, match=r"row 5, column 'Chicks per pair'.*scale to 0\.01"):
        demersus.check(study)
    scaled = demersus.load_study(study, set={"observations.chicks_per_pair.scale": 0.01})
    assert table_warnings(demersus.check(scaled)) == []


def test_fledging_a_little_above_the_maximum_gets_a_caution(case):
    study, table = case("yearly-tables")
    edit(table, "1.08", "2.08")
    assert any("row 7, column 'Chicks per pair': '2.08'" in warning for warning in demersus.check(study).warnings)


def test_published_values_take_one_line_and_years_are_a_range():
    columns = demersus.check("robben-2011").tables["columns"]
    assert columns[columns.file == "published.csv"].role.tolist() == ["published values"]
    assert columns[columns.column == "season"]["values"].tolist() == ["1988-2010"]
