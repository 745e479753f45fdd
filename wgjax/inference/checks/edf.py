"""Distances between fitted and empirical distribution functions, for stacks of samples."""

from functools import cache

import numpy as np
from jax import Array

from ...data.risk import entering_later
from ...data.sample import Rows
from ...estimation.packing import padded
from ...families.law import Law
from ...runtime.execution import Execution

NAMES = ("ks", "cvm", "ad", "w_star", "a_star")


def _log_cumhaz(law: Law, _: None, item: tuple[Array, Array]) -> Array:
    return law.log_cumhaz(law.named(item[0]), item[1])


def log_cumhaz(law: Law, values: np.ndarray, time: np.ndarray) -> np.ndarray:
    """log H for each row of parameter `values` at its row of `time`."""
    wide = padded(Rows(time)).time
    return Execution().evaluate(_log_cumhaz, law, None, (values, wide), wide.shape[1])[:, : time.shape[1]]


def _distances(log_cdf: np.ndarray, log_sf: np.ndarray, steps: np.ndarray, n: np.ndarray) -> list[np.ndarray]:
    """KS, CvM and AD, integrated exactly between sorted points at which the empirical cdf rises to `steps`.

    If it stops short of 1, as under censoring, the integrals stop at the last point.
    """
    ones, whole = np.ones_like(steps[:, :1]), steps[:, -1:] == 1
    log_cdf = np.hstack([-np.inf * ones, log_cdf, np.where(whole, 0.0, log_cdf[:, -1:])])
    log_sf = np.hstack([0 * ones, log_sf, np.where(whole, -np.inf, log_sf[:, -1:])])
    level, cdf = np.hstack([0 * ones, steps]), np.exp(log_cdf)
    before, after = cdf[:, :-1] - level, cdf[:, 1:] - level
    rising = (level > 0) & (log_cdf[:, 1:] > log_cdf[:, :-1])
    falling = (level < 1) & (log_sf[:, 1:] < log_sf[:, :-1])
    tails = np.where(rising, level**2 * np.diff(log_cdf), 0.0) - np.where(
        falling, (1 - level) ** 2 * np.diff(log_sf), 0.0
    )
    ks = np.maximum(np.abs(before), np.abs(after)).max(1)
    return [ks, n * (after**3 - before**3).sum(1) / 3, n * (tails - np.diff(cdf)).sum(1)]


def _chen_balakrishnan(scores: np.ndarray, weight: np.ndarray, steps: np.ndarray) -> list[np.ndarray]:
    """W* and A*: the normal scores are standardised, tested for normality, and adjusted for n."""
    from scipy.special import log_ndtr

    n = weight.sum(1)
    centred = scores - ((weight * scores).sum(1) / n)[:, None]
    z = centred / np.sqrt((weight * centred**2).sum(1) / (n - 1))[:, None]
    _, cvm, ad = _distances(log_ndtr(z), log_ndtr(-z), steps, n)
    return [cvm * (1 + 0.5 / n), ad * (1 + 0.75 / n + 2.25 / n**2)]


def statistics(law: Law, values: np.ndarray, rows: Rows, starred: bool = True) -> np.ndarray:
    """The statistics of `NAMES`, a row per sample, against Kaplan–Meier's cdf.

    W* and A* are NaN unless the data are complete and they are asked for: they need SciPy, which is slow to import.
    """
    if rows.upper is not None or rows.until is not None:
        raise ValueError("goodness-of-fit statistics cannot take left or interval censoring, or right truncation")
    rows = padded(rows, rows.time.shape[1])
    exact = np.ones_like(rows.time) if rows.exact is None else rows.exact
    order = np.lexsort((-exact, rows.time))
    time, weight, exact = (np.take_along_axis(a, order, 1) for a in (rows.time, rows.weight, exact))
    at_risk = np.cumsum(weight[:, ::-1], 1)[:, ::-1]
    with np.errstate(all="ignore"):
        t = log_cumhaz(law, values, time)
        if rows.entry is not None:
            at_risk = at_risk - np.array(
                [entering_later(*row) for row in zip(rows.entry, rows.weight, time, strict=True)]
            )
            t = t + np.log(-np.expm1(log_cumhaz(law, values, rows.entry.min(1, keepdims=True)) - t))
        steps = 1 - np.cumprod(1 - weight * exact / np.maximum(at_risk, weight), 1)
        log_sf = -np.exp(t)
        log_cdf = np.where(t < -40, t, np.log(-np.expm1(log_sf)))
        found = _distances(log_cdf, log_sf, steps, weight.sum(1))
        if starred and rows.exact is None and rows.entry is None:
            from scipy.special import ndtri_exp

            found += _chen_balakrishnan(np.where(t < 0, ndtri_exp(log_cdf), -ndtri_exp(log_sf)), weight, steps)
    return np.column_stack(found + [np.full(len(time), np.nan)] * (len(NAMES) - len(found)))


def limiting_sf(name: str, statistic: float) -> float:
    """The large-sample tail of CvM or AD for a known distribution, by Smirnov's formula."""
    k = np.arange(1.0, 401).reshape(-1, 2)
    roots = (np.pi * k) ** 2 if name == "cvm" else k * (k + 1)
    low, high = roots[:, :1], roots[:, 1:]
    z = (low + high) / 2 + (high - low) / 2 * np.cos(np.pi * (np.arange(128) + 0.5) / 128)
    determinant = np.sin(np.sqrt(z)) / np.sqrt(z) if name == "cvm" else np.cos(np.pi * np.sqrt(z + 0.25)) / (np.pi * z)
    terms = (np.exp(-statistic * z / 2) / z * np.sqrt((z - low) * (high - z) / np.abs(determinant))).mean(1)
    return float(np.clip(terms[::2].sum() - terms[1::2].sum(), 0, 1))


@cache
def normal_reference() -> np.ndarray:
    """Simulated W* and A* of normal samples, whose distributions hardly depend on n."""
    scores = np.sort(np.random.default_rng(0).standard_normal((10_000, 50)), 1)
    with np.errstate(all="ignore"):
        return np.array(
            _chen_balakrishnan(scores, np.ones_like(scores), np.tile(np.arange(1, 51) / 50, (len(scores), 1)))
        )
