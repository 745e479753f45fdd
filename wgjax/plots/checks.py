"""Probability plots, and the total time on test."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from ..inference.checks.nonparametric import kaplan_meier, total_time_on_test
from ..inference.results.fit import Fit
from .fits import reached
from .style import GUIDE, POINTS, Fits, axes, finish, fit_label, fit_list, series

_PERCENTS = np.array([1e-3, 0.01, 0.1, 0.5, 1, 2, 5, 10, 20, 40, 63.2, 90, 99, 99.9])


def _positions(fit: Fit) -> tuple[np.ndarray, np.ndarray]:
    """The failure times, and the survival halfway down the Kaplan–Meier step at each."""
    estimate = kaplan_meier(fit.data)
    middle = (estimate.survival + np.append(1.0, estimate.survival[:-1])) / 2
    shown = np.flatnonzero((estimate.failures > 0) & (middle > 0))
    shown = shown[np.unique(np.linspace(0, len(shown) - 1, 2000).round().astype(int))]
    return estimate.time[shown], middle[shown] * reached(fit)


def _against_diagonal(ax: Axes, x: np.ndarray, y: np.ndarray) -> None:
    ends = [min(x.min(), y.min()), max(x.max(), y.max())]
    ax.plot(ends, ends, **GUIDE)
    ax.plot(x, y, **POINTS)


def qq(fit: Fit, ax: Axes | None = None) -> Axes:
    """The observed failure times against the fitted quantiles."""
    ax, (time, survival) = axes(ax), _positions(fit)
    _against_diagonal(ax, np.asarray(fit.family.isf(fit.params, survival)), time)
    return finish(ax, "fitted quantile", "observed time", "Q-Q")


def pp(fit: Fit, ax: Axes | None = None) -> Axes:
    """The empirical against the fitted probability of failure."""
    ax, (time, survival) = axes(ax), _positions(fit)
    _against_diagonal(ax, np.asarray(fit.family.cdf(fit.params, time)), 1 - survival)
    return finish(ax, "fitted probability", "empirical probability", "P-P")


def weibull_paper(fits: Fits, ax: Axes | None = None) -> Axes:
    """The data and the fits on axes that make a Weibull a straight line."""
    fits = fit_list(fits)
    time, survival = _positions(fits[0])
    if time[0] <= 0:
        raise ValueError("Weibull paper needs positive failure times")
    ax, height = axes(ax), np.log(-np.log(survival))
    ax.plot(time, height, label="data", **POINTS)
    x = np.geomspace(time[0] / 1.1, fits[0].data.time.max() * 1.1, 256)
    for i, fit in enumerate(fits):
        with np.errstate(divide="ignore"):
            ax.plot(
                x, np.log(np.asarray(fit.family.cumulative_hazard(fit.params, x))), label=fit_label(fit), **series(i)
            )
    ax.set_yticks(np.log(-np.log1p(-_PERCENTS / 100)), [f"{percent:g}" for percent in _PERCENTS])
    ax.set(xscale="log", ylim=(height.min() - 0.7, height.max() + 0.7))
    if x[-1] < 30 * x[0]:
        ax.set_xticks([float(f"{tick:.2g}") for tick in np.geomspace(x[0] * 1.1, x[-1] / 1.1, 5)])
        ax.xaxis.set(major_formatter=StrMethodFormatter("{x:g}"), minor_formatter=NullFormatter())
    ax.grid(color="#EEEEEE")
    return finish(ax, "time", "per cent failed", "Weibull paper")


def ttt(data: Any, ax: Axes | None = None) -> Axes:
    """The scaled total time on test: above the diagonal for a rising hazard, below it for a falling one."""
    u, phi = total_time_on_test(data.data if isinstance(data, Fit) else data)
    ax = axes(ax)
    ax.plot([0, 1], [0, 1], label="constant hazard", **GUIDE)
    ax.plot(u, phi, label="data", **series(0))
    return finish(ax, "share of failures", "scaled total time on test", "Total time on test")
