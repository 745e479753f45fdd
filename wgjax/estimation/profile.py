"""Walk along the profile of a quantity ψ, to where the objective has risen by a set amount or ψ has a set value.

Each step re-optimises the other directions and moves ψ at once, from a second-order model of the Lagrangian
f − νψ, so an end of an interval costs about as many evaluations as a fit.
"""

from collections.abc import Callable
from enum import IntEnum
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..data.sample import Rows
from ..families.law import Law
from ..numerics.linalg import dot, norm
from ..numerics.taylor import keys, taylor
from .newton import choose, trust_step
from .objectives import Objective, Quadratic, objective, unpack
from .solve import charted

_MAX_STEPS = 400


class Request(NamedTuple):
    """One walk: up (sign 1) or down (−1) the quantity picked by `which`, in units of `scale`.

    It stops at `goal` if that is a number, and otherwise where the objective has risen by `rise`.
    """

    which: Any
    scale: Any
    sign: Any
    rise: Any
    goal: Any


class Outcome(IntEnum):
    LOST = 0
    REACHED = 1
    NEVER = 2  # the objective levels off below the cut-off


class Arrival(NamedTuple):
    """Where a walk ended: ψ, the objective's rise there, and whether ψ was still on the move."""

    quantity: Any
    rise: Any
    outcome: Any
    moving: Any


class _Walk(NamedTuple):
    point: Array
    f: Quadratic
    psi: Quadratic
    trial: Array
    limit: Array  # a trial above this is refused
    tangent: Array
    sideways: Array
    slope: Array
    floor: Array
    bracket: Array
    radius: Array
    length: Array
    stiffness: Array
    waited: Array
    steps: Array
    done: Array
    arrival: Arrival


def _local_profile(f: Quadratic, psi: Quadratic, s: _Walk, radius: Array, stiffness: Array) -> tuple[Array, ...]:
    """The step to the profile at this ψ, its gain and damping; the profile's tangent, slope and curvature."""
    eye, size = np.eye(len(f.gradient)), norm(psi.gradient)
    normal = psi.gradient / size
    along = dot(s.tangent, psi.gradient)
    multiplier = jnp.where(along > 0, dot(s.tangent, f.gradient) / along, 0.0)
    bend = f.hessian - multiplier * psi.hessian
    pull = dot(bend, normal)
    across = pull - normal * dot(normal, pull)
    gradient = f.gradient - normal * dot(normal, f.gradient)
    coupling = normal[:, None] * across
    reduced = bend - coupling - coupling.T + (1 - dot(normal, pull)) * normal[:, None] * normal
    sideways, matrix, damping = trust_step(gradient, reduced + stiffness * eye, radius)
    gain = -dot(sideways, gradient + dot(reduced, sideways) / 2)
    tangent = (normal - dot(matrix, across)) / size
    return sideways, gain, damping, tangent, dot(tangent, f.gradient), dot(tangent, dot(bend, tangent))


def walk(function: Objective, quantity: Objective, start: Array, minimum: Array, request: Request) -> Arrival:
    """Follow the profile of `quantity` upward from `start`, where `function` has its `minimum`."""
    goal, by_goal = request.sign * request.goal, ~jnp.isnan(request.goal)
    level = jnp.where(by_goal, jnp.inf, minimum + request.rise)

    def advance(s: _Walk) -> _Walk:
        f, psi = function(s.trial), quantity(s.trial)
        finite = (f.value < jnp.inf) & (psi.value < jnp.inf) & (norm(psi.gradient) > 0)
        accept = finite & (f.value < s.limit)
        point, f, psi = choose(accept, (s.trial, f, psi), (s.point, s.f, s.psi))
        radius = jnp.where(accept, s.radius, 0.35 * s.length)
        # After an overflow, hold the flat directions back: they would run into it again.
        stiffness = jnp.where(finite, s.stiffness / 2, jnp.clip(30 * s.stiffness, 1e-4, 1.0))
        stiffness = jnp.where(stiffness < 1e-8, 0.0, stiffness)
        sideways, gain, damping, tangent, slope, curvature = _local_profile(f, psi, s, radius, stiffness)
        floor, close = f.value - gain, gain < 0.1
        gap = level - floor
        grow = accept & (gain < 0.3) & (s.length > 0.7 * s.radius)
        radius = jnp.where(grow, 2 * radius, jnp.where(accept & (gain > 1) & (s.steps > 8), 0.8 * radius, radius))

        inside = jnp.where(f.value < level, jnp.maximum(psi.value, s.bracket[0]), s.bracket[0])
        outside = jnp.where(close & (damping == 0) & (gap < -5 * gain - 0.02), psi.value, s.bracket[1])
        outside = jnp.where(outside > inside, outside, jnp.inf)
        root = slope + jnp.sqrt(slope**2 + 2 * curvature * gap)
        wish = jnp.where(root > 0, 2 * gap / root, jnp.where(gap > 0, jnp.inf, -jnp.abs(slope / curvature)))
        astray = ~by_goal & ((psi.value + wish > outside) | ((psi.value + wish < inside) & (gap < -0.02)))
        wish = jnp.where(by_goal, goal - psi.value, wish)
        reach = radius / norm(tangent)
        move = jnp.clip(jnp.where(astray, (inside + jnp.minimum(outside, jnp.maximum(psi.value, inside + 1e300 * (gap > 0)))) / 2 - psi.value, wish), -reach, reach)
        move = jnp.where(gain > 2, 0.0, move)

        # A sideways step that does not shrink is sliding toward an edge: hurry it along.
        sliding = (gain < 0.05) & (damping == 0) & (dot(sideways, s.sideways) > 0.7 * dot(s.sideways, s.sideways))
        step = jnp.where(sliding & (norm(sideways) > 0.3) & (norm(s.sideways) > 0.3), 3.0, 1.0) * sideways + move * tangent
        expected = floor + move * (slope + curvature * move / 2)

        near = accept & (move == wish) & (jnp.abs(move) * (jnp.abs(slope) + jnp.sqrt(jnp.abs(curvature))) < 1e-2) & (gain < 1e-4)
        waited = s.waited + near
        reached = near & ((damping < 1e-10) | (waited > 30))
        travelled, change = norm(point - start), jnp.abs(floor - s.floor) + jnp.abs(slope * move)
        fading = (jnp.abs(slope) < jnp.abs(s.slope)) & (floor > minimum + 1e-3) & (change < 0.02 * gap)
        level_off = accept & close & (s.length > 1) & (move < wish) & ~by_goal & (outside == jnp.inf)
        never = level_off & (fading | ((travelled > 40) & (change < 1e-3 * gap)))
        spent = (radius < 1e-6) | (s.steps >= _MAX_STEPS) | ~jnp.isfinite(norm(step))
        never |= spent & ~by_goal & (f.value < level) & ((travelled > 6) | (stiffness > 0))
        outcome = jnp.where(reached, Outcome.REACHED, jnp.where(never, Outcome.NEVER, Outcome.LOST))
        moving = jnp.where(spent, psi.value - s.arrival.moving > 5, move > 0.02)
        done = reached | never | spent
        arrival = Arrival(
            psi.value + jnp.where(reached, move, 0.0),
            expected - minimum,
            outcome,
            jnp.where(done, 1.0 * moving, jnp.where(s.steps == 0, psi.value, s.arrival.moving)),
        )
        limit = jnp.maximum(f.value, jnp.where(by_goal, expected, level)) + 4
        return _Walk(
            *(point, f, psi, point + step, limit, tangent, sideways, slope, floor),
            *(jnp.array([inside, outside]), radius, norm(step), stiffness, waited, s.steps + 1, done, arrival),
        )

    zero, count, flat = jnp.zeros(()), jnp.zeros((), int), jnp.zeros_like(start)
    nothing = Quadratic(zero + jnp.nan, flat, jnp.outer(flat, flat))
    first = _Walk(
        *(start, nothing, nothing, start, zero + jnp.inf, flat, flat, zero, zero, jnp.array([-jnp.inf, jnp.inf])),
        *(zero + 2, zero, zero, count, count, jnp.isnan(minimum), Arrival(zero + jnp.nan, zero + jnp.nan, count, zero)),
    )
    arrival = lax.while_loop(lambda s: ~s.done, advance, first).arrival
    return arrival._replace(quantity=request.sign * arrival.quantity)


Target = Callable[..., Array]


def walks(problem: tuple[Law, str, Target], _: None, item: tuple[Rows, Array, Array, Request]) -> Arrival:
    """Every requested walk for one fitted sample. The target maps (chart, params, which, scale) to ψ."""
    (law, method, target), (rows, values, minimum, requests) = problem, item
    rows, chart = charted(law, rows)
    function, size = objective(method, rows, chart, walled=False), len(law.params)
    point = chart.coordinates(dict(zip(law.names, values, strict=True)))

    def one(request: Request) -> Arrival:
        expand = taylor(lambda *u: [request.sign * target(chart, chart.params(u), request.which, request.scale)], size)

        def quantity(u: Array) -> Quadratic:
            (jet,) = expand(u)
            return unpack(jnp.stack([jet.part(key) for key in keys(size)]), size)

        return walk(function, quantity, point, minimum, request)

    return lax.map(one, requests)
