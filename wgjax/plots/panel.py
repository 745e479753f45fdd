"""The diagnostic panel of a fit."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..inference.results.fit import Fit
from .checks import pp, qq, weibull_paper
from .fits import fitted, histogram, survival
from .style import fit_label, fit_list, grid


def diagnostics(fit: Fit, axes: Sequence[Axes] | np.ndarray | None = None) -> list[Axes]:
    """Density, survival, hazard, Q-Q, P-P and Weibull paper, on six axes.

    Interval-censored or right-truncated data have no plotting positions, and get other functions in the second row.
    """
    (fit,) = fit_list(fit)
    panels: list[Callable[..., Any]] = [histogram, survival, fitted]
    if not fit.data.has_risk_sets:
        panels += [partial(fitted, kind=kind) for kind in ("cdf", "cumulative_hazard", "reversed_hazard")]
    else:
        panels += [qq, pp, weibull_paper if fit.data.time.min() > 0 else partial(fitted, kind="cumulative_hazard")]
    found = grid(len(panels)) if axes is None else list(np.ravel(np.asarray(axes, object)))
    if len(found) != len(panels):
        raise ValueError(f"the panel needs {len(panels)} axes, not {len(found)}")
    for draw, ax in zip(panels, found, strict=True):
        draw(fit, ax=ax)
    found[0].figure.suptitle(
        f"{fit_label(fit)}: n = {fit.data.n:,}" + (f", log-likelihood {fit.loglik:.2f}" if isinstance(fit, Fit) else "")
    )
    return found
