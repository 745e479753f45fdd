"""The four statuses, and the message that goes with each fit."""

from enum import StrEnum

import numpy as np

from ..families.family import Family
from ..families.limits import DOWN, UP, limit
from ..families.parameters import Param, Role
from .verdicts import Solution, Verdict


class Status(StrEnum):
    """What kind of answer a fit is. In compiled code a status is its index here."""

    CONVERGED = "converged"
    BOUNDARY = "boundary"
    NOT_IDENTIFIED = "not_identified"
    FAILED = "failed"

    @property
    def code(self) -> int:
        """The integer that `wg.estimate` returns for this status."""
        return list(Status).index(self)


class FitWarning(UserWarning):
    """A fit is not an interior maximum."""


CODES = np.array([0, 1, 2, 3, 1, 3])  # of each Verdict
NAMES = np.array([status.value for status in Status])
_ENGLISH = {"weibull": "a Weibull", "log_logistic": "a log-logistic", "power_function": "a power function"}
_LOOSE = 30.0  # a standard error of a link beyond which a Wald interval spans all plausible values


def tally(statuses: np.ndarray) -> dict[str, int]:
    """How many of the names in `statuses` there are of each kind."""
    return {status.value: int(np.sum(statuses == status.value)) for status in Status}


def describe_counts(counts: dict[str, int]) -> str:
    return ", ".join(f"{count:,} {status}" for status, count in counts.items() if count)


def _drift(family: Family, solution: Solution) -> dict[str, int]:
    moved = np.nan_to_num(solution.drift)
    enough = max(min(0.5, 0.2 * np.abs(moved).max()), 1e-300)
    pairs = zip(family.param_names, moved, strict=True)
    return {name: UP if change > 0 else DOWN for name, change in pairs if abs(change) >= enough}


def _heading(param: Param, way: int) -> str:
    if (param.role, way) == (Role.UPPER, DOWN):
        return f"{param.name} → the largest observation"
    if (param.role, way) == (Role.LOWER, UP):
        return f"{param.name} → the smallest observation"
    return f"{param.name} → {param.range.high if way == UP else param.range.low:g}".replace("inf", "∞")


def message(family: Family, method: str, solution: Solution) -> str:
    """What happened in one fit with usable data, and what to do about it."""
    names, verdict = family.param_names, solution.verdict
    subject = "The likelihood" if method == "mle" else f"The {method} criterion"
    if verdict == Verdict.CONVERGED:
        return _converged(names, method, solution)
    if verdict == Verdict.NOT_IDENTIFIED:
        involved = ", ".join(name for name, flag in zip(names, solution.drift, strict=True) if flag)
        return (
            f"{subject} has a flat ridge: the data cannot tell {involved} apart, and the estimates are one "
            "point on it. Hold some of them with .fix(), or fit a simpler family."
        )
    if verdict not in (Verdict.BOUNDARY, Verdict.SPIKE):
        found = "stalled at the point shown" if np.isfinite(solution.objective) else "found no finite value"
        advice = "Try init= with plausible values, more starts=, data in a unit near 1, or a simpler family."
        return f"No answer: the search {found}. {advice}"
    drift = _drift(family, solution)
    headings = ", ".join(_heading(p, drift[p.name]) for p in family.law.params if p.name in drift)
    if verdict == Verdict.SPIKE:
        return (
            f"The likelihood has no regular maximum: it grows without bound as the density piles onto one "
            f'extreme observation ({headings}). The values shown are not estimates. Try method="mps".'
        )
    text = f"{subject} keeps {'rising' if method == 'mle' else 'improving'} toward an edge"
    text += f": {headings}." if headings else "."
    if simpler := limit(family, drift):
        return f"{text} The limit is {_ENGLISH.get(simpler, simpler)}: fit {simpler!r} instead."
    if "observation" in headings and method == "mle":
        return f'{text} Standard errors do not apply there; method="mps" gives an estimate off the edge.'
    return f"{text} The estimates are a point on the way; profile intervals still hold."


def _converged(names: tuple[str, ...], method: str, solution: Solution) -> str:
    text = "An interior maximum of the likelihood." if method == "mle" else f"An interior {method} optimum."
    spread = np.sqrt(np.diag(solution.link_cov))
    if loose := [n for n, s, d in zip(names, spread, solution.stretch, strict=True) if s > _LOOSE and d != 1]:
        text += f" It is almost flat along {', '.join(loose)}: trust profile intervals, not standard errors."
    if solution.passed_over > 1e-4:
        text += (
            f" The log-likelihood is {solution.passed_over:.3g} higher at an edge where the distribution stops"
            " dead at an extreme observation, which is no regular estimate."
        )
    return text
