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
from ..numerics.linalg import dot, inverse, norm
from ..numerics.taylor import keys, taylor
from .newton import choose, trust_step
from .objectives import Objective, Quadratic, objective, unpack
from .solve import charted

_MAX_STEPS = 600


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


class _Spot(NamedTuple):
    """A point, with the objective and ψ there."""

    point: Array
    f: Quadratic
    psi: Quadratic


class _View(NamedTuple):
    """The profile as the model at a spot predicts it."""

    sideways: Array  # the step onto the profile at this ψ
    gain: Array  # how much that step lowers f
    damping: Array
    tangent: Array  # the profile's direction, per unit of ψ
    slope: Array
    curvature: Array


class _Walk(NamedTuple):
    base: _Spot  # the farthest point known to be near the profile and under the cut-off
    base_view: _View
    view: _View
    trial: Array
    limit: Array  # a trial above this has failed
    stride: Array  # the length of the last step from the base
    radius: Array
    leeway: Array  # the radius of sideways steps
    sidestep: Array  # whether the last step from the base was mostly sideways
    residual: Array
    strikes: Array
    retreating: Array
    stiffness: Array
    first_psi: Array
    waited: Array
    steps: Array
    done: Array
    arrival: Arrival


def _look(spot: _Spot, last_tangent: Array, radius: Array, stiffness: Array, drag: Array) -> _View:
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
    return _View(sideways, gain, damping, tangent, dot(tangent, f.gradient), dot(tangent, dot(bend, tangent)))


def _crossing(view: _View, gap: Array) -> Array:
    """How far ψ must move for the modelled profile to rise by `gap`."""
    root = view.slope + jnp.sqrt(view.slope**2 + 2 * view.curvature * gap)
    return jnp.where(root > 0, 2 * gap / root, jnp.where(gap > 0, jnp.inf, gap / jnp.maximum(view.slope, 0.0)))


def _levels_off(base: _Spot, old: _View, spot: _Spot, view: _View, gap: Array, travelled: Array) -> Array:
    """Whether a long step from the base shows that the profile will never rise by another `gap`."""
    climb, earlier = view.slope / norm(view.tangent), old.slope / norm(old.tangent)
    change = jnp.abs(spot.f.value - view.gain - base.f.value + old.gain) + 2 * jnp.abs(climb)
    moved = spot.psi.value - base.psi.value
    slowing = jnp.where(moved > 0.5, 0.5, jnp.where(travelled > 8, 0.9, 0.0))
    fading = (jnp.abs(climb) < slowing * jnp.abs(earlier)) & (change + jnp.abs(view.slope) < 0.03 * gap)
    fading &= (old.gain + view.gain < 0.1 * gap) & (old.damping == 0) & (view.damping == 0)
    level = (jnp.abs(climb) + jnp.abs(view.slope) < 1e-4 * gap) & (moved > 3) & (view.gain < 0.01 * gap)
    return fading | level | ((travelled > 15) & (climb < 3e-4 * gap))


def _hurry(view: _View, last: _View) -> Array:
    """The factor on a sideways step. One that does not shrink is sliding toward an edge, and is tripled."""
    steady = dot(view.sideways, last.sideways) > 0.7 * dot(last.sideways, last.sideways)
    long = jnp.minimum(norm(view.sideways), norm(last.sideways)) > 0.3
    return jnp.where(steady & long & (view.gain < 0.05) & (view.damping == 0), 3.0, 1.0)


def walk(function: Objective, quantity: Objective, start: Array, minimum: Array, request: Request) -> Arrival:
    """Follow the profile of `quantity` upward from `start`, where `function` is close to its `minimum`.

    This is predictor–corrector continuation: a trial that cannot be corrected back onto the profile is
    dropped, and the walk resumes from its base with a shorter step.
    """
    goal, by_goal = request.sign * request.goal, ~jnp.isnan(request.goal)
    level = jnp.where(by_goal, jnp.inf, minimum + request.rise)

    def advance(s: _Walk) -> _Walk:
        spot = _Spot(s.trial, function(s.trial), quantity(s.trial))
        fresh, (_, f, psi) = s.retreating | (s.steps == 0), spot
        drag = 1e-4 / (1 + dot(spot.point - start, spot.point - start))
        view = _look(spot, jnp.where(s.retreating, s.base_view.tangent, s.view.tangent), s.leeway, s.stiffness, drag)
        finite = (f.value < jnp.inf) & (psi.value < jnp.inf) & jnp.isfinite(view.gain + view.curvature)
        gap = level - f.value + view.gain
        wish = jnp.where(by_goal, goal - psi.value, _crossing(view, gap))

        moved = psi.value - s.base.psi.value
        onward = jnp.where(by_goal, jnp.abs(wish) < jnp.abs(goal - s.base.psi.value), moved > 0)
        lower = f.value - jnp.maximum(s.base_view.slope, 0.0) * moved < s.base.f.value - 0.1 * s.base_view.gain
        settled = (onward & (view.gain < 0.05)) | lower
        rebased = finite & (fresh | ((f.value < level) & settled))
        residual = view.gain + jnp.where(by_goal, 0.0, jnp.maximum(-gap, 0.0))
        escaping = (view.damping > 0) & (view.gain < 0.05)  # down from a ridge or plateau: the gains grow
        strikes = jnp.where(rebased, 0, s.strikes + ((residual > 0.7 * s.residual) & ~escaping))
        hopeless = (f.value > s.limit) | (view.gain > 1.5) | (strikes > 2)
        overshot = ~by_goal & (gap < -1e-3) & (view.gain < 0.05) & ~(wish > -1.05 * jnp.abs(moved))
        failed = ~finite | (~rebased & (hopeless | overshot))

        headway = jnp.where(rebased & ~fresh, norm(spot.point - s.base.point) / s.stride, 0.5)
        radius = jnp.where((headway > 0.6) & (s.stride > 0.7 * s.radius), 2 * s.radius, s.radius)
        radius = jnp.where(failed | ((headway < 0.3) & (s.stride > 0.1)), 0.4 * jnp.minimum(s.stride, s.radius), radius)
        leeway = jnp.where(rebased & ~fresh, jnp.minimum(2 * s.leeway, 2.0), s.leeway)
        leeway = jnp.where(failed & s.sidestep, 0.4 * jnp.minimum(s.stride, s.leeway), leeway)
        reach = radius / norm(view.tangent)
        move = jnp.where((view.gain < 0.3) & (rebased | (gap < 0.3) | by_goal & (jnp.abs(wish) < 0.1 * reach)), jnp.clip(wish, -reach, reach), 0.0)
        step = jnp.where(fresh, 1.0, _hurry(view, s.view)) * view.sideways + move * view.tangent
        expected = f.value - view.gain + move * (view.slope + view.curvature * move / 2)

        steepness = jnp.abs(view.slope) + jnp.sqrt(jnp.abs(view.curvature))
        near = ~failed & (move == wish) & (jnp.abs(move) * steepness < 1e-2) & (view.gain < 1e-4)
        near &= by_goal | (jnp.abs(gap) < 1e-2)
        reached = near & ((view.damping < 1e-10) | (s.waited > 30))
        base, base_view = choose(rebased, (spot, view), (s.base, s.base_view))
        travelled = jnp.abs(base.point - start).max()
        never = rebased & ~fresh & _levels_off(s.base, s.base_view, spot, view, gap, travelled)
        spent = (radius < 1e-9) | (s.steps >= _MAX_STEPS) | (fresh & ~finite)
        blocked = (travelled > 6) | (s.stiffness > 0)  # by the limits of float64, while still under the cut-off
        never = ~by_goal & (never | (spent & blocked & (base.f.value < level - 0.02)))
        first_psi = jnp.where(s.steps == 0, psi.value, s.first_psi)
        arrival = Arrival(
            quantity=jnp.where(reached, psi.value + move, base.psi.value),
            rise=expected - minimum,
            outcome=jnp.where(reached, Outcome.REACHED, jnp.where(never, Outcome.NEVER, Outcome.LOST)),
            moving=jnp.where(spent, base.psi.value - first_psi > 5, reach > 0.02),
        )
        # After an overflow, hold the flat directions back: they would run into it again.
        stiffness = jnp.where(finite, jnp.where(s.stiffness < 1e-7, 0.0, s.stiffness / 2), jnp.clip(30 * s.stiffness, 1e-4, 1.0))
        return _Walk(
            base=base,
            base_view=base_view,
            view=view,
            trial=jnp.where(failed, base.point, spot.point + step),
            limit=jnp.maximum(base.f.value, jnp.where(by_goal, expected, level)) + 4,
            stride=jnp.where(rebased, norm(step), s.stride),
            radius=radius,
            leeway=leeway,
            sidestep=jnp.where(rebased, norm(view.sideways) > 0.5 * norm(step), s.sidestep),
            residual=jnp.where(rebased | escaping, jnp.inf, jnp.minimum(residual, s.residual)),
            strikes=strikes,
            retreating=failed,
            stiffness=stiffness,
            first_psi=first_psi,
            waited=s.waited + near,
            steps=s.steps + 1,
            done=reached | never | spent,
            arrival=arrival,
        )

    zero, count, flat, no = jnp.zeros(()), jnp.zeros((), int), jnp.zeros_like(start), jnp.array(False)
    nothing, blank = Quadratic(zero + jnp.nan, flat, jnp.outer(flat, flat)), _View(flat, zero, zero, flat, zero, zero)
    first = _Walk(
        *(_Spot(start, nothing, nothing), blank, blank, start, zero + jnp.inf, zero, zero + 2, zero + 2, no, zero, count, no),
        *(zero, zero, count, count, jnp.isnan(minimum), Arrival(zero + jnp.nan, zero + jnp.nan, count, no)),
    )
    arrival = lax.while_loop(lambda s: ~s.done, advance, first).arrival
    return arrival._replace(quantity=request.sign * arrival.quantity)


Target = Callable[..., Array]


def walks(problem: tuple[Law, str, Target], _: None, item: tuple[Rows, Array, Array, Request]) -> Arrival:
    """Every requested walk for one fitted sample. The target maps (chart, params, which, scale) to ψ."""
    (law, method, target), (rows, values, minimum, requests) = problem, item
    pieces, chart = charted(law, rows)
    function, size = objective(method, pieces, chart, walled=False), len(law.params)
    point = chart.coordinates(dict(zip(law.names, values, strict=True)))

    def one(request: Request) -> Arrival:
        expand = taylor(lambda *u: [request.sign * target(chart, chart.params(u), request.which, request.scale)], size)

        def quantity(u: Array) -> Quadratic:
            (jet,) = expand(u)
            return unpack(jnp.stack([jet.part(key) for key in keys(size)]), size)

        return walk(function, quantity, point, minimum, request)

    return lax.map(one, requests)
