"""Quantities derived from one fit: functions of the parameters, bands, profile curves and joint regions."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..data.columns import column, position, require
from ..data.table import Table, Tabular
from ..errors import fraction, unknown, whole
from ..estimation.packing import take
from ..estimation.profile import Outcome, Request
from .estimates import plain
from .intervals import Stack, around, critical, interval_kind
from .quantities import Curve, Function, delta, parameter_link


def _repeated(stack: Stack, count: int) -> Stack:
    return Stack(stack.fitter, stack.rows, take(stack.estimates, np.zeros(count, int)))


def _rows(**columns: Any) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*map(np.ravel, columns.values()), strict=True)]


class Derived(Tabular):
    """A function of the parameters, with its delta-method standard error. It may be an array."""

    def __init__(self, stack: Stack, fn: Callable[[dict[str, Any]], Any]) -> None:
        self._stack, self._function = stack, Function(stack.fitter.law, fn)
        self.value, self.stderr = (plain(a.reshape(self._function.shape)) for a in delta(self._function, stack.estimates))

    def confint(self, level: float = 0.95, method: str | None = None) -> tuple[Any, Any]:
        """(low, high), by "profile" (the default for a likelihood), "delta" or "log-delta"."""
        kind = interval_kind(method, self._stack.fitter.method)
        value, stderr = np.ravel(self.value), np.ravel(self.stderr)
        if kind == "wald":
            ends = around(value, stderr, level)
        elif kind == "log-wald":
            require(~(value <= 0), value, "the quantity", "a log-scale interval needs it positive", position)
            ends = np.exp(around(np.log(value), stderr / value, level))
        else:
            ends = self._profile(value, stderr, level)
        return plain(ends[:, 0].reshape(self._function.shape)), plain(ends[:, 1].reshape(self._function.shape))

    def _profile(self, value: np.ndarray, stderr: np.ndarray, level: float) -> np.ndarray:
        scale = np.where(stderr > 0, stderr, np.where(value == 0, 1.0, np.abs(value)))[:, None]
        stack = _repeated(self._stack, len(value))
        psi, never = (a[:, 0] for a in stack.profile_ends(self._function, np.arange(len(value))[:, None], scale, level))
        with np.errstate(over="ignore"):
            ends = np.sinh(psi) * scale
        for edge in (0.0, 1.0):  # a walk that levels off on its way to the end of a usual range
            ends = np.where(never & (np.abs(ends - edge) < 0.05 * np.abs(value - edge)[:, None]), edge, ends)
        return np.where(stderr[:, None] == 0, value[:, None], ends)

    def table(self) -> Table:
        return Table(_rows(value=self.value, stderr=self.stderr))

    def __getstate__(self) -> dict[str, Any]:
        return {"value": self.value, "stderr": self.stderr}

    def __getattr__(self, name: str) -> Any:
        hint = ": pickling keeps the value and stderr only; call fit.derive again" if name in ("_stack", "_function") else ""
        raise AttributeError(f"'Derived' object has no attribute {name!r}{hint}")


@dataclass(frozen=True, repr=False, eq=False)
class Band(Tabular):
    """A fitted curve with pointwise intervals."""

    name: str
    at: Any
    value: Any
    low: Any
    high: Any
    level: float
    method: str

    def table(self) -> Table:
        columns = {"q" if self.name == "quantile" else "time": self.at, self.name: self.value}
        return Table(_rows(**columns, low=self.low, high=self.high), notes=[f"{100 * self.level:g}% {self.method} intervals"])


def band(stack: Stack, name: str, at: Any, level: float, method: str | None) -> Band:
    kind = interval_kind(method, stack.fitter.method).replace("log-", "").replace("wald", "log-wald")
    at = column("the points", at)
    flat, extent = at.ravel(), stack.fitter.law.extent
    if not flat.size:
        raise ValueError("there are no points to evaluate at")
    if name == "quantile":
        require((flat > 0) & (flat < 1), flat, "q", "it must be between 0 and 1", position)
    require(~np.isnan(flat), flat, "time", "it must be a number", position)
    value, _, ends = _repeated(stack, flat.size).curve(Curve(stack.fitter.law, name), flat, kind, level)
    if name != "quantile":
        ends = np.where(((flat <= extent.low) | (flat >= extent.high))[:, None], value[:, None], ends)
    return Band(name, *(plain(a.reshape(at.shape)) for a in (flat, value, *ends.T)), level, kind)


@dataclass(frozen=True, repr=False, eq=False)
class Profile(Tabular):
    """The log-likelihood maximised over the other parameters, at each of `values`. NaN marks no answer."""

    name: str
    values: np.ndarray
    loglik: np.ndarray
    maximum: float

    def cutoff(self, level: float = 0.95) -> float:
        """The log-likelihood at the ends of the profile interval."""
        return self.maximum - critical(level) ** 2 / 2

    def table(self) -> Table:
        return Table(_rows(**{self.name: self.values, "loglik": self.loglik}))


def profile(stack: Stack, name: str, values: Any, points: int) -> Profile:
    law = stack.fitter.law
    interval_kind("profile", stack.fitter.method)
    if name not in law.names:
        raise unknown(f"parameter of {law.expression}", name, law.names)
    which, width = law.names.index(name), 2 * len(law.names)
    extent = stack.ranges()[which]
    centre = float(np.ravel(extent.host_link(stack.estimates.values[0, which]))[0])
    if values is None:
        ends, never = (a[0, which] for a in stack.profile_ends(parameter_link, np.arange(width // 2), 1.0, 0.995))
        reach = np.where(never | ~np.isfinite(ends), np.nan, np.abs(ends - centre))
        known = np.nanmax(np.append(reach, 2.0))
        reach = np.where(np.isnan(reach), 2 * known if stack.estimates.verdict[0] == 0 else 1.0, reach)
        values = np.ravel(extent.host_value(centre + np.linspace(-reach[0], reach[1], whole("points", points, 2, 10**5))))
    values = column("values", values).ravel()
    goals = np.ravel(extent.host_link(values))
    require(np.isfinite(goals), values, name, "it must be inside the parameter's range", position)
    goals = np.resize(goals, (-(-len(goals) // width), width))
    found = _repeated(stack, len(goals)).walk(parameter_link, Request(which, 1.0, np.where(goals < centre, -1, 1), 0.0, goals))
    rise = np.where(found.outcome == Outcome.REACHED, found.rise, np.nan).ravel()[: len(values)]
    maximum = -float(stack.estimates.objective[0])
    return Profile(name, values, maximum - rise, maximum)


@dataclass(frozen=True, eq=False)
class Region:
    """A joint Wald confidence region: an ellipsoid around the estimates."""

    names: tuple[str, ...]
    center: np.ndarray
    cov: np.ndarray
    level: float

    @property
    def _limit(self) -> float:
        from scipy.special import chdtri

        return chdtri(len(self.names), 1 - self.level)

    def contains(self, params: Mapping[str, Any]) -> Any:
        """Whether the region holds the point, or each of the points."""
        scale = np.sqrt(np.diag(self.cov))
        gap = (np.stack(np.broadcast_arrays(*(params[name] for name in self.names)), -1) - self.center) / scale
        return np.einsum("...i,ij,...j", gap, np.linalg.inv(self.cov / np.outer(scale, scale)), gap) <= self._limit

    def boundary(self, points: int = 200) -> dict[str, np.ndarray]:
        """Points around the ellipse of a region in two parameters."""
        if len(self.names) != 2:
            raise ValueError(f"an outline needs a region in two parameters, and this has {len(self.names)}")
        angle = np.linspace(0, 2 * np.pi, points)
        offsets = np.linalg.cholesky(self._limit * self.cov) @ [np.cos(angle), np.sin(angle)]
        return dict(zip(self.names, self.center[:, None] + offsets, strict=True))


def region(params: Mapping[str, float], cov: np.ndarray, names: Sequence[str] | None, level: float) -> Region:
    names = tuple(params if names is None else names)
    for name in names:
        if name not in params:
            raise unknown("parameter", name, params)
    if not np.isfinite(cov).all():
        raise ValueError("a Wald region needs a converged fit; profile intervals work without one")
    index = [list(params).index(name) for name in names]
    return Region(names, np.array([params[name] for name in names]), cov[np.ix_(index, index)], fraction("level", level))
