"""The rows of one sheet of an xlsx workbook."""

import io
import warnings
import zipfile
from typing import Any

from ...errors import unknown
from .cells import Exact, Row, flag, looks_numeric, tidy
from .decoding import MAX_BYTES


def _cell(value: Any, formula: Any) -> str:
    if value is None:  # a formula that was never calculated must not pass for an empty cell
        return formula if isinstance(formula, str) and formula.startswith("=") else ""
    return Exact(repr(value)) if isinstance(value, int | float) and not isinstance(value, bool) else tidy(str(value))


def _sheets(data: bytes) -> dict[str, list[Row]]:
    import openpyxl

    books = [openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False)]
    sheets = {}
    for pair in zip(*(book.worksheets for book in books), strict=True):
        for sheet in pair:
            sheet.reset_dimensions()  # some writers declare a smaller sheet than they store
        rows = enumerate(zip(*(sheet.iter_rows(values_only=True) for sheet in pair), strict=True), 1)
        sheets[pair[0].title] = [Row(line, list(map(_cell, *row))) for line, row in rows]
    return sheets


def sheet_rows(data: bytes, sheet: str | int | None) -> tuple[str, list[Row]]:
    """The name and rows of the chosen sheet, or of the only one that holds numbers."""
    try:
        size = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            sheets = _sheets(data) if size <= 4 * MAX_BYTES else None
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise ValueError(f"it is not a readable xlsx workbook ({error}). Save it as xlsx or CSV") from error
    if sheets is None:
        raise ValueError(f"it unpacks to more than the limit of {4 * MAX_BYTES // 2**20} MiB")
    if sheet is None:
        names = [n for n, rows in sheets.items() if any(looks_numeric(c) for row in rows for c in row.cells)]
        if len(names) > 1:
            raise ValueError(
                f"the sheets {', '.join(map(repr, names))} all hold numbers. Choose with {flag('sheet', 'NAME')}"
            )
        name = (names or list(sheets))[0]
    else:
        known = {str(i): name for i, name in enumerate(sheets, 1)} | {name.strip().lower(): name for name in sheets}
        if (name := known.get(str(sheet).strip().lower(), "")) == "":
            raise unknown("sheet", sheet, sheets)
    return name, sheets[name]
