"""Calibrated intervals at 2,000 replicates, beside what surpyval takes for much less."""

import warnings

import numpy as np

import wgjax as wg

from .batches import WGE
from .singles import Rows, agreement, surpyval_wge
from .timing import require, row, timed


def calibrated() -> Rows:
    import surpyval

    time = np.array([112.0, 187, 240, 331, *[405] * 16])
    failed = np.arange(20) < 5
    fit, peer = wg.fit("weibull", wg.Sample(time, failed)), surpyval.Weibull.fit(time, 1 - failed)
    ours, theirs = (
        timed(lambda: fit.quantile(0.1, method="calibrated")),
        timed(lambda: peer.quantile_cb(0.1, method="lr")),
    )
    profile = fit.quantile(0.1)
    check = require(
        np.allclose([profile.low, profile.high], np.sort(np.ravel(theirs.result)), 1e-3), "the same profile"
    )
    yield row("calibrated B10, five failures", ours, "surpyval's profile interval", theirs, "0.2×", check)

    x, custom = np.asarray(wg.wge.sample(WGE, 0, 50)), surpyval_wge()
    fit = wg.fit("wge", x)
    ours = timed(lambda: fit.confint(method="calibrated"))
    with warnings.catch_warnings(action="ignore"):
        theirs = timed(lambda: -custom.fit(x).neg_ll())
    yield row(
        "calibrated, wge, n = 50", ours, "one fit by surpyval", theirs, "0.1×", agreement(fit.loglik, theirs.result)
    )
