"""What a second-order model of the Lagrangian f − νψ says about the profile of a quantity ψ near a point."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from ..numerics.linalg import dot, inverse, norm
from .newton import trust_step
from .objectives import Quadratic


class Spot(NamedTuple):
    """A point, with the objective and ψ there."""

    point: Array
    f: Quadratic
    psi: Quadratic


class View(NamedTuple):
    """The profile as the model at a spot predicts it."""

    sideways: Array  # the step onto the profile at this ψ
    gain: Array  # how much that step lowers f
    damping: Array
    tangent: Array  # the profile's direction, per unit of ψ
    slope: Array
    curvature: Array


def look(spot: Spot, last_tangent: Array, radius: Array, stiffness: Array, drag: Array) -> View:
    """Split the model along and across ∇ψ. `stiffness` and `drag` hold back sideways steps in flat directions."""
    _, f, psi = spot
    eye, size = np.eye(len(f.gradient)), norm(psi.gradient)
    normal = psi.gradient / size
    along = dot(last_tangent, psi.gradient)
    reliable = (along > 0.4) & (along < 2.5)
    multiplier = jnp.where(reliable, dot(last_tangent, f.gradient) / along, dot(normal, f.gradient) / size)
    bend = f.hessian - multiplier * psi.hessian
    pull = dot(bend, normal)
    across = pull - normal * dot(normal, pull)
    gradient = f.gradient - normal * dot(normal, f.gradient)
    coupling = normal[:, None] * across
    reduced = bend - coupling - coupling.T + (1 - dot(normal, pull)) * normal[:, None] * normal
    # Sliding deep onto a plateau gains nothing, and would hide the moment when the way back up begins to pay.
    stiffness += jnp.where(inverse(reduced + 1e-13 * eye)[1], drag, 0.0)
    sideways, matrix, damping = trust_step(gradient, reduced + stiffness * eye, radius)
    gain = -dot(sideways, gradient + dot(reduced, sideways) / 2)
    tangent = (normal - dot(matrix, across)) / size
    return View(sideways, gain, damping, tangent, dot(tangent, f.gradient), dot(tangent, dot(bend, tangent)))


def crossing(view: View, gap: Array) -> Array:
    """How far ψ must move for the modelled profile to rise by `gap`."""
    root = view.slope + jnp.sqrt(view.slope**2 + 2 * view.curvature * gap)
    return jnp.where(root > 0, 2 * gap / root, jnp.where(gap > 0, jnp.inf, gap / jnp.maximum(view.slope, 0.0)))


def levels_off(base: Spot, old: View, spot: Spot, view: View, gap: Array, travelled: Array) -> Array:
    """Whether a long step from the base shows that the profile will never rise by another `gap`."""
    climb, earlier = view.slope / norm(view.tangent), old.slope / norm(old.tangent)
    change = jnp.abs(spot.f.value - view.gain - base.f.value + old.gain) + 2 * jnp.abs(climb)
    moved = spot.psi.value - base.psi.value
    slowing = jnp.where(moved > 0.5, 0.5, jnp.where(travelled > 8, 0.9, 0.0))
    fading = (jnp.abs(climb) < slowing * jnp.abs(earlier)) & (change + jnp.abs(view.slope) < 0.03 * gap)
    fading &= (old.gain + view.gain < 0.1 * gap) & (old.damping == 0) & (view.damping == 0)
    level = (jnp.abs(climb) + jnp.abs(view.slope) < 1e-4 * gap) & (moved > 3) & (view.gain < 0.01 * gap)
    return fading | level | ((travelled > 15) & (climb < 3e-4 * gap))


def hurry(view: View, last: View) -> Array:
    """The factor on a sideways step. One that does not shrink is sliding toward an edge, and is tripled."""
    steady = dot(view.sideways, last.sideways) > 0.7 * dot(last.sideways, last.sideways)
    long = jnp.minimum(norm(view.sideways), norm(last.sideways)) > 0.3
    return jnp.where(steady & long & (view.gain < 0.05) & (view.damping == 0), 3.0, 1.0)
