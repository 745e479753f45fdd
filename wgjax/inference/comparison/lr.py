"""The likelihood-ratio test of a model against one that contains it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...data.sample import Sample
from ...estimation.verdicts import Verdict
from ...families.catalogue import label
from ...families.family import Family
from ...families.law import Params
from ..results.fit import Fit
from ..results.fitting import fit_quietly
from ..table import Table, Tabular

_CELLS, _UNITS = 60, 10_000
_SLACK = 0.02  # how far below its supremum a boundary fit may stop


@dataclass(frozen=True, repr=False)
class LRTest(Tabular):
    """Twice the gain in log-likelihood, and its p-value. `edge` says that the null lies on an edge."""

    null: str
    full: str
    statistic: float
    df: int
    pvalue: float
    edge: bool

    def table(self) -> Table:
        reference = f"χ²({self.df})"
        if self.edge:
            reference = f"½χ²({self.df - 1}) + ½{reference}, as the null lies on an edge of the parameter space"
        row = {"statistic": self.statistic, "df": self.df, "pvalue": self.pvalue}
        return Table(
            [row], [f"Likelihood-ratio test of {self.null} within {self.full}"], [f"Null distribution: {reference}"]
        )


def degrees_of_freedom(null: Family, full: Family) -> int:
    df = len(full.param_names) - len(null.param_names)
    if df < 1:
        raise ValueError(
            f"the null model must have fewer parameters than the full one, and comes first: {label(null)} has "
            f"{len(null.param_names)} and {label(full)} has {len(full.param_names)}"
        )
    return df


def on_edge(null: Family, params: Params, full: Family) -> bool:
    """Whether `full` reaches this member of `null` only at an edge; a ValueError if it never does.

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
        return False
    # Flatness in the full model's own parameters is no edge if the null merely fixes one inside its range.
    held = {name: value for name, value in null.law.fixed if name in full.param_names}
    interior = all(value > param.range.low for param in full.law.params if (value := held.get(param.name)) is not None)
    return not (interior and full.law.fix(held) == null.law)


def pvalue(statistic: Any, df: int, edge: bool) -> Any:
    from scipy.special import chdtrc

    tail = chdtrc(df, statistic)
    if not edge:
        return tail
    return np.where(statistic < 1e-5, 1.0, (tail + (chdtrc(df - 1, statistic) if df > 1 else 0.0)) / 2)


def _canonical(sample: Sample) -> np.ndarray:
    """The distinct rows with their total weights, so that order and grouping do not matter."""
    rows = np.column_stack([sample.left, sample.right, sample.entry])[sample.weight > 0]
    distinct, index = np.unique(rows, axis=0, return_inverse=True)
    return np.column_stack([distinct, np.bincount(index.ravel(), sample.weight[sample.weight > 0]).round(9)])


def lr_test(null: Fit, full: Fit, *, edge: bool | None = None) -> LRTest:
    """Test the fit `null` against the fit `full` of a larger family to the same data.

    Whether the null lies on an edge, where the χ² distribution is wrong, is found out unless `edge` says.
    """
    for fit in (null, full):
        if not isinstance(fit, Fit) or fit.method not in ("mle", "em"):
            raise ValueError("lr_test takes two maximum-likelihood results of wg.fit")
        if fit._estimates.verdict >= Verdict.NOT_IDENTIFIED:
            raise ValueError(f"the fit of {label(fit.family)} cannot be tested. {fit.message}")
    if not np.array_equal(_canonical(null.data), _canonical(full.data)):
        raise ValueError("the two fits are to different data, so their likelihoods cannot be compared")
    df = degrees_of_freedom(null.family, full.family)
    edge = on_edge(null.family, null.params, full.family) if edge is None else edge
    if full.loglik < null.loglik - _SLACK:
        raise ValueError("the full model fits worse than the null: it does not contain it, or needs more starts=")
    statistic = max(2 * (full.loglik - null.loglik), 0.0)
    return LRTest(label(null.family), label(full.family), statistic, df, float(pvalue(statistic, df, edge)), edge)
