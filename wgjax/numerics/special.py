"""Log-gamma, log-beta, Mills' ratio and the continued fractions of the incomplete beta and gamma functions.

All have derivatives of every order in every argument. JAX's own versions do not: `betainc` and `gammainc`
lack shape derivatives, and in JAX 0.10 the Hessian of `betaln` at a = b and `log_ndtr` near 8 are wrong.
"""

import math
from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .fastlog import polynomial
from .logspace import sigmoid
from .pointwise import forward_mode, pointwise

LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)
_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156)
_SHIFT = 10
_MAX_TERMS = 20_000


@partial(jax.custom_jvp, nondiff_argnums=(0,))
@partial(jax.jit, static_argnums=0)
def _stirling_derivative(n: int, x: Array) -> Array:
    """The n-th derivative of Stirling's error: its series, reached from a small x by Γ(x + 1) = xΓ(x)."""
    small = x < _SHIFT
    low = jnp.where(small, x, 1.0)
    high, inverse = low + _SHIFT, 1 / jnp.where(small, x + _SHIFT, x)
    series = tuple(c * math.prod(range(-2 * k - 1, -2 * k - 1 - n, -1)) for k, c in enumerate(_STIRLING))
    if n == 0:
        rising = math.prod(low + i for i in range(1, _SHIFT))
        shift = (high - 0.5) * jnp.log(high) - (low + 0.5) * jnp.log(low) - _SHIFT - jnp.log(rising)
    else:
        # With d(m, y) the m-th derivative of log y, that of (y ∓ ½) log y is d(n − 1, y) ∓ ½ d(n, y) plus a constant.
        def d(m: int, y: Array) -> Array:
            return (-1) ** (m - 1) * math.factorial(m - 1) * (1 / y) ** m if m else jnp.log(y)

        steps = d(n, low[..., None] + np.arange(_SHIFT + 1.0).reshape(*[1] * low.ndim, -1))
        shift = d(n - 1, high) - d(n - 1, low) - steps @ np.r_[0.5, np.ones(_SHIFT - 1), 0.5]
    return polynomial(series, inverse**2) * inverse ** (n + 1) + jnp.where(small, shift, 0.0)


@_stirling_derivative.defjvp
def _stirling_jvp(n: int, primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    return _stirling_derivative(n, *primals), _stirling_derivative(n + 1, *primals) * tangents[0]


@pointwise
def _stirling_error(x: Array) -> Array:
    """log Γ(x) − [(x − ½) log x − x + log √2π]."""
    return _stirling_derivative(0, x)


def log_beta(a: Array, b: Array) -> Array:
    """log B(a, b), without the cancellation of three log-gammas when a shape is huge."""
    main = -(a - 0.5) * jnp.log1p(b / a) - (b - 0.5) * jnp.log1p(a / b) - 0.5 * jnp.log(a + b)
    return LOG_ROOT_2PI + main + _stirling_error(a) + _stirling_error(b) - _stirling_error(a + b)


def log_gamma_kernel(a: Array, log_x: Array) -> Array:
    """log(x^a e^−x / Γ(a)), without cancellation when a is huge."""
    z = log_x - jnp.log(a)
    return a * (z - jnp.expm1(z)) + 0.5 * jnp.log(a) - LOG_ROOT_2PI - _stirling_error(a)


@pointwise
def log_mills(z: Array) -> Array:
    """log[(1 − Φ(z)) / φ(z)] for z ≥ 0."""
    far = z > 20
    low, high = jnp.where(far, 1.0, z), jnp.where(far, z, 20.0)
    series = polynomial(tuple((-1.0) ** k * math.prod(range(1, 2 * k, 2)) for k in range(11)), high**-2)
    direct = jnp.log(lax.erfc(low / math.sqrt(2)) / 2) + low**2 / 2 + LOG_ROOT_2PI
    return jnp.where(far, jnp.log(series / high), direct)


def _log_fraction(numerators: Callable[[Array], tuple[Array, Array, Array]], like: Array) -> Array:
    """log of 1 / (1 + d₁ / (1 + d₂ / …)), by Steed's method; NaN if it does not settle.

    `numerators(m)` gives d₂ₘ₊₁, d₂ₘ₊₂ and a bound on their product's size. At a whole-number shape a d
    vanishes and ends the fraction, but not its derivatives, so the bound must not vanish with it.
    """

    def two_terms(state: tuple[Array, ...]) -> tuple[Array, ...]:
        m, total, change, ratio, error = state
        *pair, bound = numerators(m)
        for d in pair:
            following = 1 / (1 + d * ratio)
            factor = ratio * following
            change, ratio, error = -d * factor * change, following, error * jnp.abs(factor)
            total = total + change
        return m + 1, total, change, ratio, error * bound

    def unsettled(state: tuple[Array, ...]) -> Array:
        return state[4] > 1e-18 * jnp.abs(state[1])

    ones = jnp.ones_like(like)
    state: tuple[Array, ...] = (jnp.zeros(()), ones, ones, ones, ones)
    state = lax.while_loop(lambda s: jnp.any(unsettled(s)) & (s[0] < _MAX_TERMS), two_terms, state)
    return jnp.where(unsettled(state), jnp.nan, jnp.log(state[1]))


@pointwise
@forward_mode
def _log_beta_fraction(a: Array, b: Array, log_odds: Array) -> Array:
    """log c in I_x(a, b) = c · x^a y^b / B(a, b), for x ≤ (a + 1) / (a + b + 2) and y = 1 − x.

    This is the even part of the usual fraction, as in DiDonato and Morris's algorithm. It takes y as well as x, and
    so stays exact where a is so large that x rounds to 1.
    """
    x, y = sigmoid(log_odds), sigmoid(-log_odds)
    lead = a * y - b * x + 1

    def denominator(m: Array) -> Array:
        inner = jnp.where(m > 0, m * ((b - m) * x) / jnp.where(m > 0, a + 2 * m - 1, 1.0), 0.0)
        return m + inner + (a + m) / (a + 2 * m + 1) * (lead + m * (1 + y))

    def numerators(turn: Array) -> tuple[Array, Array, Array]:
        terms, bound = [], 1.0
        for m in (2 * turn + 1, 2 * turn + 2):
            span = a + (2 * m - 1)
            rest = (a + (m - 1)) / span / denominator(m - 1) * ((a + b + (m - 1)) * x / span) * m / denominator(m)
            terms.append(rest * ((b - m) * x))
            bound *= jnp.abs(rest) * ((jnp.abs(b - m) + 1) * x)
        return terms[0], terms[1], bound  # type: ignore[return-value]

    return _log_fraction(numerators, lead) - jnp.log(a / (a + 1) * lead)


def beta_tail(a: Array, b: Array, log_odds: Array) -> tuple[Array, Array]:
    """Whether the fraction gives I_x(a, b) or its complement, and the log of that over x^a (1 − x)^b / B(a, b)."""
    lower = log_odds < jnp.log(a + 1) - jnp.log(b + 1)
    return lower, _log_beta_fraction(
        jnp.where(lower, a, b), jnp.where(lower, b, a), jnp.where(lower, log_odds, -log_odds)
    )


@pointwise
@forward_mode
def log_gamma_fraction(a: Array, x: Array) -> Array:
    """log c, where with K = x^a e^−x / Γ(a): P(a, x) = cK / a if x < a + 1, else Q(a, x) = cK / x."""
    lower = x < a + 1
    far = jnp.where(lower, 1.0, x)

    def numerators(m: Array) -> tuple[Array, Array, Array]:
        odd = jnp.where(lower, -(a + m) / (a + 2 * m) * x / (a + 2 * m + 1), (m + 1 - a) / far)
        even = (m + 1) * jnp.where(lower, x / (a + 2 * m + 1) / (a + 2 * m + 2), 1 / far)
        return odd, even, even * (jnp.abs(odd) + jnp.where(lower, 0.0, 1 / far))

    return _log_fraction(numerators, a + x)
