"""Damped Newton for wge with hand-derived derivatives, compiled by Numba, on all cores."""

import math

import numba
import numpy as np


@numba.njit(fastmath=False, error_model="numpy")
def _expand(u: np.ndarray, x: np.ndarray, out: np.ndarray) -> None:
    """Minus the log-likelihood, its gradient and its Hessian's upper triangle, in log parameters."""
    b, rate, n = math.exp(u[1]), math.exp(u[2]), len(x)
    f = ga = gb = gr = aa = ab = ar = bb = br = rr = 0.0
    for value in x:
        z = rate * value
        cdf = -math.expm1(-z)
        odds, first = z + math.log(cdf), z / cdf
        second = first - first * first * (1 - cdf)
        by_b, by_rate = b * odds, b * first
        h = math.exp(u[0] + by_b)
        f += h - (b - 1) * odds - z
        ga, gb, gr = ga + h, gb + by_b * (h - 1), gr + h * by_rate - (b - 1) * first - z
        aa, ab, ar = aa + h, ab + h * by_b, ar + h * by_rate
        bb, br = bb + by_b * (h * (by_b + 1) - 1), br + by_rate * (h * (by_b + 1) - 1)
        rr += h * (by_rate * by_rate + b * second) - (b - 1) * second - z
    out[0], out[1], out[2], out[3] = f - n * (u[0] + u[1] + u[2]), ga - n, gb - n, gr - n
    out[4], out[5], out[6], out[7], out[8], out[9] = aa, ab, ar, bb, br, rr


@numba.njit(error_model="numpy")
def _step(q: np.ndarray, damping: float, step: np.ndarray) -> bool:
    d0 = q[4] + damping
    l1, l2 = q[5] / d0, q[6] / d0
    d1 = q[7] + damping - l1 * q[5]
    l3 = (q[8] - l1 * q[6]) / d1
    d2 = q[9] + damping - l2 * q[6] - l3 * l3 * d1
    y1 = q[2] - l1 * q[1]
    step[2] = (q[3] - l2 * q[1] - l3 * y1) / d2
    step[1] = y1 / d1 - l3 * step[2]
    step[0] = q[1] / d0 - l1 * step[1] - l2 * step[2]
    return d0 > 0 and d1 > 0 and d2 > 0


@numba.njit(parallel=True, error_model="numpy")
def fit(samples: np.ndarray, start: np.ndarray) -> np.ndarray:
    """The maximised log-likelihood of each row."""
    loglik = np.empty(len(samples))
    for i in numba.prange(len(samples)):
        u, trial, step, here, there = start.copy(), start.copy(), np.empty(3), np.empty(10), np.empty(10)
        _expand(u, samples[i], here)
        damping = 0.0
        for _ in range(100):
            if not _step(here, damping, step):
                damping = max(4 * damping, 0.01)
                continue
            if step[0] * here[1] + step[1] * here[2] + step[2] * here[3] < 1e-8:
                break
            for j in range(3):
                trial[j] = u[j] - step[j]
            _expand(trial, samples[i], there)
            if there[0] < here[0]:
                u, trial, here, there, damping = trial, u, there, here, damping / 8
            else:
                damping = max(4 * damping, 0.01)
        loglik[i] = -here[0]
    return loglik
