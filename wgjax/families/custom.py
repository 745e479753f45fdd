"""A user's own family, from its cumulative hazard."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import brief, choice
from .baselines.formula import Custom as Custom  # the first release's pickles look for it here
from .baselines.formula import Formula, custom
from .family import Family
from .law import Law
from .parameters import POSITIVE, REAL, UNIT, Range

_RANGES = {"positive": POSITIVE, "real": REAL, "unit": UNIT}
RangeLike = str | tuple[float, float]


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
    into the tails. The formula is traced now, so a later change to anything that it reads has no effect.
    """
    names = params.replace(",", " ").split() if isinstance(params, str) else list(params)
    if not names or len(set(names)) < len(names) or not all(str(n).isidentifier() for n in names):
        raise ValueError(f"params must be one or more different names, not {brief(params)}")
    ranges = {n: _range(n, params[n]) if isinstance(params, Mapping) else POSITIVE for n in names}
    return Family(Law(custom(formula, ranges, name, _range("the support", support), log)))


def _range(name: str, given: Any) -> Range:
    if isinstance(given, str):
        return _RANGES[choice(f"range for {name}", given, _RANGES)]
    if np.shape(given) != (2,) or not given[0] < given[1]:
        raise ValueError(f"the range of {name} must be 'positive', 'real', 'unit' or (low, high), not {brief(given)}")
    return Range(float(given[0]), float(given[1]))
