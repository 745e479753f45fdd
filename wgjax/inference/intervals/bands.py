"""Survival, hazard and quantile curves with pointwise intervals."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...data.columns import column, position, require
from ..estimates import plain
from ..fitted import FittedRows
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

    def table(self) -> Table:
        columns = {"q" if self.name == "quantile" else "time": self.at, self.name: self.value}
        return Table(
            as_rows(**columns, low=self.low, high=self.high), notes=[f"{100 * self.level:g}% {self.method} intervals"]
        )


def band(fitted: FittedRows, name: str, at: Any, level: float, method: str | None) -> Band:
    kind = interval_kind(method, fitted.fitter.method).replace("log-", "").replace("wald", "log-wald")
    at = column("the points", at)
    flat, extent = at.ravel(), fitted.fitter.law.extent
    if not flat.size:
        raise ValueError("there are no points to evaluate at")
    if name == "quantile":
        require((flat > 0) & (flat < 1), flat, "q", "it must be between 0 and 1", position)
    require(~np.isnan(flat), flat, "time", "it must be a number", position)
    value, _, ends = (a[0] for a in curve_ends(fitted, Curve(fitted.fitter.law, name), flat, kind, level))
    if name != "quantile":
        certain = ((flat <= extent.low) | (flat >= extent.high)) & np.isin(
            value, (0, 1 if name == "survival" else np.inf)
        )
        ends = np.where(certain[:, None], value[:, None], ends)
    at, value, low, high = (plain(a.reshape(at.shape)) for a in (flat, value, *ends.T))
    return Band(name, at, value, low, high, level, kind)
