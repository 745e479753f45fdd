"""Survival, hazard and quantile curves with pointwise intervals."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...data.columns import column, position, require
from ..estimates import plain
from ..fitted import FittedRows
from ..regression.quantities import packed
from ..table import Table, Tabular, as_rows
from .ends import curve_ends, interval_kind
from .quantities import Curve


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
    covariates: dict[str, np.ndarray] = field(default_factory=dict)  # of each entry along the first axis

    def table(self) -> Table:
        shape = np.shape(self.value)
        labels = {name: np.broadcast_to(column, shape[::-1]).T for name, column in self.covariates.items()}
        at = {} if self.name == "mean" else {"time" if self.name in ("survival", "hazard") else "q": self.at}
        rows = as_rows(**labels | at | {self.name: self.value, "low": self.low, "high": self.high})
        return Table(rows, notes=[f"{100 * self.level:g}% {self.method} intervals"])


class AtRows(NamedTuple):
    """A regression's curve, a matrix for each row of covariates, and those rows if there is to be an axis for them."""

    curve: Any
    matrices: np.ndarray
    covariates: dict[str, np.ndarray]


def band(fitted: FittedRows, name: str, at: Any, level: float, method: str | None, rows: AtRows | None = None) -> Band:
    kind = interval_kind(method, fitted.fitter.method).replace("log-", "").replace("wald", "log-wald")
    at = column("the points", at)
    flat, law = at.ravel(), fitted.fitter.law if fitted.design is None else fitted.design.model.row_law
    if not flat.size:
        raise ValueError("there are no points to evaluate at")
    if name in ("quantile", "acceleration"):
        require((flat > 0) & (flat < 1), flat, "q", "it must be between 0 and 1", position)
    require(~np.isnan(flat), flat, "time", "it must be a number", position)
    curve, which, shape = Curve(law, name), flat, at.shape
    if rows is not None:
        shape, flat = (len(rows.matrices),) * bool(rows.covariates) + shape, np.tile(flat, len(rows.matrices))
        curve, which = rows.curve, packed(flat, rows.matrices.repeat(at.size, 0))
    value, _, ends = (a[0] for a in curve_ends(fitted, curve, which, kind, level))
    if name in ("survival", "hazard"):
        outside = (flat <= law.extent.low) | (flat >= law.extent.high)
        certain = outside & np.isin(value, (0, 1 if name == "survival" else np.inf))
        ends = np.where(certain[:, None], value[:, None], ends)
    at, value, low, high = (plain(a.reshape(shape)) for a in (flat, value, *ends.T))
    return Band(name, at, value, low, high, level, kind, rows.covariates if rows else {})
