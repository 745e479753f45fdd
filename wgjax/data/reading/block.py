"""Numbers with no column headings: one to a line, or a block pasted from a paper."""

import re
from collections.abc import Sequence

from ...errors import brief
from .cells import MISSING, SKIP_HINT, Column, Row, flag, is_number, looks_numeric, tidy
from .grid import Lines
from .headings import role

_GAPS = re.compile(r",(?=[ \t]|$)|[;|&]|\\\\|\\hline|[ \t]+")
_CODES = {"0", "1", "2", "0.0", "1.0"}
_CHOOSE = (
    f"Give {flag('time', 'N')}, with --event N if there is one, or read every number as a time with {flag('block')}"
)


def _words(text: str) -> list[str]:
    words = [word for word in map(tidy, _GAPS.split(text.replace('"', " ").strip(" \t,[](){}"))) if word]
    return [*words[:-1], re.sub(r"(?<=\d)\.$", "", words[-1])] if words else [""] * ('"' in text)


def is_data(cells: Sequence[str]) -> bool:
    """Whether a line is data, if perhaps with a slip in it, and not a title."""
    words = [word for cell in cells for word in cell.split()]
    count = sum(word[:1].isdigit() or looks_numeric(word) for word in words)
    if not words:
        return False
    listing = len(words) > 2 and all(map(looks_numeric, words[-2:]))
    return listing or (2 * count >= len(words) and (words[0][0].isdigit() or looks_numeric(words[0])))


def first_data(rows: Sequence[Row]) -> int:
    """Where the data begin. A faulty first value must count as data, to be reported and not passed over."""
    start = next((i for i, row in enumerate(rows) if is_data(row.cells)), len(rows))
    while 0 < start < len(rows):
        text, above = " ".join(rows[start - 1].cells), rows[start - 2].cells if start > 1 else []
        words = text.split()
        listed = len(rows[start].cells) == 1 and len(words) <= 3 and not re.fullmatch(r"[(\[].*[)\]]", text)
        under_heading = len(above) == 1 and len(above[0].split()) == 1 and role(above[0]) in ("time", "weak")
        numbered = bool(above) and any(map(looks_numeric, words))
        stray = listed and role(text) is None and (under_heading or numbered)
        if not (stray or text.lower() in MISSING or re.fullmatch(r"#[A-Z/0]+[!?]", text)):
            break
        start -= 1
    return start


def tokenise(lines: Lines, decimal: str | None, block: bool) -> list[Row]:
    """Split each line into numbers, deciding what its commas and spaces mean."""
    rows = [Row(n, words) for n, text in lines if (words := _words(text))]
    start = first_data(rows)
    titles, body = rows[:start], rows[start:]
    source = dict(lines)
    whole = [Row(row.line, [tidy(source[row.line].strip(' \t,;"'))]) for row in body]
    quoted = all('"' in source[row.line] for row in body if "," in source[row.line])
    named = bool(titles) and role(" ".join(titles[-1].cells)) in ("time", "weak")
    pairs = [row for row in whole if re.search(r"[,;|&\s]", source[row.line].strip(" \t,;"))]
    if block or not all(is_number(row.cells[0]) for row in pairs):
        return titles + _by_commas(body, decimal)
    # Every line reads as one number, yet "12,1" or "1 234" could also be two.
    coded = all(re.fullmatch(r".*,[012]", row.cells[0]) for row in whole)
    spaced = any(" " in source[row.line].strip() for row in pairs)
    unsure = (coded and not named) or (not titles and (spaced or (len(pairs) == len(whole) and not quoted)))
    if pairs and decimal is None and unsure and (spaced or not any(re.match(r"0,\d\d", r.cells[0]) for r in pairs)):
        raise ValueError(
            f"line {pairs[0].line}: {brief(pairs[0].cells[0])} may be one number or several. For one, give the "
            f"decimal mark, --decimal . or {flag('decimal', ',')}. For several: {_CHOOSE}"
        )
    return titles + whole


def _by_commas(body: list[Row], decimal: str | None) -> list[Row]:
    """Split at commas too, unless blanks already separate numbers that each hold one."""
    inner = [cell for row in body for cell in row.cells if "," in cell]
    if decimal == "," or (any(len(row.cells) > 1 for row in body) and all(map(is_number, inner))):
        return body
    return [Row(row.line, [part for cell in row.cells for part in cell.split(",")]) for row in body]


def values(rows: Sequence[Row], block: bool) -> tuple[Column, list[Row]]:
    """All the numbers as one column, and the title rows above them."""
    rows = [Row(row.line, [cell for cell in row.cells if cell] or [""]) for row in rows]
    start = first_data(rows)
    titles, body = list(rows[:start]), rows[start:]
    if not body:
        raise ValueError("it holds no numbers")
    width = max(len(row.cells) for row in body)
    if width > 1 and len(body) > 1 and not block:
        _refuse_table(body, width, titles)
    name = " ".join(titles[-1].cells) if titles and width == 1 else "values"
    if titles and width == 1 and role(name) in ("event", "censored", "either") and {r.cells[0] for r in body} <= _CODES:
        raise ValueError(f"line {titles[-1].line}: the only column, {brief(name)}, holds no times. {SKIP_HINT}")
    return Column(name, [c for row in body for c in row.cells], [row.line for row in body for _ in row.cells]), titles


def _refuse_table(body: Sequence[Row], width: int, titles: Sequence[Row]) -> None:
    """Raise if the lines may be records with a column each, which must not be poured into one list."""
    full = [row.cells for row in body if len(row.cells) == width]
    columns = list(zip(*full, strict=True)) if len(full) > 1 else []
    coded = any(set(column) <= _CODES or not any(map(looks_numeric, column)) for column in columns)
    counted = any(list(column) == [str(i + 1) for i in range(len(column))] for column in columns[:1] if len(column) > 2)
    headed = bool(titles) and len(titles[-1].cells) == width
    stray = len(full) < len(body) / 2 and width < 4
    if (
        (coded and (len(full) > 3 or width < 4))
        or counted
        or stray
        or (len(full) == len(body) and (width < 4 or headed))
    ):
        line = next(row.line for row in body if len(row.cells) == width)
        raise ValueError(f"line {line} has {width} values, which may be columns or a block of times. {_CHOOSE}")
