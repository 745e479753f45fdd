"""One fitted model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..data.sample import Sample
from ..data.table import Table
from ..estimation.batch import Fitter
from ..estimation.multistart import effort
from ..estimation.packing import stacked, suited, take
from ..estimation.status import CODES, NAMES, Status
from ..families.catalogue import label
from ..families.family import Family
from . import bands, derived, gof, profiles, regions, saving
from .estimates import Estimates, Fitted, pairs_by_name
from .intervals import Stack, interval_kind

METHOD_NAMES = {
    "mle": "maximum likelihood",
    "em": "maximum likelihood (EM)",
    "mps": "maximum product of spacings",
    "ls": "least squares",
    "wls": "weighted least squares",
    "cvm": "minimum Cramér–von Mises distance",
    "ad": "minimum Anderson–Darling distance",
}


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Fitted):
    """A family fitted to a sample. Check `status` before you use the numbers."""

    family: Family
    method: str
    data: Sample
    loglik: float
    message: str
    _estimates: Estimates
    trace: np.ndarray | None = None  # for method "em", the log-likelihood at each iteration

    @property
    def status(self) -> Status:
        return Status(NAMES[CODES[self._estimates.verdict]])

    @property
    def n(self) -> Any:
        """The number of units."""
        return self.data.n

    @property
    def _stack(self) -> Stack:
        law, method = self.family._law, "mle" if self.method == "em" else self.method
        fitter = Fitter(law, method, effort(law, thorough=False))
        return Stack(fitter, stacked(suited(method, self.data)), take(self._estimates, np.newaxis))

    def confint(self, level: float = 0.95, method: str | None = None) -> dict[str, tuple[float, float]]:
        """{name: (low, high)} by "profile", "wald" or "log-wald".

        The default is the profile, or log-Wald for an estimator that has no likelihood. An end that the
        likelihood never reaches is the edge of the parameter's range.
        """
        stack = self._stack
        return pairs_by_name(self.family, stack.parameters(interval_kind(method, stack.fitter.method), level)[0])

    def confregion(self, names: Sequence[str] | None = None, level: float = 0.95) -> regions.Region:
        """The joint Wald region of these parameters, or of all."""
        return regions.region(self.params, self.cov, names, level)

    def profile(self, name: str, values: Any = None, points: int = 81) -> profiles.Profile:
        """The profile log-likelihood of one parameter, by default a little past its 95% interval."""
        return profiles.profile(self._stack, name, values, points)

    def derive(self, fn: Callable[[dict[str, Any]], Any]) -> derived.Derived:
        """Any function of the parameter dict that JAX can trace, with its error and intervals."""
        return derived.Derived(self._stack, fn)

    def survival(self, time: Any, level: float = 0.95, method: str | None = None) -> bands.Band:
        """The survival function with a pointwise band, by "profile" or "delta". It stays in [0, 1]."""
        return bands.band(self._stack, "survival", time, level, method)

    def hazard(self, time: Any, level: float = 0.95, method: str | None = None) -> bands.Band:
        """The hazard with a pointwise band that stays positive."""
        return bands.band(self._stack, "hazard", time, level, method)

    def quantile(self, q: Any, level: float = 0.95, method: str | None = None) -> bands.Band:
        """Quantiles with intervals that stay in the support. q = 0.1 is the B10 life."""
        return bands.band(self._stack, "quantile", q, level, method)

    def gof(self, replicates: int = 0, seed: int = 0) -> gof.GoodnessOfFit:
        """Goodness-of-fit statistics. With `replicates`, the p-values account for the estimation."""
        return gof.assess(self._stack, replicates, seed)

    def to_scipy(self) -> Any:
        """The fitted distribution as a frozen `scipy.stats` distribution."""
        from .frozen import freeze

        return freeze(self.family, self.params)

    def save(self, path: str | Path) -> None:
        """Write the fit, with its data, as JSON for `wg.load`."""
        saving.save(self, path)

    def table(self, intervals: str | None = None, level: float = 0.95) -> Table:
        """The estimates and their errors, with `intervals` of that kind if given."""
        rows = [
            {"parameter": name, "estimate": value, "stderr": self.stderr[name]} for name, value in self.params.items()
        ]
        criteria = f"AIC {self.aic:.2f}   AICc {self.aicc:.2f}   BIC {self.bic:.2f}   HQIC {self.hqic:.2f}"
        notes = [f"log-likelihood {self.loglik:.4f}   {criteria}", f"{self.status}: {self.message}"]
        if intervals is not None:
            for row, (low, high) in zip(rows, self.confint(level, intervals).values(), strict=True):
                row.update(low=low, high=high)
            notes.insert(0, f"low, high: {100 * level:g}% {intervals} intervals")
        name = label(self.family)
        name += "" if name == self.family.name else f" = {self.family.name}"
        return Table(rows, [f"{name}, by {METHOD_NAMES[self.method]}", f"n = {self.n:,}: {self.data._counts()}"], notes)


def load(path: str | Path, family: Family | None = None) -> Fit:
    """Read a fit written by `Fit.save`. A family of your own is code, so pass it again as `family`."""
    return Fit(**saving.read(path, family))
