"""From a formula for a cdf, a survival function, odds or H to one for log H that is exact in both tails."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from ...numerics import logspace
from ...runtime.traced import Traced
from ..parameters import Range
from .expressions import Graph, Node
from .rewriting import Rewriter
from .scaled import Scaled, evaluator

_CANCELLED = 1e-14  # of its terms, what is left of a sum that has no digits
_TRIALS = 3  # sets of parameters on which two constants must agree to count as equal


class Wrapped(NamedTuple):
    """The distribution that a generator is applied to, at one age."""

    cdf: Array
    sf: Array
    odds: Array
    cumulative_hazard: Array


GIVES = Wrapped._fields
WRAPPED_AT_THE_ENDS = np.array([[0.0, 1.0, 0.0, 0.0], [1.0, 0.0, np.inf, np.inf]])


def _graph(traced: Traced, ranges: Sequence[Range], ends: np.ndarray) -> Graph:
    links = np.sin(np.arange(1.0, _TRIALS * len(ranges) + 1) ** 1.5).reshape(_TRIALS, len(ranges))
    values = [[extent.host_value(link) for extent, link in zip(ranges, row, strict=True)] for row in links]
    return Graph(traced, np.array([[[*row, *end] for row in values] for end in ends]), ends.shape[1])


def _log(value: Callable[[Node], Scaled], n: Node) -> Array:
    """The log of a tail. One that is left over from a sum and is only its rounding error counts as 0."""
    log = value(n).log
    while n.op == "mul" and not n.args[0].varies:
        n = n.args[1]
    if n.op != "add":
        return log
    left, term = (jnp.log(jnp.abs(value(part).mantissa)) + value(part).power for part in (n, n.args[0]))
    return jnp.where(left < term + np.log(_CANCELLED), -jnp.inf, log)


def _log_cumhaz(graph: Graph, rewriter: Rewriter, gives: str) -> Callable[[Sequence[Scaled]], Array]:
    given = rewriter.value(graph.root)
    rest = rewriter.value(graph.less(graph.one, graph.root)) if gives in ("cdf", "sf") else graph.one

    def log_cumhaz(inputs: Sequence[Scaled]) -> Array:
        value = evaluator(inputs)
        ratio = _log(value, given) - _log(value, rest)
        return ratio if gives == "cumulative_hazard" else logspace.log_softplus(-ratio if gives == "sf" else ratio)

    return log_cumhaz


def of_generator(traced: Traced, ranges: Sequence[Range], gives: str) -> Traced:
    """The new log H, of the parameters and the old log H. `traced` takes the parameters and then a `Wrapped`."""
    graph = _graph(traced, ranges, WRAPPED_AT_THE_ENDS)
    (cdf, sf, *unbounded), zero, one = graph.inputs[len(ranges) :], graph.zero, graph.one
    splits: dict[Node, list[tuple[Node, Node]]] = {
        cdf: [(zero, cdf), (one, graph.less(zero, sf))],
        sf: [(one, graph.less(zero, cdf)), (zero, sf)],
        **{node: [(zero, node)] * 2 for node in unbounded},
    }
    log_cumhaz = _log_cumhaz(graph, Rewriter(graph, splits), gives)

    def recovered(*args: Array) -> Array:
        logs = logspace.log_cdf(t := args[-1]), -jnp.exp(t), logspace.log_odds(t), t
        return log_cumhaz([*map(Scaled, args[:-1]), *(Scaled(1.0, log) for log in logs)])

    return Traced(recovered, *[np.float64(0)] * (len(ranges) + 1))


def of_cdf(traced: Traced, ranges: Sequence[Range], support: Range) -> Traced:
    """log H, of the parameters and x as `traced` is."""
    ends = [float(support.low), float(support.high)]
    graph = _graph(traced, ranges, np.array(ends)[:, None])
    x, anchors = graph.inputs[-1], (graph.number(end if np.isfinite(end) else 0.0) for end in ends)
    log_cumhaz = _log_cumhaz(graph, Rewriter(graph, {x: [(end, graph.less(x, end)) for end in anchors]}), "cdf")
    return Traced(lambda *args: log_cumhaz([*map(Scaled, args)]), *[np.float64(0)] * (len(ranges) + 1))
