"""One fit at a time: small and warm, and very large."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

import wgjax as wg

from .timing import require, row, timed

Rows = Iterator[dict[str, Any] | str]


def agreement(ours: float, theirs: float) -> str:
    return require(ours > theirs - 1e-3, f"loglik {ours - theirs:+.4f} against the peer")


def surpyval_wge() -> Any:
    import surpyval
    from autograd import numpy as anp

    return surpyval.CustomDistribution(
        "wge", lambda x, a, b, rate: a * anp.expm1(rate * x) ** b, ["a", "b", "rate"], ((0, None),) * 3, (0, np.inf)
    )


def warm() -> Rows:
    from . import lifelines_peer

    x = wg.datasets.load("glass_fibres")
    ours = timed(lambda: wg.fit("wge", x).loglik, runs=51)
    custom = surpyval_wge()
    for name, fit in (("lifelines", lambda: lifelines_peer.fit(x)), ("surpyval", lambda: -custom.fit(x).neg_ll())):
        with warnings.catch_warnings(action="ignore"):
            theirs = timed(fit)
        yield row("one warm fit, wge on glass_fibres", ours, name, theirs, "20×", agreement(ours.result, theirs.result))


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
        agreement(ours.result, theirs.result),
    )
