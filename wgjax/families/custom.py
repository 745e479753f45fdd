"""A user's own family, from its cumulative hazard."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..errors import brief, choice
from .family import Family
from .law import Law
from .layers import Baseline, Target, Values
from .parameters import POSITIVE, REAL, UNIT, Param, Range, Role
from .tails import Tails

_RANGES = {"positive": POSITIVE, "real": REAL, "unit": UNIT}
Formula = Callable[[dict[str, Any], Array], Array]
RangeLike = str | tuple[float, float]


@dataclass(frozen=True)
class Custom(Baseline):
    """A baseline whose density comes from autodiff and whose quantile comes from root finding."""

    formula: Formula
    log: bool
    title: str
    declared: tuple[Param, ...]
    limits: Range
    built_in = False

    @property
    def name(self) -> str:
        return self.title

    @property
    def params(self) -> tuple[Param, ...]:
        return self.declared

    @property
    def domain(self) -> Range:
        return self.limits

    def tails(self, p: Values, x: Array) -> Tails:
        named = {param.name: value for param, value in zip(self.params, p, strict=True)}
        value, slope = jax.jvp(lambda x: self.formula(named, x), (x,), (jnp.ones_like(x),))
        if self.log:
            return Tails(value, jnp.log(slope))
        return Tails(jnp.log(value), jnp.log(slope) - jnp.log(value), value, jnp.log(slope) - value)

    def start(self, target: Target, knobs: Array) -> Values:
        return [param.range.value(knob / 2) for param, knob in zip(self.params, knobs, strict=True)]


def from_cumulative_hazard(
    formula: Formula,
    params: Sequence[str] | Mapping[str, RangeLike],
    *,
    name: str = "custom",
    support: RangeLike = "positive",
    log: bool = False,
) -> Family:
    """A family with the cumulative hazard `formula(p, x)`, written elementwise with `jax.numpy`.

    `params` lists positive parameters, or maps each name to its range: "positive", "real", "unit" or
    (low, high). `support` is such a range too. With `log`, the formula gives log H, which reaches farther
    into the tails.
    """
    names = params.replace(",", " ").split() if isinstance(params, str) else list(params)
    if not names or len(set(names)) < len(names) or not all(str(n).isidentifier() for n in names):
        raise ValueError(f"params must be one or more different names, not {brief(params)}")
    ranges = [_range(n, params[n]) if isinstance(params, Mapping) else POSITIVE for n in names]
    declared = tuple(Param(n, range=r) for n, r in zip(names, ranges, strict=True))
    baseline = Custom(formula, log, name, declared, _range("the support", support))
    return Family(Law(replace(baseline, declared=_with_roles(baseline))))


def _range(name: str, given: Any) -> Range:
    if isinstance(given, str):
        return _RANGES[choice(f"range for {name}", given, _RANGES)]
    if np.shape(given) != (2,) or not given[0] < given[1]:
        raise ValueError(f"the range of {name} must be 'positive', 'real', 'unit' or (low, high), not {brief(given)}")
    return Range(float(given[0]), float(given[1]))


def _with_roles(baseline: Custom) -> tuple[Param, ...]:
    """Try the formula, and see which parameter scales H and which scales log H."""
    size = len(baseline.params)

    def probe(free: Array) -> Array:
        values = [param.range.value(v) for param, v in zip(baseline.params, free, strict=True)]
        return baseline.tails(values, baseline.domain.value(jnp.linspace(-1.3, 0.9, 5))).log_cumhaz

    trials = np.sin(np.arange(1.0, size + 1)) / 4 + np.vstack([np.zeros(size), math.log(2) * np.eye(size)])
    try:
        plain, *doubled = np.asarray(jax.jit(jax.vmap(probe))(trials))
    except KeyError as error:
        raise ValueError(f"the formula of {baseline.name} uses {error}, which is not in params") from error
    except TypeError as error:
        raise TypeError(
            f"cannot trace the formula of {baseline.name}: use jax.numpy, not math or numpy, and jnp.where, not if. "
            f"({str(error).splitlines()[0]})"
        ) from error
    if plain.shape != (5,) or np.all(np.diff(plain) <= 0):
        raise ValueError(f"the formula of {baseline.name} must give a value for each x, and rise with x")
    params = list(baseline.params)
    for role in (Role.LEVEL, Role.SLOPE):
        for i, t in enumerate(doubled):
            gap = t - plain - math.log(2) if role is Role.LEVEL else np.diff(t) - 2 * np.diff(plain)
            if params[i].range == POSITIVE and np.all(np.abs(gap) < 1e-10):
                params[i] = replace(params[i], role=role)
                break
    return tuple(params)
