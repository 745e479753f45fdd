"""The driver for a batch on a CPU: all that is done to one sample, as one program with the solvers' loops inside."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from ...data.sample import Rows
from ...solvers import lbfgs, multistart, newton, walk
from ...solvers.multistart import Effort, Leg, Search
from ...solvers.newton import Ending
from ...solvers.quadratic import iterate
from .. import verdicts
from ..problem import Estimator, Problem, Quantity, new_search
from ..validity import usable
from ..verdicts import Solution, Verdict


class Walks(NamedTuple):
    """Profile walks: the `which` and `scale` of each one's quantity, and what it is to reach."""

    which: Any
    scale: Any
    request: walk.Request


def solve(estimator: Estimator, effort: Effort, item: tuple[Rows, Array]) -> Solution:
    """Fit one sample, given with an extra first start or NaN."""
    problem, init = Problem(estimator, item[0]), item[1]
    model, no = problem.objective(), jnp.array(False)

    def leg(s: Search) -> Search:
        origin = lax.cond(s.legs == 0, lambda: problem.start(s.starts, init), lambda: s.current.run.point)
        run = iterate(newton.step, model, newton.init(origin, multistart.LEG)).run
        faults = lax.cond(run.ending == Ending.MINIMUM, lambda: (no, no), lambda: problem.faults(run.point))
        return multistart.step(s, Leg(run, origin, *faults))

    first = new_search(effort, init, usable(estimator.law.outline, problem.tiles))
    search = lax.while_loop(lambda s: ~s.done, leg, first)
    ended = problem.tiles, problem.coordinates, search
    found = verdicts.solution(estimator.method, *ended)
    return lax.cond(found.verdict == Verdict.CONVERGED, lambda: found, lambda: verdicts.judged(*ended, found))


def descend(estimator: Estimator, _: None, item: tuple[Rows, Array]) -> tuple[Array, Array]:
    """The best parameter values that L-BFGS reaches from the first start, and their objective."""
    problem = Problem(estimator, item[0])
    end = iterate(lbfgs.step, problem.objective(degree=1), lbfgs.init(problem.start(jnp.array(0), item[1])))
    return jnp.stack(list(problem.coordinates.params(end.point).values())), end.value


def profile(subject: tuple[Estimator, Quantity], _: None, item: tuple[Rows, Array, Walks]) -> walk.Arrival:
    """Every walk for one sample, from the given parameter values."""
    (estimator, quantity), (rows, values, walks) = subject, item
    problem = Problem(estimator, rows)
    f, start = problem.objective(walled=False), problem.point(values)

    def one(task: Walks) -> walk.Arrival:
        psi = problem.quantity(quantity, task.which, task.scale)
        return iterate(walk.step, lambda u: (f(u), psi(u)), walk.init(start, task.request)).arrival

    return lax.map(one, walks)
