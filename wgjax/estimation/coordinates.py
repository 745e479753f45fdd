"""The solver's coordinates.

Each parameter is first mapped onto the whole line by its link. A parameter that scales H, −log G or log H is
then measured by its effect inside the data: by log H there, or by the rise of log H across them. Failing
those, a scale parameter is measured by the quantile that it gives at the data's centre. Such
coordinates hardly move when the other parameters do, which straightens the likelihood's curved valleys.
The other parameters of a user's formula are measured with the data's centre as the unit.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..families.law import Law, Params
from ..families.layers import Layer
from ..families.parameters import Param, Range, Role
from ..numerics.logspace import mirror
from .pilot import Pilot

ANCHORED = (Role.SLOPE, Role.LEVEL, Role.MIRROR)
# A change in log H whose square is negligible, and the most rounding error allowed in it: at the pilot line's two
# points, and at the two extreme observations, where a plain formula may lose some digits without harm.
_STEP, _NOISE = np.repeat([1e-5, 1e-3], 2), np.repeat([1e-7, 1e-4], 2)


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
    truncated: bool = False  # then the data's quantiles are not the distribution's, and no scale is tied to them

    @cached_property
    def ranges(self) -> dict[str, Range]:
        """Each parameter's range, narrowed so that the support holds the data."""
        return {param.name: param.narrowed(self.pilot.floor, self.pilot.ceiling) for param in self.law.params}

    @cached_property
    def _tied_scale(self) -> Param | None:
        """The scale parameter, if other layers would move the data's quantile and nothing else anchors it."""
        law = self.law
        if self.truncated or any(param.role in ANCHORED for param in law.params):
            return None
        moved = bool(law.generators) or type(law.baseline).rough_inverse is not Layer.rough_inverse
        return next((param for param in law.params if moved and param.role in (Role.SCALE, Role.RATE)), None)

    def _exponent(self, param: Param, p: Params) -> Any:
        """The power of the data's unit in a parameter of a user's formula, or None if it has none."""
        own = self.law.layer_params[-1]
        exponents = self.law.baseline.unit_exponents(self.law.values(p, -1)) if param in own else None
        exponent = 0 if exponents is None else exponents[own.index(param)]
        return None if isinstance(exponent, int) else exponent

    def _turn(self, param: Param) -> int:
        if param.role in ANCHORED:
            return ANCHORED.index(param.role)
        return -2 if self._exponent(param, dict.fromkeys(self.law.names, 1.0)) is None else -1

    def _in_order(self) -> Iterator[tuple[int, Param]]:
        """The free parameters with their depths, each after those that its coordinate depends on."""
        for depth, params in reversed(list(enumerate(self.law.layer_params))):
            free = [param for param in params if param in self.law.params and param != self._tied_scale]
            for param in sorted(free, key=self._turn):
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
        exponent = self._exponent(param, at_one)
        return (None if exponent is None else exponent * jnp.log(self.pilot.target.centre)), None

    def linked(self, u: Sequence[Array] | Array) -> list[Array]:
        """The parameters' links."""
        links: dict[str, Array] = {}
        p: dict[str, Array] = {}
        for depth, param in self._in_order():
            origin, unit = self._frame(depth, param, p)
            free = u[self.law.params.index(param)]
            free = free if unit is None else unit * free
            links[param.name] = free if origin is None else origin + free
            p[param.name] = self.ranges[param.name].value(links[param.name])
        return [links[name] for name in self.law.names]

    def unlinked(self, links: Sequence[Array]) -> dict[str, Array]:
        return {name: self.ranges[name].value(link) for name, link in zip(self.law.names, links, strict=True)}

    def params(self, u: Sequence[Array] | Array) -> dict[str, Array]:
        return self.unlinked(self.linked(u))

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

    def resolved(self, p: Params) -> Array:
        """Whether a user's formula has kept its digits inside the data: log H must rise as its derivative says.

        Far enough out, a formula such as (1 + rate·x)^power − 1 rounds to 0 while its derivative does not. That
        density integrates to more than 1, and a search would gladly find it.
        """
        if self.law.baseline.built_in:
            return jnp.array(True)
        p, target, depth = lax.stop_gradient(dict(p)), self.pilot.target, len(self.law.generators)
        x = jnp.concatenate([target.x, jnp.stack([target.smallest, target.largest])])
        here = self.law.tails(p, x, depth)
        step = _STEP * jnp.minimum(jnp.exp(-here.log_slope), jnp.minimum(x[1] - x[0], self.law.extent.stretch(x)))
        near = x + jnp.stack([step, -step])  # a kink may spoil one side
        expected = (near - x) * jnp.exp(here.log_slope)
        miss = self.law.tails(p, near, depth).log_cumhaz - here.log_cumhaz - expected
        return ((jnp.abs(miss) < _NOISE).any(0) | ~jnp.isfinite(here.log_pdf)).all()
