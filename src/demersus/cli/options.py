"""Options that several commands have, and the reading of their text."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from demersus.errors import InputError

_OUT = typer.Option(metavar="DIR", help="The output folder. An earlier result there is replaced.")
Out = Annotated[Path, _OUT]
OutUnlessChecking = Annotated[Path | None, _OUT]
Check = Annotated[bool, typer.Option("--check", help="Show what was understood, and fit nothing.")]
Seed = Annotated[int | None, typer.Option(help="The seed of all random numbers.")]
Quick = Annotated[bool, typer.Option("--quick", help="Few draws and looser checks, for a first look.")]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Run replicates in this many local processes.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run replicates on this Dask cluster.")]
Where = Annotated[list[str] | None, typer.Option(metavar="COLUMN=A,B", help="Keep only these rows. Repeat for more.")]
Columns = Annotated[list[str] | None, typer.Option("--column", metavar="ROLE=NAME", help="The column that has a role.")]
Sheet = Annotated[str | None, typer.Option(help="The sheet of a workbook, or the table in an R file.")]
Decimal = Annotated[Literal[".", ","] | None, typer.Option(help="The decimal mark, if the file leaves doubt.")]
DateOrder = Annotated[str | None, typer.Option(metavar="dmy|mdy", help="The order of dates, if that is in doubt.")]
Encoding = Annotated[str | None, typer.Option(help="The encoding of a text file, such as cp1250.")]


def option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


def flag(setting: str) -> str:
    """The option that stands for a setting."""
    singular = {"columns": "column", "names": "name", "states": "state", "regions": "region"}
    return "--" + singular.get(setting, setting).replace("_", "-")


def value_of(text: str | None) -> Any:
    """A number if the text is one."""
    if text is None:
        return None
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text


def items_of(text: str | None) -> list[str] | None:
    """A list with commas between."""
    return None if text is None else [part.strip() for part in text.split(",")]


def values_of(text: str | None) -> Any:
    """A list of numbers with commas between. What is not a number is left for the study to refuse."""
    if not text:
        return text
    return [value_of(part.strip()) for part in text.split(",")]


def pairs_of(option: str, given: list[str] | None) -> dict[str, str] | None:
    """Repeated KEY=VALUE options. The values of a repeated key are joined by commas."""
    pairs: dict[str, str] = {}
    for text in given or ():
        key, equals, value = (part.strip() for part in text.partition("="))
        if not (key and equals and value):
            raise InputError(f"{option} {text}", "this is not name=value", "Write site=Robben or the like")
        pairs[key] = f"{pairs[key]},{value}" if key in pairs else value
    return pairs or None


def filter_of(option: str, given: list[str] | None) -> dict[str, Any] | None:
    """Repeated COLUMN=A,B options."""
    pairs = pairs_of(option, given)
    if pairs is None:
        return None
    return {column: items_of(labels) for column, labels in pairs.items()}
