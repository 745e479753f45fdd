"""How time and peak memory grow. Each size runs in a process of its own, so that the peaks are separate."""

import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import wgjax as wg

from .singles import censored_rows
from .timing import timed


def _measure(kind: str, size: int) -> tuple[float, float]:
    """Seconds after compilation, and peak megabytes."""
    output = subprocess.run(
        [sys.executable, "-m", __name__, kind, str(size)], capture_output=True, text=True, check=True
    )
    seconds, megabytes = map(float, output.stdout.split())
    return seconds, megabytes


def _growth(title: str, kind: str, sizes: tuple[int, ...], target: str) -> str:
    found = [_measure(kind, size) for size in sizes]
    parts = "; ".join(
        f"{size:,}: {seconds:.2f} s, {peak:.0f} MB" for size, (seconds, peak) in zip(sizes, found, strict=True)
    )
    time, memory = (large / small for small, large in zip(*found[-2:], strict=True))
    return f"{title}. {parts}. Ten times the size takes {time:.1f}× the time and {memory:.2f}× the memory ({target})."


def study() -> Iterator[str]:
    target = "targets: 11×, 1.5×, and under 2,000 MB"
    yield _growth("Replicates of a wge study, n = 100, Wald intervals", "study", (10**5, 10**6), target)


def rows() -> Iterator[str]:
    yield _growth("Rows in one censored Weibull fit", "rows", (10**6, 10**7), "target: linear")


def _child(kind: str, size: int) -> None:
    if kind == "study":
        config = {
            "family": "wge",
            "params": {"a": 0.5, "b": 1.5, "rate": 1},
            "n": 100,
            "replicates": size,
            "intervals": ["wald"],
        }
        seconds = timed(lambda: wg.study(config), runs=3).wall
    else:
        columns = censored_rows(size)
        seconds = timed(lambda: wg.fit("weibull", wg.Sample(*columns)).loglik, runs=3).wall
    peak = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    print(seconds, int(peak) / 1024)


if __name__ == "__main__":
    _child(sys.argv[1], int(sys.argv[2]))
