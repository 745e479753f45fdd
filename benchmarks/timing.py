"""Timers, and the record of one comparison."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

_LEAST_SECONDS, _MOST_RUNS = 4.0, 201  # a shared machine can be slow for a second or two at a time


class Timing(NamedTuple):
    """Seconds per item: wall and CPU time of the median warm run, and the first run's extra wall time in total."""

    wall: float
    cpu: float
    compile: float
    result: Any


def timed(fn: Callable[[], Any], items: int = 1, runs: int = 5) -> Timing:
    def once() -> tuple[float, float, Any]:
        wall, cpu = time.perf_counter(), time.process_time()
        result = fn()
        return time.perf_counter() - wall, time.process_time() - cpu, result

    first, found = once()[0], []
    while len(found) < runs or (len(found) < _MOST_RUNS and sum(run[0] for run in found) < _LEAST_SECONDS):
        found.append(once())
    wall, cpu, result = sorted(found, key=lambda run: run[0])[len(found) // 2]
    return Timing(wall / items, cpu / items, max(first - wall, 0.0), result)


def duration(seconds: float) -> str:
    unit, scale = ("s", 1) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-3 else ("µs", 1e6)
    return f"{float(f'{seconds * scale:.3g}'):g} {unit}"


def row(workload: str, ours: Timing, peer: str, theirs: Timing, target: str, agreement: str) -> dict[str, Any]:
    return {
        "workload": workload,
        "wgjax": duration(ours.wall),
        "compile": f"{ours.compile:.1f} s",
        "peer": peer,
        "peer time": duration(theirs.wall),
        "wall ratio": theirs.wall / ours.wall,
        "CPU ratio": theirs.cpu / ours.cpu,
        "target": target,
        "answers": agreement,
    }


def require(holds: bool, what: str) -> str:
    """A speed means nothing if the answers differ, so a disagreement ends the run."""
    if not holds:
        raise SystemExit(f"the answers disagree: {what}")
    return what
