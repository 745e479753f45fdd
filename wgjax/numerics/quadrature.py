"""Adaptive Gauss–Legendre quadrature with a fixed budget, so that it compiles and differentiates."""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike
from numpy.polynomial import legendre

_ORDER, _PANELS, _SPLITS, _ROUNDS = 16, 48, 8, 24
_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
# The last two Legendre coefficients of the interpolant on a panel measure its error.
_LAST = legendre.legvander(_NODES, _ORDER - 1)[:, -2:] * _WEIGHTS[:, None]


def integrate(fn: Callable[[Array], Array], low: ArrayLike, high: ArrayLike) -> Array:
    """The integral of an elementwise `fn` over a finite range. Each round halves the worst panels."""
    capacity = _PANELS + _SPLITS * _ROUNDS
    index = jnp.arange(capacity)
    span = jnp.asarray(high) - low

    def refine(turn: Array, panels: Array) -> Array:
        _, worst = lax.top_k(lax.stop_gradient(panels[3]), _SPLITS)
        start, width = panels[0, worst], jnp.tile(panels[1, worst] / 2, 2)
        start = jnp.concatenate([start, start + width[:_SPLITS]])
        values = fn(span * (start[:, None] + width[:, None] * (_NODES + 1) / 2) + low) * width[:, None] / 2
        error = jnp.nan_to_num(jnp.abs(lax.stop_gradient(values) @ _LAST).sum(1), posinf=0.0)
        slots = jnp.concatenate([worst, _PANELS + turn * _SPLITS + jnp.arange(_SPLITS)])
        return panels.at[:, slots].set(jnp.stack([start, width, values @ _WEIGHTS, error]))

    # Rows: start, width, integral, error. An infinite error makes the first rounds visit every panel.
    panels = jnp.stack(
        [
            index / _PANELS,
            jnp.full(capacity, 1 / _PANELS),
            0.0 * index,
            np.where(np.arange(capacity) < _PANELS, np.inf, -1),
        ]
    )
    return span * lax.fori_loop(0, _ROUNDS, refine, panels)[2].sum()
