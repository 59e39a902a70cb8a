"""demersus trend."""

from typing import Annotated

import typer

from demersus.cli import options
from demersus.cli.actions import check_or_run
from demersus.cli.options import filter_of, flag, items_of, option, pairs_of, value_of
from demersus.cli.terminal import reporting_faults


def trend(
    file: Annotated[str, typer.Argument(help="A table of counts by year, at one colony or many.")],
    out: options.OutUnlessChecking = None,
    generation_length: Annotated[float | None, option("YEARS", "The mean age of parents. It must be given.")] = None,
    regions: Annotated[
        list[str] | None, typer.Option("--region", metavar="NAME=A,B", help="Also total these. Repeat for more.")
    ] = None,
    colonies: Annotated[str | None, option("LIST", "These, and no others, are the colonies.")] = None,
    ignore: Annotated[str | None, option("LIST", "Columns, rows or colonies to leave out.")] = None,
    names: Annotated[list[str] | None, typer.Option("--name", metavar="LABEL=NAME", help="Rename a colony.")] = None,
    repeats: Annotated[
        bool, typer.Option("--repeats", help="Rows of one colony and year are separate counts.")
    ] = False,
    first_year: Annotated[int | None, option("YEAR", "Leave out earlier years.")] = None,
    last_year: Annotated[int | None, option("YEAR", "Leave out later years.")] = None,
    zero: Annotated[float | None, option("NUMBER", "What a count of 0 stands for. Default: 0.5.")] = None,
    count_sd: Annotated[float | None, option("NUMBER", "The known SD of a log count. Default: 0.15.")] = None,
    cv_unit: Annotated[str | None, option("percent|fraction", "Of CVs, if the file leaves doubt.")] = None,
    walk_sd: Annotated[str | None, option("NUMBER|PRIOR", "The SD of a year's step in log size.")] = None,
    extra_sd: Annotated[str | None, option("NUMBER|PRIOR", "The SD of further error in a log count.")] = None,
    columns: options.Columns = None,
    where: options.Where = None,
    sheet: options.Sheet = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    check: options.Check = False,
    seed: options.Seed = None,
    quick: options.Quick = False,
) -> None:
    """Estimate the change in counts over three generations, and the chance of each Red List category."""
    with reporting_faults():
        from demersus.analyses.shortcuts import trend_study

        settings = {
            "generation_length": generation_length,
            "regions": filter_of("--region", regions),
            "colonies": items_of(colonies),
            "ignore": items_of(ignore),
            "names": pairs_of("--name", names),
            "repeats": repeats,
            "first_year": first_year,
            "last_year": last_year,
            "zero": zero,
            "count_sd": count_sd,
            "cv_unit": cv_unit,
            "walk_sd": value_of(walk_sd),
            "extra_sd": value_of(extra_sd),
            "columns": pairs_of("--column", columns),
            "where": filter_of("--where", where),
            "sheet": sheet,
            "decimal": decimal,
            "encoding": encoding,
        }
        check_or_run(trend_study(file, settings, flag), out, check, seed=seed, quick=quick)
