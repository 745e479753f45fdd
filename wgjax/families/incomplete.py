"""The regularised incomplete beta and gamma functions and the normal cdf, as maps between `Tails`."""

import jax.numpy as jnp
from jax import Array

from ..numerics import logspace, special
from ..numerics.roots import invert
from .tails import Tails

# As the shape goes to 0, log P goes to 0 in proportion, and the fraction loses its digits. Below this shape it is
# scaled down from here, which keeps the relative error of 1 − P near this figure.
_LEAST_SHAPE = 1e-7


def beta_tails(a: Array, b: Array, base: Tails) -> Tails:
    """F = I_G(a, b)."""
    lower, log_rest = special.beta_tail(a, b, base.log_odds)
    log_kernel, slope = a * base.log_cdf - b * base.cumhaz - special.log_beta(a, b), base.log_odds_slope
    return Tails.from_small_tail(lower, log_kernel + log_rest, slope - log_rest, log_kernel + slope)


def gamma_tails(shape: Array, base: Tails) -> Tails:
    """F = P(shape, H)."""
    raised, t = jnp.maximum(shape, _LEAST_SHAPE), base.log_cumhaz
    lower = base.cumhaz < shape + 1
    used, log_kernel = jnp.where(lower, raised, shape), special.log_gamma_kernel(shape, t)
    log_rest = special.log_gamma_fraction(used, base.cumhaz) - jnp.where(lower, jnp.log(raised), t)
    shrink, slope = jnp.where(lower, shape / raised, 1.0), base.log_slope
    log_tail = shrink * (jnp.where(lower, special.log_gamma_kernel(raised, t), log_kernel) + log_rest)
    return Tails.from_small_tail(lower, log_tail, slope - log_rest + jnp.log(shrink), log_kernel + slope)


def normal_tails(z: Array, log_slope: Array) -> Tails:
    """F = Φ(z), where `log_slope` is log(dz/dx)."""
    log_mills = special.log_mills(jnp.where(z < 0, -z, z))
    log_density = -(z**2) / 2 - special.LOG_ROOT_2PI
    return Tails.from_small_tail(z < 0, log_density + log_mills, log_slope - log_mills, log_density + log_slope)


def _bare(t: Array) -> Tails:
    return Tails(t, jnp.zeros_like(t))


def rough_normal_inverse(t: Array) -> Array:
    """Φ⁻¹ to within a few per cent, from the log odds."""
    odds = logspace.log_odds(t)
    return odds / jnp.sqrt(2.4 + jnp.abs(odds) / 2)


def rough_beta_inverse(a: Array, b: Array, t: Array) -> Array:
    """The inverse of Kumaraswamy's 1 − (1 − G^a)^b, which has the tails of I_G(a, b)."""
    return logspace.mirror(logspace.mirror(t - jnp.log(b)) - jnp.log(a))


def beta_inverse(a: Array, b: Array, t: Array) -> Array:
    guess = jnp.clip(rough_beta_inverse(a, b, t), -1e300, 705.0)
    return invert(lambda s: beta_tails(a, b, _bare(s)).log_cumhaz, t, guess)


def rough_gamma_inverse(shape: Array, t: Array) -> Array:
    """Exact at shape 1, and with the right centre and spread for a large shape."""
    return jnp.log(shape) + t / jnp.where(shape > 1, jnp.sqrt(shape), shape)


def gamma_inverse(shape: Array, t: Array) -> Array:
    guess = jnp.minimum(rough_gamma_inverse(shape, t), 705.0)
    return invert(lambda s: gamma_tails(shape, _bare(s)).log_cumhaz, t, guess)


def normal_inverse(t: Array) -> Array:
    return invert(lambda z: normal_tails(z, jnp.zeros_like(z)).log_cumhaz, t, rough_normal_inverse(t))
