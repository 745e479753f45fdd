"""A user's own family or generator, from a formula."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import brief, choice
from .catalogue import Wrapper
from .family import Family
from .formulas.baseline import Custom as Custom  # the first release's pickles look for it here
from .formulas.baseline import Formula, custom
from .formulas.generator import CustomGenerator, GeneratorFormula, mapping
from .formulas.recovery import GIVES
from .law import Law
from .parameters import POSITIVE, REAL, UNIT, Range

_RANGES = {"positive": POSITIVE, "real": REAL, "unit": UNIT}
RangeLike = str | tuple[float, float]
Declared = Sequence[str] | Mapping[str, RangeLike]


def from_cumulative_hazard(
    formula: Formula,
    params: Declared,
    *,
    name: str = "custom",
    support: RangeLike = "positive",
    log: bool = False,
) -> Family:
    """A family with the cumulative hazard `formula(p, x)`, written elementwise with `jax.numpy`.

    `params` lists positive parameters, or maps each name to its range: "positive", "real", "unit" or
    (low, high). `support` is such a range too. With `log`, the formula gives log H, which reaches farther
    into the tails. The formula is traced now, so a later change to anything that it reads has no effect.
    """
    return Family(Law(custom(formula, _ranges(params), name, _range("the support", support), log)))


def from_cdf(formula: Formula, params: Declared, *, name: str = "custom", support: RangeLike = "positive") -> Family:
    """A family with the cdf `formula(p, x)`. The arguments are those of `from_cumulative_hazard`.

    The formula is checked, and rewritten so that its upper tail is not lost to rounding.
    """
    return Family(Law(custom(formula, _ranges(params), name, _range("the support", support), True, "cdf")))


def generator(formula: GeneratorFormula, params: Declared, *, name: str = "custom", gives: str = "cdf") -> Wrapper:
    """A generator: a function from a family to a family, as `wg.weibull_g` is.

    In `formula(p, g)`, g has the `cdf`, `sf`, `odds` and `cumulative_hazard` of the family that is wrapped, and
    `gives` names the one of those four that the result is. `params` is as for `from_cumulative_hazard`, and may be
    empty. The formula is checked, and rewritten so that neither tail is lost to rounding.
    """
    return Wrapper(CustomGenerator(mapping(formula, _ranges(params, 0), name, choice("gives", gives, GIVES))))


def _ranges(params: Declared, least: int = 1) -> dict[str, Range]:
    names = params.replace(",", " ").split() if isinstance(params, str) else list(params)
    if len(names) < least or len(set(names)) < len(names) or not all(str(n).isidentifier() for n in names):
        raise ValueError(f"params must be one or more different names, not {brief(params)}")
    return {n: _range(n, params[n]) if isinstance(params, Mapping) else POSITIVE for n in names}


def _range(name: str, given: Any) -> Range:
    if isinstance(given, str):
        return _RANGES[choice(f"range for {name}", given, _RANGES)]
    if np.shape(given) != (2,) or not given[0] < given[1]:
        raise ValueError(f"the range of {name} must be 'positive', 'real', 'unit' or (low, high), not {brief(given)}")
    return Range(float(given[0]), float(given[1]))
