"""The likelihood-ratio test of a model against one that contains it."""

import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...data.sample import Rows, Sample
from ...errors import whole
from ...estimation.drivers.fitter import Fitter
from ...estimation.starts import effort
from ...estimation.status import FitWarning
from ...estimation.verdicts import Solution, Verdict
from ...families.catalogue import label
from ...families.family import Family
from ...families.law import Params
from ...runtime.execution import Execution
from ..checks.gof import exceeding
from ..estimates import Estimates
from ..resampling.refits import MAX_REPLICATES, refits
from ..results.fit import Fit
from ..results.fitting import fit_quietly
from ..table import Table, Tabular

_CELLS, _UNITS = 60, 10_000
_NO_GAIN = 1e-5  # a statistic that is only the accuracy of the searches
_SLACK = 0.02  # how far below its supremum a boundary fit may stop


@dataclass(frozen=True, repr=False)
class LRTest(Tabular):
    """Twice the gain in log-likelihood, and its p-value: from the bootstrap if there are `replicates`.

    `edge` says that the null lies on an edge, and `unidentified` names the parameters that lose their meaning there.
    """

    null: str
    full: str
    statistic: float
    df: int
    pvalue: float
    edge: bool
    unidentified: tuple[str, ...] = ()
    replicates: int = 0
    note: str = ""

    def table(self) -> Table:
        reference = f"χ²({self.df})"
        if self.edge:
            reference = f"½χ²({self.df - 1}) + ½{reference}, as the null lies on an edge of the parameter space"
        row = {"statistic": self.statistic, "df": self.df, "pvalue": self.pvalue}
        title = f"Likelihood-ratio test of {self.null} within {self.full}"
        return Table([row], [title], [self.note or f"Null distribution: {reference}"])


class Nesting(NamedTuple):
    """Where a null model lies in a full one."""

    edge: bool
    unidentified: tuple[str, ...] = ()
    point: Params | None = None  # the full model's parameters there, or near


def degrees_of_freedom(null: Family, full: Family) -> int:
    df = len(full.param_names) - len(null.param_names)
    if df < 1:
        raise ValueError(
            f"the null model must have fewer parameters than the full one, and comes first: {label(null)} has "
            f"{len(null.param_names)} and {label(full)} has {len(full.param_names)}"
        )
    return df


def nesting(null: Family, params: Params, full: Family) -> Nesting:
    """Where `full` reaches this member of `null`; a ValueError if it never does.

    The full family is fitted to ideal grouped data from the null. It contains the null if it matches them
    perfectly, and the status of that fit says where.
    """
    edges = np.asarray(null.quantile(params, np.arange(1, _CELLS) / _CELLS))
    ideal = Sample.interval(np.append(-np.inf, edges), np.append(edges, np.inf), weight=_UNITS / _CELLS)
    fit = fit_quietly(full, ideal)
    if not fit.loglik > -_UNITS * np.log(_CELLS) - _SLACK:
        raise ValueError(
            f"{label(null)} is not a special case of {label(full)}, so the test does not apply: compare them "
            "by AIC. If you know that it is, say where with edge=True or edge=False"
        )
    if fit._estimates.verdict == Verdict.CONVERGED:
        return Nesting(False, (), fit.params)
    if ridge := _ridge(null, params, full, ideal):
        return Nesting(False, ridge, fit.params)
    # Flatness in the full model's own parameters is no edge if the null merely fixes one inside its range.
    held = {name: value for name, value in null.law.fixed if name in full.param_names}
    interior = all(value > param.range.low for param in full.law.params if (value := held.get(param.name)) is not None)
    return Nesting(not (interior and full.law.fix(held) == null.law), (), fit.params)


def _ridge(null: Family, params: Params, full: Family, ideal: Sample) -> tuple[str, ...]:
    """The parameters of `full` that the null leaves undetermined, if it lies on a ridge.

    The search starts where the null would be if it were a special case. Elsewhere it may find the ridge's far end.
    """
    law = full.law
    start = {name: value for case in law.special_cases() for name, value in case.fixed} | dict(null.law.fixed)
    found = Fitter(law, "mle", effort(law, thorough=False)).fit_one(ideal, start | dict(params))
    if found.verdict != Verdict.NOT_IDENTIFIED:
        return ()
    return tuple(name for name, flag in zip(law.names, found.drift, strict=True) if flag)


def statistics(null: Solution | Estimates, full: Solution | Estimates) -> np.ndarray:
    """The statistic of each pair of fits, or NaN if one of them has no regular answer."""
    usable = (null.verdict < Verdict.FAILED) & (full.verdict < Verdict.FAILED)
    return np.where(usable, np.maximum(2 * (null.objective - full.objective), 0), np.nan)


def pvalue(statistic: Any, df: int, edge: bool) -> Any:
    from scipy.special import chdtrc

    tail = chdtrc(df, statistic)
    if not edge:
        return tail
    return np.where(statistic < _NO_GAIN, 1.0, (tail + (chdtrc(df - 1, statistic) if df > 1 else 0.0)) / 2)


def _canonical(sample: Sample) -> np.ndarray:
    """The distinct rows with their total weights, so that order and grouping do not matter."""
    rows = np.column_stack([sample.left, sample.right, sample.entry, sample.until])[sample.weight > 0]
    distinct, index = np.unique(rows, axis=0, return_inverse=True)
    return np.column_stack([distinct, np.bincount(index.ravel(), sample.weight[sample.weight > 0]).round(9)])


def lr_test(null: Fit, full: Fit, *, edge: bool | None = None, replicates: int = 0, seed: int = 0) -> LRTest:
    """Test the fit `null` against the fit `full` of a larger family to the same data.

    Whether the null lies on an edge, where the χ² distribution is wrong, is found out unless `edge` says.
    With `replicates`, the p-value comes from that many samples of the null fit, and needs no χ² distribution.
    """
    for fit in (null, full):
        if not isinstance(fit, Fit) or fit.method not in ("mle", "em"):
            raise ValueError("lr_test takes two maximum-likelihood results of wg.fit")
        if fit._estimates.verdict >= (Verdict.NOT_IDENTIFIED if fit is null else Verdict.FAILED):
            raise ValueError(f"the fit of {label(fit.family)} cannot be tested. {fit.message}")
    if not np.array_equal(_canonical(null.data), _canonical(full.data)):
        raise ValueError("the two fits are to different data, so their likelihoods cannot be compared")
    df, replicates = degrees_of_freedom(null.family, full.family), whole("replicates", replicates, 0, MAX_REPLICATES)
    place = nesting(null.family, null.params, full.family) if edge is None else Nesting(bool(edge))
    if full.loglik < null.loglik - _SLACK:
        raise ValueError(f"the fit of {label(full.family)} is worse than that of the null. {_why_worse(full, place)}")
    statistic = max(2 * (full.loglik - null.loglik), 0.0)
    p, note = float(pvalue(statistic, df, place.edge)), ""
    if replicates:
        p, note = _by_bootstrap(null, full.family, statistic, replicates, seed)
    elif place.unidentified:
        note = (
            f"Under the null, {', '.join(place.unidentified)} are not identified, so χ²({df}) does not hold and this "
            "p-value is only a rough guide. Give replicates=2000 for a bootstrap p-value."
        )
        warnings.warn(note, FitWarning, stacklevel=2)
    return LRTest(
        label(null.family), label(full.family), statistic, df, p, place.edge, place.unidentified, replicates, note
    )


def _why_worse(full: Fit, place: Nesting) -> str:
    if place.point is None:
        return "It does not seem to contain the null: leave out edge= to have that checked"
    again = fit_quietly(full.family, full.data, init=place.point)
    if again.loglik > full.loglik + _SLACK and again._estimates.verdict < Verdict.FAILED:
        return f"Its search missed a peak: fit it with init={dict(place.point)}"
    return f"Near the null it has no regular maximum, so compare the two by AIC. {full.message}"


def _by_bootstrap(null: Fit, full: Family, statistic: float, replicates: int, seed: int) -> tuple[float, str]:
    fitter = Fitter(full.law, "mle", effort(full.law, thorough=False), Execution(batch=True))

    def measure(rows: Rows, within: Solution) -> np.ndarray:
        return statistics(within, fitter.fit(rows))

    simulated = refits(null._fitted, "parametric", replicates, seed, measure)
    note = f"Null distribution: a parametric bootstrap of {replicates:,} replicates, seed {seed}"
    if lost := int(np.isnan(simulated).sum()):
        note += f", less {lost:,} with no regular maximum"
    return exceeding(simulated, statistic - _NO_GAIN), note
