"""Functions of the parameters that can be given intervals.

Each is worked on a scale ψ that covers the whole line, so that an interval mapped back stays in range.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..estimation.chart import Chart
from ..estimation.execution import Execution
from ..families import functions
from ..families.family import Family
from ..families.law import Law, Params
from .estimates import Estimates


def parameter_link(chart: Chart, p: Params, which: Array, scale: Array) -> Array:
    """The profile target for the parameter numbered `which`."""
    psi, *others = chart.links(p)
    for i, link in enumerate(others, 1):
        psi = jnp.where(which == i, link, psi)
    return psi


@dataclass(frozen=True)
class Curve:
    """The survival or hazard at an age, the quantile at a probability, or the mean."""

    law: Law
    kind: str

    def evaluate(self, p: Params, at: Array) -> Array:
        """ψ: the log cumulative hazard, the log hazard, or the link of an age."""
        if self.kind == "survival":
            return self.law.log_cumhaz(p, at)
        if self.kind == "hazard":
            tails, below, above = self.law.clipped(p, at)
            return jnp.where(below, -jnp.inf, jnp.where(above, jnp.inf, tails.log_hazard))
        age = Family(self.law).mean(p) if self.kind == "mean" else functions.quantile(self.law, p, at)
        return self.law.extent.link(age)

    def __call__(self, chart: Chart, p: Params, at: Array, scale: Array) -> Array:
        return self.evaluate(p, at)

    def back(self, psi: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            if self.kind == "survival":
                return np.exp(-np.exp(psi))
            return np.exp(psi) if self.kind == "hazard" else self.law.extent.host_value(psi)

    def stretch(self, psi: np.ndarray) -> np.ndarray:
        """|d back / dψ|."""
        with np.errstate(all="ignore"):
            if self.kind == "survival":
                return np.exp(psi - np.exp(psi))
            return self.back(psi) if self.kind == "hazard" else self.law.extent.stretch(self.back(psi))


class Function:
    """A user's function of the parameters. It is traced at once, so later changes to its closure do not leak in."""

    def __init__(self, law: Law, fn: Callable[[dict[str, Any]], Any]) -> None:
        self.law = law
        try:
            self._traced = jax.make_jaxpr(lambda p: jnp.asarray(fn(p), float))(dict.fromkeys(law.names, np.float64(0)))
        except jax.errors.JAXTypeError as error:
            raise TypeError(
                "JAX cannot trace this function of the parameters: use jax.numpy and the family's methods, "
                "not math, numpy or float()"
            ) from error
        except KeyError as error:
            raise ValueError(f"{law.expression} has no parameter {error}; it has {', '.join(law.names)}") from error
        self.shape = self._traced.out_avals[0].shape

    def evaluate(self, p: Params, at: Array) -> Array:
        """All components, flat."""
        return jax.core.eval_jaxpr(self._traced.jaxpr, self._traced.consts, *jax.tree.leaves(dict(p)))[0].ravel()

    def __call__(self, chart: Chart, p: Params, which: Array, scale: Array) -> Array:
        values = self.evaluate(p, which)
        return jnp.arcsinh(jnp.where(jnp.arange(len(values)) == which, values, 0.0).sum() / scale)


def _linearised(quantity: Curve | Function, _: None, item: tuple[Array, Array]) -> tuple[Array, Array]:
    def twice(values: Array) -> tuple[Array, Array]:
        value = quantity.evaluate(dict(zip(quantity.law.names, values, strict=True)), item[1])
        return value, value

    gradient, value = jax.jacfwd(twice, has_aux=True)(item[0])
    return value, gradient


def delta(
    quantity: Curve | Function, estimates: Estimates, at: np.ndarray | float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """`quantity.evaluate` at each of the stacked estimates, and its delta-method standard error."""
    items = estimates.values, np.broadcast_to(np.asarray(at, float), len(estimates.values))
    value, gradient = Execution().call(_linearised, quantity, None, items, 16)
    with np.errstate(all="ignore"):
        pull = np.einsum("b...k,bk->b...k", gradient, estimates.stderr)
        return value, np.sqrt(np.einsum("b...k,bkl,b...l->b...", pull, estimates.correlation, pull))
