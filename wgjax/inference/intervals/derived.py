"""Any function of a fit's parameters, with its error and intervals."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ...data.columns import position, require
from ..estimates import plain
from ..fitted import FittedRows
from ..regression.quantities import RowFunction, packed
from ..table import Table, Tabular, as_rows
from .ends import around, interval_kind, profile_ends
from .quantities import Function, delta

_ACCURACY = 1e-5  # of an end, as a share of the standard error


@dataclass(frozen=True, repr=False, eq=False)
class Derived(Tabular):
    """A function of the parameters, with its delta-method standard error. It may be an array."""

    value: Any
    stderr: Any
    _method: str
    _source: tuple[FittedRows, Any, np.ndarray] | None = None  # with the quantity and each entry's `which`; not pickled

    def confint(self, level: float = 0.95, method: str | None = None) -> tuple[Any, Any]:
        """(low, high), by "profile" (the default for a likelihood), "delta" or "log-delta"."""
        kind = interval_kind(method, self._method)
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
        if self._source is None:
            raise ValueError("a pickled quantity has only delta intervals: call fit.derive again for a profile")
        scale = np.where(stderr > 0, stderr, np.where(value == 0, 1.0, np.abs(value)))
        psi = profile_ends(*self._source, scale, level)[0]
        with np.errstate(over="ignore"):
            ends = np.sinh(psi) * scale[:, None]
        for edge in (0.0, 1.0):  # the ends of the usual ranges, which a search comes near and never reaches
            ends = np.where(
                np.abs(ends - edge) < _ACCURACY * np.minimum(np.abs(value - edge), scale)[:, None], edge, ends
            )
        return ends

    def table(self) -> Table:
        return Table(as_rows(value=self.value, stderr=self.stderr))

    def _state(self) -> dict[str, Any]:
        return {"value": self.value, "stderr": self.stderr, "method": self._method}

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Self:
        return cls(state["value"], state["stderr"], state["method"])

    @staticmethod
    def _upgraded(attributes: dict[str, Any]) -> dict[str, Any]:
        return {**attributes, "method": attributes["_stack"].fitter.method}


def derive(fitted: FittedRows, fn: Callable[[dict[str, Any]], Any]) -> Derived:
    fitter = fitted.fitter
    function = Function.of(fitter.law, fn)
    value, stderr = (
        plain(a.reshape(function.traced.shape)) for a in delta(function, fitted.estimates, fitter.execution)
    )
    return Derived(value, stderr, fitter.method, (fitted, function, np.arange(np.size(value))))


def derive_at(fitted: FittedRows, quantity: RowFunction, matrices: np.ndarray) -> Derived:
    """`derive` for a regression, with one matrix of linear terms or a stack of them."""
    stack, shape = matrices.reshape(-1, *matrices.shape[-2:]), matrices.shape[:-2] + quantity.function.traced.shape
    found = delta(quantity, fitted.estimates, fitted.fitter.execution, packed(np.zeros(len(stack)), stack))
    each = found[0].shape[1]
    which = packed(np.tile(np.arange(each), len(stack)), stack.repeat(each, 0))
    value, stderr = (plain(a.reshape(shape)) for a in found)
    return Derived(value, stderr, fitted.fitter.method, (fitted, quantity, which))
