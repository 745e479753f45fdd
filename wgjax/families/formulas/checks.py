"""Check that a formula gives a distribution, across its parameters' ranges, and say what is wrong if not."""

from collections.abc import Callable, Mapping

import numpy as np
from jax import Array

from ...runtime.arrays import TILE
from ...runtime.execution import Execution
from ...runtime.traced import Traced
from ..parameters import Range
from .recovery import WRAPPED_AT_THE_ENDS

_TRIALS, _REACH = 32, 3.0  # sets of parameters, and how far their links stray: to factors of 20
_SLACK = 1e-6  # a plainly written formula may be off by this much from rounding alone
_FAR = np.array([690.0, 230.0])  # links at which a formula that is NaN at the very end shows whether it has settled
_AS_CDF: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "cdf": lambda cdf: cdf,
    "sf": lambda sf: 1 - sf,
    "odds": lambda odds: np.where(odds < 0, odds, 1 / (1 + 1 / odds)),
    "cumulative_hazard": lambda cumhaz: -np.expm1(-cumhaz),
}


def check_generator(traced: Traced, ranges: Mapping[str, Range], gives: str, name: str) -> None:
    odds = np.exp(np.concatenate([-_FAR, np.linspace(-9.0, 9.0, 73), _FAR[::-1]]))
    inside = np.column_stack([odds / (1 + odds), 1 / (1 + odds), odds, np.log1p(odds)])
    _check(traced, ranges, np.insert(WRAPPED_AT_THE_ENDS, 1, inside, 0), gives, name, "g.cdf")


def check_cdf(traced: Traced, ranges: Mapping[str, Range], support: Range, name: str) -> None:
    links = np.concatenate([-_FAR, np.linspace(-12.0, 12.0, 97), _FAR[::-1]])
    inside = support.host_value(links if any(support.bounded) else np.sinh(links))
    _check(traced, ranges, np.array([support.low, *inside, support.high])[:, None], "cdf", name, "x")


def _at(traced: Traced, _: None, inputs: Array) -> Array:
    return traced(*inputs)


def _check(traced: Traced, ranges: Mapping[str, Range], ages: np.ndarray, gives: str, name: str, age: str) -> None:
    """`ages` has a row of the formula's other inputs for each age: an end, two far points, and likewise at the top."""
    links = _REACH * np.sin(np.arange(1.0, _TRIALS * len(ranges) + 1) ** 1.5).reshape(_TRIALS, len(ranges))
    links *= np.minimum(np.linspace(0.1, 2, _TRIALS), 1)[:, None]  # the plainest first, for the plainest message
    values = np.array([[r.host_value(link) for r, link in zip(ranges.values(), row, strict=True)] for row in links])
    points = np.hstack([values.repeat(len(ages), 0), np.tile(ages, (_TRIALS, 1))])
    given = Execution().evaluate(_at, traced, None, points, TILE).reshape(_TRIALS, -1)
    with np.errstate(all="ignore"):
        flaws = [_flaw(_AS_CDF[gives](row), row, ages[:, 0], age, gives) for row in given]
    if not any(flaws):
        return
    first = next(i for i, flaw in enumerate(flaws) if flaw)
    where = ", ".join(f"{param} = {value:.3g}" for param, value in zip(ranges, values[first], strict=True))
    advice = "" if all(flaws) else ". Other values do: narrow the ranges in params, as in {'lam': (-1, 1)}"
    raise ValueError(
        f"the formula of {name} gives no distribution{f' at {where}' * bool(where)}: {flaws[first]}{advice}"
    )


def _flaw(cdf: np.ndarray, given: np.ndarray, ages: np.ndarray, age: str, gives: str) -> str | None:
    def at(i: int) -> str:
        return f"{given[i]:.4g} at {age} = {ages[i]:.4g}"

    inner = np.arange(len(cdf))[len(_FAR) + 1 : -len(_FAR) - 1]
    known = inner[~np.isnan(cdf[inner])]  # far enough out, a plain formula overflows
    if len(known) < 2:
        return f"it is {at(inner[len(inner) // 2])}"
    start, end = (_limit(side) for side in (cdf, cdf[::-1]))
    if abs(start - 1) < _SLACK and not end > _SLACK:
        other = f'gives="{"cdf" if gives == "sf" else "sf"}"' if age != "x" else "1 less it"
        return f"it runs the wrong way for the {gives}. If it is the other tail, write {other}"
    if len(outside := known[(cdf[known] < -_SLACK) | (cdf[known] > 1 + _SLACK)]):
        rule = "between 0 and 1" if gives in ("cdf", "sf") else "0 or more"
        return f"it is {at(outside[np.argmax(np.abs(cdf[outside] - 0.5))])}, and the {gives} must be {rule}"
    if len(falls := np.flatnonzero(np.diff(cdf[known]) < -_SLACK)):
        return f"it goes from {at(known[falls[0]])} to {at(known[falls[0] + 1])}, so that its density is negative"
    if abs(start) > _SLACK:
        return f"its cdf starts at {start:.4g}, not 0" + ". If x may be negative, give support='real'" * (age == "x")
    if abs(end - 1) > _SLACK:
        return f"its cdf ends at {end:.4g}, not 1. Divide by that limit; wg.cure then adds a share that never fails"
    return None


def _limit(cdf: np.ndarray) -> float:
    """At the end with which `cdf` begins, or NaN if it cannot be told."""
    return cdf[0] if not np.isnan(cdf[0]) else cdf[1] if abs(cdf[1] - cdf[2]) < _SLACK**2 else np.nan
