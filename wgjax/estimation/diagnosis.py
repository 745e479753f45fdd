"""Tests that tell apart the ways in which a likelihood can lack a regular maximum."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..data.sample import Rows
from ..numerics.linalg import dependent
from ..numerics.logspace import log1mexp
from ..numerics.taylor import taylor
from .coordinates import Coordinates

_NARROW = 1e-3  # of the data's range: no sample of a usual size could show a feature so fine
_LIP = 0.02  # a rise of the log density above its trend; a smooth one bends by some millionths in such a stretch
_BEYOND = (1.25, 1.5, 2.0)  # as shares of the data's range
_NO_SLOPE = 1e-12  # a derivative of log H that is only rounding
_DEPENDENT = (1e-10, 1e-5)  # at an ordinary point only rounding is left, and a search finds a ridge less exactly


def edges(coordinates: Coordinates, rows: Rows, u: Array, rising: Array) -> tuple[Array, Array]:
    """Whether the density has a spike, and whether it has a cliff, at the first or last failure.

    Within a narrow stretch it falls by a factor e: toward the other data from a spike, and away from them at a
    cliff. A cliff with a lip is a spike in the making. So is any run that is still `rising` where all the data allow
    the whole distribution to sit on one failure, however far float64 let it get.
    """
    support, target = coordinates.law.extent, coordinates.pilot.target
    exact = True if rows.exact is None else rows.exact == 1
    ends = jnp.array([jnp.where(exact, rows.time, jnp.inf).min(), jnp.where(exact, rows.time, -jnp.inf).max()])
    span = support.link(target.largest) - support.link(jnp.minimum(target.smallest, target.x[0]))
    inward = _NARROW * span * np.outer([1.0, 2.0, -1.0], [1.0, -1.0])
    x = jnp.concatenate([ends, support.value(support.link(ends) + inward).ravel()])
    here, inside, deeper, outside = coordinates.law.tails(coordinates.params(u), x).log_pdf.reshape(4, 2)
    cliff = ~(here - outside <= 1) & jnp.isfinite(ends)
    spike = ((here - inside > 1) & jnp.isfinite(ends)) | (cliff & (here - 2 * inside + deeper > _LIP))
    allowed = rows.time <= ends[0] if rows.upper is None else (rows.time <= ends[0]) & (rows.upper >= ends[0])
    return spike.any() | (rising & (ends[0] == ends[1]) & allowed.all()), cliff.any()


def confounded(coordinates: Coordinates, rows: Rows, points: Array) -> Array:
    """The parameters that can trade off without changing the distribution where the data see it.

    That shows as dependent derivatives of log H: at any ordinary point if the family has a parameter too many, and
    at a maximum alone if that is where two of its parts coincide. The result has a row for each of the two `points`.

    Exact failures see all of their range, inspections only their own times, and nothing sees what happens before
    the first entry.
    """
    law, target = coordinates.law, coordinates.pilot.target
    ends = law.extent.link(jnp.concatenate([target.x, jnp.array([target.smallest, target.largest])]))
    # Parts that coincide do so between inspections and beyond the data too, unlike a family that is near a limit.
    shares = np.append(np.linspace(0, 1, 4 * len(law.params)), _BEYOND)
    x = law.extent.value(ends.min() + (ends.max() - ends.min()) * shares)
    counted = jnp.stack([(shares <= 1) & (rows.upper is None or jnp.any(rows.exact == 1)), shares >= 0])
    if rows.upper is not None:
        x = jnp.concatenate([x, rows.time, rows.upper])
        counted = jnp.concatenate([counted, np.tile([[True], [False]], 2 * len(rows.time))], 1)

    def seen(*links: Array) -> list[Array]:
        p = {name: coordinates.ranges[name].value(link) for name, link in zip(law.names, links, strict=True)}
        t = law.log_cumhaz(p, x)
        return [t if rows.entry is None else t + log1mexp(law.log_cumhaz(p, rows.entry.min()) - t)]

    expand = taylor(seen, len(law.params), order=1)

    def at(u: Array, tolerance: Array, used: Array) -> Array:
        (jet,) = expand(jnp.stack(coordinates.links(coordinates.params(u))))
        slopes = jnp.stack([jet.part((i,)) for i in range(len(u))])
        slopes = jnp.where(used & jnp.isfinite(jet.value + slopes.sum(0)), slopes, 0.0)
        return dependent(jnp.where(jnp.abs(slopes) < _NO_SLOPE, 0.0, slopes), tolerance)

    return lax.map(lambda args: at(*args), (points, jnp.array(_DEPENDENT), counted))
