"""Wald, log-Wald and profile intervals for stacked fits. Results end in an axis of (low, high)."""

from dataclasses import replace
from statistics import NormalDist
from typing import Any

import numpy as np

from ...errors import choice, fraction
from ...estimation.objectives import LIKELIHOODS
from ...estimation.problem import Quantity
from ..fitted import FittedRows
from .crossings import SIDES, crossings
from .quantities import delta

INTERVALS = ("profile", "wald", "log-wald")


def interval_kind(given: str | None, method: str) -> str:
    """The kind of interval that `given` names for a fit by `method`: by default the profile, where valid."""
    if given is None:
        return "profile" if method in LIKELIHOODS else "log-wald"
    kind = choice("interval method", given, (*INTERVALS, "delta", "log-delta")).replace("delta", "wald")
    if kind == "profile" and method not in LIKELIHOODS:
        raise ValueError(
            f'profile intervals need a likelihood, and "{method}" has none: use "wald", "log-wald" or the bootstrap'
        )
    return kind


def critical(level: float) -> float:
    """The z of a two-sided interval."""
    return NormalDist().inv_cdf((1 + fraction("level", level)) / 2)


def around(centre: Any, error: Any, level: float) -> np.ndarray:
    with np.errstate(all="ignore"):
        return np.asarray(centre)[..., None] + critical(level) * np.asarray(error)[..., None] * SIDES


def profile_ends(fitted: FittedRows, quantity: Quantity, which: Any, scale: Any, level: float) -> np.ndarray:
    """ψ indexed [fit, entry of `which`, end]."""
    return crossings(fitted, quantity, which, scale, critical(level) ** 2 / 2)


def parameter_ends(fitted: FittedRows, kind: str, level: float) -> np.ndarray:
    """Intervals indexed [fit, parameter, end]."""
    design, (values, stderr) = fitted.design, fitted.estimates[:2]
    if kind == "wald":
        reported = fitted.reported
        return around(reported.values, reported.stderr, level)
    if kind == "profile":
        ranges, (quantity, which, scale) = fitted.ranges(), fitted.parameters()
        psi = profile_ends(fitted, quantity, which, scale, level) * scale[:, None]
    elif design is not None:
        ranges, (links, cov) = design.ranges, design.on_links(fitted.estimates)
        psi = around(links, np.sqrt(np.einsum("bii->bi", cov)), level)
    else:
        ranges = [param.range for param in fitted.fitter.law.params]
        with np.errstate(all="ignore"):
            each = zip(ranges, values.T, stderr.T, strict=True)
            psi = np.stack([around(r.host_link(v), s / r.stretch(v), level) for r, v, s in each], 1)
    return np.stack([r.host_value(psi[:, i]) for i, r in enumerate(ranges)], 1)


def curve_ends(
    fitted: FittedRows, curve: Any, at: np.ndarray, kind: str, level: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The value of `curve`, its standard error and its interval, indexed [fit, entry of `at`]."""
    psi, error = (a.reshape(-1, len(at)) for a in delta(curve, fitted.estimates, fitted.fitter.execution, at))
    with np.errstate(all="ignore"):
        value, stderr = curve.back(psi), error * curve.stretch(psi)
    if kind == "wald":
        return value, stderr, around(value, stderr, level)
    ends = around(psi, error, level) if kind == "log-wald" else profile_ends(fitted, curve, at, 1.0, level)
    ends = curve.back(ends[..., ::-1] if curve.kind == "survival" else ends)
    if curve.kind in ("quantile", "mean") and fitted.fitter.law.defective:
        ends = np.where(_beyond_the_plateau(fitted, curve, at, kind, level), np.inf, ends)
    return value, stderr, ends


def _beyond_the_plateau(fitted: FittedRows, curve: Any, at: np.ndarray, kind: str, level: float) -> np.ndarray:
    """Which ends are infinite, because the share that never fails may be too large for the quantile to be reached."""
    forever = np.array(at, float)
    argument = forever.reshape(len(at), -1)[:, 0]  # a regression's has a matrix after it
    q, argument[:] = argument.copy(), np.inf
    never = curve_ends(fitted, replace(curve, kind="survival"), forever, kind, level)[2]
    return never > (1 - q[:, None] if curve.kind == "quantile" else 0.0)
