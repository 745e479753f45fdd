"""Walk along the profile of a quantity ψ, to where the objective f has risen by a set amount or ψ has a set value.

This is predictor–corrector continuation. Each step re-optimises the other directions and moves ψ at once, so
an end of an interval costs about as many evaluations as a fit. A trial that cannot be corrected back onto the
profile is dropped, and the walk resumes from its base with a shorter step.
"""

from enum import IntEnum
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from ..numerics.linalg import dot, norm
from .newton import choose
from .objectives import Objective, Quadratic
from .profile_model import Spot, View, crossing, hurry, levels_off, look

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


class _Walk(NamedTuple):
    base: Spot  # the farthest point known to be near the profile and under the cut-off
    base_view: View
    view: View
    trial: Array
    limit: Array  # a trial above this has failed
    stride: Array  # the length of the last step from the base
    radius: Array  # of steps along the profile
    leeway: Array  # the radius of sideways steps
    sidestep: Array  # whether the last step from the base was mostly sideways
    residual: Array  # the smallest miss among the corrections since the base
    strikes: Array  # corrections that did not reduce it
    retreating: Array  # whether the trial is the base again
    stiffness: Array
    first_psi: Array
    waited: Array  # steps spent at the end while a sideways direction still curved down
    steps: Array
    done: Array
    arrival: Arrival


class _Aim(NamedTuple):
    """Where the walk should end, seen from a trial."""

    by_goal: Array
    level: Array
    gap: Array  # the rise still to go
    wish: Array  # the move in ψ that should end the walk
    goal: Array


class _Ruling(NamedTuple):
    """A trial becomes the new base, fails, or is corrected further."""

    rebased: Array
    failed: Array
    finite: Array
    residual: Array
    strikes: Array


def _rule(s: _Walk, spot: Spot, view: View, aim: _Aim, fresh: Array) -> _Ruling:
    _, f, psi = spot
    finite = (f.value < jnp.inf) & (psi.value < jnp.inf) & jnp.isfinite(view.gain + view.curvature)
    moved, close = psi.value - s.base.psi.value, view.gain < 0.05
    onward = jnp.where(aim.by_goal, jnp.abs(aim.wish) < jnp.abs(aim.goal - s.base.psi.value), moved > 0)
    lower = f.value - jnp.maximum(s.base_view.slope, 0.0) * moved < s.base.f.value - 0.1 * s.base_view.gain
    rebased = finite & (fresh | ((f.value < aim.level) & ((onward & close) | lower)))

    residual = view.gain + jnp.where(aim.by_goal, 0.0, jnp.maximum(-aim.gap, 0.0))
    escaping = (view.damping > 0) & close  # down from a ridge or plateau, where the gains should grow
    strikes = jnp.where(rebased, 0, s.strikes + ((residual > 0.7 * s.residual) & ~escaping))
    hopeless = (f.value > s.limit) | (view.gain > 1.5) | (strikes > 2)
    # Past the cut-off, the way back must end between here and the base.
    overshot = ~aim.by_goal & (aim.gap < -1e-3) & close & ~(aim.wish > -1.05 * jnp.abs(moved))
    residual = jnp.where(rebased | escaping, jnp.inf, jnp.minimum(residual, s.residual))
    return _Ruling(rebased, ~finite | (~rebased & (hopeless | overshot)), finite, residual, strikes)


def _resize(s: _Walk, spot: Spot, ruling: _Ruling, fresh: Array) -> tuple[Array, Array, Array]:
    """The next radius, leeway and stiffness."""
    advanced = ruling.rebased & ~fresh
    headway = jnp.where(advanced, norm(spot.point - s.base.point) / s.stride, 0.5)
    radius = jnp.where((headway > 0.6) & (s.stride > 0.7 * s.radius), 2 * s.radius, s.radius)
    too_long = ruling.failed | ((headway < 0.3) & (s.stride > 0.1))
    radius = jnp.where(too_long, 0.4 * jnp.minimum(s.stride, s.radius), radius)
    leeway = jnp.where(advanced, jnp.minimum(2 * s.leeway, 2.0), s.leeway)
    leeway = jnp.where(ruling.failed & s.sidestep, 0.4 * jnp.minimum(s.stride, s.leeway), leeway)
    # After an overflow, hold the flat directions back: they would run into it again.
    eased = jnp.where(s.stiffness < 1e-7, 0.0, s.stiffness / 2)
    return radius, leeway, jnp.where(ruling.finite, eased, jnp.clip(30 * s.stiffness, 1e-4, 1.0))


def _move(view: View, aim: _Aim, rebased: Array, reach: Array) -> tuple[Array, Array]:
    """How far to move ψ, and whether that ends the walk. Away from the base and the end, only correct."""
    ending = (aim.gap < 0.3) | (aim.by_goal & (jnp.abs(aim.wish) < 0.1 * reach))
    move = jnp.where((view.gain < 0.3) & (rebased | ending), jnp.clip(aim.wish, -reach, reach), 0.0)
    steepness = jnp.abs(view.slope) + jnp.sqrt(jnp.abs(view.curvature))
    near = (move == aim.wish) & (jnp.abs(move) * steepness < 1e-2) & (view.gain < 1e-4)
    return move, near & (aim.by_goal | (jnp.abs(aim.gap) < 1e-2))


def _beginning(start: Array, done: Array) -> _Walk:
    zero, count, flat, no = jnp.zeros(()), jnp.zeros((), int), jnp.zeros_like(start), jnp.array(False)
    nothing, blank = Quadratic(zero + jnp.nan, flat, jnp.outer(flat, flat)), View(flat, zero, zero, flat, zero, zero)
    return _Walk(
        base=Spot(start, nothing, nothing),
        base_view=blank,
        view=blank,
        trial=start,
        limit=zero + jnp.inf,
        stride=zero,
        radius=zero + 2,
        leeway=zero + 2,
        sidestep=no,
        residual=zero,
        strikes=count,
        retreating=no,
        stiffness=zero,
        first_psi=zero,
        waited=count,
        steps=count,
        done=done,
        arrival=Arrival(zero + jnp.nan, zero + jnp.nan, count, no),
    )


def walk(function: Objective, quantity: Objective, start: Array, minimum: Array, request: Request) -> Arrival:
    """Follow the profile of `quantity` upward from `start`, where `function` is close to its `minimum`."""
    goal, by_goal = request.sign * request.goal, ~jnp.isnan(request.goal)
    level = jnp.where(by_goal, jnp.inf, minimum + request.rise)

    def advance(s: _Walk) -> _Walk:
        spot = Spot(s.trial, function(s.trial), quantity(s.trial))
        fresh, (_, f, psi) = s.retreating | (s.steps == 0), spot
        drag = 1e-4 / (1 + dot(spot.point - start, spot.point - start))
        view = look(spot, jnp.where(s.retreating, s.base_view.tangent, s.view.tangent), s.leeway, s.stiffness, drag)
        gap = level - f.value + view.gain
        aim = _Aim(by_goal, level, gap, jnp.where(by_goal, goal - psi.value, crossing(view, gap)), goal)
        rebased, failed, finite, residual, strikes = ruling = _rule(s, spot, view, aim, fresh)
        radius, leeway, stiffness = _resize(s, spot, ruling, fresh)
        reach = radius / norm(view.tangent)
        move, near = _move(view, aim, rebased, reach)
        step = jnp.where(fresh, 1.0, hurry(view, s.view)) * view.sideways + move * view.tangent
        expected = f.value - view.gain + move * (view.slope + view.curvature * move / 2)

        near &= ~failed
        reached = near & ((view.damping < 1e-10) | (s.waited > 30))
        base, base_view = choose(rebased, (spot, view), (s.base, s.base_view))
        travelled = jnp.abs(base.point - start).max()
        never = rebased & ~fresh & levels_off(s.base, s.base_view, spot, view, gap, travelled)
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
            residual=residual,
            strikes=strikes,
            retreating=failed,
            stiffness=stiffness,
            first_psi=first_psi,
            waited=s.waited + near,
            steps=s.steps + 1,
            done=reached | never | spent,
            arrival=arrival,
        )

    arrival = lax.while_loop(lambda s: ~s.done, advance, _beginning(start, jnp.isnan(minimum))).arrival
    return arrival._replace(quantity=request.sign * arrival.quantity)
