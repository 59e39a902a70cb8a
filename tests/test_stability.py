"""What docs/stability.md promises. Tests of whole runs check their output names with `assert_names_are_kept`."""

import csv
import json
import shutil
import subprocess
import sys

import interface
import pytest
from frozen import RECORD_KEYS, RESULTS, thawed
from helpers import command, edit
from matplotlib.figure import Figure

import demersus
from demersus.report.blocks import Plot
from demersus.report.pages import page_of


def test_interface_keeps_all_that_is_pinned_and_pins_all_that_it_has():
    assert interface.pinned() - interface.current() == set()
    assert interface.current() - interface.pinned() == set(), "Run python tests/interface.py"


def test_documented_attributes(copy):
    description = demersus.check(copy)
    assert all(hasattr(description, name) for name in ("title", "model", "tables", "notes", "warnings"))
    with pytest.raises(demersus.InputError) as raised:
        demersus.check(demersus.load_study(copy, set={"format": 2}))
    assert "format" in raised.value.place
    assert "format 1, not 2" in raised.value.cause
    assert "Upgrade" in raised.value.remedy


@pytest.mark.parametrize("needs_data", [False, True])
def test_frozen_studies_are_still_understood(needs_data, tmp_path, request):
    if needs_data:
        request.getfixturevalue("data")
    studies = sorted(thawed("studies", tmp_path).glob(f"{'public' if needs_data else 'plain'}/*/study.toml"))
    assert len(studies) > 3
    for study in studies:
        assert demersus.check(study).model


@pytest.mark.parametrize("name", RESULTS)
def test_frozen_result_opens_whole_and_draws(name, tmp_path):
    folder = thawed(name, tmp_path)
    result = demersus.load_result(folder)
    tables = {f"tables/{name}.csv": table for name, table in result.tables.items()} | {"results.csv": result.estimates}
    assert set(tables) == {path.relative_to(folder).as_posix() for path in folder.rglob("*.csv")}
    for path, table in tables.items():
        header, *rows = csv.reader((folder / path).read_text(encoding="utf-8").splitlines(keepends=True))
        assert table.shape == (len(rows), len(header))
    assert (result.posterior is not None) == (folder / "posterior.nc").exists()
    assert set(result.record) >= RECORD_KEYS
    assert result.summary
    plots = [block for part in page_of(result).parts for block in part.blocks if isinstance(block, Plot) and block.draw]
    assert plots
    for plot in plots:
        plot.draw(figure := Figure())
        assert any(axes.has_data() for axes in figure.axes)


def test_report_is_redrawn_without_jax_and_changes_no_number(tmp_path):
    folder = thawed("tags", tmp_path / "out")
    numbers = (folder / "results.csv").read_bytes()
    code = (
        "import sys; from demersus.cli.main import app; app(sys.argv[1:], standalone_mode=False); print(*sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code, "report", folder], capture_output=True, check=True)
    assert b"jax" not in done.stdout.split()
    assert "What was found" in (folder / "report.html").read_text(encoding="utf-8")
    assert (folder / "results.csv").read_bytes() == numbers
    assert json.loads((folder / "run.json").read_text(encoding="utf-8"))["format"] == 1


def test_result_from_a_later_format_or_with_a_file_missing_is_refused(tmp_path):
    later, damaged = thawed("tags", tmp_path / "later"), thawed("tags", tmp_path / "damaged")
    edit(later / "run.json", '"format": 1', '"format": 2')
    (damaged / "results.csv").unlink()
    for folder, cause in ((later, "Upgrade"), (damaged, "whole result"), (tmp_path / "none", "whole result")):
        done = command("report", folder)
        assert (done.exit_code, cause in done.output) == (2, True)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = thawed("tags", tmp_path_factory.mktemp("saved"))
    return demersus.load_result(folder).save(folder).parent


@pytest.mark.parametrize(
    ("name", "damage", "cause"),
    [
        ("results.csv", lambda lines: lines[:-1], "was written with"),
        ("results.csv", lambda lines: lines[:1], "was written with"),
        ("results.csv", lambda lines: [], "whole result"),
        ("results.csv", lambda lines: [*lines[:-1], lines[-1][:-2]], "cut short"),
        ("results.csv", lambda lines: [lines[0].replace("se,lower", "lower,se"), *lines[1:]], "columns should be"),
        ("tables/models.csv", lambda lines: lines[:-1], "was written with"),
        ("run.json", lambda lines: lines[:9], "whole result"),
        ("run.json", lambda lines: [line.replace('"tags"', '"other"') for line in lines], "Upgrade"),
    ],
)
def test_damaged_result_is_refused_by_file_and_its_report_is_kept(name, damage, cause, saved, tmp_path):
    folder = shutil.copytree(saved, tmp_path / "out")
    lines = (folder / name).read_text(encoding="utf-8").splitlines(keepends=True)
    (folder / name).write_text("".join(damage(lines)), encoding="utf-8")
    with pytest.raises(demersus.InputError, match=cause) as raised:
        demersus.load_result(folder)
    assert raised.value.place == str(folder / name)
    assert command("report", folder).exit_code == 2
    assert (folder / "report.html").read_bytes() == (saved / "report.html").read_bytes()


def test_result_with_windows_line_ends_and_byte_order_marks_is_redrawn(saved, tmp_path):
    folder = shutil.copytree(saved, tmp_path / "out")
    for path in (folder / "run.json", folder / "results.csv"):
        path.write_text(path.read_text(encoding="utf-8"), encoding="utf-8-sig", newline="\r\n")
    assert command("report", folder).exit_code == 0
    assert (folder / "results.csv").read_bytes() == (saved / "results.csv").read_bytes()
