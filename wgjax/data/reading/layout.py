"""From the bytes of a file to its columns, and a record of what was passed over."""

import re
from collections.abc import Collection
from typing import Any, NamedTuple

from . import block, grid, workbook
from .cells import Column, Row, tidy
from .decoding import decode

_NAMED_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_RULE = re.compile(r"[-=+|: \t]*[-=]{3}[-=+|: \t]*|\s*```\w*\s*")


class Options(NamedTuple):
    """What the user said about the file. `wanted` holds the column names or numbers given, in lower case."""

    wanted: Collection[str]
    skip: list[range]
    block: bool
    decimal: str | None
    delimiter: str | None
    encoding: str | None
    sheet: Any

    def keeps(self, line: int) -> bool:
        return not any(line in lines for lines in self.skip)


class Layout(NamedTuple):
    """`header` is the line of the column names, or None if `columns` is one bare list of numbers."""

    columns: list[Column]
    header: int | None
    delimiter: str | None
    notes: list[str]


def _passed_over(titles: list[Row]) -> list[str]:
    return [f"{len(titles)} title line{'s' * (len(titles) > 1)} passed over"] if titles else []


def _from_rows(rows: list[Row], options: Options, delimiter: str | None) -> Layout:
    start = None if options.block else grid.find_header(rows, options.wanted)
    if start is not None:
        body = rows[start + 1 :]
        units = body[:1] if all(re.fullmatch(r"[(\[].*[)\]]|-?", cell) for cell in body[0].cells) else []
        columns = grid.columns(rows[start].cells, body[len(units) :])
        return Layout(columns, rows[start].line, delimiter, _passed_over(rows[:start] + units))
    if _numbered(options):
        start = block.first_data(rows)
        if body := rows[start:]:
            header = [str(i + 1) for i in range(len(body[0].cells))]
            return Layout(grid.columns(header, body), body[0].line, delimiter, _passed_over(rows[:start]))
    return _bare(rows, options)._replace(delimiter=delimiter)


def _numbered(options: Options) -> bool:
    return bool(options.wanted) and all(name.isdecimal() for name in options.wanted)


def _from_text(text: str, options: Options) -> Layout:
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if tidy(line) and options.keeps(n)]
    delimiter = _NAMED_DELIMITERS.get(str(options.delimiter), options.delimiter)
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0][1], re.IGNORECASE)):
        delimiter, lines = delimiter or declared[1], lines[1:]
    if delimiter is not None and len(delimiter) != 1:
        raise ValueError(f"the delimiter must be one character, tab or space, not {delimiter!r}")
    # "#,time" is a header and "#N/A" a cell, but "# measured in May" is a comment.
    kept = [(n, line) for n, line in lines if not (re.match(r"\s*#(\s|#|$)", line) or _RULE.fullmatch(line))]
    if delimiter is None and not options.block:
        delimiter = grid.sniff(kept, options.wanted)
    if delimiter is None and _numbered(options) and kept:
        last = kept[-1][1]
        delimiter = next((d for d in "\t;|," if d in last and d != options.decimal), " ")
    rows = block.tokenise(kept, options.decimal, options.block) if delimiter is None else grid.split(kept, delimiter)
    layout = _from_rows(rows, options, delimiter) if delimiter else _bare(rows, options)
    comments = [f"{len(lines) - len(kept)} comment or rule line(s) passed over"] * (len(kept) < len(lines))
    return layout._replace(notes=layout.notes + comments)


def _bare(rows: list[Row], options: Options) -> Layout:
    column, titles = block.values(rows, options.block)
    named = column.name != "values"
    header = titles[-1].line if named and options.wanted else None
    return Layout([column], header, None, _passed_over(titles[: len(titles) - named]))


def lay_out(data: bytes, options: Options) -> Layout:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("it is an old-style or encrypted Excel file. Save it as xlsx or CSV")
    if not data.startswith(b"PK\x03\x04"):
        return _from_text(decode(data, options.encoding), options)
    name, rows = workbook.sheet_rows(data, options.sheet)
    layout = _from_rows([row for row in rows if any(row.cells) and options.keeps(row.line)], options, None)
    return layout._replace(notes=[f"sheet {name!r}", *layout.notes])
