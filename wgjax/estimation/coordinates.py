"""The solver's coordinates.

Each parameter is first mapped onto the whole line by its link. A parameter that scales H, −log G or log H is
then measured by its effect inside the data: by log H there, or by the rise of log H across them. Failing
those, a scale parameter is measured by the quantile that it gives at the data's centre. Such
coordinates hardly move when the other parameters do, which straightens the likelihood's curved valleys.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import jax.numpy as jnp
from jax import Array

from ..families.law import Law, Params
from ..families.layers import Layer
from ..families.parameters import Param, Range, Role
from ..numerics.logspace import mirror
from .pilot import Pilot

ANCHORED = (Role.SLOPE, Role.LEVEL, Role.MIRROR)


def reading(role: Role, t: Array) -> Array:
    """The coordinate of an anchored parameter, from its layer's log H at the pilot line's two points."""
    if role is Role.SLOPE:
        return jnp.log(t[1] - t[0])
    t = mirror(t) if role is Role.MIRROR else t
    return (t[0] + t[1]) / 2


@dataclass(frozen=True, eq=False)
class Coordinates:
    """Coordinates u for the parameters of `law`, fitted to one sample."""

    law: Law
    pilot: Pilot

    @cached_property
    def ranges(self) -> dict[str, Range]:
        """Each parameter's range, narrowed so that the support holds the data."""
        return {param.name: param.narrowed(self.pilot.floor, self.pilot.ceiling) for param in self.law.params}

    @cached_property
    def _tied_scale(self) -> Param | None:
        """The scale parameter, if other layers would move the data's quantile and nothing else anchors it."""
        law = self.law
        if any(param.role in ANCHORED for param in law.params):
            return None
        moved = bool(law.generators) or type(law.baseline).rough_inverse is not Layer.rough_inverse
        return next((param for param in law.params if moved and param.role in (Role.SCALE, Role.RATE)), None)

    def _in_order(self) -> Iterator[tuple[int, Param]]:
        """The free parameters with their depths, each after those that its coordinate depends on."""
        for depth, params in reversed(list(enumerate(self.law.layer_params))):
            free = [param for param in params if param in self.law.params and param != self._tied_scale]
            for param in sorted(free, key=lambda p: ANCHORED.index(p.role) if p.role in ANCHORED else -1):
                yield depth, param
        if self._tied_scale:
            yield 0, self._tied_scale

    def _frame(self, depth: int, param: Param, known: Params) -> tuple[Any, Any]:
        """The origin and unit for which link(parameter) = origin + unit·u. None is 0 or 1."""
        x, t = self.pilot.target[:2]
        at_one = {**dict.fromkeys(self.law.names, jnp.float64(1)), **known}
        if param.role is Role.LOCATION:
            return x[0], x[1] - x[0]
        if param.role in ANCHORED:
            return -reading(param.role, self.law.tails(at_one, x, depth).log_cumhaz), None
        if param == self._tied_scale:
            typical = jnp.log(self.law.inverse(at_one, t.mean(), rough=True))
            return (typical if param.role is Role.RATE else -typical), None
        return None, None

    def params(self, u: Sequence[Array] | Array) -> dict[str, Array]:
        p: dict[str, Array] = {}
        for depth, param in self._in_order():
            origin, unit = self._frame(depth, param, p)
            free = u[self.law.params.index(param)]
            free = free if unit is None else unit * free
            p[param.name] = self.ranges[param.name].value(free if origin is None else origin + free)
        return {name: p[name] for name in self.law.names}

    def point(self, p: Params) -> Array:
        """The inverse of `params`."""
        u: dict[str, Array] = {}
        known: dict[str, Array] = {}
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
