"""The docs' code runs, and they name every setting."""

import importlib
import re
from pathlib import Path

import pytest

from demersus.colony.indices import MEASURES
from demersus.colony.inputs import declared_inputs
from demersus.colony.relationships import RELATIONSHIPS
from demersus.fishery.rules import RULES
from demersus.studies.runner import KINDS
from demersus.studies.schema import Section

ROOT = Path(__file__).parents[1]
PAGES = {path: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
EXAMPLES = [
    pytest.param(code, id=f"{path.stem}-{at}")
    for path, text in PAGES.items()
    for at, code in enumerate(re.findall(r"```python\n(.*?)```", text, re.DOTALL))
]


@pytest.mark.parametrize("code", EXAMPLES)
def test_example_runs_and_prints(code, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    printed = capsys.readouterr().out
    assert printed.strip()
    assert "Empty DataFrame" not in printed


def test_links_lead_somewhere():
    links = [path.parent / link for path, text in PAGES.items() for link in re.findall(r"\]\((?!http)([^)#]+)", text)]
    assert [link for link in links if not link.exists()] == []


def test_every_setting_is_documented():
    def family(section):
        return [section, *(found for child in section.__subclasses__() for found in family(child))]

    for module in KINDS.values():
        importlib.import_module(module)
    sections = [
        section
        for section in family(Section)
        if section.__module__.startswith("demersus") and section.__name__ not in ("Index", "Relationship", "Rule")
    ]
    text = "".join(PAGES.values())
    keys = {key for section in sections for key in section.model_fields}
    for functions in (RULES, MEASURES, *RELATIONSHIPS.values()):
        built_in = [function for function in functions.values() if str(function.__module__).startswith("demersus")]
        keys |= {key for function in built_in for key in declared_inputs(function)}
    assert {key for key in keys if not re.search(rf"`(\[[a-z_.]*)?{key}\b", text)} == set()
