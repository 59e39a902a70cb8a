"""Excel and OpenDocument spreadsheets."""

import io
import re
import zipfile
import zlib

from python_calamine import CalamineError, CalamineWorkbook

from demersus.errors import InputError, suggest
from demersus.inputs.cells import simplify
from demersus.inputs.grid import Row, has_content
from demersus.inputs.limits import check_limit

_ZIP = b"PK\x03\x04"
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?r="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>')


def is_workbook(content: bytes) -> bool:
    """By its first bytes, whatever the file is called."""
    return content.startswith((_ZIP, b"\xd0\xcf\x11\xe0"))


def read_sheet(content: bytes, source: str, sheet: str | None) -> tuple[list[Row], str]:
    """The rows with content of the named sheet, or of the only sheet that has any, and that sheet's name."""
    try:
        if content.startswith(_ZIP):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                check_limit(source, sum(entry.file_size for entry in archive.infolist()), "bytes when unpacked")
                _check_extent(archive, source)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [name for name in book.sheet_names if sheet is None or simplify(name) == simplify(sheet)]
        if sheet is not None and not names:
            raise InputError(source, f"there is no sheet '{sheet}'", suggest(sheet, book.sheet_names))
        sheets = [found for found in map(book.get_sheet_by_name, names) if found.height]
        if len(sheets) > 1:
            cause = "it has several sheets: " + ", ".join(found.name for found in sheets)
            raise InputError(source, cause, "Choose one with the sheet setting")
        if not sheets:
            return [], ""
        check_limit(source, sheets[0].height * sheets[0].width, "cells")
        first = (sheets[0].start or (0, 0))[0] + 1
        grid = sheets[0].to_python()
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, UnicodeError) as error:
        cause = f"it is not a spreadsheet that can be read ({error})"
        raise InputError(source, cause, "Save it again as .xlsx or CSV, without a password") from None
    return [(number, cells) for number, cells in enumerate(grid, first) if has_content(cells)], sheets[0].name


def _check_extent(archive: zipfile.ZipFile, source: str) -> None:
    """One stray value far down and to the right would make the reader allocate every cell up to it."""
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            last_row, letters = 0, {b"A"}
            for cell in _FILLED_CELL.finditer(archive.read(name)):
                last_row = max(last_row, int(cell[2]))
                letters.add(cell[1])
            width = max(sum((letter - 64) * 26**at for at, letter in enumerate(word[::-1])) for word in letters)
            check_limit(f"{source}, down to row {last_row} and across to column {width}", last_row * width, "cells")
