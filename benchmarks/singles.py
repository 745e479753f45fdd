"""One fit at a time: small and warm, very large, and as a whole process."""

import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

import wgjax as wg

from .timing import Timing, require, row, timed

Rows = Iterator[dict[str, Any] | str]


def _agreement(ours: float, theirs: float) -> str:
    return require(ours > theirs - 1e-3, f"loglik {ours - theirs:+.4f} against the peer")


def warm() -> Rows:
    import surpyval
    from autograd import numpy as anp

    from . import lifelines_peer

    x = wg.datasets.load("glass_fibres")
    ours = timed(lambda: wg.fit("wge", x).loglik, runs=51)
    custom = surpyval.CustomDistribution(
        "wge", lambda x, a, b, rate: a * anp.expm1(rate * x) ** b, ["a", "b", "rate"], ((0, None),) * 3, (0, np.inf)
    )
    for name, fit in (("lifelines", lambda: lifelines_peer.fit(x)), ("surpyval", lambda: -custom.fit(x).neg_ll())):
        with warnings.catch_warnings(action="ignore"):
            theirs = timed(fit)
        yield row(
            "one warm fit, wge on glass_fibres", ours, name, theirs, "20×", _agreement(ours.result, theirs.result)
        )


def censored_rows(n: int) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(0)
    life, stop = 2 * rng.weibull(1.5, n), rng.uniform(0, 6, n)
    return np.minimum(life, stop), life <= stop


def large() -> Rows:
    import lifelines
    import surpyval

    x, event = censored_rows(10**6)
    ours = timed(lambda: wg.fit("weibull", wg.Sample(x, event)).loglik)
    peers = {
        "lifelines": timed(lambda: lifelines.WeibullFitter().fit(x, event).log_likelihood_, runs=1),
        "surpyval": timed(lambda: -surpyval.Weibull.fit(x, 1 - event).neg_ll(), runs=1),
    }
    name, theirs = min(peers.items(), key=lambda item: item[1].wall)
    yield row(
        "Weibull, 1,000,000 censored rows",
        ours,
        f"{name} (the faster)",
        theirs,
        "10×",
        _agreement(ours.result, theirs.result),
    )


def _process(*command: str, cache: str) -> tuple[float, float, str]:
    """Wall time, CPU time and output."""
    start, before = time.perf_counter(), resource.getrusage(resource.RUSAGE_CHILDREN)
    environment = {**os.environ, "WGJAX_CACHE_DIR": cache, "PYTHONPYCACHEPREFIX": str(Path(cache, "bytecode"))}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    output = subprocess.run(
        [sys.executable, *command], env=environment, capture_output=True, text=True, check=True
    ).stdout
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.perf_counter() - start, sum(after[:2]) - sum(before[:2]), output


def command_line() -> Rows:
    fit = ("-m", "wgjax", "fit", "glass_fibres", "--family", "wge")
    script = (
        str(Path(__file__).with_name("lifelines_peer.py")),
        str(files("wgjax.data") / "sets" / "glass_fibres.csv"),
    )
    with tempfile.TemporaryDirectory() as cache:
        _process(
            "-c", "import wgjax._api, wgjax.cli.commands, scipy.special", cache=cache
        )  # bytecode, as pip leaves it
        _process(*script, cache=cache)
        first = _process(*fit, cache=cache)[0]
        runs = [(_process(*fit, cache=cache), _process(*script, cache=cache)) for _ in range(5)]
        ours, theirs = (sorted(side)[2] for side in zip(*runs, strict=True))
        compare = [_process("-m", "wgjax", "compare", "air_conditioning", cache=cache)[0] for _ in range(2)]
    check = _agreement(float(ours[2].split("log-likelihood")[1].split()[0]), float(theirs[2]))
    timings = Timing(*ours[:2], first - ours[0], None), Timing(*theirs[:2], 0, None)
    yield row("wgjax fit, whole process, second run", timings[0], "a lifelines script", timings[1], "1×", check)
    yield f"First-ever wgjax fit: {first:.1f} s (aim: 6)."
    yield f"First-ever wgjax compare: {compare[0]:.1f} s (aim: 30); second: {compare[1]:.1f} s."
