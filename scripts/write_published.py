"""Write docs/published.md from full runs of the studies that reproduce the papers.

Each study's own table of published values is joined by those in published.csv, which its report leaves out.
Usage: python scripts/write_published.py [FOLDER]. Results are kept in FOLDER, and any already there are used.
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd

import demersus
from demersus.report.wording import number
from demersus.studies.published import beside_ours

HERE = Path(__file__).parent
SOURCES = {
    "november": ("The Robben Island model, November 2011", "robben-2011"),
    "september": ("Its update of September 2011", "robben-2011"),
    "two-colony": ("Two colonies and OMP-08, 2010", "west-coast-2008"),
    "closures": ("The closures supplement, 2018, with Sydeman et al. (2021)", "closures-2018"),
}
"""A source's heading and its study. A study's own rows belong to the first source that names it."""
STATUSES = ("matched", "calibrated", "missed", "not checkable")
FITTED = ("mode", "posterior", "condition", "chick_survival")
OPENING = """# Published numbers and ours

`python scripts/write_published.py` writes this page from full runs of the bundled studies, with demersus {version}. It
has the results that the five papers print. It leaves out their inputs, what can only be read off a figure, the limits
of simulated futures, and percentages and ratios that follow from numbers listed here.

| Status | Meaning |
|---|---|
| matched | Ours is within 10% of theirs or, for a fitted quantity, within half of our standard error |
| calibrated | Their value helped to set one of our inputs, so agreement proves nothing |
| missed | Neither of these |
| not checkable | The data or settings behind it are lost or unpublished, or it is a misprint |

One rule serves every row, so a match is a rough agreement. [Validation](validation.md) has the exact checks, and says
which misses matter. The paper on the power of tagging proposes a simulation and prints no result. September's table of
parameters is the same as November's.
"""


def status_of(row: pd.Series) -> str:
    """A reason that begins with a status declares it. Any other row is judged by its numbers."""
    for declared in ("calibrated", "not checkable"):
        if row.reason.lower().startswith(declared):
            return declared
    if pd.isna(row.ours):
        raise ValueError(f"the results have no value for '{row.what}'")
    gap = abs(row.ours - row.published)
    near = row.analysis in FITTED and row.statistic != "se" and gap <= row.our_se / 2
    return "matched" if near or gap <= 0.1 * abs(row.published) + 1e-9 else "missed"


def compared(source: str, result: demersus.Result) -> pd.DataFrame:
    """The rows of one source, with our value and the status."""
    more = pd.read_csv(HERE / "published.csv", dtype=str, keep_default_na=False, encoding="utf-8")
    table = more[more.source == source].assign(published=lambda rows: rows.value.astype(float))
    if source == next(name for name, (_, study) in SOURCES.items() if study == SOURCES[source][1]):
        table = pd.concat([result.tables["published"], table], ignore_index=True)
    errors = beside_ours(table.assign(statistic="se"), result.estimates).ours
    table = beside_ours(table, result.estimates).assign(our_se=errors)
    return table.assign(status=table.apply(status_of, axis=1))


def markdown(header: list[str], rows: list[list[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join("| " + " | ".join(map(str, line)) + " |\n" for line in lines)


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
    return "\n".join([*parts, *(section(*SOURCES[source], table) for source, table in tables.items())])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        text = page(Path(sys.argv[1] if len(sys.argv) > 1 else scratch))
    (HERE.parent / "docs" / "published.md").write_text(text, encoding="utf-8", newline="\n")
