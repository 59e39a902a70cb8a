import contextlib
import shutil

import pytest
from typer.testing import CliRunner

import demersus
from demersus.cli.main import app
from demersus.studies.colony.plan import prepare
from demersus.studies.study import Library


def command(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


def robben(changes=None, name="robben-2011", **tables):
    """The study without its sensitivities."""
    return demersus.load_study(name, set={"sensitivities": None} | (changes or {}), tables=tables)


def case_of(study):
    return prepare(Library(study)).case


def rows(result, analysis, quantity, scenario="base"):
    table = result.estimates
    return table[(table.analysis == analysis) & (table.quantity == quantity) & (table.scenario == scenario)]


def one(result, analysis, quantity, scenario="base", year=None):
    found = rows(result, analysis, quantity, scenario)
    (row,) = (found if year is None else found[found.year == year]).itertuples()
    return row


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


@contextlib.contextmanager
def browser_page(report, width=1100):
    """The report in headless Chromium. Any error or request for another file fails the test."""
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if chromium is None:
        pytest.skip("Chromium is not installed")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=quiet)
        page, faults = browser.new_page(viewport={"width": width, "height": 900}), []
        page.on("console", lambda message: faults.append(message.text))
        page.on("request", lambda request: request.url == report.as_uri() or faults.append(request.url[:80]))
        page.goto(report.as_uri())
        yield page
        browser.close()
    assert not [fault for fault in faults if not fault.startswith("data:")]
