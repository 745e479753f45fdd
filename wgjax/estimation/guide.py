"""A rough Weibull-plot line through a sample. Starts and coordinates lean on it, so neither has a unit."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from ..data.sample import Rows
from ..families.law import Law
from ..families.layers import Target
from ..families.parameters import Role

_EULER = 0.5772156649015329
_GUMBEL_SD = 1.282549830161864


class Guide(NamedTuple):
    """The line, and the room that the data leave for the ends of a support."""

    target: Target
    floor: Array
    ceiling: Array


def tidy(rows: Rows) -> Rows:
    """Fill in the weights, and overwrite rows of weight zero, such as padding, with a harmless real row."""
    if rows.weight is None:
        return rows._replace(weight=jnp.ones_like(rows.time))
    first = lax.while_loop(lambda i: (rows.weight[i] == 0) & (i < len(rows.weight) - 1), lambda i: i + 1, 0)
    filled = jax.tree.map(lambda values: jnp.where(rows.weight == 0, values[first], values), rows)
    return filled._replace(weight=rows.weight)


def failed(rows: Rows) -> Array:
    """Which rows are failures, exact or within an interval."""
    if rows.upper is not None:
        return rows.upper < jnp.inf
    return jnp.ones(rows.time.shape, bool) if rows.exact is None else rows.exact == 1


def guide(law: Law, rows: Rows) -> Guide:
    """Fit the line t = level + slope·(y − centre), with y = log x or its like for the support."""
    support, seen = law.extent, failed(rows)
    y = support.link(rows.time)
    if rows.upper is not None:
        right = support.link(rows.upper)
        both = jnp.isfinite(y) & jnp.isfinite(right)
        y = jnp.where(both, (y + right) / 2, jnp.where(jnp.isfinite(right), right, y))
    weight = rows.weight
    if rows.exact is not None:  # a unit censored at the very start tells nothing
        weight = jnp.where(jnp.isfinite(y), weight, 0.0)
        y = jnp.where(jnp.isfinite(y), y, jnp.max(jnp.where(jnp.isfinite(y), y, -jnp.inf)))
    failures = jnp.where(seen, weight, 0.0)
    count = failures.sum()
    centre = failures @ y / count
    spread = jnp.sqrt(failures @ (y - centre) ** 2 / count)
    first, last = jnp.min(jnp.where(seen, y, jnp.inf)), jnp.max(y)
    if rows.exact is None:
        slope, level = _GUMBEL_SD / jnp.where(last > first, spread, 1.0), jnp.array(-_EULER)
    else:
        slope, level = _censored_line(y - centre, weight, count, last - centre)
    usable = spread > 0.01 / slope
    ends = centre + jnp.where(usable, spread, 0.5 / slope) * jnp.array([-1.0, 1.0])
    ends = jnp.where(usable, jnp.clip(ends, first, last), ends)

    floor = jnp.min(jnp.where(seen, rows.time if rows.upper is None else rows.upper, jnp.inf))
    ceiling = jnp.maximum(jnp.max(rows.time), support.low)
    roles = {param.role for param in law.params}
    if Role.LOWER in roles:
        ends += jnp.maximum(support.link(floor) - ends[0], 0.0)
    if Role.UPPER in roles:
        ends -= jnp.maximum(ends[1] - support.link(ceiling), 0.0)
    target = Target(support.value(ends), level + slope * (ends - centre), support.value(first), support.value(last))
    return Guide(target, floor, ceiling)


def _censored_line(y: Array, weight: Array, failures: Array, last: Array) -> tuple[Array, Array]:
    """A few safe steps on the Weibull likelihood equation for the slope; y has mean 0 among the failures."""

    def step(_: int, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        slope = state[0]
        risk = weight * jnp.exp(slope * (y - last))
        total, mean, square = risk.sum(), risk @ y, risk @ y**2
        mean, variance = mean / total, square / total - (mean / total) ** 2
        change = jnp.clip((1 - slope * mean) / (1 + slope**2 * variance), -0.7, 1.0)
        return slope * (1 + change), slope, jnp.log(failures / total) - slope * last

    spread = jnp.sqrt(weight @ y**2 / weight.sum())
    slope = 1 / jnp.where(spread > 1e-12, spread, 1.0)
    return lax.fori_loop(0, 3, step, (slope, slope, slope))[1:]
