"""Coordinates that grow like the logarithm of the distance from an ordinary point.

On the way to an edge, one coordinate often grows exponentially in another, as a Weibull's log scale does when its
shape goes to 0. Compressed, such a valley is straight and of even width, and a step of 1 is sizeable all along it.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array

from .quadratic import Quadratic

_LINEAR = 4.0  # within about this distance, which holds most intervals, nothing changes


def compress(offset: Array) -> Array:
    return _LINEAR * jnp.arcsinh(offset / _LINEAR)


def expand(w: Array) -> Array:
    growth = jnp.exp(w / _LINEAR)
    return _LINEAR / 2 * (growth - 1 / growth)


def in_compressed(model: Quadratic, offset: Array) -> Quadratic:
    """The model at `offset` from the ordinary point, as a function of the compressed coordinates."""
    first = jnp.sqrt(1 + (offset / _LINEAR) ** 2)
    bend = np.eye(len(offset)) * (model.gradient * offset / _LINEAR**2)
    return Quadratic(model.value, model.gradient * first, model.hessian * first * first[:, None] + bend)
