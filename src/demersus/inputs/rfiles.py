"""Data frames and matrices from R's .rds and .rdata files."""

import struct
import zoneinfo
from typing import Any

import numpy as np
import pandas as pd

from demersus.errors import InputError, suggest
from demersus.inputs.limits import check_limit
from demersus.inputs.rstream import NOTHING, RObject, RStream

_WORKSPACES = (b"RDX2\nX\n", b"RDX3\nX\n")
_OTHER_FORMS = (b"RDA2\n", b"RDA3\n", b"RDB2\n", b"RDB3\n", b"A\n2\n", b"A\n3\n", b"A\r\n3\r\n", b"\x28\xb5\x2f\xfd")
_RESAVE = "Save the table again from R with saveRDS(), or as CSV"
_DAMAGE = (ValueError, struct.error, LookupError, RecursionError, TypeError, AttributeError, OverflowError)


def is_r_file(content: bytes) -> bool:
    """By the first bytes of the unpacked content."""
    return content.startswith((b"X\n\0", *_WORKSPACES, *_OTHER_FORMS))


def read_r_table(content: bytes, source: str, wanted: str | None, notes: list[str]) -> tuple[pd.DataFrame, str]:
    """The table called `wanted`, or else the only one, and its name if it has one."""
    if content.startswith(_OTHER_FORMS):
        raise InputError(source, "it was saved as ASCII, in native binary or with zstd, which are not read", _RESAVE)
    try:
        saved = content.startswith(_WORKSPACES)
        stream = RStream(content, 7 if saved else 2)
        whole = stream.read()
        tables = _tables(whole if isinstance(whole, list) else [("", whole)])
        name = _choose(list(tables), wanted, source)
        frame = _frame(tables[name], source, notes)
    except InputError:
        raise
    except _DAMAGE as error:
        detail = f" ({error})" if type(error) is ValueError else ""
        raise InputError(source, f"the R file is damaged or cut short{detail}", _RESAVE) from None
    if stream.guessed_encoding:
        notes.append(f"{source}: text that is not UTF-8 was read as Windows-1252.")
    return frame, name


def _tables(objects: list[tuple[str, Any]]) -> dict[str, RObject]:
    """Data frames and matrices, also within named lists."""
    found = {}
    for name, one in objects:
        if not isinstance(one, RObject):
            continue
        if "data.frame" in one.words("class") or (len(one.words("dim")) == 2 and isinstance(one.value, np.ndarray)):
            found[name] = one
        elif isinstance(one.value, list) and not one.words("class"):
            inner = [f"{name}${key}".lstrip("$") for key in one.words("names")]
            found |= _tables(list(zip(inner, one.value, strict=False)))
    return found


def _choose(names: list[str], wanted: str | None, source: str) -> str:
    if not names:
        raise InputError(source, "it holds no data frame or matrix", _RESAVE)
    if wanted is None and len(names) > 1:
        raise InputError(
            source, f"it holds several tables: {', '.join(names[:40])}", "Choose one with the sheet setting"
        )
    if wanted is not None and wanted not in names:
        remedy = suggest(wanted, names) if any(names) else "Remove the sheet setting, as the file holds one table"
        raise InputError(source, f"it holds no table called '{wanted}'", remedy)
    return names[0] if wanted is None else wanted


def _frame(table: RObject, source: str, notes: list[str]) -> pd.DataFrame:
    """Row names that are not just the rows' numbers become a first column without a name."""
    if isinstance(table.value, list):
        names, columns, labels = table.words("names"), table.value, table.attributes["row.names"].value
    else:
        height, width = map(int, table.attributes["dim"].value)
        check_limit(source, width, "columns")
        labels, given = (part.value for part in table.attributes.get("dimnames", RObject([NOTHING] * 2, {})).value)
        names = [f"V{at + 1}" for at in range(width)] if given is None else list(map(str, given))
        columns = [RObject(values, {}) for values in table.value.reshape(width, height)]
    if labels is not None and labels.dtype == object:
        names, columns = ["", *names], [RObject(labels, {}), *columns]
    kept = []
    for name, column in zip(names, columns, strict=True):
        if isinstance(column.value, np.ndarray) and len(column.words("dim")) < 2 + ("1.0" in column.words("dim")[1:]):
            kept.append(pd.Series(_column(column, f"{source}, column '{name}'", notes), name=name))
        else:
            notes.append(f"{source}: column '{name}' is a list, a matrix or of another rare type, and was left out.")
    if len({len(column) for column in kept}) > 1:
        raise ValueError("its columns differ in length")
    return pd.concat(kept, axis=1) if kept else pd.DataFrame()


def _column(column: RObject, place: str, notes: list[str]) -> Any:
    classes, values = column.words("class"), column.value
    if "factor" in classes:
        levels = np.array([None, *column.attributes["levels"].value], dtype=object)
        return pd.Categorical(levels[np.nan_to_num(values).astype(int)])
    if "integer64" in classes:
        whole = values.view(np.int64)
        return pd.Series([None if number == -(2**63) else str(number) for number in whole], dtype=object)
    if "Date" in classes or "POSIXct" in classes:
        seconds = np.floor(np.where(np.isnan(values), np.nan, values)) * (86400 if "Date" in classes else 1)
        times = pd.Series(np.where(np.abs(seconds) < 6e10, seconds, np.nan).astype("datetime64[s]"))
        if "Date" in classes:
            return times
        zone = next(iter(column.words("tzone")), "")
        if zone not in zoneinfo.available_timezones() | {"UTC"}:
            zone = "UTC"
            notes.append(f"{place}: its time zone is not stated, so its times were read in UTC.")
        return times.dt.tz_localize("UTC").dt.tz_convert(zone).dt.tz_localize(None)
    if values.dtype == object:
        return pd.Series(values, dtype=object)
    return np.where(np.isnan(values), np.nan, values)  # R's NA is a signalling NaN, which NumPy would warn of.
