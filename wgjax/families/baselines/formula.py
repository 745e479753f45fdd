"""A baseline from a user's formula for the cumulative hazard."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ...runtime.arrays import TILE
from ...runtime.execution import Execution
from ...runtime.traced import Traced
from ..layers import Baseline, Target, Values
from ..parameters import POSITIVE, Param, Range, Role
from ..tails import Tails

Formula = Callable[[dict[str, Any], Array], Array]
_EXACT = 1e-10  # how nearly doubling a parameter must have a role's effect on log H


@dataclass(frozen=True)
class Custom(Baseline):
    """A baseline whose density comes from autodiff and whose quantile comes from root finding.

    It computes with `traced`, the formula as it was when the family was made. Its repr, which is its key in the
    cache, says what it computes and not what it is called.
    """

    traced: Callable[..., Array]
    log: bool
    declared: tuple[Param, ...]
    limits: Range
    title: str = field(repr=False)
    formula: Formula = field(repr=False, compare=False)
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
        value, slope = jax.jvp(lambda x: jnp.vectorize(self.traced)(*p, x), (x,), (jnp.ones_like(x),))
        if self.log:
            return Tails(value, jnp.log(slope))
        return Tails(jnp.log(value), jnp.log(slope) - jnp.log(value), value, jnp.log(slope) - value)

    def start(self, target: Target, offsets: Array) -> Values:
        return [param.range.value(offset / 2) for param, offset in zip(self.params, offsets, strict=True)]


def custom(formula: Formula, ranges: Mapping[str, Range], name: str, support: Range, log: bool) -> Custom:
    """The baseline of a formula, or an error that says what is wrong with it."""
    declared = tuple(Param(param, range=limits) for param, limits in ranges.items())
    baseline = Custom(_traced(formula, list(ranges), name), bool(log), declared, support, name, formula)
    return replace(baseline, declared=_with_roles(baseline))


def _traced(formula: Formula, names: list[str], title: str) -> Traced:
    """The formula as a function of scalars: the parameters and then x."""

    def at_a_point(*args: Array) -> Array:
        p, x = dict(zip(names, args, strict=False)), args[-1]
        try:
            return jnp.asarray(formula(p, x), float)
        except (IndexError, TypeError, ValueError):  # it may take x for a vector
            return jnp.asarray(formula(p, x[None]), float)

    def as_a_number(*args: Array) -> Array:
        if (value := at_a_point(*args)).size != 1:
            raise _not_a_cumulative_hazard(title)
        return value.reshape(())

    try:
        return Traced(as_a_number, *[np.float64(0)] * (len(names) + 1))
    except KeyError as error:
        raise ValueError(f"the formula of {title} uses {error}, which is not in params") from error
    except TypeError as error:
        raise TypeError(
            f"cannot trace the formula of {title}: use jax.numpy, not math or numpy, and jnp.where, not if. "
            f"({str(error).splitlines()[0]})"
        ) from error


def _not_a_cumulative_hazard(title: str) -> ValueError:
    return ValueError(f"the formula of {title} must give a value for each x, and rise with x")


def _log_cumhaz(baseline: Custom, _: None, links: Array) -> Array:
    values = [param.range.value(link) for param, link in zip(baseline.params, links, strict=True)]
    return baseline.tails(values, baseline.domain.value(jnp.linspace(-1.3, 0.9, 5))).log_cumhaz


def _with_roles(baseline: Custom) -> tuple[Param, ...]:
    """Double each parameter in turn, from arbitrary values, and see which scales H and which scales log H."""
    size = len(baseline.params)
    trials = np.sin(np.arange(1.0, size + 1)) / 4 + np.vstack([np.zeros(size), math.log(2) * np.eye(size)])
    plain, *doubled = Execution().evaluate(_log_cumhaz, baseline, None, trials, TILE)
    params = list(baseline.params)
    with np.errstate(invalid="ignore"):
        if np.all(np.diff(plain) <= 0):
            raise _not_a_cumulative_hazard(baseline.name)
        for role in (Role.LEVEL, Role.SLOPE):
            for i, t in enumerate(doubled):
                gap = t - plain - math.log(2) if role is Role.LEVEL else np.diff(t) - 2 * np.diff(plain)
                if params[i].range == POSITIVE and np.all(np.abs(gap) < _EXACT):
                    params[i] = replace(params[i], role=role)
                    break
    return tuple(params)
