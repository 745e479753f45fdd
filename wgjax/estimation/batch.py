"""Fit stacks of samples from the host: Newton for all, then L-BFGS for those on which it failed."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import jax
import numpy as np
from jax import Array

from ..data.sample import Rows
from ..families.law import Law
from . import lbfgs
from .execution import Execution, bucket, slices
from .multistart import Effort
from .objectives import log_probability
from .packing import Collection, padded, prepared, take
from .pieces import Pieces
from .solve import Solution, Verdict, solve


def _loglik(law: Law, _: None, item: tuple[Rows, Array]) -> Array:
    rows = Pieces(item[0]).whole()
    return rows.weight @ log_probability(law, dict(zip(law.names, item[1], strict=True)), rows)


@dataclass(frozen=True)
class Fitter:
    """How to fit: which law, by which method, how hard, and on what."""

    law: Law
    method: str
    effort: Effort
    execution: Execution = field(default_factory=Execution)

    def _call(self, fn: Callable[..., Any], shared: Any, rows: Rows, init: np.ndarray) -> Any:
        return self.execution.call(fn, (self.law, self.method), shared, (rows, init), rows.time.shape[1])

    def fit(self, rows: Rows, init: np.ndarray | None = None, newton_first: bool = True) -> Solution:
        """Fit stacked, unprepared rows on this thread. `init` is one start for all, or one for each."""
        ready = prepared(self.method, rows)
        init = np.broadcast_to(np.nan if init is None else init, (len(rows.time), len(self.law.params)))
        if not newton_first:
            return self._by_lbfgs(ready, init)
        solution = self._call(solve, self.effort, ready, init)
        if len(stuck := np.flatnonzero(solution.verdict == Verdict.FAILED)):
            finite = np.isfinite(solution.objective[stuck, None])
            second = self._by_lbfgs(take(ready, stuck), np.where(finite, solution.values[stuck], init[stuck]))
            solution = jax.tree.map(np.array, solution)
            for whole, part in zip(solution, second, strict=True):
                whole[stuck] = part
        return solution

    def _by_lbfgs(self, ready: Rows, init: np.ndarray) -> Solution:
        """L-BFGS, and then Newton to judge where it ended. A failed fit keeps the better of the two points."""
        values, objective = self._call(lbfgs.descend, None, ready, init)
        solution = self._call(solve, Effort(1, self.effort.most), ready, values)
        keep = (solution.verdict == Verdict.FAILED) & np.isfinite(objective) & ~(solution.objective <= objective)
        return solution._replace(
            values=np.where(keep[:, None], values, solution.values),
            objective=np.where(keep, objective, solution.objective),
        )

    def loglik(self, rows: Rows, solution: Solution) -> np.ndarray:
        """The log-likelihood at each solution, whatever the method optimised."""
        if self.method == "mle":
            return -solution.objective
        rows = padded(rows)
        return self.execution.call(_loglik, self.law, None, (rows, solution.values), rows.time.shape[1])

    def over(self, samples: Collection, job: Callable[[np.ndarray, Rows], Any]) -> Any:
        """Run `job(indices, rows)` over all samples on all workers, and gather its arrays in order."""
        pieces = [
            (index[part], take(rows, part))
            for index, rows in samples.groups
            for part in slices(len(index), self.execution.capacity(bucket(rows.time.shape[1])))
        ]
        gathered = None
        for (index, _), found in zip(pieces, self.execution.map(lambda piece: job(*piece), pieces), strict=True):
            if gathered is None:
                gathered = jax.tree.map(lambda a: np.empty((len(samples), *a.shape[1:]), a.dtype), found)
            for whole, part in zip(jax.tree.leaves(gathered), jax.tree.leaves(found), strict=True):
                whole[index] = part
        return gathered
