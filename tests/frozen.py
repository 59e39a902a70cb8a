"""Results frozen in an earlier release, which every later one must open and must name its outputs by."""

import io
import os
import shutil
import tempfile
import zipfile
from pathlib import Path

import demersus

FROZEN = Path(__file__).parent / "fixtures" / "format-1"
RESULTS = ("colony", "checks", "fishery", "closures", "tags", "power")
RECORD_KEYS = {
    *("format", "converged", "failures", "warnings", "notes", "study", "changes", "analyses", "seed", "quick"),
    *("checksums", "versions", "timings", "resumed_chunks"),
}
FACTS = {
    "mode": {"start_objectives", "starts_agreeing", "at_bound", "unidentified"},
    "posterior": {"min_ess", "max_rhat", "divergences", "sampling_seconds"},
}


def thawed(name, folder):
    """Unpack a frozen result or the frozen studies."""
    shutil.unpack_archive(FROZEN / f"{name}.zip", folder)
    return folder


def freeze(result, name):
    """Store a result without its report, and with few draws."""
    draws = None if result.posterior is None else result.posterior.isel(draw=slice(10))
    archive = io.BytesIO()
    with tempfile.TemporaryDirectory() as scratch, zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as packed:
        folder = (
            demersus.Result(result.estimates, result.tables, result.record, draws).save(Path(scratch, "out")).parent
        )
        for path in sorted(folder.rglob("*")):
            if path.suffix in (".csv", ".json", ".nc"):
                packed.write(path, path.relative_to(folder))
    (FROZEN / f"{name}.zip").write_bytes(archive.getvalue())


def names_in(result):
    """All that a user's script could look up."""
    rows = result.estimates[["analysis", "scenario", "quantity", "colony"]]
    names = {("results.csv", column) for column in result.estimates} | set(rows.itertuples(index=False, name=None))
    names |= {(name, column) for name, table in result.tables.items() for column in table}
    names |= {("run.json", key) for key in RECORD_KEYS & result.record.keys()}
    names |= {(part, key) for part, keys in FACTS.items() for key in keys & result.record.get(part, {}).keys()}
    for group in () if result.posterior is None else result.posterior.subtree:
        names |= {(group.path, variable) for variable in group.variables}
    return names


def assert_names_are_kept(result, name):
    if "DEMERSUS_FREEZE" in os.environ and not (FROZEN / f"{name}.zip").exists():
        freeze(result, name)
    with tempfile.TemporaryDirectory() as scratch:
        assert names_in(demersus.load_result(thawed(name, scratch))) - names_in(result) == set()
