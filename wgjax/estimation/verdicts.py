"""What the end of a search means, and that end in the family's own parameters."""

from enum import IntEnum
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from ..families.law import Law
from ..numerics.linalg import norm
from ..numerics.taylor import taylor
from ..solvers.multistart import Rank, Search
from ..solvers.newton import Descent, Ending
from ..solvers.quadratic import choose, first_that_holds
from . import diagnosis
from .coordinates import Coordinates
from .objectives import DISTANCES
from .sandwich import sandwich
from .tiles import Tiles

_CLIFF_MARGIN = 1.92  # half the 95% point of χ²₁
_FAR = 6.0  # a run that stalls after so long a way, a factor of 400 in a parameter, was heading for an edge


class Verdict(IntEnum):
    """A status in more detail. The numbers are stored in pickles."""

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
    profile_start: Any  # values from which to start a profile: at a boundary, short of the plateau
    passed_over: Any  # how much lower the objective is at a cliff that was not taken
    evaluations: Any


def _winner(law: Law, search: Search) -> Descent:
    """The best end, unless it is a cliff that an interior maximum comes close to.

    At a cliff the fitted distribution stops dead at an extreme observation. That is no regular estimate,
    except in a family that has a parameter for the end of its support.
    """
    if any(law.outline.free_ends):
        return search.best.run
    close = search.interior.value < search.best.run.value + _CLIFF_MARGIN
    return choose(search.best.irregular & close, search.interior, search.best.run)


def solution(method: str, tiles: Tiles, coordinates: Coordinates, search: Search) -> Solution:
    """The end of a search. Unless it is a plain minimum it counts as failed, until it is `judged`."""
    law = coordinates.law
    best, size = _winner(law, search), len(law.params)

    def linked(*u: Array) -> list[Array]:
        p = coordinates.params(u)
        return [*p.values(), *coordinates.links(p)]

    jets = taylor(linked, size, order=1)(best.point)
    values = jnp.stack([jet.value for jet in jets[:size]])
    jacobian = jnp.array([[jet.part((i,)) for i in range(size)] for jet in jets[size:]])
    cov = sandwich(method, tiles.whole(), coordinates, best.point) if method in DISTANCES else best.inverse_hessian
    return Solution(
        values=values,
        objective=jnp.where(best.value < jnp.inf, best.value, jnp.nan),
        verdict=first_that_holds((best.ending == Ending.MINIMUM, Verdict.CONVERGED), otherwise=Verdict.FAILED),
        link_cov=((jacobian[:, :, None] * cov).sum(1)[:, None, :] * jacobian).sum(2),
        stretch=jnp.stack([coordinates.ranges[name].stretch(values[i]) for i, name in enumerate(law.names)]),
        drift=jnp.zeros(size),
        profile_start=values,
        passed_over=best.value - search.best.run.value,
        evaluations=search.evaluations,
    )


def judged(tiles: Tiles, coordinates: Coordinates, search: Search, found: Solution) -> Solution:
    """`found` with the verdict on an end that is not a plain minimum."""
    rows, (run, origin, spike, cliff) = tiles.whole(), search.best
    ridge = diagnosis.confounded(coordinates, rows, search.ordinary)
    far = jnp.maximum(norm(run.point - origin), norm(run.point - search.ordinary)) > _FAR
    # A plateau in a likelihood of densities ends in a maximum too shallow to resolve. In one of
    # probabilities alone it can be a distribution closing in on a point.
    densities = True if rows.exact is None else jnp.any(rows.exact == 1)
    flat = (run.ending == Ending.FLAT) | (run.ending == Ending.PLATEAU)
    verdict = first_that_holds(
        (search.starts == 0, Verdict.BAD_DATA),
        (search.best.rank == Rank.NOTHING, Verdict.FAILED),
        (spike, Verdict.SPIKE),
        (ridge.any(), Verdict.NOT_IDENTIFIED),
        ((run.ending == Ending.PLATEAU) & densities & ~cliff, Verdict.CONVERGED),
        (flat | far | (run.ending == Ending.WALL), Verdict.BOUNDARY),
        otherwise=Verdict.FAILED,
    )
    earlier = coordinates.params(jnp.where(spike, origin, run.last_progress))
    moved = jnp.stack(coordinates.links(coordinates.law.named(found.values))) - jnp.stack(coordinates.links(earlier))
    return found._replace(
        verdict=verdict,
        link_cov=jnp.where(verdict == Verdict.CONVERGED, found.link_cov, jnp.nan),
        drift=jnp.where(verdict == Verdict.NOT_IDENTIFIED, 1.0 * ridge, moved),
        profile_start=jnp.stack(list(earlier.values())),
    )
