"""Compute one chunk of a study: draw, fit, and give intervals. The result is a dict of named columns."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..data.sample import Rows
from ..estimation.batch import Fitter
from ..estimation.execution import Execution, bucket
from ..estimation.multistart import effort
from ..estimation.packing import take
from ..estimation.solve import Verdict
from ..estimation.status import CODES
from ..families.family import Family
from ..inference import bootstrap, lr, percentiles
from ..inference.estimates import Estimates
from ..inference.intervals import Stack
from ..inference.quantities import Curve
from ..inference.resampling import seed_words
from .censoring import draw
from .plan import BOOTSTRAP, Cell, Plan, Test

Columns = dict[str, np.ndarray]


class Chunk(NamedTuple):
    """Replicates `start` up to `stop` of the cell numbered `cell`."""

    cell: int
    start: int
    stop: int


def _target_names(plan: Plan) -> list[str]:
    return [*plan.fitted.param_names, *(target.name for target in plan.targets)]


def column_names(plan: Plan) -> list[str]:
    """The columns that `compute` returns."""
    names = ["replicate", "failures"]
    for method in plan.methods:
        parts = ["estimate", "stderr", *(f"{k}.{end}" for k in plan.intervals_for(method) for end in ("low", "high"))]
        names += [f"{method}.loglik", f"{method}.status"]
        names += [f"{method}.{target}.{part}" for target in _target_names(plan) for part in parts]
    return names + ["lr_test.statistic", "lr_test.pvalue"] * bool(plan.test)


def samples(plan: Plan, cell: Cell, index: np.ndarray, execution: Execution) -> Rows:
    """The stacked samples of these replicates."""
    laws = plan.family._law, cell.scheme.family and cell.scheme.family._law
    design = cell.scheme.design(plan.family, cell.params, cell.n)
    shared = seed_words(plan.cell_seed(cell)), np.array(list(cell.params.values())), design
    length = bucket(cell.n)
    return take(execution.vectorised(length).call(draw, laws, shared, index, length), np.s_[:, : cell.n])


def _fitted(family: Family, method: str, rows: Rows, execution: Execution) -> tuple[Stack, np.ndarray]:
    fitter = Fitter(family._law, method, effort(family._law, thorough=False), execution)
    solution = fitter.fit(rows)
    return Stack(fitter, rows, Estimates.of(solution).without_failures()), fitter.loglik(rows, solution)


def _measured(plan: Plan, stack: Stack, kind: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The value, standard error and interval of every target, indexed [fit, target]."""
    parts: list[tuple[np.ndarray, ...]] = [(*stack.estimates[:2], stack.parameters(kind, plan.level))]
    for target in plan.targets:
        found = stack.curve(Curve(stack.fitter.law, target.kind), target.at, kind, plan.level)
        parts.append(tuple(array[:, None] for array in found))
    value, stderr, ends = (np.concatenate(arrays, 1) for arrays in zip(*parts, strict=True))
    return value, stderr, ends


def _bootstrapped(plan: Plan, stack: Stack, seed: int, kinds: list[str]) -> Iterator[np.ndarray]:
    """Each kind of bootstrap interval for one fit."""
    assert plan.bootstrap is not None

    def measure(estimates: Estimates) -> tuple[np.ndarray, np.ndarray]:
        return _measured(plan, Stack(stack.fitter, stack.rows, estimates), "wald")[:2]

    found = bootstrap.replicate(stack, plan.bootstrap["kind"], plan.bootstrap["replicates"], seed, show=False)
    value, stderr = take(measure(stack.estimates), 0)
    draws = percentiles.Draws(value, stderr, *measure(found))
    for kind in kinds:
        method = kind.removeprefix(BOOTSTRAP)
        yield percentiles.interval(draws, plan.level, method, lambda: measure(bootstrap.jackknife(stack))[0])[0]


def _method_columns(plan: Plan, cell: Cell, index: np.ndarray, stack: Stack) -> Columns:
    kinds = plan.intervals_for(stack.fitter.method)
    value, stderr, wald = _measured(plan, stack, "wald")
    nested = [kind for kind in kinds if kind.startswith(BOOTSTRAP)]
    ends = {k: wald if k == "wald" else _measured(plan, stack, k)[2] for k in kinds if k not in nested}
    ends |= {kind: np.full(wald.shape, np.nan) for kind in nested}
    for i in np.flatnonzero(stack.estimates.verdict < Verdict.FAILED) if nested else ():
        one = Stack(stack.fitter, *take((stack.rows, stack.estimates), slice(i, i + 1)))
        for kind, found in zip(
            nested, _bootstrapped(plan, one, plan.cell_seed(cell, int(index[i])), nested), strict=True
        ):
            ends[kind][i] = found
    columns = {"status": CODES[stack.estimates.verdict].astype(np.int8)}
    for j, name in enumerate(_target_names(plan)):
        columns |= {f"{name}.estimate": value[:, j], f"{name}.stderr": stderr[:, j]}
        for kind, array in ends.items():
            columns |= {f"{name}.{kind}.low": array[:, j, 0], f"{name}.{kind}.high": array[:, j, 1]}
    return columns


def _test_columns(plan: Plan, test: Test, full: Stack) -> Columns:
    null, _ = _fitted(test.null, "mle", full.rows, full.fitter.execution)
    usable = (null.estimates.verdict < Verdict.FAILED) & (full.estimates.verdict < Verdict.FAILED)
    statistic = np.where(usable, np.maximum(2 * (null.estimates.objective - full.estimates.objective), 0), np.nan)
    df = lr.degrees_of_freedom(test.null, plan.fitted)
    return {"lr_test.statistic": statistic, "lr_test.pvalue": lr.pvalue(statistic, df, bool(test.edge))}


def compute(plan: Plan, chunk: Chunk, block: int | None) -> Columns:
    """Everything that is stored for one chunk, computed on this thread."""
    cell, index, execution = plan.cells[chunk.cell], np.arange(chunk.start, chunk.stop), Execution(1, block)
    rows = samples(plan, cell, index, execution)
    failures: Any = np.full(len(index), cell.n) if rows.exact is None else rows.exact.sum(1).astype(int)
    columns = {"replicate": index, "failures": failures}
    for method in plan.methods:
        stack, loglik = _fitted(plan.fitted, method, rows, execution)
        own = {"loglik": loglik, **_method_columns(plan, cell, index, stack)}
        columns |= {f"{method}.{name}": values for name, values in own.items()}
        if method == "mle" and plan.test:
            columns |= _test_columns(plan, plan.test, stack)
    return columns
