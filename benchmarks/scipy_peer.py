"""What a careful SciPy user writes: L-BFGS-B on log parameters, one sample at a time."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

Loss = Callable[..., float | tuple[float, np.ndarray]]


def wge_with_gradient(u: np.ndarray, x: np.ndarray) -> tuple[float, np.ndarray]:
    b, rate = np.exp(u[1:])
    z = rate * x
    cdf = -np.expm1(-z)
    odds, slope = z + np.log(cdf), z / cdf
    cumhaz = np.exp(u[0] + b * odds)
    value = len(x) * u.sum() + ((b - 1) * odds + z - cumhaz).sum()
    gradient = [
        len(x) - cumhaz.sum(),
        len(x) + b * (odds * (1 - cumhaz)).sum(),
        len(x) + (slope * (b - 1 - b * cumhaz) + z).sum(),
    ]
    return -value, -np.array(gradient)


def wge_censored(u: np.ndarray, x: np.ndarray, event: np.ndarray) -> float:
    b, z = np.exp(u[1]), np.exp(u[2]) * x
    odds = z + np.log(-np.expm1(-z))
    return -(event @ (u.sum() + (b - 1) * odds + z) - np.exp(u[0] + b * odds).sum())


def wgfwe(u: np.ndarray, x: np.ndarray) -> float:
    b, alpha, beta = np.exp(u[1:])
    t = alpha * x - beta / x
    z = np.exp(t)
    odds = np.where(t < -40, t, z + np.log(-np.expm1(-z)))
    return -(u[0] + u[1] + np.log(alpha + beta / x**2) + t + z + (b - 1) * odds - np.exp(u[0] + b * odds)).sum()


def weibull_geometric(u: np.ndarray, x: np.ndarray) -> float:
    t = np.exp(u[1]) * (np.log(x) - u[2])
    z = np.exp(t)
    return -(np.log(expit(-u[0])) + u[1] + t - np.log(x) - z - 2 * np.log1p(-expit(u[0]) * np.exp(-z))).sum()


def loop(loss: Loss, start: np.ndarray, columns: Sequence[np.ndarray], gradient: bool = False) -> np.ndarray:
    """The maximised log-likelihood of each sample."""
    with np.errstate(all="ignore"):
        fits = (minimize(loss, start, sample, "L-BFGS-B", gradient or None) for sample in zip(*columns, strict=True))
        return np.array([-fit.fun for fit in fits])
