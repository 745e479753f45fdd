"""Weibull paper: plotting positions, and axes that make a Weibull a straight line."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from ..data.sample import Sample
from ..inference.checks.nonparametric import kaplan_meier
from .style import POINTS, finish

_PERCENTS = np.array([1e-3, 0.01, 0.1, 0.5, 1, 2, 5, 10, 20, 40, 63.2, 90, 99, 99.9])
_MOST_POINTS = 2000


def reached(sample: Sample, model: Any) -> float:
    """The fitted chance of reaching the first entry, on which truncated data are conditional."""
    entry = sample.rows.entry
    return 1.0 if entry is None or model is None else float(model.family.sf(model.params, entry.min()))


def positions(sample: Sample, model: Any = None) -> tuple[np.ndarray, np.ndarray]:
    """The failure times, and the survival halfway down the Kaplan–Meier step at each."""
    estimate = kaplan_meier(sample)
    middle = (estimate.survival + np.append(1.0, estimate.survival[:-1])) / 2
    shown = np.flatnonzero((estimate.failures > 0) & (middle > 0))
    shown = shown[np.unique(np.linspace(0, len(shown) - 1, _MOST_POINTS).round().astype(int))]
    return estimate.time[shown], middle[shown] * reached(sample, model)


def draw_points(ax: Axes, time: np.ndarray, survival: np.ndarray, **style: Any) -> np.ndarray:
    """Returns their heights."""
    if time[0] <= 0:
        raise ValueError("Weibull paper needs positive failure times")
    ax.plot(time, height := np.log(-np.log(survival)), **{**POINTS, **style})
    return height


def draw_line(ax: Axes, model: Any, ages: np.ndarray, **style: Any) -> None:
    with np.errstate(divide="ignore"):
        ax.plot(ages, np.log(np.asarray(model.family.cumulative_hazard(model.params, ages))), **style)


def finish_paper(ax: Axes, ages: np.ndarray, heights: np.ndarray, legend: str = "best") -> Axes:
    """Axes that hold these ages and heights."""
    low, high = np.nanmin(ages) / 1.15, np.nanmax(ages) * 1.15
    ax.set_yticks(np.log(-np.log1p(-_PERCENTS / 100)), [f"{percent:g}" for percent in _PERCENTS])
    ax.set(xscale="log", xlim=(low, high), ylim=(heights.min() - 0.7, heights.max() + 0.7))
    if high < 100 * low:  # powers of ten alone would be too few
        ax.xaxis.set_major_locator(
            LogLocator(subs=(1, 2, 5) if high > 8 * low else (1, 1.5, 2, 3, 5, 7) if high > 3 * low else "all")
        )
        ax.xaxis.set(major_formatter=StrMethodFormatter("{x:g}"), minor_formatter=NullFormatter())
    ax.grid(color="#EEEEEE")
    return finish(ax, "time", "per cent failed", "Weibull paper", legend)
