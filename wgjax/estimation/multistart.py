"""Descend from several starts, and keep the best regular end."""

from enum import IntEnum
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from ..families.law import Law
from . import diagnosis, validity
from .chart import Chart
from .newton import Descent, Ending, choose, minimise, noise
from .objectives import objective
from .pieces import Pieces
from .starts import MAX_STARTS, start

_LEG = 30  # steps between looks at a long run
_MAX_LEGS = 40
# By number of parameters: the least and most starts in a batch, and the least for a single fit.
_STARTS = ((1, 2, 2), (1, 3, 4), (1, 3, 12), (4, 12, 32), (16, 32, 96))


class Effort(NamedTuple):
    """How many starts to run in any case, and how many while the best end is not an interior maximum."""

    least: int
    most: int


def effort(law: Law, thorough: bool, starts: int | None = None) -> Effort:
    """The number of starts: many for one fit, and for a batch few unless they end badly."""
    if starts is not None:
        return Effort(starts, starts)
    size = len(law.params) + any(generator.multimodal for generator in law.generators)
    least, most, plenty = _STARTS[min(size, len(_STARTS)) - 1]
    return Effort(plenty, min(2 * plenty, MAX_STARTS)) if thorough else Effort(least, most)


class Rank(IntEnum):
    """A higher rank beats any value of a lower one."""

    NOTHING = 0
    SPIKE = 1
    REGULAR = 2


class End(NamedTuple):
    """A finished run, with where it began."""

    run: Descent
    origin: Array
    rank: Array
    cliff: Array


class Search(NamedTuple):
    """The best end, the best interior minimum, and the first automatic start."""

    best: End
    interior: Descent
    ordinary: Array
    starts: Array
    evaluations: Array
    current: End
    legs: Array


def search(method: str, pieces: Pieces, chart: Chart, init: Array, effort: Effort) -> Search:
    """Run the starts one leg at a time, in a single loop, so that the objective is compiled once."""
    function = objective(method, pieces, chart)
    given = jnp.any(~jnp.isnan(init)).astype(int)
    no = jnp.array(False)

    def leg(s: Search) -> Search:
        fresh, before = s.legs == 0, s.current.run
        number = jnp.clip(s.starts - given, 0, MAX_STARTS - 1)
        own = jnp.where(s.starts < given, init, jnp.nan)
        point = lax.cond(fresh, lambda: start(chart, number, own), lambda: before.point)
        run = minimise(function, point, _LEG)
        run = run._replace(mark=jnp.where(fresh | jnp.any(run.mark != point), run.mark, before.mark))
        minimum, spike, cliff = run.ending == Ending.MINIMUM, no, no
        if method == "mle":
            spike, cliff = lax.cond(
                minimum, lambda: (no, no), lambda: diagnosis.edges(chart, pieces.whole(), run.point)
            )
        rank = jnp.where(run.value == jnp.inf, Rank.NOTHING, jnp.where(spike, Rank.SPIKE, Rank.REGULAR))
        end = End(run, jnp.where(fresh, point, s.current.origin), rank, cliff)

        gain = jnp.where(fresh, jnp.inf, before.value - run.value)
        hopeful = (s.best.rank < Rank.REGULAR) | (run.value - s.best.run.value < 10 * gain)
        unfinished = (run.ending == Ending.RUNNING) | (run.ending == Ending.STALLED)
        going = unfinished & (rank == Rank.REGULAR) & hopeful & (gain > 1e-6) & (s.legs < _MAX_LEGS)

        # Within rounding, an interior minimum beats any other end, and otherwise the earlier one stays.
        margin = (1e-7 + noise(run.value)) * jnp.where(minimum & (s.best.run.ending != Ending.MINIMUM), -1, 1)
        better = (rank > s.best.rank) | ((rank == s.best.rank) & (run.value < s.best.run.value - margin))
        return Search(
            best=choose(better & ~going, end, s.best),
            interior=choose(minimum & (run.value < s.interior.value - 1e-7), run, s.interior),
            ordinary=jnp.where(s.starts <= given, end.origin, s.ordinary),
            starts=s.starts + ~going,
            evaluations=s.evaluations + run.evaluations,
            current=end,
            legs=jnp.where(going, s.legs + 1, 0),
        )

    def wanted(s: Search) -> Array:
        unsettled = s.best.run.ending != Ending.MINIMUM
        return (s.starts < effort.least) | ((s.starts < effort.most + given) & unsettled)

    zero, nowhere = jnp.zeros((), int), jnp.full(len(init), jnp.nan)
    run = Descent(nowhere, jnp.array(jnp.inf), jnp.outer(nowhere, nowhere), nowhere, zero, zero)
    end = End(run, nowhere, zero, no)
    usable = validity.usable(chart.law, pieces)
    return lax.while_loop(lambda s: usable & wanted(s), leg, Search(end, run, nowhere, zero, zero, end, zero))
