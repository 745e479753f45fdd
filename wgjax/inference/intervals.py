"""Wald, log-Wald and profile intervals for stacked fits. Results end in an axis of (low, high)."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import jax
import numpy as np

from ..data.sample import Rows, Sample
from ..errors import choice, fraction
from ..estimation.batch import Fitter
from ..estimation.execution import bucket, concatenate, slices
from ..estimation.objectives import LIKELIHOODS
from ..estimation.packing import prepared, take
from ..estimation.profile import Target, walks
from ..estimation.solve import Verdict
from ..estimation.walk import Arrival, Outcome, Request
from ..families.parameters import Range, Role
from .estimates import Estimates
from .quantities import Curve, delta, parameter_link

INTERVALS = ("profile", "wald", "log-wald")
SIDES = np.array([-1.0, 1.0])


def interval_kind(given: str | None, method: str) -> str:
    """The kind of interval that `given` names for a fit by `method`: by default the profile, where valid."""
    if given is None:
        return "profile" if method in LIKELIHOODS else "log-wald"
    kind = choice("interval method", given, (*INTERVALS, "delta", "log-delta")).replace("delta", "wald")
    if kind == "profile" and method not in LIKELIHOODS:
        raise ValueError(
            f'profile intervals need a likelihood, and "{method}" has none: use "wald", "log-wald" or the bootstrap'
        )
    return kind


def critical(level: float) -> float:
    """The z of a two-sided interval."""
    return NormalDist().inv_cdf((1 + fraction("level", level)) / 2)


def around(centre: Any, error: Any, level: float) -> np.ndarray:
    with np.errstate(all="ignore"):
        return np.asarray(centre)[..., None] + critical(level) * np.asarray(error)[..., None] * SIDES


@dataclass(frozen=True, eq=False)
class Stack:
    """Stacked estimates with the stacked rows that they were fitted to, or one sample that they all share."""

    fitter: Fitter
    rows: Rows
    estimates: Estimates

    @property
    def warm_start(self) -> np.ndarray | None:
        """Where refits of one fit should begin: at its estimate, unless that is out on a plateau."""
        return self.estimates.values[0] if self.estimates.verdict[0] == Verdict.CONVERGED else None

    def repeated(self, count: int) -> "Stack":
        """A stack of one fit, that many times over."""
        return Stack(self.fitter, self.rows, take(self.estimates, np.zeros(count, int)))

    def walk(self, target: Target, requests: Request) -> Arrival:
        """Run profile walks; the fields of `requests` broadcast to (fits, walks per fit)."""
        fitter, estimates = self.fitter, self.estimates
        count = len(estimates.values)
        requests = Request(*np.broadcast_arrays(*(np.asarray(f, float) for f in requests), np.zeros((count, 1)))[:-1])
        # A spike's height is arbitrary, so there is nothing to measure a drop from.
        minimum = np.where(estimates.verdict <= Verdict.NOT_IDENTIFIED, estimates.objective, np.nan)
        ready = prepared(fitter.method, self.rows)
        ready = jax.tree.map(lambda column: np.broadcast_to(column, (count, column.shape[1])), ready)
        items, problem = (ready, estimates.foothold, minimum, requests), (fitter.law, fitter.method, target)

        def run(part: slice) -> Arrival:
            return fitter.execution.call(walks, problem, None, take(items, part), ready.time.shape[1])

        size = fitter.execution.capacity(bucket(self.rows.time.shape[1]))
        return concatenate(list(fitter.execution.map(run, slices(count, size))))

    def profile_ends(self, target: Target, which: Any, scale: Any, level: float) -> tuple[np.ndarray, np.ndarray]:
        """ψ at both ends for each entry of `which` (fits × entries), and where the cut-off is never reached."""
        entries = np.shape(which)[-1]
        sign = np.tile(SIDES, entries)
        which, scale = (np.repeat(np.broadcast_to(a, np.shape(which)), 2, axis=-1) for a in (which, scale))
        found = self.walk(target, Request(which, scale, sign, critical(level) ** 2 / 2, np.nan))
        never = found.outcome == Outcome.NEVER
        psi = np.where(never & (found.moving == 1), sign * np.inf, found.quantity)
        return np.where(found.outcome == Outcome.LOST, np.nan, psi).reshape(-1, entries, 2), never.reshape(
            -1, entries, 2
        )

    def ranges(self) -> list[Range]:
        """Each parameter's range as the solver saw it: an end of the support must clear the data."""
        rows, law = self.rows, self.fitter.law
        if not any(param.role in (Role.LOWER, Role.UPPER) for param in law.params):
            return [param.range for param in law.params]
        counted = True if rows.weight is None else rows.weight > 0
        floor = Sample._of(rows).right.min(1, where=counted, initial=np.inf, keepdims=True)
        ceiling = rows.time.max(1, where=counted, initial=0.0, keepdims=True)
        return [param.narrowed(floor, ceiling) for param in law.params]

    def parameters(self, kind: str, level: float) -> np.ndarray:
        """Intervals indexed [fit, parameter, end]."""
        values, stderr = self.estimates[:2]
        if kind == "wald":
            return around(values, stderr, level)
        if kind == "log-wald":
            ranges = [param.range for param in self.fitter.law.params]
            with np.errstate(all="ignore"):
                ends = [
                    around(r.host_link(v), s / r.stretch(v), level)
                    for r, v, s in zip(ranges, values.T, stderr.T, strict=True)
                ]
            psi = np.stack(ends, 1)
        else:
            ranges = self.ranges()
            psi, never = self.profile_ends(parameter_link, np.arange(len(ranges)), 1.0, level)
            psi = np.where(never, SIDES * np.inf, psi)
        return np.stack([r.host_value(psi[:, i]) for i, r in enumerate(ranges)], 1)

    def curve(
        self, curve: Curve, at: np.ndarray | float, kind: str, level: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The value of `curve` for each fit, its standard error and its interval."""
        psi, error = delta(curve, self.estimates, at)
        with np.errstate(all="ignore"):
            value, stderr = curve.back(psi), error * curve.stretch(psi)
        if kind == "wald":
            return value, stderr, around(value, stderr, level)
        if kind == "log-wald":
            ends = around(psi, error, level)
        else:
            ends, never = self.profile_ends(curve, np.broadcast_to(at, psi.shape)[:, None], 1.0, level)
            ends = np.where(never, SIDES * np.inf, ends)[:, 0]
        return value, stderr, curve.back(ends[:, ::-1] if curve.kind == "survival" else ends)
