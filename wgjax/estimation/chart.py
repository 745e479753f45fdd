"""The solver's coordinates.

Each parameter is first mapped onto the whole line by its link. A parameter that scales H, −log G or log H is
then measured by its effect inside the data: by log H there, or by the rise of log H across them. Such
coordinates hardly move when the other parameters do, which straightens the likelihood's curved valleys.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import jax.numpy as jnp
from jax import Array

from ..families.law import Law, Params
from ..families.parameters import Param, Range, Role
from ..numerics.logspace import mirror
from .guide import Guide

ANCHORED = (Role.SLOPE, Role.LEVEL, Role.MIRROR)


def reading(role: Role, t: Array) -> Array:
    """The coordinate of an anchored parameter, from its layer's log H at the guide's two points."""
    if role is Role.SLOPE:
        return jnp.log(t[1] - t[0])
    t = mirror(t) if role is Role.MIRROR else t
    return (t[0] + t[1]) / 2


@dataclass(frozen=True, eq=False)
class Chart:
    """Coordinates u for the parameters of `law`, fitted to one sample."""

    law: Law
    guide: Guide

    @cached_property
    def ranges(self) -> dict[str, Range]:
        """Each parameter's range, narrowed so that the support holds the data."""
        return {param.name: param.narrowed(self.guide.floor, self.guide.ceiling) for param in self.law.params}

    def _in_order(self) -> Iterator[tuple[int, Param]]:
        """The free parameters with their depths, each after those that its coordinate depends on."""
        for depth, params in reversed(list(enumerate(self.law.layer_params))):
            free = [param for param in params if param in self.law.params]
            for param in sorted(free, key=lambda p: ANCHORED.index(p.role) if p.role in ANCHORED else -1):
                yield depth, param

    def _frame(self, depth: int, param: Param, known: Params) -> tuple[Any, Any]:
        """The origin and unit for which link(parameter) = origin + unit·u."""
        x = self.guide.target.x
        if param.role is Role.LOCATION:
            return x[0], x[1] - x[0]
        if param.role not in ANCHORED:
            return None, None
        at_one = {**dict.fromkeys(self.law.names, jnp.float64(1)), **known}
        return -reading(param.role, self.law.tails(at_one, x, depth).log_cumhaz), None

    def params(self, u: Sequence[Array] | Array) -> dict[str, Array]:
        p: dict[str, Array] = {}
        for depth, param in self._in_order():
            origin, unit = self._frame(depth, param, p)
            free = u[self.law.params.index(param)]
            free = free if unit is None else unit * free
            p[param.name] = self.ranges[param.name].value(free if origin is None else origin + free)
        return {name: p[name] for name in self.law.names}

    def coordinates(self, p: Params) -> Array:
        """The inverse of `params`."""
        u, known = {}, {}
        for depth, param in self._in_order():
            origin, unit = self._frame(depth, param, known)
            free = self.ranges[param.name].link(p[param.name]) - (0.0 if origin is None else origin)
            u[param.name], known[param.name] = free if unit is None else free / unit, p[param.name]
        return jnp.stack([u[name] for name in self.law.names])

    def links(self, p: Params) -> list[Array]:
        return [self.ranges[name].link(p[name]) for name in self.law.names]

    def holds(self, p: Params) -> Array:
        """Whether float64 can still tell every parameter from the ends of its range."""
        safe = jnp.array(True)
        for name in self.law.names:
            safe &= self.ranges[name].holds_safely(p[name])
        return safe
