"""R files, compressed files, workbooks and dates."""

import datetime
import gzip
import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import rdata
from helpers import damaged
from hypothesis import given
from hypothesis import strategies as st

from demersus import InputError
from demersus.inputs import limits
from demersus.inputs.dates import read_dates
from demersus.inputs.files import unpack
from demersus.inputs.read import Source, open_source, read_table

FIXTURES = Path(__file__).parent / "fixtures"
WORKSPACE = open_source(FIXTURES / "workspace.rdata")


def test_workspace_written_by_r():
    table = read_table(WORKSPACE, sheet="counts")
    assert table.years("year").tolist() == [1990, 1991, 1992, 1993]
    np.testing.assert_array_equal(table.numbers("n"), [1.5, np.nan, 3, 4])
    assert table.text("note").tolist() == ["a", "café", "", "b"]
    assert table.text("site").tolist() == ["x", "", "y", "x"]
    assert table.text("seen").tolist() == ["1", "", "0", "1"]
    assert (table.text("code").tolist(), table.numbers("sorted").tolist()) == (list("1234"), [1, 2, 3, 5])
    assert read_dates(table, "day")[1] == read_dates(table, "time")[1] == pd.Timestamp("2015-04-03")
    assert "'nested' is a list" in table.notes[0]
    assert read_table(WORKSPACE, sheet="more$other").numbers("n").tolist() == [7]
    with pytest.raises(InputError, match=r"several tables: counts, more\$other"):
        read_table(WORKSPACE)


@given(
    st.lists(st.tuples(st.floats(-1e9, 1e9), st.text("abé日 ", max_size=4).map("x{}y".format)), min_size=1, max_size=6),
    st.sampled_from(["gzip", "bzip2", "xz", None]),
    st.booleans(),
)
def test_r_file_from_another_writer(tmp_path_factory, rows, compression, workspace):
    frame, path = pd.DataFrame(rows, columns=["n", "note"]), tmp_path_factory.mktemp("r") / "table"
    write, content = (rdata.write_rda, {"counts": frame}) if workspace else (rdata.write_rds, frame)
    write(path, content, compression=compression)
    table = read_table(open_source(path))
    assert list(zip(table.numbers("n"), table.text("note"), strict=True)) == rows


@given(damaged(st.sampled_from([WORKSPACE.content, unpack(WORKSPACE.content, "")])))
def test_damaged_r_file_gives_an_input_error_or_its_rows(content):
    try:
        assert len(read_table(Source("w.rdata", content), sheet="counts").cells) > 0
    except InputError as error:
        assert error.place.startswith("w.rdata")


@pytest.mark.parametrize(("name", "copy"), [("CC", "chick_condition"), ("CS", "chick_survival")])
def test_real_r_files_equal_their_csv_copies(data, name, copy):
    ours = read_table(open_source(data / "closures" / f"{name}_disagg_data.rdata"))
    for column, values in pd.read_csv(data / "closures" / f"{copy}.csv").items():
        if values.dtype.kind in "if":
            np.testing.assert_allclose(ours.numbers(column), values, rtol=1e-12, atol=1e-14)
        else:
            assert ours.text(column).tolist() == values.tolist()


def test_compressed_text_is_read_up_to_a_limit(monkeypatch):
    source = Source("t.csv.gz", gzip.compress(b"year,n\n" + b"2000,1\n" * 100))
    assert read_table(source).numbers("n").sum() == 100
    monkeypatch.setitem(limits.LIMITS, "bytes when unpacked", 500)
    with pytest.raises(InputError, match="limit is 500"):
        read_table(source)


def test_stray_cell_far_away_is_refused_before_it_is_allocated():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["ZZ200000"] = "year", 1
    book.save(saved)
    with pytest.raises(InputError, match="row 200000 and across to column 702"):
        read_table(Source("t.xlsx", saved.getvalue()))


def dates(*cells, order=None):
    return read_dates(read_table(Source("t", pd.DataFrame({"date": cells}))), "date", order).dt.date.tolist()


@given(
    st.lists(st.dates(datetime.date(1950, 1, 1), datetime.date(2049, 1, 1)), max_size=5),
    st.sampled_from(
        ["%Y-%m-%d", "%Y/%m/%d 23:59", "%d/%m/%Y", "%m/%d/%Y 11:05 PM", "%d.%m.%Y", "%d-%b-%Y", "%B %d, %Y", "%Y%m%d"]
    ),
)
def test_dates_in_any_style(days, style):
    days.append(datetime.date(2015, 4, 23))
    assert dates(*(day.strftime(style) for day in days)) == days


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["03/04/2015", "05/05/2015"], "row 1.*day first or month first"),
        (["13/04/2015", "14/04/2015", "04/15/2015"], "row 3.*not day first"),
        (["03/04/15"], "four digits"),
        (["2015-02-30"], "not a date"),
        (["42097"], "not a date"),
        (["2015-04-03", "NA"], "row 2.*missing"),
    ],
)
def test_doubtful_dates_are_refused(cells, message):
    with pytest.raises(InputError, match=message):
        dates(*cells)


def test_setting_settles_the_order_of_dates():
    assert [dates("03/04/2015", order=order)[0].month for order in ("dmy", "mdy")] == [4, 3]
