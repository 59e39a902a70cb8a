"""The result of a run, and the one way to write it and to read it back."""

import contextlib
import io
import json
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from demersus.errors import InputError
from demersus.progress import Progress, silent
from demersus.report.findings import COLUMNS, Findings
from demersus.studies.output import KINDS, RECORD, RESULT_FORMAT, replacing

_FORMULA = re.compile(r"^(?=[=+\-@\t\r'])")


class Result(Findings):
    """What `run` returns: `estimates`, `tables`, `record`, `posterior`, `converged` and `summary`."""

    def __repr__(self) -> str:
        return "\n".join([*self.record["failures"], *self.summary])

    @property
    def summary(self) -> list[str]:
        """What was found, in the sentences that open the report."""
        from demersus.report.pages import summary_of

        return summary_of(self)

    def save(self, folder: str | Path, *, progress: Progress | None = None) -> Path:
        """Write the output folder, in place of any earlier result there, and return the path of its report."""
        from demersus.report.html import write_report
        from demersus.report.pages import page_of

        with replacing(Path(folder)) as fresh:
            tables = {"results.csv": self.estimates} | {f"tables/{name}.csv": t for name, t in self.tables.items()}
            for name, table in tables.items():
                _write_table(table, fresh / name)
            if self.posterior is not None:
                self.posterior.to_netcdf(fresh / "posterior.nc", engine="h5netcdf")
            write_report(page_of(self), fresh, progress or silent)
            record = self.record | {
                "files": sorted(path.relative_to(fresh).as_posix() for path in fresh.rglob("*") if path.is_file()),
                "column_types": {name: _types(table) for name, table in self.tables.items()},
                "rows": {name: len(table) for name, table in tables.items()},
            }
            text = json.dumps(_plain(record), indent=1, ensure_ascii=False, allow_nan=False)
            (fresh / RECORD).write_text(text + "\n", encoding="utf-8")
        return Path(folder) / "report.html"


def load_result(folder: str | Path) -> Result:
    """Open a saved result. Saving it again redraws its report without refitting."""
    folder = Path(folder)
    with _reading(folder / RECORD):
        record = json.loads((folder / RECORD).read_text(encoding="utf-8-sig"))
        if record["format"] != RESULT_FORMAT:
            cause = f"this demersus reads results of format {RESULT_FORMAT}, not {record['format']}"
            raise InputError(str(folder / RECORD), cause, "Upgrade demersus")
        files, types, rows = record.pop("files"), record.pop("column_types"), dict(record.pop("rows", {}))
        if not all(re.fullmatch(r"\w+", name) for name in [*types, record["kind"]]):
            raise ValueError("it has a name that demersus does not give")
        if record["kind"] not in KINDS:
            raise InputError(str(folder / RECORD), f"there is no kind of study '{record['kind']}'", "Upgrade demersus")

    def table(name: str, columns: dict[str, str]) -> pd.DataFrame:
        with _reading(folder / name):
            return _read_table(folder / name, columns, rows.get(name))

    tables, posterior = {name: table(f"tables/{name}.csv", types[name]) for name in types}, None
    if "posterior.nc" in files:
        import xarray as xr

        with _reading(folder / "posterior.nc"), xr.open_datatree(folder / "posterior.nc", engine="h5netcdf") as stored:
            posterior = stored.load()
    return Result(table("results.csv", COLUMNS), tables, record, posterior)


@contextlib.contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        cause = f"this is not part of a whole result ({getattr(error, 'strerror', None) or error})"
        raise InputError(str(path), cause, "Give a folder that demersus wrote, with its files unchanged") from None


def _types(table: pd.DataFrame) -> dict[str, str]:
    kinds = {"b": "bool", "i": "Int64", "f": "float64"}
    return {str(name): kinds.get(column.dtype.kind, "str") for name, column in table.items()}


def _write_table(table: pd.DataFrame, path: Path) -> None:
    """An apostrophe goes before text that a spreadsheet would run as a formula."""

    def inert(cell: Any) -> Any:
        return _FORMULA.sub("'", cell) if isinstance(cell, str) else cell

    path.parent.mkdir(exist_ok=True)
    safe = table.apply(lambda column: column if column.dtype.kind in "bif" else column.map(inert))
    safe.rename(columns=inert).to_csv(path, index=False, encoding="utf-8", lineterminator="\n")


def _read_table(path: Path, types: dict[str, str], rows: int | None) -> pd.DataFrame:
    """Floats go through Python's own parser, which gives back every bit in any version of pandas."""
    blanks = {name: [""] for name, kind in types.items() if kind != "str"}
    as_read = {name: object if kind == "float64" else kind for name, kind in types.items()}
    options = {"keep_default_na": False, "na_values": blanks, "encoding": "utf-8"}
    content = path.read_bytes()
    table = pd.read_csv(io.BytesIO(content), header=0, names=list(types), dtype=as_read, **options).astype(types)
    header = pd.read_csv(io.BytesIO(content), header=None, nrows=1, dtype=str, keep_default_na=False, encoding="utf-8")
    if header.iloc[0].str.removeprefix("'").tolist() != list(types):
        raise ValueError(f"its columns should be {', '.join(types)}")
    if rows not in (None, len(table)):
        raise ValueError(f"it has {len(table):,} rows, and was written with {rows:,}")
    if not content.endswith(b"\n"):
        raise ValueError("its last line is cut short")
    for name in types.keys() - blanks.keys():
        table[name] = table[name].str.removeprefix("'")
    return table


def _plain(value: Any) -> Any:
    """JSON has no NumPy numbers, NaN or infinity."""
    if isinstance(value, dict):
        return {str(key): _plain(inner) for key, inner in value.items()}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(inner) for inner in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
