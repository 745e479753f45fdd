"""Decide which column plays which role, from the user's choices and then from the names."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...errors import brief, unknown
from .cells import MISSING, Column, flag, looks_numeric
from .events import resembles_status
from .headings import role

_STATUS = ("event", "censored", "either")


def _find(columns: Sequence[Column], wanted: Any, header_line: int) -> int:
    text = str(wanted).strip()
    matches = [i for i, c in enumerate(columns) if c.name == text]
    matches = matches or [i for i, c in enumerate(columns) if c.name.lower() == text.lower()]
    if len(matches) > 1:
        raise ValueError(f"line {header_line}: {len(matches)} columns are named {brief(text)}. Give its number, from 1")
    if not matches and not (text.isdecimal() and 1 <= int(text) <= len(columns)):
        raise unknown("column", wanted, [column.name for column in columns[:50]])
    return matches[0] if matches else int(text) - 1


def _is_numeric(column: Column) -> bool:
    return any(map(looks_numeric, column.cells[:100]))


def _is_row_number(column: Column) -> bool:
    return (
        len(column.cells) > 2
        and column.cells[0] in ("0", "1")
        and all(cell == str(i) for i, cell in enumerate(column.cells, int(column.cells[0])))
    )


def _guessed_role(column: Column) -> str | None:
    named = role(column.name) if column.name else "id"
    if (named is None or column.name.lower() in ("n", "number", "units", "x")) and _is_row_number(column):
        return "id"
    empty = all(cell.lower() in MISSING for cell in column.cells[:100])
    return named if named in _STATUS or _is_numeric(column) or (empty and named) else "id"


def choose(columns: Sequence[Column], given: Mapping[str, Any], header_line: int) -> dict[str, Column]:
    """The column for each role that is present. A role given as "none" is left out."""
    picked = {r: _find(columns, w, header_line) for r, w in given.items() if str(w).lower() != "none"}
    if len(set(picked.values())) < len(picked):
        raise ValueError(f"one column cannot have two roles: {', '.join(f'{r}={given[r]!r}' for r in picked)}")
    rest = {i: _guessed_role(column) for i, column in enumerate(columns) if i not in picked.values()}

    def ambiguous(found: Sequence[int], problem: str, fix: str) -> ValueError:
        return ValueError(
            f"line {header_line}: {' and '.join(brief(columns[i].name) for i in found[:8])} {problem}. {fix}"
        )

    def adopt(name: str, *roles: str | None) -> None:
        found = [i for i, r in rest.items() if r in roles]
        if len(found) > 1:
            raise ambiguous(found, f"could each be the {name} column", f"Choose with {flag(name, 'NAME')}")
        if found:
            picked[str(rest[found[0]]) if name == "event" else name] = found[0]
            del rest[found[0]]

    if not given.keys() & {"event", "censored"}:
        adopt("event", *_STATUS)
    for name in ("entry", "count", *(() if "time" in picked else ("left", "right"))):
        if name not in given:
            adopt(name, name)
    ends = [picked[name] for name in ("left", "right") if name in picked]
    if not given.keys() & {"time", "left", "right"}:
        adopt("time", "time")
    if ends and ("time" in picked or len(ends) == 1):
        found = [*ends, *([picked["time"]] if "time" in picked else [])]
        raise ambiguous(
            found, "cannot settle the lifetimes", f"Give {flag('time', 'NAME')}, or both --left and --right"
        )
    has_status = bool(picked.keys() & set(_STATUS) or given.keys() & {"event", "censored"})
    lookalikes = [
        i for i, r in rest.items() if r != "weak" and role(columns[i].name) != "id" and resembles_status(columns[i])
    ]
    if lookalikes and not has_status and not ends:
        fix = f"Give {flag('event', 'NAME')} or --censored NAME, or --event none if every unit failed"
        raise ambiguous(lookalikes, "may say which units failed", fix)
    if not ends and "time" not in picked:
        adopt("time", "weak", None)
    if not ends and "time" not in picked:
        raise ambiguous(range(len(columns)), "include no column of times", f"Name it with {flag('time', 'NAME')}")
    if (
        "entry" in picked
        and "entry" not in given
        and not has_status
        and "start" in columns[picked["entry"]].name.lower()
    ):
        fix = f"Give {flag('entry', 'NAME')}, or --left and --right, or --entry none"
        raise ambiguous([picked["entry"]], "may be an entry age or the left end of an interval", fix)
    return {name: columns[i] for name, i in picked.items()}
