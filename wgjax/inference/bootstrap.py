"""The bootstrap of a fit."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import jax
import numpy as np

from ..data.sample import Sample
from ..data.table import Table, Tabular, as_rows
from ..errors import choice
from ..estimation.execution import Execution, bucket, concatenate, slices
from ..estimation.packing import take, units
from ..estimation.status import CODES, NAMES, FitWarning, describe_counts, tally
from ..families.catalogue import label
from . import percentiles
from .estimates import Estimates, by_name, pairs_by_name, plain
from .fit import Fit
from .intervals import Stack
from .percentiles import Draws
from .quantities import Function, delta
from .resampling import refits

KINDS = ("parametric", "nonparametric")
_JACKKNIFE_GROUPS = 2000


def replicate(stack: Stack, kind: str, replicates: int, seed: int, show: bool | None = None) -> Estimates:
    """The refitted replicates of one fit. Those that failed have NaN values."""
    return refits(stack, kind, replicates, seed, lambda _, found: Estimates.of(found).without_failures(), show)


def jackknife(stack: Stack) -> Estimates:
    """The fits that leave out one unit each, or for a large sample one random group."""
    fitter, rows = stack.fitter, units(Sample._of(take(stack.rows, 0)))._rows
    n = len(rows.time)
    count = min(n, _JACKKNIFE_GROUPS)
    group = np.random.default_rng(0).permutation(n) % count

    def run(part: slice) -> Estimates:
        kept = (group != np.arange(count)[part, None]) * (1.0 if rows.weight is None else rows.weight)
        copies = jax.tree.map(lambda column: np.broadcast_to(column, kept.shape), rows)
        return Estimates.of(fitter.fit(copies._replace(weight=kept), stack.warm_start)).without_failures()

    return concatenate(list(fitter.execution.map(run, slices(count, fitter.execution.capacity(bucket(n))))))


def _interval(draws: Draws, level: float, method: str, left_out: Callable[[], np.ndarray]) -> np.ndarray:
    method = percentiles.method_name(method)
    ends, unused = percentiles.interval(draws, level, method, left_out)
    if unused:
        reason = "have no standard error" if method == "studentised" else "gave no value"
        warnings.warn(
            f"{unused:,} of {len(draws.values):,} replicates {reason} and are not in this interval",
            FitWarning,
            stacklevel=3,
        )
    return ends


def _summary(draws: Draws, ends: np.ndarray, **labels: Any) -> list[dict[str, Any]]:
    low, high = ends.T
    return as_rows(**labels, estimate=draws.estimate, bias=draws.bias, stderr=draws.spread, low=low, high=high)


@dataclass(frozen=True, repr=False, eq=False)
class BootstrapDerived(Tabular):
    """A function of the parameters over the bootstrap replicates."""

    _draws: Draws
    _left_out: np.ndarray
    _shape: tuple[int, ...]

    def _shaped(self, values: np.ndarray) -> Any:
        return plain(values.reshape((*values.shape[:-1], *self._shape)))

    @property
    def value(self) -> Any:
        """At the original estimates."""
        return self._shaped(self._draws.estimate)

    @property
    def values(self) -> np.ndarray:
        """At each replicate."""
        return self._shaped(self._draws.values)

    @property
    def bias(self) -> Any:
        return self._shaped(self._draws.bias)

    @property
    def stderr(self) -> Any:
        return self._shaped(self._draws.spread)

    def confint(self, level: float = 0.95, method: str = "percentile") -> tuple[Any, Any]:
        """(low, high); see `Bootstrap.confint`."""
        low, high = _interval(self._draws, level, method, lambda: self._left_out).T
        return self._shaped(low), self._shaped(high)

    def table(self) -> Table:
        ends, _ = percentiles.interval(self._draws, 0.95, "percentile", lambda: self._left_out)
        return Table(_summary(self._draws, ends), notes=["low, high: 95% percentile intervals"])


@dataclass(frozen=True, repr=False, eq=False)
class Bootstrap(Tabular):
    """Refits of resampled data. Every replicate is kept; a boundary one enters at the point where it stopped."""

    fit: Fit
    kind: str
    seed: int
    _replicates: Estimates

    @property
    def params(self) -> dict[str, np.ndarray]:
        """The estimates in each replicate; NaN where it failed."""
        return by_name(self.fit.family, self._replicates.values)

    @property
    def status(self) -> np.ndarray:
        """Each replicate's status."""
        return NAMES[CODES[self._replicates.verdict]]

    @property
    def counts(self) -> dict[str, int]:
        """How many replicates have each status."""
        return tally(self.status)

    @property
    def _draws(self) -> Draws:
        return Draws(*self.fit._estimates[:2], *self._replicates[:2])

    @cached_property
    def _left_out(self) -> Estimates:
        return jackknife(self.fit._stack)

    @property
    def bias(self) -> dict[str, float]:
        """The mean of the replicates less the estimate."""
        return by_name(self.fit.family, self._draws.bias)

    @property
    def stderr(self) -> dict[str, float]:
        """The standard deviation of the replicates."""
        return by_name(self.fit.family, self._draws.spread)

    def confint(self, level: float = 0.95, method: str = "percentile") -> dict[str, tuple[float, float]]:
        """{name: (low, high)} by "percentile", "basic", "bca" or "studentised"."""
        return pairs_by_name(self.fit.family, _interval(self._draws, level, method, lambda: self._left_out.values))

    def derive(self, fn: Callable[[dict[str, Any]], Any]) -> BootstrapDerived:
        """The bootstrap of a function of the parameters; see `Fit.derive`."""
        function = Function(self.fit.family._law, fn)
        value, stderr = delta(function, self.fit._stack.estimates)
        draws = Draws(value[0], stderr[0], *delta(function, self._replicates))
        return BootstrapDerived(draws, delta(function, self._left_out)[0], function.shape)

    def table(self, method: str = "percentile", level: float = 0.95) -> Table:
        """The estimates with their bootstrap bias, error and intervals."""
        method = percentiles.method_name(method)
        ends, unused = percentiles.interval(self._draws, level, method, lambda: self._left_out.values)
        rows = _summary(self._draws, ends, parameter=self.fit.family.param_names)
        notes = [f"low, high: {100 * level:g}% {method} intervals", f"replicates: {describe_counts(self.counts)}"]
        if unused:
            notes.append(f"{unused:,} replicates cannot enter these intervals and are left out.")
        if self.counts["boundary"]:
            notes.append("Boundary replicates make the bias and stderr of a parameter that runs off meaningless.")
        title = f"{self.kind} bootstrap of {label(self.fit.family)}: {len(self.status):,} replicates, seed {self.seed}"
        return Table(rows, [title], notes)


def bootstrap(
    fit: Fit,
    replicates: int = 2000,
    seed: int = 0,
    kind: str = "parametric",
    *,
    workers: int | None = None,
    block: int | None = None,
    progress: bool | None = None,
) -> Bootstrap:
    """Refit `replicates` samples drawn from the fitted model, or for "nonparametric" from the data.

    The replicates depend on the seed alone, not on `workers` or `block` (see `fit_many`).
    """
    if not isinstance(fit, Fit):
        raise TypeError(f"bootstrap takes the result of wg.fit, not {type(fit).__name__}")
    kind, stack = choice("bootstrap kind", kind, KINDS), fit._stack
    stack = replace(stack, fitter=replace(stack.fitter, execution=Execution(workers, block)))
    return Bootstrap(fit, kind, seed, replicate(stack, kind, replicates, seed, progress))
