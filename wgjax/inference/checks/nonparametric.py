"""The Kaplan–Meier estimate and the total time on test."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...data.columns import column
from ...data.risk import risk_table
from ...data.sample import as_sample
from ..estimates import plain
from ..intervals.ends import around
from ..intervals.request import critical
from ..table import Table, Tabular, as_rows


@dataclass(frozen=True, repr=False, eq=False)
class KaplanMeier(Tabular):
    """The product-limit estimate at each distinct time. Call it to read off the step function."""

    time: np.ndarray
    survival: np.ndarray
    stderr: np.ndarray
    at_risk: np.ndarray
    failures: np.ndarray

    def __call__(self, time: Any) -> Any:
        time = column("time", time)
        steps = np.append(1.0, self.survival)[np.searchsorted(self.time, time, side="right")]
        return plain(np.where(np.isnan(time), np.nan, steps))

    def confint(self, level: float = 0.95) -> tuple[np.ndarray, np.ndarray]:
        """Pointwise intervals from Greenwood's error on the log(−log) scale."""
        with np.errstate(all="ignore"):
            cumhaz = -np.log(self.survival)
            high, low = np.exp(-np.exp(around(np.log(cumhaz), self.stderr / self.survival / cumhaz, critical(level)))).T
        return np.where(cumhaz == 0, 1.0, low), np.where(cumhaz == 0, 1.0, high)

    def table(self) -> Table:
        names = ("time", "at_risk", "failures", "survival", "stderr")
        return Table(as_rows(**{name: getattr(self, name) for name in names}), ["Kaplan–Meier estimate"])


def kaplan_meier(data: Any) -> KaplanMeier:
    """The Kaplan–Meier estimate. Under left truncation it is conditional on reaching the first entry."""
    sample = as_sample(data)
    if not sample.has_risk_sets:
        raise ValueError("the Kaplan–Meier estimate cannot take left or interval censoring, or right truncation")
    time, at_risk, failing, _ = risk_table(sample)
    survival = np.cumprod(np.clip(1 - failing / at_risk, 0, 1))
    with np.errstate(all="ignore"):
        stderr = survival * np.sqrt(np.cumsum(failing / (at_risk * (at_risk - failing))))
    return KaplanMeier(time, survival, stderr, at_risk, failing)


def total_time_on_test(data: Any) -> tuple[np.ndarray, np.ndarray]:
    """The scaled total-time-on-test curve (u, φ), from (0, 0) to (1, 1), through the Kaplan–Meier estimate.

    It is concave for a rising hazard, convex for a falling one, and convex then concave for a bathtub.
    """
    estimate = kaplan_meier(data)
    failed = estimate.failures > 0
    if not failed.any() or estimate.time[0] < 0 or estimate.time[failed][-1] == 0:
        raise ValueError("the total time on test needs a failure after time 0, and no negative time")
    survival = np.append(1.0, estimate.survival[failed])
    area = np.append(0.0, np.cumsum(np.diff(estimate.time[failed], prepend=0.0) * survival[:-1]))
    return (1 - survival) / (1 - survival[-1]), area / area[-1]
