"""Probability plots, and the total time on test."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..inference.checks.nonparametric import total_time_on_test
from ..inference.results.fit import Fit
from .paper import draw_line, draw_points, finish_paper, positions
from .style import GUIDE, POINTS, Fits, axes, finish, fit_label, fit_list, series


def _against_diagonal(ax: Axes, x: np.ndarray, y: np.ndarray) -> None:
    ends = [min(x.min(), y.min()), max(x.max(), y.max())]
    ax.plot(ends, ends, **GUIDE)
    ax.plot(x, y, **POINTS)


def qq(fit: Fit, ax: Axes | None = None) -> Axes:
    """The observed failure times against the fitted quantiles."""
    (fit,), ax = fit_list(fit), axes(ax)
    time, survival = positions(fit.data, fit)
    _against_diagonal(ax, np.asarray(fit.family.isf(fit.params, survival)), time)
    return finish(ax, "fitted quantile", "observed time", "Q-Q")


def pp(fit: Fit, ax: Axes | None = None) -> Axes:
    """The empirical against the fitted probability of failure."""
    (fit,), ax = fit_list(fit), axes(ax)
    time, survival = positions(fit.data, fit)
    _against_diagonal(ax, np.asarray(fit.family.cdf(fit.params, time)), 1 - survival)
    return finish(ax, "fitted probability", "empirical probability", "P-P")


def weibull_paper(fits: Fits, ax: Axes | None = None) -> Axes:
    """The data and the fits on axes that make a Weibull a straight line."""
    fits = fit_list(fits)
    ax, (time, survival) = axes(ax), positions(fits[0].data, fits[0])
    height = draw_points(ax, time, survival, label="data")
    ages = np.array([time[0], fits[0].data.time.max()])
    for i, fit in enumerate(fits):
        draw_line(ax, fit, np.geomspace(ages[0] / 1.1, ages[1] * 1.1, 256), label=fit_label(fit), **series(i))
    return finish_paper(ax, ages, height)


def ttt(data: Any, ax: Axes | None = None) -> Axes:
    """The scaled total time on test: above the diagonal for a rising hazard, below it for a falling one."""
    u, phi = total_time_on_test(data.data if isinstance(data, Fit) else data)
    ax = axes(ax)
    ax.plot([0, 1], [0, 1], label="constant hazard", **GUIDE)
    ax.plot(u, phi, label="data", **series(0))
    return finish(ax, "share of failures", "scaled total time on test", "Total time on test")
