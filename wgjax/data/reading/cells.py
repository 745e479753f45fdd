"""Cells as people type them, turned into numbers."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...errors import brief

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", ".", "?", "—", "–"})
_INFINITE = re.compile(r"[-+]?(inf|infinity|∞)", re.IGNORECASE)
_TIDY = str.maketrans("−\u00a0\u202f\u2009’０１２３４５６７８９．", "-   '0123456789.", "\u200b\u200e\u200f\ufeff")
_LOOSE = re.compile(r"[-+]?[.,]?\d[\d.,' ]*([eE][-+]?\d+)?", re.ASCII)
_PLAIN_COLUMN = re.compile(r"[-+0-9.eE\n]*")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)


def _strict(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}([ '{other}])(?:\d{{2,3}}\1)*\d{{3}}"
    return re.compile(rf"[-+]?(?:(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?", re.ASCII)


_STRICT = {".": _strict(".", ","), ",": _strict(",", ".")}


class Exact(str):
    """A number that a spreadsheet stored as a number, so that its marks need no guessing."""


class Row(NamedTuple):
    """The cells of one line of a file, or row of a sheet."""

    line: int
    cells: list[str]


class Column(NamedTuple):
    name: str
    cells: Sequence[str]
    lines: Sequence[int]

    def error(self, index: int, problem: str) -> ValueError:
        return ValueError(f"line {self.lines[index]}, column {brief(self.name)}: {problem}")


def flag(name: str, value: str = "") -> str:
    """An option as the command line and Python spell it."""
    return f"--{name} {value}".strip() + f" ({name}= in Python)"


SKIP_HINT = f"Correct it, or leave the line out with {flag('skip', 'LINE')}"


def tidy(cell: str) -> str:
    return (cell if cell.isascii() else cell.translate(_TIDY)).strip()


def looks_numeric(cell: str) -> bool:
    return isinstance(cell, Exact) or bool(_LOOSE.fullmatch(cell.removesuffix("+")) or _INFINITE.fullmatch(cell))


def is_number(cell: str) -> bool:
    """Whether the cell is one well-formed number with either decimal mark."""
    return any(pattern.fullmatch(cell) for pattern in _STRICT.values())


def decimal_mark(columns: Sequence[Column], delimiter: str | None) -> str:
    """The decimal mark that the cells prove. A number such as 1,234 proves nothing, and then it is an error."""
    doubtful: dict[str, tuple[Column, int]] = {}
    for column in columns:
        for i, cell in enumerate(column.cells):
            if ("." in cell or "," in cell) and not isinstance(cell, Exact):
                if _EITHER.fullmatch(cell):
                    doubtful.setdefault("." if "." in cell else ",", (column, i))
                elif len(marks := [m for m, pattern in _STRICT.items() if pattern.fullmatch(cell.rstrip("+"))]) == 1:
                    return marks[0]
    if not doubtful or ("," not in doubtful and delimiter != ";" and not _dots_group(doubtful["."][0])):
        return "."
    column, i = doubtful.get(",") or doubtful["."]
    cell = column.cells[i]
    raise column.error(
        i,
        f"{cell} may mean {cell.replace(',', '').replace('.', '')} or the decimal {cell.replace(',', '.')}. "
        f"Give the decimal mark: --decimal . or {flag('decimal', ',')}",
    )


def _dots_group(column: Column) -> bool:
    """Whether a column such as 870, 990, 1.250 makes more sense with the dots as thousands separators."""
    whole = [int(cell) for cell in column.cells if cell.isascii() and cell.isdigit() and len(cell) < 20]
    dotted = [float(cell) for cell in column.cells if _EITHER.fullmatch(cell)]
    return bool(whole) and max(dotted) < max(whole) < 1000 and max(whole) >= 100


def numbers(column: Column, mark: str, blank: float | None = None) -> np.ndarray:
    """The column as floats. An empty cell is `blank`, or an error if that is None."""
    if mark == "." and _PLAIN_COLUMN.fullmatch("\n".join(column.cells)):
        try:
            return np.array(column.cells, float)
        except ValueError:
            pass  # the slow path finds the cell
    clean = str.maketrans(mark, ".", " '" + ("," if mark == "." else "."))
    values = np.empty(len(column.cells))
    for i, cell in enumerate(column.cells):
        if isinstance(cell, Exact) or _INFINITE.fullmatch(cell):
            values[i] = float(cell.replace("∞", "inf"))
        elif _STRICT[mark].fullmatch(cell):
            values[i] = float(cell.translate(clean))
        elif cell.lower() in MISSING and blank is not None:
            values[i] = blank
        elif cell.lower() in MISSING:
            raise column.error(i, f"the cell is {f'missing ({cell})' if cell else 'empty'}. {SKIP_HINT}")
        elif is_number(cell):
            raise column.error(i, f"{brief(cell)} does not fit the decimal mark {mark!r} used elsewhere. {SKIP_HINT}")
        else:
            raise column.error(i, f"{brief(cell)} is not a number. {SKIP_HINT}")
    return values
