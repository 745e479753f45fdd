"""Tests that tell apart the ways in which a likelihood can lack a regular maximum."""

import jax.numpy as jnp
from jax import Array

from ..data.sample import Rows
from ..numerics.linalg import dependent
from ..numerics.logspace import log1mexp
from ..numerics.taylor import taylor
from .coordinates import Coordinates

_NARROW = 1e-3  # of the data's range: no sample of a usual size could show a feature so fine
_NO_SLOPE = 1e-12  # a derivative of log H that is only rounding
_DEPENDENT = 1e-10  # an exact dependence leaves rounding; a mere near miss leaves far more


def edges(coordinates: Coordinates, rows: Rows, u: Array) -> tuple[Array, Array]:
    """Whether the density has a spike, and whether it has a cliff, at the first or last failure.

    Within a narrow stretch it falls by a factor e: toward the other data from a spike, and away
    from them at a cliff.
    """
    support, target = coordinates.law.extent, coordinates.pilot.target
    exact = True if rows.exact is None else rows.exact == 1
    ends = jnp.array([jnp.where(exact, rows.time, jnp.inf).min(), jnp.where(exact, rows.time, -jnp.inf).max()])
    span = support.link(target.largest) - support.link(jnp.minimum(target.smallest, target.x[0]))
    inward = _NARROW * span * jnp.array([1.0, -1.0])
    x = jnp.concatenate([ends, support.value(jnp.tile(support.link(ends), 2) + jnp.append(inward, -inward))])
    height = coordinates.law.tails(coordinates.params(u), x).log_pdf.reshape(3, 2)
    spike, cliff = ((height[0] - height[1:] > 1) & jnp.isfinite(ends)).any(axis=1)
    return spike, cliff


def confounded(coordinates: Coordinates, rows: Rows, u: Array) -> Array:
    """The parameters that can trade off without changing the distribution where the data see it.

    That shows at any ordinary point `u`, as dependent derivatives of log H. Exact failures see all of their
    range, inspections only their own times, and nothing sees what happens before the first entry.
    """
    law, target = coordinates.law, coordinates.pilot.target
    ends = law.extent.link(jnp.concatenate([target.x, jnp.array([target.smallest, target.largest])]))
    x = law.extent.value(jnp.linspace(ends.min(), ends.max(), 4 * len(law.params)))
    if rows.upper is not None:
        x = jnp.concatenate([jnp.where(jnp.any(rows.exact == 1), x, jnp.inf), rows.time, rows.upper])

    def seen(*links: Array) -> list[Array]:
        p = {name: coordinates.ranges[name].value(link) for name, link in zip(law.names, links, strict=True)}
        t = law.log_cumhaz(p, x)
        return [t if rows.entry is None else t + log1mexp(law.log_cumhaz(p, rows.entry.min()) - t)]

    (jet,) = taylor(seen, len(u), order=1)(jnp.stack(coordinates.links(coordinates.params(u))))
    slopes = jnp.stack([jet.part((i,)) for i in range(len(u))])
    slopes = jnp.where(jnp.isfinite(jet.value + slopes.sum(0)), slopes, 0.0)
    return dependent(jnp.where(jnp.abs(slopes) < _NO_SLOPE, 0.0, slopes), _DEPENDENT)
