"""A rough Weibull-plot line through a sample. Starts and coordinates lean on it, so neither has a unit."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from ..data.sample import Rows
from ..families.law import Law
from ..families.layers import Target
from ..families.parameters import Range, Role
from ..numerics import fastlog
from .pieces import Pieces, failed

_VECTORISED = SimpleNamespace(log=fastlog.log)
_EULER = 0.5772156649015329
_GUMBEL_SD = 1.282549830161864


class Guide(NamedTuple):
    """The line, and the room that the data leave for the ends of a support."""

    target: Target
    floor: Array
    ceiling: Array


def _place(support: Range, rows: Rows) -> Array:
    """Each row's y; the middle, for a failure within an interval."""
    y = support.link(rows.time, _VECTORISED)
    if rows.upper is None:
        return y
    right = support.link(rows.upper, _VECTORISED)
    return jnp.where(jnp.isfinite(y + right), (y + right) / 2, jnp.where(jnp.isfinite(right), right, y))


def _offsets(support: Range, rows: Rows, origin: Array) -> tuple[Array, Array]:
    """Each row's y − origin, and its weight. A unit censored at the very start tells nothing."""
    y = _place(support, rows) - origin
    if rows.exact is None:
        return y, rows.weight
    return jnp.where(jnp.isfinite(y), y, 0.0), jnp.where(jnp.isfinite(y), rows.weight, 0.0)


def guide(law: Law, pieces: Pieces) -> Guide:
    """Fit the line t = level + slope·(y − centre), with y = log x or its like for the support."""
    support = law.extent
    origin = jnp.nan_to_num(_place(support, pieces.first), posinf=0.0, neginf=0.0)

    def summary(rows: Rows) -> tuple[Array, Array]:
        (y, weight), seen = _offsets(support, rows, origin), failed(rows)
        failures = jnp.where(seen, weight, 0.0)
        sums = failures.sum(), failures @ y, failures @ y**2, weight.sum(), weight @ y, weight @ y**2
        right = rows.time if rows.upper is None else rows.upper
        tops = (
            jnp.where(seen, -y, -jnp.inf),
            jnp.where(weight > 0, y, -jnp.inf),
            jnp.where(seen, -right, -jnp.inf),
            rows.time,
        )
        return jnp.stack(sums), jnp.stack([top.max() for top in tops])

    sums, tops = pieces.each(summary)
    (count, total, squares, *everyone), tops = sums.sum(0), tops.max(0)
    mean, floor, ceiling = total / count, -tops[2], jnp.maximum(tops[3], support.low)
    centre, first, last = origin + mean, origin - tops[0], origin + tops[1]
    spread = jnp.sqrt(jnp.maximum(squares / count - mean**2, 0.0))
    if pieces.raw.exact is None:
        slope, level = _GUMBEL_SD / jnp.where(last > first, spread, 1.0), jnp.array(-_EULER)
    else:
        width = jnp.sqrt((everyone[2] - 2 * mean * everyone[1]) / everyone[0] + mean**2)
        slope, level = _censored_line(support, pieces, centre, count, last - centre, width)
    usable = spread > 0.01 / slope
    ends = centre + jnp.where(usable, spread, 0.5 / slope) * jnp.array([-1.0, 1.0])
    ends = jnp.where(usable, jnp.clip(ends, first, last), ends)
    roles = {param.role for param in law.params}
    if Role.LOWER in roles:
        ends += jnp.maximum(support.link(floor) - ends[0], 0.0)
    if Role.UPPER in roles:
        ends -= jnp.maximum(ends[1] - support.link(ceiling), 0.0)
    target = Target(support.value(ends), level + slope * (ends - centre), support.value(first), support.value(last))
    return Guide(target, floor, ceiling)


def _censored_line(
    support: Range, pieces: Pieces, centre: Array, failures: Array, last: Array, width: Array
) -> tuple[Array, Array]:
    """A few safe steps on the Weibull likelihood equation for the slope. `last` is the largest y − centre."""

    def moments(rows: Rows) -> Callable[[Array], Array]:
        y, weight = _offsets(support, rows, centre)
        powers = weight * jnp.stack([jnp.ones_like(y), y, y**2])
        return lambda slope: powers @ jnp.exp(slope * (y - last))

    at_risk = pieces.summed(moments)

    def step(_: int, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        slope = state[0]
        total, mean, square = at_risk(slope)
        mean, variance = mean / total, square / total - (mean / total) ** 2
        change = jnp.clip((1 - slope * mean) / (1 + slope**2 * variance), -0.7, 1.0)
        return slope * (1 + change), slope, jnp.log(failures / total) - slope * last

    slope = 1 / jnp.where(width > 1e-12, width, 1.0)
    return lax.fori_loop(0, 3, step, (slope, slope, slope))[1:]
