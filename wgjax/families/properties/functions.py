"""The pointwise functions and the quantile, exact at the ends of the support and beyond them."""

import jax.numpy as jnp
from jax import Array

from ..law import Law, Params
from ..tails import Tails


def edge_log_pdf(law: Law, p: Params, upper: bool) -> Array:
    """The limit of the log density at one end of the support, from its trend at two points close by."""
    support = law.support(p)
    if not support.bounded[upper]:
        return jnp.array(-jnp.inf)
    end = support.high if upper else support.low
    shape = jnp.broadcast_shapes(*(jnp.shape(value) for value in p.values()))
    gaps = jnp.array([1.0, 16.0]).reshape(2, *[1] * len(shape)) * jnp.maximum(1e-15 * jnp.abs(end), 1e-250)
    closer, farther = law.tails(p, end - gaps if upper else end + gaps).log_pdf
    trend = closer - farther
    return jnp.where(jnp.abs(trend) < 1e-9, closer, jnp.where(trend > 0, jnp.inf, -jnp.inf))


def _clipped(law: Law, p: Params, x: Array) -> tuple[Tails, Array, Array]:
    """`Law.clipped`, counting as outside any point so far out that a generator overflows."""
    tails, below, above = law.clipped(p, x)
    base, lost = law.tails(p, x, len(law.generators)).log_cumhaz, jnp.isnan(tails.log_cumhaz)
    return tails, below | (lost & (base < 0)), above | (lost & (base > 0))


def _with_edges(law: Law, p: Params, x: Array, inside: Array, outside: Array) -> Array:
    support = law.support(p)
    value = jnp.where(outside, -jnp.inf, inside)
    value = jnp.where(x == support.low, edge_log_pdf(law, p, upper=False), value)
    return jnp.where(x == support.high, edge_log_pdf(law, p, upper=True), value)


def logpdf(law: Law, p: Params, x: Array) -> Array:
    tails, below, above = _clipped(law, p, x)
    vanished = jnp.isnan(tails.log_pdf) & (jnp.isinf(tails.log_cumhaz) | jnp.isinf(tails.cumhaz))
    return _with_edges(law, p, x, tails.log_pdf, below | above | vanished)


def pdf(law: Law, p: Params, x: Array) -> Array:
    return jnp.exp(logpdf(law, p, x))


def logcdf(law: Law, p: Params, x: Array) -> Array:
    tails, below, above = _clipped(law, p, x)
    return jnp.where(below, -jnp.inf, jnp.where(above, 0.0, tails.log_cdf))


def cdf(law: Law, p: Params, x: Array) -> Array:
    return jnp.exp(logcdf(law, p, x))


def cumulative_hazard(law: Law, p: Params, x: Array) -> Array:
    tails, below, above = _clipped(law, p, x)
    return jnp.where(below, 0.0, jnp.where(above, jnp.inf, tails.cumhaz))


def logsf(law: Law, p: Params, x: Array) -> Array:
    return 0.0 - cumulative_hazard(law, p, x)


def sf(law: Law, p: Params, x: Array) -> Array:
    return jnp.exp(logsf(law, p, x))


def hazard(law: Law, p: Params, x: Array) -> Array:
    tails, below, above = _clipped(law, p, x)
    value = jnp.exp(_with_edges(law, p, x, tails.log_hazard, below | (tails.log_cumhaz == -jnp.inf)))
    return jnp.where(above | (~below & (tails.log_cumhaz == jnp.inf)), jnp.inf, value)


def reversed_hazard(law: Law, p: Params, x: Array) -> Array:
    tails, below, above = _clipped(law, p, x)
    value = jnp.exp(_with_edges(law, p, x, tails.log_reversed_hazard, below | above | jnp.isinf(tails.cumhaz)))
    return jnp.where((x == law.support(p).low) & jnp.isfinite(x), jnp.inf, value)


def from_log_cumhaz(law: Law, p: Params, t: Array) -> Array:
    """The x at which log H = t, for any t."""
    support = law.support(p)
    inside = law.inverse(p, jnp.where(jnp.isfinite(t), t, 0.0))
    return jnp.where(jnp.isfinite(t), inside, jnp.where(t < 0, support.low, jnp.where(t > 0, support.high, t)))


def quantile(law: Law, p: Params, q: Array) -> Array:
    return from_log_cumhaz(law, p, jnp.log(-jnp.log1p(-q)))


def isf(law: Law, p: Params, q: Array) -> Array:
    return from_log_cumhaz(law, p, jnp.log(-jnp.log(q)))
