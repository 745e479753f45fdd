"""Any function of a fit's parameters, with its error and intervals."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..data.columns import position, require
from ..data.table import Table, Tabular, as_rows
from .estimates import plain
from .intervals import Stack, around, interval_kind
from .quantities import Function, delta


class Derived(Tabular):
    """A function of the parameters, with its delta-method standard error. It may be an array."""

    def __init__(self, stack: Stack, fn: Callable[[dict[str, Any]], Any]) -> None:
        function = Function(stack.fitter.law, fn)
        self._stack = stack
        self._function: Function | None = function
        self.value, self.stderr = (plain(a.reshape(function.shape)) for a in delta(function, stack.estimates))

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
        return plain(ends[:, 0].reshape(np.shape(self.value))), plain(ends[:, 1].reshape(np.shape(self.value)))

    def _profile(self, value: np.ndarray, stderr: np.ndarray, level: float) -> np.ndarray:
        if self._function is None:
            raise ValueError("a pickled quantity has only delta intervals: call fit.derive again for a profile")
        scale = np.where(stderr > 0, stderr, np.where(value == 0, 1.0, np.abs(value)))[:, None]
        stack = self._stack.repeated(len(value))
        psi, never = (a[:, 0] for a in stack.profile_ends(self._function, np.arange(len(value))[:, None], scale, level))
        with np.errstate(over="ignore"):
            ends = np.sinh(psi) * scale
        for edge in (0.0, 1.0):  # a walk that levels off on its way to the end of a usual range
            ends = np.where(never & (np.abs(ends - edge) < 0.05 * np.abs(value - edge)[:, None]), edge, ends)
        return np.where(stderr[:, None] == 0, value[:, None], ends)

    def table(self) -> Table:
        return Table(as_rows(value=self.value, stderr=self.stderr))

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_function": None}  # traced code cannot be pickled
