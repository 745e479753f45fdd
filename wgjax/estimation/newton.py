"""Trust-region Newton on a few parameters, which tells a minimum from a slide toward an edge."""

from enum import IntEnum
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..numerics.linalg import dot, inverse, norm
from .objectives import Objective, Quadratic

_FLAT_GAIN = 1e-6  # a step that promises less than this, and less than the step before, is flat
_FLAT_STEPS = 4
_MAX_VARIANCE = 1e7  # of a coordinate; beyond it the curvature is not to be told from rounding
_RIDGE = 1e-11


class Ending(IntEnum):
    RUNNING = 0  # out of steps
    MINIMUM = 1
    FLAT = 2  # nothing more to gain, yet no curvature to hold the point
    STALLED = 3  # no step works
    WALL = 4  # the way down leads to parameters that float64 cannot hold
    PLATEAU = 5  # flat, but Newton's steps shrink: the objective settles faster than any run to an edge


class Descent(NamedTuple):
    """Where a run ended. `mark` is where the last sizeable gain was made."""

    point: Array
    value: Array
    inverse_hessian: Array
    mark: Array
    ending: Array
    evaluations: Array


class _State(NamedTuple):
    run: Descent
    model: Quadratic
    trial: Array
    promised: Array
    length: Array
    radius: Array
    correcting: Array
    flat_steps: Array
    slowing_steps: Array
    walls: Array


def choose(condition: Array, yes: Any, no: Any) -> Any:
    """`where` over pytrees."""
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), yes, no)


def noise(value: Array) -> Array:
    """A generous bound on the rounding error of an objective."""
    return 1e-11 + 1e-13 * jnp.abs(value)


def trust_step(gradient: Array, hessian: Array, radius: Array) -> tuple[Array, Array, Array]:
    """The step −(H + λI)⁻¹g with the least λ that makes it a descent within `radius`; that inverse; and λ."""
    eye = np.eye(len(gradient))
    least = jnp.maximum(norm(gradient) / (16 * radius), _RIDGE - 1.5 * (hessian * eye).min())

    def attempt(state: tuple[Array, ...]) -> tuple[Array, ...]:
        _, _, damping, _, tries = state
        matrix, definite = inverse(hessian + (damping + _RIDGE) * eye)
        step = -dot(matrix, gradient)
        length = norm(step)
        done = definite & (length <= 1.2 * radius)
        shortened = damping + (length / radius - 1) * length**2 / dot(step, dot(matrix, step))
        raised = jnp.where(definite & (shortened > damping), shortened, jnp.maximum(2.5 * damping, least))
        return step, matrix, jnp.where(done, damping, raised), done, tries + 1

    first: tuple[Array, ...] = (gradient, hessian, jnp.zeros(()), jnp.array(False), jnp.array(0))
    step, matrix, damping, *_ = lax.while_loop(lambda state: ~state[3] & (state[4] < 60), attempt, first)
    return step, matrix, damping


def minimise(objective: Objective, start: Array, max_steps: int, radius: Array | float = 1.5) -> Descent:
    """Descend from `start`. The objective is traced once, and evaluated once per step.

    A step that goes uphill gets one short correction before it is given up: in a curved valley the pair
    usually lands lower, where shrinking the step would crawl.
    """

    def advance(s: _State) -> _State:
        new = objective(s.trial)
        gain = s.run.value - new.value
        accept = gain > 1e-4 * s.promised - noise(new.value)
        accept &= new.value < jnp.inf
        correct = ~accept & ~s.correcting & (-gain < 1e3 * (1 + s.promised))
        shrunk = jnp.where(accept, 0.5, 0.25) * s.length
        good = accept & (gain > 0.2 * s.promised - noise(new.value))
        grow = good & (gain > 0.6 * s.promised) & (s.length > 0.7 * s.radius)
        widest = 3 + 0.25 * norm(s.trial - start)
        radius = jnp.where(grow, jnp.minimum(2 * s.radius, widest), jnp.where(good | correct, s.radius, shrunk))

        point, here = choose(accept | correct, (s.trial, new), (s.run.point, s.model))
        step, matrix, damping = trust_step(here.gradient, here.hessian, jnp.where(correct, 0.3 * s.length, radius))
        promised = -dot(step, here.gradient + dot(here.hessian, step) / 2)

        # Off a curved ridge the Hessian is as large as the gradient, so a short step alone proves nothing.
        variance = (matrix * np.eye(len(start))).max()
        short = jnp.where(promised < noise(here.value) / 1e3, 1e-4, 1e-6)
        settled = (norm(step) < short) & (promised < 1e-9 + noise(here.value) / 100)
        firm = (damping == 0) & (variance < _MAX_VARIANCE) & (variance * norm(here.gradient) < 1e-2)
        fading = (promised < _FLAT_GAIN + noise(here.value)) & (promised < s.promised + noise(here.value))
        flat_steps = jnp.where(correct, s.flat_steps, jnp.where(fading, s.flat_steps + 1, 0))
        stuck = (radius < 1e-7) | (here.value == jnp.inf) | ~(correct | jnp.isfinite(promised))
        slowing = accept & (damping == 0) & (jnp.abs(norm(step) / s.length - 0.925) < 0.05)
        slowing_steps = jnp.where(slowing, s.slowing_steps + 1, 0)
        walls = s.walls + ((new.value == jnp.inf) & jnp.all(new.gradient == 0))
        jitter = (damping == 0) & (norm(step) < 1e-4) & (variance < 1e4)  # a minimum, blurred by rounding
        flat = jnp.where((slowing_steps >= _FLAT_STEPS) | jitter, Ending.PLATEAU, Ending.FLAT)
        flat = jnp.where((damping < 1e-2) & (radius > 1e-3), flat, Ending.STALLED)
        ending = jnp.where(stuck, Ending.STALLED, jnp.where(flat_steps >= _FLAT_STEPS, flat, Ending.RUNNING))
        ending = jnp.where((walls >= 3) & (damping > 0) & (promised < 1e-4), Ending.WALL, ending)
        ending = jnp.where(accept & settled & firm, Ending.MINIMUM, ending)

        best, model = choose(accept, (s.trial, new), (s.run.point, s.model))
        mark = jnp.where(accept & (gain > 2e-3), s.trial, s.run.mark)
        best = jnp.where(ending == Ending.MINIMUM, point + step, best)
        run = Descent(best, model.value, matrix, mark, ending, s.run.evaluations + 1)
        promised, length = choose(correct, (s.promised, s.length), (promised, norm(step)))
        return _State(run, model, point + step, promised, length, radius, correct, flat_steps, slowing_steps, walls)

    square, zero, infinity = jnp.zeros((len(start), len(start))), jnp.zeros((), int), jnp.array(jnp.inf)
    first = _State(
        Descent(start, infinity, square, start, zero, zero),
        Quadratic(infinity, jnp.zeros_like(start), square),
        trial=start,
        promised=jnp.zeros(()),
        length=jnp.zeros(()),
        radius=jnp.asarray(radius, float),
        correcting=jnp.array(False),
        flat_steps=zero,
        slowing_steps=zero,
        walls=zero,
    )
    return lax.while_loop(
        lambda s: (s.run.ending == Ending.RUNNING) & (s.run.evaluations < max_steps), advance, first
    ).run
