"""The docs' Python, the tutorial and the R example run whole."""

import io
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from docs_support import DOCS, PAGES, TUTORIAL, blocks, commands
from helpers import command, one

import demersus

EXAMPLES = [
    pytest.param(code, id=f"{page.stem}-{number}")
    for page in PAGES
    for number, code in enumerate(blocks(page, "python"))
]


@pytest.mark.parametrize("code", EXAMPLES)
def test_example_runs_and_prints(code, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    printed = capsys.readouterr().out
    assert printed.strip()
    assert "Empty DataFrame" not in printed


@pytest.fixture
def tutorial_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("my-island").mkdir()
    pd.read_csv(io.StringIO(*blocks(TUTORIAL, "csv"))).to_excel("my-island/colony.xlsx", index=False)
    Path("my-island/study.toml").write_text(*blocks(TUTORIAL, "toml"), encoding="utf-8")


def test_tutorial_recovers_the_slope_that_it_simulated(tutorial_files):
    assert [command(*words).exit_code for words in commands(TUTORIAL)] == [0, 0]
    slope = one(demersus.load_result("my-island-output"), "posterior", "survival_log(sardine)")
    assert 0 < slope.lower < 0.8 < slope.upper


def test_tutorial_gets_a_caution_only_if_its_maximum_is_too_low(tutorial_files):
    assert not demersus.check("my-island").warnings
    too_low = demersus.load_study("my-island", set={"rates.fledging": {"formula": "~ 1", "maximum": 1.1}})
    (caution,) = demersus.check(too_low).warnings
    assert "row 20, column 'Chicks per pair': '1.15' gives more chicks a pair" in caution


def test_study_of_an_impact_runs(tmp_path):
    (tmp_path / "study.toml").write_text(*blocks(DOCS / "impacts.md", "toml"), encoding="utf-8")
    result = demersus.run(tmp_path, tmp_path / "out", quick=True)
    assert one(result, "impact", "counterfactual_size", "wind_farm", 2055).estimate < 0.9
    assert one(result, "impact", "deaths_for_fall=0.1", "wind_farm").estimate < 15


@pytest.fixture
def sandeel(tmp_path):
    (tmp_path / "sandeel.csv").write_text(*blocks(DOCS / "fishery.md", "csv"), encoding="utf-8")
    (tmp_path / "study.toml").write_text(blocks(DOCS / "fishery.md", "toml")[0], encoding="utf-8")
    return tmp_path


def test_study_of_a_fishery_runs(sandeel):
    result = demersus.run(sandeel, sandeel / "results", only="fishery")
    assert 0.5 < one(result, "fishery", "size_to_no_fishing", "sliding").estimate < 0.95
    assert one(result, "fishery", "sandeel_risk", "no-catch").estimate < 0.1


def test_future_beside_a_fishery_is_said_to_follow_no_rule(sandeel):
    demersus.run(sandeel, sandeel / "results", only=["fishery", "impact"])
    assert "follows none of the harvest rules" in (sandeel / "results" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("quote", ["", '"', "'"])
def test_change_may_quote_a_name_as_the_study_file_does(sandeel, quote):
    study = demersus.load_study(sandeel, set=[f"priors.{quote}fledging_log(food){quote} = normal(0.5, 0.1)"])
    assert "normal(0.5, 0.1)" in str(demersus.check(study))


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_r_drives_a_run(tmp_path):
    (tmp_path / "example.R").write_text(*blocks(DOCS / "r.md", "r"), encoding="utf-8")
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(
        ["Rscript", "example.R"], cwd=tmp_path, env=os.environ | path, capture_output=True, check=True
    )
    year, survival, _ = map(float, done.stdout.split()[-3:])
    assert year == 2010
    assert survival == pytest.approx(
        one(demersus.load_result(tmp_path / "robben-output"), "mode", "survival", year=2010).estimate
    )
