"""Moments, the moment generating function and entropies, by quadrature over t = log H.

Whatever the family, t has the density exp(t − e^t), so E g(X) = ∫ g(Q(t)) exp(t − e^t) dt with Q the
inverse of log H. The series in the literature are not used: truncated, they diverge.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..numerics.quadrature import integrate
from .law import Law, Params

# The range of t, as s = asinh t: from G = e^−1e7 to H = 1e12.
_LOW, _HIGH = -16.8, 4.0
_GRID = np.sinh(np.linspace(_LOW, _HIGH, 417))
_FAR = np.array([345.0, 690.0])

Curve = Callable[[Array], Array]


def _continuation(values: Array) -> Callable[[Array, Array], Array]:
    """Extend a log-scale curve, given on the grid, past where float64 over- or underflows.

    There it is taken as linear in log G and in log S, which is exact for power-law tails.
    """
    valid = jnp.abs(values) < 680
    first, last = jnp.argmax(valid), len(_GRID) - 1 - jnp.argmax(valid[::-1])
    grid = jnp.asarray(_GRID)
    low_slope = (values[first + 1] - values[first]) / (grid[first + 1] - grid[first])
    high_slope = (values[last] - values[last - 1]) / (jnp.exp(grid[last]) - jnp.exp(grid[last - 1]))

    def extended(t: Array, computed: Array) -> Array:
        low = values[first] + low_slope * (t - grid[first])
        high = values[last] + high_slope * (jnp.exp(t) - jnp.exp(grid[last]))
        return jnp.where(t < grid[first], low, jnp.where(t > grid[last], high, computed))

    return extended


def _expectation(term: Callable[[Array], tuple[Array, Array]], top: Array | float = jnp.inf) -> Array:
    """E[sign·exp(size); t ≤ top] for (sign, size) = term(t); ±inf or NaN where a tail does not decay."""

    def weighted(s: Array) -> tuple[Array, Array]:
        t = jnp.sinh(s)
        sign, size = term(t)
        return sign, size + t - jnp.exp(t) + jnp.log(jnp.cosh(s))

    def integrand(s: Array) -> Array:
        sign, size = weighted(s)
        return jnp.where((size < -745) | (sign == 0), 0.0, sign * jnp.exp(size))

    whole = top > _GRID[-1]
    total = integrate(integrand, _LOW, jnp.where(whole, _HIGH, jnp.arcsinh(jnp.maximum(top, _GRID[0]))))
    sign, size = weighted(jnp.array([_LOW, _HIGH]))
    diverges = (size > -745) & jnp.array([True, whole])
    return jnp.where(diverges.any(), jnp.where(diverges, sign * jnp.inf, 0.0).sum(), total)


def _power(law: Law, p: Params, r: Array, centre: Array | float = 0.0, top: Array | float = jnp.inf) -> Array:
    extended = _continuation(jnp.log(jnp.abs(law.inverse(p, jnp.asarray(_GRID)) - centre)))

    def term(t: Array) -> tuple[Array, Array]:
        gap = law.inverse(p, t) - centre
        sign = jnp.where(r % 2 == 0, 1.0, jnp.where(r % 2 == 1, -1.0, jnp.nan))
        return jnp.where(gap < 0, sign, 1.0), r * extended(t, jnp.log(jnp.abs(gap)))

    return _expectation(term, top)


def incomplete_moment(law: Law, p: Params, r: Array, y: Array) -> Array:
    top = law.log_cumhaz(p, y)
    pole = (r <= -1) & (law.extent.low < 0) & (y >= 0)  # x^r is not integrable across zero
    return jnp.where(top == -jnp.inf, 0.0, jnp.where(pole, jnp.nan, _power(law, p, r, top=top)))


def moment(law: Law, p: Params, r: Array) -> Array:
    return jnp.where((r <= -1) & (law.extent.low < 0), jnp.nan, _power(law, p, r))


def _central(law: Law, p: Params, *orders: float) -> Array:
    mean = _power(law, p, jnp.ones(()))
    exists = jnp.isfinite(mean)
    central = jax.vmap(lambda r: _power(law, p, r, jnp.where(exists, mean, 0.0)))(jnp.array(orders))
    return jnp.where(exists, central, jnp.inf)


def variance(law: Law, p: Params) -> Array:
    return _central(law, p, 2.0)[0]


def standardised_moment(law: Law, p: Params, r: Array) -> Array:
    second, higher = _central(law, p, 2.0, r)  # type: ignore[arg-type]
    return higher / second ** (r / 2)


def mgf(law: Law, p: Params, s: Array) -> Array:
    value = _expectation(lambda t: (jnp.ones_like(t), jnp.where(s == 0, 0.0, s * law.inverse(p, t))))
    # A tail only just heavier than exponential decays over the whole grid, so look much farther out.
    growth = law.inverse(p, jnp.asarray(_FAR)) / np.exp(_FAR)
    heavy = jnp.isinf(growth[0]) | (jnp.isfinite(growth[1]) & (growth[1] > growth[0] * (1 + 1e-9)))
    return jnp.where(heavy & (s > 0), jnp.inf, value)


def entropy(law: Law, p: Params, order: Array) -> Array:
    def log_stretch(t: Array) -> Array:
        """log Q′(t). Unlike the density at Q(t), it stays exact when Q(t) rounds to an end of the support."""
        return jnp.log(jax.jvp(lambda t: law.inverse(p, t), (t,), (jnp.ones_like(t),))[1])

    def without_trend(t: Array) -> Array:
        return log_stretch(t) - jnp.maximum(t, 0.0)

    grid = jnp.asarray(_GRID)
    on_grid = log_stretch(grid)
    extended = _continuation(jnp.where(jnp.abs(on_grid) < 650, on_grid - jnp.maximum(grid, 0.0), jnp.nan))
    shannon = order == 1

    def term(t: Array) -> tuple[Array, Array]:
        surprise = extended(t, without_trend(t)) - jnp.minimum(t, 0.0) + jnp.exp(t)  # −log f
        size = jnp.where(shannon, jnp.log(jnp.abs(surprise)), (1 - order) * surprise)
        return jnp.where(shannon, jnp.sign(surprise), 1.0), size

    total = _expectation(term)
    return jnp.where(shannon, total, jnp.where(order > 0, jnp.log(total) / (1 - order), jnp.nan))
