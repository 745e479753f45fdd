"""Evaluate a formula's graph on numbers of the form mantissa·e^exponent, which neither overflow nor underflow.

The exponent carries the size of a tail, and the mantissa the sign and any factor that may pass through zero.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from ...numerics.functions.special import NEAR_ZERO, curvature_of_exp
from ...numerics.logspace import log1p_ratio, ordered
from .expressions import Node

_NEAR_ONE = 0.1  # within this of 1, a log is taken from the excess
_TINY = 1e-5  # below this, a fifth power is only rounding
_CERTAIN = 800.0  # e^−800 underflows


class Scaled(NamedTuple):
    mantissa: Any
    exponent: Any = None  # None is 0

    @property
    def plain(self) -> Any:
        return self.mantissa if self.exponent is None else self.mantissa * jnp.exp(self.exponent)

    @property
    def log(self) -> Array:
        return jnp.log(self.mantissa) + self.power

    @property
    def power(self) -> Any:
        return 0.0 if self.exponent is None else self.exponent


def _are_plain(*numbers: Scaled) -> bool:
    return all(number.exponent is None for number in numbers)


def _add(a: Scaled, b: Scaled) -> Scaled:
    if _are_plain(a, b):
        return Scaled(a.mantissa + b.mantissa)
    first, gap = ordered(jnp.asarray(a.power), jnp.asarray(b.power))
    larger, smaller = _either(first, a, b), jnp.where(first, b.mantissa, a.mantissa)
    return Scaled(larger.mantissa + smaller * jnp.exp(gap), larger.exponent)


def _either(condition: Array, yes: Scaled, no: Scaled) -> Scaled:
    exponent = None if _are_plain(yes, no) else jnp.where(condition, yes.power, no.power)
    return Scaled(jnp.where(condition, yes.mantissa, no.mantissa), exponent)


def _expm1(a: Scaled) -> Scaled:
    z = a.plain
    decay = jnp.exp(-jnp.where(jnp.abs(z) < _CERTAIN, jnp.where(z > 0, z, -z), _CERTAIN))
    far = _either(z > 0, Scaled(1 - decay, z), Scaled(decay - 1))
    return _either(jnp.abs(z) < NEAR_ZERO, Scaled(a.mantissa * (1 + z / 2 * curvature_of_exp(z)), a.exponent), far)


def _log1p(excess: Scaled, whole: Scaled) -> Scaled:
    z = excess.plain
    return _either(jnp.abs(z) < _NEAR_ONE, Scaled(excess.mantissa * log1p_ratio(z), excess.exponent), Scaled(whole.log))


def _odd(fn: Callable[[Array], Array], cubic: float) -> Callable[[Scaled], Scaled]:
    """The rule for a function that begins z + `cubic`·z³."""

    def rule(a: Scaled) -> Scaled:
        z = a.plain
        return _either(jnp.abs(z) < _TINY, Scaled(a.mantissa * (1 + cubic * z**2), a.exponent), Scaled(fn(z)))

    return rule


def _acot(a: Scaled) -> Scaled:
    z = a.plain
    return Scaled(jnp.where(z > 1, jnp.arctan(1 / jnp.where(z > 1, z, 1.0)), jnp.pi / 2 - jnp.arctan(z)))


def _select(which: Scaled, first: Scaled, *others: Scaled) -> Scaled:
    for i, case in enumerate(others, 1):
        first = _either(which.mantissa == i, case, first)
    return first


_RULES: dict[str, Callable[..., Scaled]] = {
    "add": _add,
    "mul": lambda a, b: Scaled(a.mantissa * b.mantissa, None if _are_plain(a, b) else a.power + b.power),
    "div": lambda a, b: Scaled(jnp.divide(a.mantissa, b.mantissa), None if _are_plain(a, b) else a.power - b.power),
    "exp": lambda a: Scaled(1.0, a.plain),
    "log": lambda a: Scaled(a.log),
    "expm1": _expm1,
    "log1p": _log1p,
    "sin": _odd(jnp.sin, -1 / 6),
    "atan": _odd(jnp.arctan, -1 / 3),
    "acot": _acot,
    "positive": lambda a: Scaled(a.mantissa > 0),
    "select": _select,
}


def evaluator(inputs: Sequence[Scaled]) -> Callable[[Node], Scaled]:
    """The function from a node to its value."""

    @cache
    def value(n: Node) -> Scaled:
        if n.op in ("input", "number"):
            return inputs[n.detail] if n.op == "input" else Scaled(n.detail)
        if n.op == "call":
            step, output = n.detail
            args = (
                jnp.asarray(value(arg).plain, var.aval.dtype) for arg, var in zip(n.args, step.eqn.invars, strict=True)
            )
            return Scaled(step.run(*args)[output])
        return _RULES[n.op](*map(value, n.args))

    return value
