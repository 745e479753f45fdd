"""Read lifetimes from the files that people really have."""

import os
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from ...errors import brief, printable
from ..sample import Sample, Source
from .cells import MISSING, SKIP_HINT, Column, decimal_mark, numbers
from .choosing import choose
from .decoding import content
from .events import events
from .layout import Options, lay_out

_Name = str | int | None


def read(
    path: Any,
    *,
    time: _Name = None,
    event: _Name = None,
    censored: _Name = None,
    left: _Name = None,
    right: _Name = None,
    entry: _Name = None,
    count: _Name = None,
    failed: Any = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: _Name = None,
    skip: str | int | Iterable[int] | None = None,
    block: bool = False,
) -> Sample:
    """Read CSV, TSV, xlsx or a bare block of numbers, from a path, an open file, or "-" for standard input.

    Columns are found by their usual names, or chosen by name or number (from 1); "none" ignores a role.
    `failed` is the status code of a failure, `decimal` the decimal mark, `skip` the lines to leave out, as in
    "1-3,40", and `block` reads every number as a time. Anything ambiguous is a ValueError that names the line
    and the option that settles it. The sample's repr says what was read.
    """
    chosen = {
        "time": time,
        "event": event,
        "censored": censored,
        "left": left,
        "right": right,
        "entry": entry,
        "count": count,
    }
    given = {role: name for role, name in chosen.items() if name is not None}
    if decimal not in (None, ".", ","):
        raise ValueError(f"the decimal mark must be '.' or ',', not {brief(decimal)}")
    if event is not None and censored is not None:
        raise ValueError("give event or censored, not both")
    wanted = {str(name).strip().lower() for name in given.values()} - {"none"}
    options = Options(wanted, _line_ranges(skip), block, decimal, delimiter, encoding, sheet)
    name = os.fsdecode(path) if isinstance(path, str | os.PathLike) else "the stream"
    name = "standard input" if name == "-" else printable(name)
    try:
        columns, header, delimiter, notes = lay_out(content(path), options)
        if header is None and wanted:
            raise ValueError(f"it has no header with the column {', '.join(map(brief, sorted(wanted)))}")
        roles = {"time": columns[0]} if header is None else choose(columns, given, header)
        used = ", ".join(f"{role.replace('either', 'event')} = {brief(column.name)}" for role, column in roles.items())
        unused = [brief(c.name) for c in columns if c.name and not any(c is column for column in roles.values())]
        notes += [f"not used: {', '.join(unused[:10])}{', ...' * (len(unused) > 10)}"] * bool(unused)
        blank = sum(
            cell.lower() in MISSING for role in ("left", "right") if role in roles for cell in roles[role].cells
        )
        notes += [f"{blank:,} empty interval end(s) read as open"] * bool(blank)
        notes += [f"lines {skip} left out"] * bool(options.skip)
        source = Source("; ".join([f"{name}: {used}", *notes]), np.asarray(next(iter(roles.values())).lines))
        return _sample(roles, failed, decimal, delimiter, source)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from error


def _line_ranges(skip: Any) -> list[range]:
    parts = [] if skip is None else str(skip).split(",") if isinstance(skip, str | int) else list(map(str, skip))
    matches = [re.fullmatch(r"\s*([0-9]+)\s*(?:-\s*([0-9]+)\s*)?", part) for part in parts]
    if not all(matches):
        raise ValueError(f"skip must be line numbers or ranges, such as 1-3,40, not {brief(skip)}")
    return [range(int(match[1]), int(match[2] or match[1]) + 1) for match in matches if match]


def _sample(
    roles: dict[str, Column], failed: Any, decimal: str | None, delimiter: str | None, source: Source
) -> Sample:
    sense = next((role for role in ("event", "censored", "either") if role in roles), None)
    if sense is None and failed is not None:
        raise ValueError(
            "a failure code was given, but there is no status column. Name it with --event (event= in Python)"
        )
    event = None if sense is None else events(roles.pop(sense), sense, failed)
    if event is None and "time" in roles and any(cell.endswith("+") for cell in roles["time"].cells):
        cells = roles["time"].cells  # papers mark a censored time with a plus
        event = np.array([not cell.endswith("+") for cell in cells], float)
        roles["time"] = roles["time"]._replace(cells=[cell.removesuffix("+") for cell in cells])
    mark = decimal or decimal_mark(list(roles.values()), delimiter)
    values = {
        role: numbers(column, mark, {"left": -np.inf, "right": np.inf}.get(role)) for role, column in roles.items()
    }
    sample = Sample._blank(source)
    if "time" in values:
        return sample._with_times(values["time"], event, values.get("entry"), values.get("count"))
    if not np.any((values["left"] < 0) & (values["left"] > -np.inf)) and not np.any(values["right"] <= 0):
        values["left"] = np.maximum(values["left"], 0.0)  # among positive values, 0 is an open end too
    for i, ends in enumerate(zip(roles["left"].cells, roles["right"].cells, strict=True)):
        if MISSING.issuperset(map(str.lower, ends)):
            raise roles["left"].error(i, f"both ends of the interval are empty. {SKIP_HINT}")
    if event is not None and (clash := (event == 1) != (values["right"] < np.inf)).any():
        raise roles["right"].error(int(np.argmax(clash)), "the status contradicts it. Correct it, or give --event none")
    return sample._with_intervals(values["left"], values["right"], values.get("entry"), values.get("count"))
