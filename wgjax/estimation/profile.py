"""The kernel behind profile intervals and curves."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array, lax

from ..data.sample import Rows
from ..families.law import Law
from ..numerics.taylor import keys, taylor
from .objectives import Quadratic, objective, unpack
from .solve import charted
from .walk import Arrival, Request, walk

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
