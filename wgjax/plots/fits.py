"""Fitted curves, over the data where they have an empirical form."""

import numpy as np
from matplotlib.axes import Axes

from ..errors import choice
from ..inference.checks.nonparametric import kaplan_meier
from ..inference.results.fit import Fit
from .paper import reached
from .style import DATA, FUNCTIONS, Fits, axes, cap, finish, fit_label, fit_list, series, span


def _ages(fit: Fit) -> np.ndarray:
    return span(fit.data.time.min(), fit.data.time.max(), fit.family.law.extent.low >= 0)


def _lines(ax: Axes, fits: list[Fit], kind: str, conditional: bool) -> list[np.ndarray]:
    x, lines = _ages(fits[0]), []
    if conditional and (entry := fits[0].data.rows.entry) is not None:
        x = x[x >= entry.min()]
    for i, fit in enumerate(fits):
        lines.append(
            np.asarray(getattr(fit.family, kind)(fit.params, x)) / (reached(fit.data, fit) if conditional else 1)
        )
        ax.plot(x, lines[-1], label=fit_label(fit), **series(i))
    return lines


def fitted(fits: Fits, kind: str = "hazard", ax: Axes | None = None) -> Axes:
    """A fitted function (see `curves`) for each fit, across the range of the data."""
    ax, kind = axes(ax), choice("function", kind, FUNCTIONS)
    cap(ax, _lines(ax, fit_list(fits), kind, conditional=False))
    return finish(ax, "time", FUNCTIONS[kind])


def histogram(fits: Fits, bins: int | None = None, ax: Axes | None = None) -> Axes:
    """The fitted densities over a histogram. Under censoring, the bars hold the Kaplan–Meier mass."""
    ax, fits, top = axes(ax), fit_list(fits), 0.0
    sample = fits[0].data
    if sample.has_risk_sets:
        estimate = kaplan_meier(sample)
        edges = np.histogram_bin_edges(estimate.time, bins or int(np.clip(1.3 * np.sqrt(sample.failures), 5, 40)))
        height = np.histogram(estimate.time, edges, weights=-np.diff(estimate.survival, prepend=1))[0] / np.diff(edges)
        ax.bar(edges[:-1], height, np.diff(edges), align="edge", color="#DDDDDD", edgecolor="white", label="data")
        top = 1.1 * height.max()
    cap(ax, _lines(ax, fits, "pdf", sample.has_risk_sets), top)
    return finish(ax, "time", "density")


def survival(fits: Fits, level: float | None = 0.95, method: str | None = None, ax: Axes | None = None) -> Axes:
    """The fitted survival over the Kaplan–Meier steps, with the first fit's band unless `level` is None."""
    ax, fits = axes(ax), fit_list(fits)
    first, sample = fits[0], fits[0].data
    if sample.has_risk_sets:
        estimate = kaplan_meier(sample)
        start = min(_ages(first)[0], estimate.time[0])
        ax.step([start, *estimate.time], [1, *estimate.survival], where="post", color=DATA, lw=1, label="Kaplan–Meier")
        if len(censored := np.unique(sample.time[sample.event == 0])):
            ax.plot(censored, estimate(censored), "|", color=DATA, markersize=6, label="censored")
    lines = _lines(ax, fits, "sf", sample.has_risk_sets)
    conditional = sample.has_risk_sets and reached(sample, first) < 1
    if level is not None and not conditional:
        band = first.survival(_ages(first)[np.r_[0:256:5, 255]], level, method)
        name = f"{100 * level:g}% {band.method} band"
        ax.fill_between(band.at, band.low, band.high, color=series(0)["color"], alpha=0.18, linewidth=0, label=name)
    ax.set_ylim(-0.02, 1.02)
    corner = "lower left" if np.median(lines[-1]) > 0.25 else "upper right"
    return finish(ax, "time", "survival, given entry" if conditional else "survival", legend=corner)
