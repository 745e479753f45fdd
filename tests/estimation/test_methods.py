import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import wgjax as wg
from tests.support import censored_weibull, slow, values, weibull_draws

X = np.sort(wg.datasets.load("glass_fibres"))  # it has ties
N, RANK = len(X), np.arange(1, len(X) + 1)
DISTINCT, COUNTS = np.unique(X, return_counts=True)
CRITERIA = {
    "mps": lambda d: -np.append(COUNTS, 1) @ np.log(np.diff(d.cdf(DISTINCT), prepend=0, append=1)),
    "ls": lambda d: ((d.cdf(X) - RANK / (N + 1)) ** 2).sum(),
    "wls": lambda d: ((d.cdf(X) - RANK / (N + 1)) ** 2 / (RANK * (N - RANK + 1))).sum() * N**2,
    "cvm": lambda d: stats.cramervonmises(X, d.cdf).statistic,
    "ad": lambda d: -(2 * RANK - 1) @ (d.logcdf(X) + d.logsf(X[::-1])) / N,
}


def direct(criterion, start):
    options = {"xatol": 1e-9, "fatol": 1e-13}
    return optimize.minimize(
        lambda v: criterion(stats.weibull_min(v[0], scale=v[1])), start, method="Nelder-Mead", options=options
    ).x


@pytest.mark.parametrize("method", ["mps", "ad", *slow("ls", "wls", "cvm")])
def test_estimates_and_their_errors(method):
    fit = wg.fit("weibull", wg.Sample(DISTINCT[::-1], weight=COUNTS[::-1]), method)
    best = direct(CRITERIA[method], [6, 1.6])
    assert_allclose(values(fit.params), best, rtol=1e-6)
    assert_allclose(fit.loglik, stats.weibull_min.logpdf(X, best[0], scale=best[1]).sum(), rtol=1e-6)
    fits = wg.fit_many("weibull", weibull_draws((3000, 63)), method)
    assert_allclose(np.median(values(fits.stderr), axis=1), values(fits.params).std(axis=1), rtol=0.08)


def test_spacings_under_right_censoring():
    time, event = censored_weibull(50)
    failures = np.sort(time[event == 1])
    best = direct(
        lambda d: -np.log(np.diff(d.cdf(failures), prepend=0, append=1)).sum() - d.logsf(time[event == 0]).sum(), [1, 2]
    )
    assert_allclose(values(wg.fit("weibull", wg.Sample(time, event), "mps").params), best, rtol=1e-6)


def test_bad_samples_in_a_batch_of_spacings_fail():
    time = np.array([[1, 2, 3, 5], [1, np.inf, 3, 4], [1, np.nan, 3, 4], [-1, 2, 3, 4]])
    assert list(wg.fit_many("weibull", time, "mps").status) == ["converged"] + ["failed"] * 3


@pytest.mark.parametrize(
    ("method", "sample", "words"),
    [
        ("ls", wg.Sample([1, 2, 3], [1, 0, 1]), "cannot take right censoring"),
        ("mps", wg.Sample([1, 2, 3], entry=[0, 1, 0]), "cannot take left truncation"),
        ("ad", wg.Sample.interval([1, 2], [2, 4]), "interval censoring"),
        ("cvm", wg.Sample([1, 2, 3], weight=[1, 0.5, 1]), "whole numbers"),
    ],
)
def test_a_method_says_what_it_cannot_take(method, sample, words):
    with pytest.raises(ValueError, match=words):
        wg.fit("weibull", sample, method)


def test_a_distance_estimator_has_no_profile():
    fit = wg.fit("weibull", X, "ls")
    assert fit.confint() == fit.confint(method="log-wald")
    with pytest.raises(ValueError, match="need a likelihood"):
        fit.confint(method="profile")


@pytest.mark.xdist_group("weibull_geometric")
@pytest.mark.parametrize(
    ("data", "loglik"),
    [("carbon_fibres", -141.483012), pytest.param("air_conditioning", -1174.160963, marks=pytest.mark.slow)],
)
def test_em_climbs_to_the_maximum(data, loglik):
    fit = wg.fit("weibull_geometric", wg.datasets.load(data), "em")
    assert len(fit.trace) > 20
    assert np.diff(fit.trace).min() > -1e-11
    assert_allclose([fit.trace[-1], fit.loglik], loglik, atol=1e-6, rtol=0)


@pytest.mark.slow
def test_em_under_censoring():
    life = np.asarray(wg.exponential_geometric.sample({"p": 0.8, "rate": 0.5}, 0, 60))
    sample = wg.Sample(np.minimum(life, 1.5), life < 1.5)
    fit = wg.fit("exponential_geometric", sample, "em")
    assert np.diff(fit.trace).min() > -1e-11
    assert_allclose(fit.trace[-1], wg.fit("exponential_geometric", sample).loglik, atol=1e-7)
