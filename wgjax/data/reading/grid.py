"""Split text into cells, and find the header below any titles."""

import csv
import re
from collections.abc import Collection, Iterable, Sequence

from .cells import MISSING, SKIP_HINT, Column, Row, flag, looks_numeric, tidy
from .headings import ROLES, role

Lines = Sequence[tuple[int, str]]
_DELIMITERS = ("\t", ";", "|", ",", "  ", " ")
_SUMMARIES = {"total", "totals", "grand total", "subtotal", "sum", "mean", "average", "median", "summe"}
_LOOK = 200  # lines in which the header is sought


def split(lines: Lines, delimiter: str) -> list[Row]:
    """The rows that hold anything. One space as the delimiter means any run of blanks, and two a longer run."""
    rows: Iterable[Row]
    if delimiter in (" ", "  "):
        pattern = re.compile(r'"[^"]*"|[^ \t]+' + (r"(?: [^ \t]+)*" if delimiter == "  " else ""))
        rows = (Row(n, [tidy(cell.strip('"')) for cell in pattern.findall(text)]) for n, text in lines)
    else:
        rows = _quoted(lines, delimiter)
    return [row for row in rows if any(row.cells) or row.cells == [""]]


def _quoted(lines: Lines, delimiter: str) -> Iterable[Row]:
    end = "\x00end"  # swallowed by a quote that is never closed
    reader = csv.reader(
        [*(text + "\n" for _, text in lines), end], delimiter=delimiter, skipinitialspace=delimiter != "\t"
    )
    first = 0
    try:
        for cells in reader:
            if first == len(lines):
                return
            if reader.line_num > len(lines) or (reader.line_num > first + 1 and _swallows_rows(cells, delimiter)):
                raise csv.Error("a quotation mark is not closed")
            yield Row(lines[first][0], [tidy(cell).strip('"').removeprefix("'") for cell in cells])
            first = reader.line_num
    except csv.Error as error:
        raise ValueError(f"line {lines[first][0]}: {error}. {SKIP_HINT}") from error


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a cell that spans lines has taken in what looks like a row of data."""
    inner = (line.split(delimiter) for cell in cells for line in cell.split("\n")[1:])
    return any(len(parts) >= len(cells) and any(looks_numeric(part.strip()) for part in parts) for parts in inner)


def _is_text(row: Row) -> bool:
    return not any(map(looks_numeric, row.cells)) and any(cell.lower() not in MISSING for cell in row.cells)


def _known(row: Row, wanted: Collection[str]) -> int:
    return sum(cell.lower() in wanted or role(cell) in (*ROLES, "either") for cell in row.cells if cell)


def find_header(rows: Sequence[Row], wanted: Collection[str]) -> int | None:
    """The index of the row that names two or more columns, if one does."""
    best, score = None, -1
    for i, row in enumerate(rows[: min(_LOOK, len(rows) - 1)]):
        if all(looks_numeric(cell) for cell in row.cells if cell) and any(row.cells):
            break
        named = sum(map(bool, row.cells))
        indexed = named == 1 and len(row.cells) == 2 and not row.cells[0] and all(rows[i + 1].cells[:2])
        if _is_text(row) and (named > 1 or indexed):
            known = _known(row, wanted)
            if known > score or (known == score and all(map(_is_text, rows[best:i]))):
                best, score = i, known
    # Text below two or more rows like the data is a footer or a slip, not a header.
    above = [] if best is None else [r for r in rows[:best] if not _is_text(r) and len(r.cells) > 1]
    return None if len(above) > 1 and score < 1 else best


def sniff(lines: Lines, wanted: Collection[str]) -> str | None:
    """The delimiter under which the text is a table with a header, if there is one."""
    best, score = None, (0.0, 0)
    for delimiter in _DELIMITERS:
        try:
            rows = split(
                [(n, text.replace('"', "") if text.count('"') % 2 else text) for n, text in lines[:_LOOK]], delimiter
            )
        except ValueError:
            continue
        if (start := find_header(rows, wanted)) is None:
            continue
        header, body = rows[start], rows[start + 1 :]
        regular = sum(len(row.cells) == len(header.cells) for row in body) / len(body)
        if delimiter in (" ", "  "):
            plausible = regular > 0.8 and _is_spaced_header(header, wanted)
        else:
            plausible = any(len(row.cells) > 1 for row in body) and (regular > 0.5 or _known(header, wanted) > 1)
        if plausible and (rating := (1 + regular, _known(header, wanted))) > score:
            best, score = delimiter, rating
    return best


def _is_spaced_header(header: Row, wanted: Collection[str]) -> bool:
    """Whether words above columns of numbers name them, and are not a title such as "Pump failure times"."""
    roles = [role(cell) for cell in header.cells]
    if any(cell.lower() in wanted for cell in header.cells):
        return True
    return (set(roles) <= {*ROLES, "id", "either"} and roles != ["event", "time"]) or (
        "time" in roles and any(cell.lower() in ("event", "status", "censored") for cell in header.cells)
    )


def columns(header: Sequence[str], body: Sequence[Row]) -> list[Column]:
    """The body by column. A value with no heading above it means that the row was split wrongly."""
    width = max(i for i, name in enumerate(header) if name) + 1
    for row in body[-10:]:
        if summary := next((cell for cell in row.cells if cell.lower().rstrip(":") in _SUMMARIES), None):
            raise ValueError(f"line {row.line} looks like a summary ({summary!r}), not a unit. {SKIP_HINT}")
    for row in body:
        if any(row.cells[width:]):
            raise ValueError(
                f"line {row.line} has more cells than the header's {width}. If a number in it has a comma, "
                f"put it in quotes, or give the {flag('delimiter', 'CHAR')}. {SKIP_HINT}"
            )
    lines = [row.line for row in body]
    return [
        Column(name, [row.cells[i] if i < len(row.cells) else "" for row in body], lines)
        for i, name in enumerate(header[:width])
    ]
