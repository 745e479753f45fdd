"""A status column, in any of its usual codings, as 1 for failed and 0 for censored."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...errors import brief
from .cells import MISSING, SKIP_HINT, Column, flag

_YES = {"1", "true", "t", "yes", "y", "wahr", "ja", "vrai", "oui"}
_NO = {"0", "false", "no", "n", "falsch", "nein", "faux", "non"}
_FAILED = {"f", "fail", "failed", "failure", "event", "dead", "died", "death", "observed", "exact"}
_RUNNING = {"s", "c", "suspended", "suspension", "censored", "cens", "right", "alive", "running", "survived", "runout"}


def _code(cell: str) -> str:
    try:
        return f"{float(cell.replace(',', '.')):g}"
    except ValueError:
        return cell.strip().lower()


def codes(column: Column) -> set[str]:
    return {_code(cell) for cell in set(column.cells)}


def resembles_status(column: Column) -> bool:
    """Whether a column of unknown name could be one."""
    found = codes(column) - MISSING
    return len(found) > 1 and (found <= _YES | _NO | _FAILED | _RUNNING or found == {"1", "2"})


def events(column: Column, sense: str, failed: Any) -> np.ndarray:
    """`sense` is what a yes means: "event", "censored", or "either" if the name does not say."""
    found = codes(column)
    if failed is not None:
        given = failed if isinstance(failed, Sequence) and not isinstance(failed, str) else str(failed).split(",")
        failures = {_code(str(code)) for code in given}
        if not failures & found:
            raise ValueError(f"column {brief(column.name)} never has the code {brief(failed)}; it has {_listed(found)}")
        meaning = {code: code in failures for code in found - MISSING}
    else:
        meaning = _usual_meaning(column, found, sense)
    by_cell = {cell: meaning.get(_code(cell), np.nan) for cell in set(column.cells)}
    result = np.array([by_cell[cell] for cell in column.cells], float)
    if np.isnan(result).any():
        i = int(np.argmax(np.isnan(result)))
        if column.cells[i].lower() in MISSING:
            raise column.error(i, f"the status is missing. {SKIP_HINT}")
        raise column.error(
            i,
            f"the status {brief(column.cells[i])} has no fixed meaning (the codes are {_listed(found)}). "
            f"Say which code is a failure with {flag('failed', 'CODE')}",
        )
    return result


def _usual_meaning(column: Column, found: set[str], sense: str) -> dict[str, bool]:
    meaning = dict.fromkeys(_FAILED, True) | dict.fromkeys(_RUNNING, False)
    no = _NO | ({"f"} if found & {"t", "true"} else set())
    if sense != "either":
        return meaning | dict.fromkeys(_YES, sense == "event") | dict.fromkeys(no, sense != "event")
    if found & (_YES | no):
        raise column.error(
            0,
            f"the name does not say whether 1 is a failure or a censored unit. Give {flag('event', 'NAME')} "
            f"if it is a failure, or {flag('censored', 'NAME')}",
        )
    return meaning


def _listed(found: set[str]) -> str:
    return ", ".join(map(brief, sorted(found)[:8])) + ", ..." * (len(found) > 8)
