"""Conversions between the scales of a probability, exact in both tails.

Throughout, H = −log S is a cumulative hazard, t = log H, and G = 1 − S. The one number t holds both
tails: G ≈ e^t when t is very negative, and S = exp(−e^t) when it is large.
"""

import jax
import jax.numpy as jnp
from jax import Array

from .pointwise import pointwise

# e^−40 is below the rounding error of 1, and exp(−e^7) underflows.
NEGLIGIBLE = 40.0
_CERTAIN = 7.0


def _cumhaz(t: Array) -> Array:
    return jnp.exp(jnp.where(t < -NEGLIGIBLE, -NEGLIGIBLE, jnp.where(t > _CERTAIN, _CERTAIN, t)))


@jax.custom_jvp
def _elasticity(t: Array) -> Array:
    """d log G / dt = H·S / G."""
    cumhaz = _cumhaz(t)
    return cumhaz / -jnp.expm1(-cumhaz) * jnp.exp(-cumhaz)


_elasticity.defjvps(lambda dt, q, t: q * (1 - _cumhaz(t) - q) * dt)


@jax.custom_jvp
def _log_excess(t: Array) -> Array:
    cumhaz = _cumhaz(t)
    return jnp.where(t > _CERTAIN, t, jnp.log(cumhaz / -jnp.expm1(-cumhaz)))


_log_excess.defjvps(lambda dt, _, t: (1 - _elasticity(t)) * dt)


@jax.custom_jvp
def _log_cdf(t: Array) -> Array:
    cumhaz = _cumhaz(t)
    cdf = -jnp.expm1(-cumhaz)
    lost = jnp.where(cdf > 0.5, ((1 - cdf) - jnp.exp(-cumhaz)) / cdf, 0.0)  # what rounding G took from S
    return jnp.where(t < -NEGLIGIBLE, t, jnp.log(cdf) + lost)


_log_cdf.defjvps(lambda dt, _, t: _elasticity(t) * dt)


@pointwise
def log_excess(t: Array) -> Array:
    """log(H / G), to absolute precision. It is 0 far into the lower tail."""
    return _log_excess(t)


@pointwise
def log_cdf(t: Array) -> Array:
    """log G, to relative precision."""
    return _log_cdf(t)


@pointwise
def mirror(t: Array) -> Array:
    """log(−log G): the t of the opposite tail. The function is its own inverse."""
    far = t > jnp.log(NEGLIGIBLE)
    return jnp.where(far, -jnp.exp(t), jnp.log(-_log_cdf(jnp.where(far, 0.0, t))))


def log_odds(t: Array) -> Array:
    """log(G / S)."""
    return jnp.exp(t) + t - log_excess(t)


@pointwise
def softplus(z: Array) -> Array:
    """log(1 + e^z): the H whose log odds are z."""
    return jnp.where(z > 0, z, 0.0) + jnp.log1p(jnp.exp(jnp.where(z > 0, -z, z)))


@pointwise
def log_softplus(z: Array) -> Array:
    """log(log(1 + e^z)): the t whose log odds are z."""
    far = z < -NEGLIGIBLE
    return jnp.where(far, z, jnp.log(softplus(jnp.where(far, 0.0, z))))


def log_add(a: Array, b: Array) -> Array:
    """log(e^a + e^b) for finite a and b."""
    return jnp.where(a > b, a, b) + softplus(jnp.where(a > b, b - a, a - b))


@pointwise
def log1mexp(z: Array) -> Array:
    """log(1 − e^z) for z < 0, to absolute precision."""
    return jnp.log(-jnp.expm1(z))
