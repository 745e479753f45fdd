"""Fit one sample: descend from several starts, keep the best regular end, and give it a status."""

from enum import IntEnum
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from ..data.sample import Rows
from ..families.law import Law
from ..numerics.linalg import norm
from ..numerics.taylor import taylor
from . import diagnosis, validity
from .chart import Chart
from .guide import guide, tidy
from .newton import Descent, Ending, choose, minimise, noise
from .objectives import DISTANCES, objective
from .sandwich import sandwich
from .starts import MAX_STARTS, start

_LEG = 30  # steps between looks at a long run
_MAX_LEGS = 40


class Verdict(IntEnum):
    """A status in more detail. The first four are the public codes."""

    CONVERGED = 0
    BOUNDARY = 1
    NOT_IDENTIFIED = 2
    FAILED = 3
    SPIKE = 4
    BAD_DATA = 5


class Effort(NamedTuple):
    """How many starts to run in any case, and how many while the best end is not an interior maximum."""

    least: int
    most: int


class Solution(NamedTuple):
    """One fit, as arrays.

    `link_cov` is the covariance of the parameters' links, and `stretch` each parameter's derivative by its
    link. `drift` is how the links moved while running off, or 1 for each parameter on a ridge.
    """

    values: Array
    objective: Array
    verdict: Array
    link_cov: Array
    stretch: Array
    drift: Array
    point: Array
    evaluations: Array


class _Search(NamedTuple):
    best: Descent
    best_rank: Array
    best_origin: Array
    run: Descent
    origin: Array
    ordinary: Array
    index: Array
    legs: Array
    evaluations: Array


def effort(law: Law, thorough: bool, starts: int | None = None) -> Effort:
    """The default number of starts: many for one fit, and for a batch few unless they end badly."""
    if starts is not None:
        return Effort(starts, starts)
    least, most, plenty = ((1, 2, 2), (1, 3, 4), (1, 3, 12), (4, 12, 32), (12, 24, 48))[min(len(law.params), 5) - 1]
    return Effort(plenty, plenty) if thorough else Effort(least, most)


def _search(method: str, rows: Rows, chart: Chart, init: Array, effort: Effort) -> _Search:
    function = objective(method, rows, chart)
    given = jnp.any(~jnp.isnan(init)).astype(int)

    def leg(s: _Search) -> _Search:
        fresh, own = s.legs == 0, s.index < given
        number = jnp.clip(s.index - given, 0, MAX_STARTS - 1)
        point = lax.cond(fresh, lambda: start(chart, number, jnp.where(own, init, jnp.nan)), lambda: s.run.point)
        run = minimise(function, point, _LEG)
        run = run._replace(mark=jnp.where(fresh | jnp.any(run.mark != point), run.mark, s.run.mark))
        spike = jnp.array(False)
        if method == "mle":
            spike = lax.cond(
                run.ending == Ending.MINIMUM, lambda: spike, lambda: diagnosis.is_spike(chart, rows, run.point)
            )
        gain = jnp.where(fresh, jnp.inf, s.run.value - run.value)
        hopeful = (s.best_rank < 2) | (run.value - s.best.value < 10 * gain)
        unfinished = (run.ending == Ending.RUNNING) | (run.ending == Ending.STALLED)
        going = unfinished & ~spike & hopeful & (gain > 1e-6) & (s.legs < _MAX_LEGS) & (run.value < jnp.inf)

        rank = jnp.where(run.value == jnp.inf, 0, jnp.where(spike, 1, 2))
        # Within rounding, an interior maximum beats an end of any other kind, and otherwise the first stays.
        sign = 1.0 * (run.ending == Ending.MINIMUM) - 1.0 * (s.best.ending == Ending.MINIMUM)
        margin = (1e-7 + noise(run.value)) * jnp.where(sign > 0, -1, 1)
        better = ~going & ((rank > s.best_rank) | ((rank == s.best_rank) & (run.value < s.best.value - margin)))
        origin = jnp.where(fresh, point, s.origin)
        return _Search(
            *choose(better, (run, rank, origin), s[:3]),
            run=run,
            origin=origin,
            ordinary=jnp.where(s.index <= given, origin, s.ordinary),
            index=s.index + ~going,
            legs=jnp.where(going, s.legs + 1, 0),
            evaluations=s.evaluations + run.evaluations,
        )

    def wanted(s: _Search) -> Array:
        return (s.index < effort.least) | ((s.index < effort.most + given) & (s.best.ending != Ending.MINIMUM))

    size, zero = len(init), jnp.zeros((), int)
    nowhere = jnp.full(size, jnp.nan)
    none = Descent(nowhere, jnp.array(jnp.inf), jnp.full((size, size), jnp.nan), nowhere, zero, zero)
    usable = validity.usable(chart.law, rows)
    first = _Search(none, zero, nowhere, none, nowhere, nowhere, zero, zero, zero)
    return lax.while_loop(lambda s: usable & wanted(s), leg, first)


def solve(law: Law, method: str, effort: Effort, rows: Rows, init: Array) -> Solution:
    """Fit `law` to one sample. `init` is an extra first start, or NaN."""
    rows = tidy(rows)
    chart = Chart(law, guide(law, rows))
    search = _search(method, rows, chart, init, effort)
    best, size = search.best, len(law.params)

    def linked(*u: Array) -> list[Array]:
        p = chart.params(u)
        return [*p.values(), *chart.links(p)]

    expand = taylor(linked, size, order=1)
    jets = expand(best.point)
    values, links = (jnp.stack([jet.value for jet in part]) for part in (jets[:size], jets[size:]))
    jacobian = jnp.array([[jet.part((i,)) for i in range(size)] for jet in jets[size:]])
    cov = sandwich(method, rows, chart, best.point) if method in DISTANCES else best.inverse_hessian
    link_cov = ((jacobian[:, None, :, None] * jacobian[None, :, None, :]) * cov).sum((2, 3))
    stretch = jnp.stack([chart.ranges[name].stretch(values[i]) for i, name in enumerate(law.names)])

    def irregular() -> tuple[Array, Array]:
        ridge = diagnosis.confounded(chart, rows, search.ordinary)
        drift = links - jnp.stack(chart.links(chart.params(best.mark)))
        far = (norm(best.point - search.best_origin) > 6) | (jnp.abs(links - search.best_origin).max() > 600)
        verdict = jnp.where((best.ending == Ending.FLAT) | far, Verdict.BOUNDARY, Verdict.FAILED)
        verdict = jnp.where(ridge.any(), Verdict.NOT_IDENTIFIED, verdict)
        verdict = jnp.where(search.best_rank == 1, Verdict.SPIKE, verdict)
        verdict = jnp.where(search.best_rank == 0, Verdict.FAILED, verdict)
        verdict = jnp.where(search.index == 0, Verdict.BAD_DATA, verdict)
        return verdict.astype(int), jnp.where(verdict == Verdict.NOT_IDENTIFIED, 1.0 * ridge, drift)

    converged = best.ending == Ending.MINIMUM
    verdict, drift = lax.cond(converged, lambda: (jnp.zeros((), int), jnp.zeros(size)), irregular)
    value = jnp.where(best.value < jnp.inf, best.value, jnp.nan)
    link_cov = jnp.where(converged, link_cov, jnp.nan)
    return Solution(values, value, verdict, link_cov, stretch, drift, best.point, search.evaluations)
