"""The commands."""

import io
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import demersus
from demersus.cli.actions import check_study, conclude, run_study
from demersus.cli.closures import closures
from demersus.cli.options import Out, Quick, Scheduler, Seed, Workers
from demersus.cli.progress import showing_progress
from demersus.cli.tags import tags
from demersus.cli.terminal import reporting_faults, say
from demersus.cli.trend import trend

if TYPE_CHECKING:
    from demersus.studies.study import Study

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

StudyName = Annotated[str, typer.Argument(metavar="STUDY", help="A bundled study's name, a folder or a TOML file.")]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Replace a setting, as in survival.sd=0.2. KEY=none removes it."),
]


def _version(wanted: bool) -> None:
    if wanted:
        say(f"demersus {demersus.__version__}")
        raise typer.Exit


@app.callback()
def about(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Population models for seabirds that share their prey with a fishery.

    Exit status: 0 done; 2 bad input; 3 results written, but a fit did not converge.
    """


@app.command("list")
def list_command() -> None:
    """List the bundled studies."""
    from demersus.studies.catalogue import bundled_titles

    for name, title in bundled_titles().items():
        say(f"{name:24}{title}")


@app.command()
def init(
    name: Annotated[str, typer.Argument(help="A bundled study.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put the copy.")],
) -> None:
    """Copy a bundled study, to edit."""
    with reporting_faults():
        say(f"Wrote {demersus.init_study(name, folder)} and its tables. Next: demersus check {folder}")


@app.command()
def check(study: StudyName, changes: Changes = None) -> None:
    """Validate a study, and show the model and the data as understood."""
    with reporting_faults():
        check_study(_load(study, changes))


@app.command()
def run(
    study: StudyName,
    out: Out,
    only: Annotated[str | None, typer.Option(metavar="LIST", help="Analyses to run, as in mode,projection.")] = None,
    changes: Changes = None,
    seed: Seed = None,
    quick: Quick = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Run a study and write its report."""
    with reporting_faults():
        run_study(_load(study, changes), out, only=only, seed=seed, quick=quick, workers=workers, scheduler=scheduler)


@app.command()
def report(
    folder: Annotated[Path, typer.Argument(metavar="RESULT", help="The output folder of an earlier run.")],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Where to write. Default: in its place.")] = None,
) -> None:
    """Redraw the report of a saved result, without refitting."""
    with reporting_faults():
        result = demersus.load_result(folder)
        with showing_progress() as progress:
            path = result.save(out or folder, progress=progress)
        conclude(result, path)


app.command()(tags)
app.command()(closures)
app.command()(trend)


@app.command()
def fetch(name: Annotated[str | None, typer.Argument(help="One set of data. Default: all.")] = None) -> None:
    """Download public data and say whom to cite. No other command downloads anything."""
    from demersus.inputs.public import FILES, PREFIX

    with reporting_faults():
        wanted = list(FILES) if name is None else [name]
        for key in wanted:
            path = demersus.fetch(key)[key]
            say(f"{key}: verified {path}\n  Name it as {PREFIX}{FILES[key].path}\n  {FILES[key].credit}")


def _load(study: str, changes: list[str] | None) -> "Study":
    from demersus.studies.document import parse_changes

    return demersus.load_study(study).changed(parse_changes(changes or [], "--set"))


def main() -> None:
    """The entry point. A character that the terminal cannot show is escaped, not fatal."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="demersus")
