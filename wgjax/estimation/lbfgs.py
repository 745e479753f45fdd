"""The second solver: L-BFGS, which needs no Hessian, for the samples on which Newton stalls."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from ..data.sample import Rows
from ..families.law import Law
from .objectives import objective
from .solve import charted
from .starts import start

_MAX_STEPS = 500


def descend(problem: tuple[Law, str], _: None, item: tuple[Rows, Array]) -> tuple[Array, Array]:
    """The best parameter values that L-BFGS reaches from `init`, or the first start, and their objective."""
    import optax

    (law, method), (rows, init) = problem, item
    pieces, chart = charted(law, rows)
    function = objective(method, pieces, chart, degree=1)

    @jax.custom_jvp
    def value(u: Array) -> Array:
        return function(u).value

    @value.defjvp
    def value_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
        here = function(*primals)
        return here.value, jnp.nan_to_num(here.gradient) @ tangents[0]

    solver = optax.lbfgs()

    def step(state: tuple[Any, ...]) -> tuple[Any, ...]:
        u, memory, best, lowest, _, steps = state
        here, gradient = jax.value_and_grad(value)(u)
        update, memory = solver.update(gradient, memory, u, value=here, grad=gradient, value_fn=value)
        better = here < lowest
        return u + update, memory, jnp.where(better, u, best), jnp.minimum(here, lowest), better, steps + 1

    u = start(chart, jnp.array(0), init)
    first = (u, solver.init(u), u, jnp.array(jnp.inf), jnp.array(True), 0)
    best, lowest = lax.while_loop(lambda state: state[4] & (state[5] < _MAX_STEPS), step, first)[2:4]
    return jnp.stack(list(chart.params(best).values())), lowest
