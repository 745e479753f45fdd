import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import wgjax as wg
from tests.support import PRACTICE, censored_weibull, needs_practice, quiet_fit, values, weibull_draws


def test_one_failure_after_all_the_survivors_has_no_estimate():
    fit = quiet_fit("weibull", wg.Sample([410, 520, 980, 1500], [0, 0, 0, 1]))
    assert fit.status == "boundary"
    assert np.isfinite([fit.loglik, *values(fit.params)]).all()
    assert "shape → ∞" in fit.message
    assert "weibull.fix(shape=1)" in fit.message


def test_heavy_ties():
    sample = wg.Sample([3, 12, 14, 30, 30], [1, 1, 1, 1, 0], weight=[1, 8, 6, 9, 70])
    fit = wg.fit("weibull", sample)
    assert_allclose([fit.loglik, *values(fit.params)], [-132.395644, 1.786346, 59.72575], rtol=1e-6)


@pytest.mark.parametrize("offset", [1e5, 1e7, 1e9])
def test_data_that_differ_only_in_their_last_digits(offset):
    x = weibull_draws(50)
    fit = wg.fit("weibull", offset + x)  # with so large a shape, a Weibull is a smallest-value Gumbel
    assert fit.status == "converged"
    assert_allclose(offset / fit.params["shape"], stats.gumbel_l.fit(x)[1], rtol=1e-4)


def test_gamma_with_a_huge_shape():
    x = np.random.default_rng(0).gamma(2000, 0.01, 60)
    assert_allclose(values(wg.fit("gamma", x).params), stats.gamma.fit(x, floc=0)[::2], rtol=1e-7)


@pytest.mark.parametrize(
    ("family", "frozen"),
    [
        ("gamma", lambda v: stats.gamma(v[0], scale=v[1])),
        pytest.param("gamma_g(exponential)", lambda v: stats.gamma(v[0], scale=1 / v[1]), marks=pytest.mark.slow),
        pytest.param(
            "beta_g(log_logistic.fix(shape=1, scale=1))", lambda v: stats.betaprime(*v), marks=pytest.mark.slow
        ),
    ],
)
def test_incomplete_functions_fit_censored_data_with_errors(family, frozen):
    time, event = censored_weibull(60)

    def loss(v):
        return -np.where(event == 1, frozen(v).logpdf(time), frozen(v).logsf(time)).sum()

    fit = wg.fit(family, wg.Sample(time, event))
    best = optimize.minimize(loss, [1, 1], method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-12}).x
    h = 1e-4 * np.eye(2)
    hessian = [
        [(loss(best + a + b) - loss(best + a - b) - loss(best - a + b) + loss(best - a - b)) / 4e-8 for a in h]
        for b in h
    ]
    assert_allclose(values(fit.params), best, rtol=1e-6)
    assert_allclose(fit.information, hessian, rtol=1e-4)


def test_boundary_messages_name_the_limit():
    light = (np.arange(60) + 0.5) / 60
    heavy = stats.invweibull.ppf(light, 2)
    cut = np.minimum(heavy, 2.0), heavy < 2  # p reaches 1 only under censoring
    for family, (x, event), limit, peer in [
        ("wge", (heavy, light > 0), "rate → 0. The limit is a Weibull", stats.weibull_min),
        ("weibull_geometric", (light, light > 0), "p → 0. The limit is a Weibull", stats.weibull_min),
        ("weibull_geometric", cut, "The limit is a log-logistic", stats.fisk),
    ]:
        fit = quiet_fit(family, wg.Sample(x, event))
        assert (fit.status, limit in fit.message) == ("boundary", True), fit.message
        best = peer(*peer.fit(stats.CensoredData.right_censored(x, ~event), floc=0))
        assert_allclose(fit.loglik, np.where(event, best.logpdf(x), best.logsf(x)).sum(), atol=1e-4)


@needs_practice
def test_a_spike_or_a_cliff_is_passed_over_for_the_regular_maximum():
    fit = wg.fit("wgfwe", wg.read(PRACTICE / "ball_bearings.csv"), starts=128)
    assert_allclose(fit.loglik, -112.858, atol=1e-3)
    x = wg.read(PRACTICE / "kevlar_70.csv").time
    fit = wg.fit("exponentiated(weibull)", x)
    cliff = stats.powerlaw.logpdf(x, -1 / np.log(x / x.max()).mean(), scale=x.max()).sum()
    assert_allclose(fit.loglik, -479.0311, atol=1e-4)
    assert f"{cliff - fit.loglik:.3g} higher at an edge" in fit.message


def test_a_support_that_ends_at_a_parameter():
    x = 2 + weibull_draws(40)
    fit = quiet_fit("pareto", x)
    assert (fit.status, "lower → the smallest observation" in fit.message) == ("boundary", True)
    assert_allclose(values(fit.params), [1 / np.log(x / x.min()).mean(), x.min()], rtol=1e-6)
    fit = quiet_fit("uniform", x)
    assert_allclose(fit.confint()["upper"], x.max() * np.exp([0, stats.chi2.ppf(0.95, 1) / 80]), rtol=1e-5)


def test_data_that_cannot_pin_down_two_parameters():
    one_inspection = quiet_fit("weibull", wg.Sample.interval([0, 5], [5, np.inf], weight=[7, 13]))
    assert one_inspection.status == "not_identified"
    assert_allclose(one_inspection.loglik, 7 * np.log(0.35) + 13 * np.log(0.65))
    two_cells = quiet_fit("weibull", wg.Sample.interval([4, 5], [5, 6], weight=[7, 13]))
    assert two_cells.status == "boundary"
    assert_allclose(two_cells.loglik, one_inspection.loglik, atol=1e-4)


def test_lbfgs_reaches_the_same_maximum():
    assert_allclose(wg.fit("weibull", wg.datasets.load("glass_fibres"), solver="lbfgs").loglik, -15.20684, atol=1e-5)


def test_lbfgs_takes_over_when_the_hessian_is_undefined():
    def formula(p, x):  # the last term is zero, with a first derivative and no second
        return p["rate"] * x + x * jnp.abs(p["rate"] - p["rate"]) ** 1.5

    x = weibull_draws(40)
    fit = quiet_fit(wg.from_cumulative_hazard(formula, {"rate": (0, 50)}), x)
    assert fit.status == "failed"
    assert_allclose(fit.params["rate"], 1 / x.mean(), rtol=1e-6)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ([], "empty"),
        ([1, np.nan, 2], "NaN at position 1"),
        ([1, 2, np.inf], "inf at position 2"),
        ([1, -2, 3], "-2 at position 1: it lies outside the support"),
        ([0, 2, 3], "0 at position 0.*left-censored"),
        ([2, 2, 2], "all values are equal"),
        (wg.Sample([1, 2], [0, 0]), "no failure"),
        (wg.Sample([-1, 2, 3], [0, 1, 1]), "-1 at position 0"),
        (np.ones((3, 4)), "fit_many"),
    ],
)
def test_bad_data_name_the_cause_and_the_place(data, words):
    with pytest.raises(ValueError, match=words):
        wg.fit("weibull", data)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"init": {"shap": 1}}, "Did you mean 'shape'"),
        ({"init": {"shape": -1}}, "shape of weibull must be"),
        ({"method": "mlee"}, "Did you mean 'mle'"),
        ({"method": "em"}, "needs geometric_g"),
        ({"starts": 0}, "starts must be"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(ValueError, match=words):
        wg.fit("weibull", [1, 2, 3], **options)
