"""The user's formula in the stored fixtures. Their pickles find it under this module's name."""

import jax.numpy as jnp

import wgjax as wg

KNOT = 20.0


def two_piece(p, x):
    return p["early"] * jnp.minimum(x, KNOT) + p["late"] * jnp.maximum(x - KNOT, 0.0)


def own_family():
    return wg.from_cumulative_hazard(two_piece, ["early", "late"], name="two_piece")
