"""Write docs/published.md from full runs of the studies that reproduce the papers.

Each study's own table of published values is joined by those in published.csv, which its report leaves out.
Usage: python scripts/write_published.py [FOLDER]. A study's result is FOLDER/STUDY, and is run only if it is not there.
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd
from matching import KEY, STATUSES, statuses

import demersus
from demersus.report.wording import number
from demersus.studies.catalogue import BUNDLED
from demersus.studies.published import beside_ours

HERE = Path(__file__).parent
SOURCES = {
    "november": ("The Robben Island model, November 2011", "robben-2011"),
    "september": ("Its update of September 2011", "robben-2011"),
    "two-colony": ("Two colonies and OMP-08, 2010", "west-coast-2008"),
    "closures": ("The closures supplement, 2018, with Sydeman et al. (2021)", "closures-2018"),
}
"""A source's heading and its study. A study's own rows belong to the first source that names it."""
OPENING = """# Published numbers and ours

`python scripts/write_published.py` writes this page from full runs of the bundled studies, with demersus {version}. It
has the results that the five papers print. It leaves out their inputs, what can only be read off a figure, the limits
of simulated futures, and percentages and ratios that follow from numbers listed here.

Two numbers **agree** if ours is within 10% of theirs or, for a fitted quantity, within half of our standard error. The
logarithm of a size or a hazard is judged by the thing itself, and a count of parameters or observations must be equal.

Agreement is worth nothing if a **blind answer**, which takes no calculation, has it too. The blind answers are 0 for
any number, 1 for a ratio, 0.5 and 1 for a probability, the base case for a sensitivity, and the estimate for a limit
of its interval.

| Status | Meaning |
|---|---|
| matched | They agree, and so do their departures from each blind answer: a ratio of 1.50 needs 1.45 to 1.55 |
| uninformative | They agree, but so does a blind answer, or only because our standard error exceeds their number |
| calibrated | They agree, but published values helped to set inputs on which ours depends, so that proves nothing |
| missed | They do not agree, calibrated or not; or their departures do not |
| not checkable | The data or settings behind it are lost or unpublished, or it is a misprint |

The rows are not independent, so their counts are no score: an estimate, its SD and its limits are four rows from one
fit. [Validation](validation.md) has the exact checks, and says which misses matter. The paper on the power of tagging
proposes a simulation and prints no result. September's table of parameters is the same as November's.
"""
SPAN_OPENING = """## The 2010 paper beside the reference set

The tables above are of the base case. `west-coast-2008` also has a [reference set](reference-sets.md) of {models}
models, and the span runs from the least of their values to the greatest. It holds {inside} of the {all}
published numbers that the set gives. The models are **calibrated** to the same paper, and a wide span holds almost
anything, so this is no test.
"""


def published_rows(source: str) -> pd.DataFrame:
    """The numbers that one source prints."""
    study, options = SOURCES[source][1], {"dtype": str, "keep_default_na": False, "encoding": "utf-8"}
    more = pd.read_csv(HERE / "published.csv", **options)
    tables = [more[more.source == source]]
    if source == next(name for name in SOURCES if SOURCES[name][1] == study):
        tables.insert(0, pd.read_csv(BUNDLED / study / "published.csv", **options))
    table = pd.concat(tables, ignore_index=True).fillna("")
    return table[["what", *KEY, "reason"]].assign(published=table.value.astype(float))


def with_ours(table: pd.DataFrame, result: demersus.Result) -> pd.DataFrame:
    """Add our value and its standard error."""
    errors = beside_ours(table.assign(statistic="se"), result.estimates).ours
    return beside_ours(table, result.estimates).assign(our_se=errors)


def compared(source: str, result: demersus.Result) -> pd.DataFrame:
    table = with_ours(published_rows(source), result)
    return table.assign(status=statuses(table))


def markdown(header: list[str], rows: list[list[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join("| " + " | ".join(map(str, line)) + " |\n" for line in lines)


def with_span(table: pd.DataFrame, estimates: pd.DataFrame, models: list[str]) -> pd.DataFrame:
    """The rows that every operating model gives, with the least and the greatest of their values."""
    of_set = estimates[estimates.scenario.str.contains(";model=")]
    # The base case of the sensitivities is the fishery's own.
    rows = table.assign(analysis=table.analysis.replace("fishery_sensitivity", "fishery"))
    rules = table.scenario.str.removeprefix("base;rule=")
    by_model = [beside_ours(rows.assign(scenario=rules + f";model={name}"), of_set).ours for name in models]
    values = pd.concat(by_model, axis=1)
    table = table.assign(span_lower=values.min(axis=1), span_upper=values.max(axis=1))[values.notna().all(axis=1)]
    return table.assign(inside_span=table.published.between(table.span_lower, table.span_upper))


def span_section(result: demersus.Result) -> str:
    models = list(result.tables["operating_models"].model)
    table = with_span(published_rows("two-colony"), result.estimates, models)
    rows = [
        [
            row.what,
            f"{row.published:,.7g}",
            f"{number(row.span_lower)} to {number(row.span_upper)}",
            "inside" if row.inside_span else "outside",
        ]
        for row in table.itertuples()
    ]
    opening = SPAN_OPENING.format(models=len(models), inside=table.inside_span.sum(), all=len(table))
    return f"{opening}\n{markdown(['Quantity', 'Theirs', 'Our span', 'Theirs is'], rows)}"


def section(heading: str, study: str, table: pd.DataFrame) -> str:
    reasons = {reason: at for at, reason in enumerate(table.reason.unique(), 1)}
    rows = [
        [
            row.what,
            f"{row.published:,.7g}".replace("-", "−"),
            "" if pd.isna(row.ours) else number(row.ours),
            row.status,
            reasons[row.reason],
        ]
        for row in table.itertuples()
    ]
    notes = "".join(f"{at}. {reason}\n" for reason, at in reasons.items())
    header = ["Quantity", "Theirs", "Ours", "Status", "Reason"]
    return f"## {heading}\n\nOurs are from `{study}`. The reasons are:\n\n{notes}\n{markdown(header, rows)}"


def result_of(study: str, folder: Path) -> demersus.Result:
    if not (folder / study).exists():
        demersus.run(study, folder / study)
    result = demersus.load_result(folder / study)
    if result.record["quick"] or not (result.record["as_bundled"] and result.converged):
        raise SystemExit(f"{folder / study} is not a full, converged run of the study as it is bundled")
    return result


def page(folder: Path) -> str:
    tables = {source: compared(source, result_of(study, folder)) for source, (_, study) in SOURCES.items()}
    counts = [
        [SOURCES[source][0], *((table.status == status).sum() for status in STATUSES)]
        for source, table in tables.items()
    ]
    parts = [OPENING.format(version=demersus.__version__), markdown(["Paper", *map(str.capitalize, STATUSES)], counts)]
    parts += [section(*SOURCES[source], table) for source, table in tables.items()]
    return "\n".join([*parts, span_section(result_of(SOURCES["two-colony"][1], folder))])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        text = page(Path(sys.argv[1] if len(sys.argv) > 1 else scratch))
    (HERE.parent / "docs" / "published.md").write_text(text, encoding="utf-8", newline="\n")
