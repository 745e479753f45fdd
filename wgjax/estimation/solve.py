"""Fit one sample: search, judge the best end, and express it in the family's own parameters."""

from enum import IntEnum
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from ..data.sample import Rows
from ..families.law import Law
from ..families.parameters import Role
from ..numerics.linalg import norm
from ..numerics.taylor import taylor
from . import diagnosis
from .chart import Chart
from .guide import guide
from .multistart import Effort, Rank, Search, search
from .newton import Descent, Ending, choose
from .objectives import DISTANCES
from .pieces import Pieces
from .sandwich import sandwich

_CLIFF_MARGIN = 1.92  # half the 95% point of χ²₁


class Verdict(IntEnum):
    """A status in more detail."""

    CONVERGED = 0
    BOUNDARY = 1
    NOT_IDENTIFIED = 2
    FAILED = 3
    SPIKE = 4
    BAD_DATA = 5


class Solution(NamedTuple):
    """One fit, or with a leading axis many."""

    values: Any
    objective: Any
    verdict: Any
    link_cov: Any  # the covariance of the parameters' links
    stretch: Any  # each parameter's derivative by its link
    drift: Any  # how the links moved while running off, or 1 for each parameter on a ridge
    foothold: Any  # values from which to start a profile: at a boundary, short of the plateau
    passed_over: Any  # how much lower the objective is at a cliff that was not taken
    evaluations: Any


def _winner(law: Law, found: Search) -> Descent:
    """The best end, unless it is a cliff that an interior maximum comes close to.

    At a cliff the fitted distribution stops dead at an extreme observation. That is no regular estimate,
    except in a family that has a parameter for the end of its support.
    """
    if any(param.role in (Role.LOWER, Role.UPPER) for param in law.params):
        return found.best.run
    close = found.interior.value < found.best.run.value + _CLIFF_MARGIN
    return choose(found.best.cliff & close, found.interior, found.best.run)


def _judge(chart: Chart, rows: Rows, found: Search, links: Array) -> tuple[Array, Array, Array]:
    """The verdict on an end that is not a plain minimum, its drift and its foothold."""
    run, origin, rank, cliff = found.best
    ridge = diagnosis.confounded(chart, rows, found.ordinary)
    far = (jnp.maximum(norm(run.point - origin), norm(run.point - found.ordinary)) > 6) | (run.ending == Ending.WALL)
    # A plateau in a likelihood of densities ends in a maximum too shallow to resolve. In one of
    # probabilities alone it can be a distribution closing in on a point.
    densities = True if rows.exact is None else jnp.any(rows.exact == 1)
    rules = [
        (found.starts == 0, Verdict.BAD_DATA),
        (rank == Rank.NOTHING, Verdict.FAILED),
        (rank == Rank.SPIKE, Verdict.SPIKE),
        (ridge.any(), Verdict.NOT_IDENTIFIED),
        ((run.ending == Ending.PLATEAU) & densities & ~cliff, Verdict.CONVERGED),
        ((run.ending == Ending.FLAT) | (run.ending == Ending.PLATEAU) | far, Verdict.BOUNDARY),
    ]
    verdict = jnp.array(int(Verdict.FAILED), int)
    for holds, result in reversed(rules):
        verdict = jnp.where(holds, int(result), verdict)
    earlier = chart.params(jnp.where(rank == Rank.SPIKE, origin, run.mark))
    drift = jnp.where(verdict == Verdict.NOT_IDENTIFIED, 1.0 * ridge, links - jnp.stack(chart.links(earlier)))
    return verdict, drift, jnp.stack(list(earlier.values()))


def charted(law: Law, rows: Rows) -> tuple[Pieces, Chart]:
    pieces = Pieces(rows)
    return pieces, Chart(law, guide(law, pieces))


def solve(problem: tuple[Law, str], effort: Effort, item: tuple[Rows, Array]) -> Solution:
    """Fit a law by a method to one sample, given with an extra first start or NaN."""
    (law, method), (rows, init) = problem, item
    pieces, chart = charted(law, rows)
    found = search(method, pieces, chart, init, effort)
    best, size = _winner(law, found), len(law.params)

    def linked(*u: Array) -> list[Array]:
        p = chart.params(u)
        return [*p.values(), *chart.links(p)]

    jets = taylor(linked, size, order=1)(best.point)
    values, links = (jnp.stack([jet.value for jet in part]) for part in (jets[:size], jets[size:]))
    jacobian = jnp.array([[jet.part((i,)) for i in range(size)] for jet in jets[size:]])
    cov = sandwich(method, pieces.whole(), chart, best.point) if method in DISTANCES else best.inverse_hessian
    link_cov = ((jacobian[:, :, None] * cov).sum(1)[:, None, :] * jacobian).sum(2)
    verdict, drift, foothold = lax.cond(
        best.ending == Ending.MINIMUM,
        lambda: (jnp.zeros((), int), jnp.zeros(size), values),
        lambda: _judge(chart, pieces.whole(), found, links),
    )
    return Solution(
        values=values,
        objective=jnp.where(best.value < jnp.inf, best.value, jnp.nan),
        verdict=verdict,
        link_cov=jnp.where(verdict == Verdict.CONVERGED, link_cov, jnp.nan),
        stretch=jnp.stack([chart.ranges[name].stretch(values[i]) for i, name in enumerate(law.names)]),
        drift=drift,
        foothold=foothold,
        passed_over=best.value - found.best.run.value,
        evaluations=found.evaluations,
    )
