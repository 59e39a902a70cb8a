"""The result of a run, and the one way to write it and to read it back."""

import json
import math
import re
from pathlib import Path
from typing import Any

import pandas as pd

from demersus.errors import InputError
from demersus.progress import Progress, silent
from demersus.report.findings import COLUMNS, Findings
from demersus.studies.output import RECORD, RESULT_FORMAT, replacing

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
            _write_table(self.estimates, fresh / "results.csv")
            for name, table in self.tables.items():
                _write_table(table, fresh / "tables" / f"{name}.csv")
            if self.posterior is not None:
                self.posterior.to_netcdf(fresh / "posterior.nc", engine="h5netcdf")
            write_report(page_of(self), fresh, progress or silent)
            record = self.record | {
                "files": sorted(path.relative_to(fresh).as_posix() for path in fresh.rglob("*") if path.is_file()),
                "column_types": {name: _types(table) for name, table in self.tables.items()},
            }
            text = json.dumps(_plain(record), indent=1, ensure_ascii=False, allow_nan=False)
            (fresh / RECORD).write_text(text + "\n", encoding="utf-8")
        return Path(folder) / "report.html"


def load_result(folder: str | Path) -> Result:
    """Open a saved result. Saving it again redraws its report without refitting."""
    folder = Path(folder)
    try:
        record = json.loads((folder / RECORD).read_text(encoding="utf-8-sig"))
        if record["format"] != RESULT_FORMAT:
            cause = f"this demersus reads results of format {RESULT_FORMAT}, not {record['format']}"
            raise InputError(str(folder / RECORD), cause, "Upgrade demersus")
        files, types = record.pop("files"), record.pop("column_types")
        if not all(re.fullmatch(r"\w+", name) for name in [*types, record["kind"]]):
            raise ValueError("it has a name that demersus does not give")
        tables = {name: _read_table(folder / "tables" / f"{name}.csv", types[name]) for name in types}
        posterior = None
        if "posterior.nc" in files:
            import xarray as xr

            with xr.open_datatree(folder / "posterior.nc", engine="h5netcdf") as stored:
                posterior = stored.load()
        return Result(_read_table(folder / "results.csv", COLUMNS), tables, record, posterior)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        cause = f"it does not hold a whole result ({error})"
        raise InputError(str(folder), cause, "Give a folder that demersus wrote, with its files unchanged") from None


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


def _read_table(path: Path, types: dict[str, str]) -> pd.DataFrame:
    """Floats go through Python's own parser, which gives back every bit in any version of pandas."""
    blanks = {name: [""] for name, kind in types.items() if kind != "str"}
    as_read = {name: object if kind == "float64" else kind for name, kind in types.items()}
    options = {"keep_default_na": False, "na_values": blanks, "encoding": "utf-8"}
    table = pd.read_csv(path, header=0, names=list(types), dtype=as_read, **options).astype(types)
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
