"""The generators. G, S and H are the cdf, survival function and cumulative hazard of what they wrap."""

from dataclasses import dataclass

import jax.numpy as jnp
from jax import Array

from ..numerics.logspace import complement, log_odds, log_softplus, mirror
from . import incomplete
from .layers import Generator, Target, Values
from .parameters import UNIT, Param, Role
from .tails import Tails


def _power(base: Tails, power: Array) -> Tails:
    log_pdf = jnp.log(power) + base.log_reversed_hazard + power * base.log_cdf
    return base.mirrored().scaled(power).mirrored(log_pdf)


def _tilt(base: Tails, tilt: Array) -> Tails:
    divisor = complement(base.cumhaz) + tilt * jnp.exp(-base.cumhaz)
    log_pdf = jnp.log(tilt) + base.log_pdf - 2 * jnp.log(divisor)
    return Tails.from_log_odds(base.log_odds - jnp.log(tilt), base.log_odds_slope, log_pdf)


class WeibullG(Generator):
    """H_new = a·(G/S)^b"""

    name = "weibull_g"
    params = (Param("a", Role.LEVEL), Param("b", Role.SLOPE))

    def tails(self, p: Values, base: Tails) -> Tails:
        a, b = p
        return Tails(jnp.log(a) + b * base.log_odds, jnp.log(b) + base.log_odds_slope)

    def inverse(self, p: Values, t: Array) -> Array:
        a, b = p
        return log_softplus((t - jnp.log(a)) / b)

    def start(self, target: Target, offsets: Array) -> Values:
        b = jnp.exp(0.7 * offsets[1])
        return target.cumhaz * jnp.exp(-1.2 * offsets[0] * b), b


class GeometricG(Generator):
    """F = G / (1 − p·S)"""

    name = "geometric_g"
    params = (Param("p", range=UNIT, closed=True),)
    special_cases = ({"p": 1e-9},)  # a search cannot start on the edge itself

    def tails(self, p: Values, base: Tails) -> Tails:
        return _tilt(base, 1 - p[0])

    def inverse(self, p: Values, t: Array) -> Array:
        return log_softplus(log_odds(t) + jnp.log1p(-p[0]))

    def start(self, target: Target, offsets: Array) -> Values:
        return (UNIT.value(0.5 + 1.3 * offsets[0]),)


class MarshallOlkin(Generator):
    """F = G / (1 − (1 − tilt)·S)"""

    name = "marshall_olkin"
    multimodal = True
    params = (Param("tilt"),)
    special_cases = ({"tilt": 1.0},)

    def tails(self, p: Values, base: Tails) -> Tails:
        return _tilt(base, p[0])

    def inverse(self, p: Values, t: Array) -> Array:
        return log_softplus(log_odds(t) + jnp.log(p[0]))


class Exponentiated(Generator):
    """F = G^power"""

    name = "exponentiated"
    params = (Param("power", Role.MIRROR),)
    special_cases = ({"power": 1.0},)

    def tails(self, p: Values, base: Tails) -> Tails:
        return _power(base, p[0])

    def inverse(self, p: Values, t: Array) -> Array:
        return mirror(mirror(t) - jnp.log(p[0]))


class ProportionalHazards(Generator):
    """H_new = theta·H"""

    name = "proportional_hazards"
    params = (Param("theta", Role.LEVEL),)

    def tails(self, p: Values, base: Tails) -> Tails:
        return base.scaled(p[0])

    def inverse(self, p: Values, t: Array) -> Array:
        return t - jnp.log(p[0])


class KumaraswamyG(Generator):
    """F = 1 − (1 − G^a)^b"""

    name = "kumaraswamy_g"
    multimodal = True
    params = (Param("a"), Param("b", Role.LEVEL))
    special_cases = ({"b": 1.0}, {"a": 1.0})

    def tails(self, p: Values, base: Tails) -> Tails:
        a, b = p
        return _power(base, a).scaled(b)

    def inverse(self, p: Values, t: Array) -> Array:
        return incomplete.rough_beta_inverse(p[0], p[1], t)


class BetaG(Generator):
    """F = I_G(a, b), the regularised incomplete beta function"""

    name = "beta_g"
    multimodal = costly_tail = True
    params = (Param("a"), Param("b"))
    special_cases = ({"b": 1.0}, {"a": 1.0})

    def tails(self, p: Values, base: Tails) -> Tails:
        return incomplete.beta_tails(p[0], p[1], base)

    def cumhaz(self, p: Values, base: Tails) -> Array:
        return incomplete.beta_cumhaz(p[0], p[1], base)

    def inverse(self, p: Values, t: Array) -> Array:
        return incomplete.beta_inverse(p[0], p[1], t)

    def rough_inverse(self, p: Values, t: Array) -> Array:
        a, b = p
        return log_softplus(incomplete.rough_gamma_inverse(a, t) - jnp.log(b))


class GammaG(Generator):
    """F = P(delta, H), the regularised incomplete gamma function"""

    name = "gamma_g"
    multimodal = costly_tail = True
    params = (Param("delta"),)
    special_cases = ({"delta": 1.0},)

    def tails(self, p: Values, base: Tails) -> Tails:
        return incomplete.gamma_tails(p[0], base)

    def inverse(self, p: Values, t: Array) -> Array:
        return incomplete.gamma_inverse(p[0], t)

    def rough_inverse(self, p: Values, t: Array) -> Array:
        return incomplete.rough_gamma_inverse(p[0], t)


@dataclass(frozen=True)
class OrderStatistic(Generator):
    """The i-th smallest of n draws: F = I_G(i, n − i + 1)"""

    i: int
    n: int
    name = "order_statistic"
    costly_tail = True
    params = ()

    @property
    def _shapes(self) -> Values:
        return jnp.float64(self.i), jnp.float64(self.n - self.i + 1)

    def tails(self, p: Values, base: Tails) -> Tails:
        return BetaG().tails(self._shapes, base)

    def cumhaz(self, p: Values, base: Tails) -> Array:
        return BetaG().cumhaz(self._shapes, base)

    def inverse(self, p: Values, t: Array) -> Array:
        return BetaG().inverse(self._shapes, t)

    def rough_inverse(self, p: Values, t: Array) -> Array:
        return BetaG().rough_inverse(self._shapes, t)

    def wrap(self, inner: str) -> str:
        return f"{self.name}({inner}, {self.i}, {self.n})"


GENERATORS: tuple[Generator, ...] = (
    *(WeibullG(), GeometricG(), MarshallOlkin(), Exponentiated()),
    *(BetaG(), GammaG(), ProportionalHazards(), KumaraswamyG()),
)
