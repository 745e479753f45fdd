"""The EM algorithm for geometric compounds.

A `geometric_g` lifetime is the least of Z baseline lifetimes, with Z geometric. Given the expected Z of each
row, p has a closed form and the baseline maximises Σ [failed·log h − Z·H], which Newton does.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..data.sample import Rows, Sample
from ..families.generators import GeometricG
from ..families.law import Law
from ..numerics.taylor import taylor
from .chart import Chart
from .execution import Execution
from .newton import minimise
from .objectives import Quadratic, log_probability, unpack, weighted
from .packing import padded, stacked
from .pieces import failed
from .solve import charted
from .starts import start

_ROUND, _MAX_ROUNDS = 500, 400


def _round(law: Law, _: None, item: tuple[Rows, Array]) -> tuple[Array, Array]:
    """The values after `_ROUND` more iterations, and the log-likelihood before each."""
    pieces, chart = charted(law, item[0])
    rows = pieces.whole()
    base = Chart(law.unwrapped(), chart.guide)
    size, seen, held = len(base.law.params), failed(rows), dict(law.fixed).get("p")

    def values(p: Array, u: Array) -> list[Array]:
        return [*([p] if held is None else []), *base.params(u).values()]

    def iterate(state: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], Array]:
        p, u = state
        loglik = rows.weight @ log_probability(law, dict(zip(law.names, values(p, u), strict=True)), rows)
        spared = p * jnp.exp(-jnp.exp(base.law.log_cumhaz(base.params(u), rows.time)))
        copies = (1 + seen * spared) / (1 - spared)

        def terms(*u: Array) -> list[Array]:
            tails, below, _ = base.law.clipped(base.params(u), rows.time)
            return [jnp.where(below, 0.0, copies * tails.cumhaz) - jnp.where(seen, tails.log_hazard, 0.0)]

        expand = taylor(terms, size)

        def expected_loss(u: Array) -> Quadratic:
            (jet,) = expand(u)
            return unpack(weighted(jet, rows.weight, size), size)

        p = 1 - rows.weight.sum() / (rows.weight @ copies) if held is None else p
        return (p, minimise(expected_loss, u, 20).point), loglik

    first = list(chart.params(start(chart, jnp.array(0), item[1])).values())
    u = base.coordinates(dict(zip(base.law.names, first[-size:], strict=True)))
    state, trace = lax.scan(iterate, (first[0] if held is None else jnp.float64(held), u), length=_ROUND)
    return jnp.stack(values(*state)), trace


def run(law: Law, sample: Sample, init: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Iterate until the likelihood stops rising. Returns the values and the log-likelihood at each iteration."""
    if law.generators[:1] != (GeometricG(),) or not law.unwrapped().params:
        raise ValueError(f'method="em" needs geometric_g of a baseline with a free parameter, not {law.expression}')
    if sample._rows.upper is not None or sample._rows.entry is not None:
        raise ValueError('method="em" cannot take left or interval censoring or truncation; "mle" can')
    rows, values, traces = padded(stacked(sample)), init[None], []
    for _ in range(_MAX_ROUNDS):
        values, trace = Execution().call(_round, law, None, (rows, values), rows.time.shape[1])
        traces.append(trace[0])
        if not trace[0, -1] - trace[0, _ROUND // 2] > 1e-11:
            break
    trace = np.concatenate(traces)
    return values[0], trace[: np.argmax(trace >= trace[-1] - 1e-12) + 1]
