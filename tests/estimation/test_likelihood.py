import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats

import wgjax as wg
from tests.support import censored_weibull, values, weibull_draws, wge_draws

pytestmark = [pytest.mark.quick, pytest.mark.xdist_group("weibull")]
P = {"shape": 1.5, "scale": 2.0}
D = stats.weibull_min(1.5, scale=2)


@pytest.mark.parametrize(
    ("left", "right", "entry", "probability"),
    [
        (1.0, 1.0, 0.0, D.pdf(1)),
        (1.0, np.inf, 0.0, D.sf(1)),
        (0.0, 1.0, 0.0, D.cdf(1)),
        (1.0, 3.0, 0.0, D.cdf(3) - D.cdf(1)),
        (1.0, 1.0, 0.5, D.pdf(1) / D.sf(0.5)),
        (0.0, 1.0, 0.5, (D.cdf(1) - D.cdf(0.5)) / D.sf(0.5)),
        (1.0, 3.0, 0.5, (D.cdf(3) - D.cdf(1)) / D.sf(0.5)),
        (1e-100, 2e-100, 0.0, D.cdf(2e-100) - D.cdf(1e-100)),
        (100.0, 101.0, 0.0, D.sf(100) - D.sf(101)),
    ],
)
def test_each_kind_of_row(left, right, entry, probability):
    sample = wg.Sample.interval([left, 2], [right, 4], entry=[entry, 1], weight=[2.5, 0])
    assert_allclose(wg.loglik(wg.weibull, P, sample), 2.5 * np.log(probability), rtol=1e-12)


def test_an_impossible_value_has_no_likelihood():
    assert wg.loglik("weibull", P, [1.0, -1.0]) == -np.inf
    assert wg.loglik("uniform", {"upper": 2.0}, wg.Sample([1, 3], [1, 0])) == -np.inf
    assert_allclose(wg.loglik("uniform", {"upper": 2.0}, wg.Sample([1, 2], [0, 1])), 2 * np.log(0.5))


@given(st.integers(0, 10**6))
def test_weights_count_like_repeated_rows_in_any_order(seed):
    rng, (time, event) = np.random.default_rng(seed), censored_weibull(20, seed)
    count = rng.integers(0, 4, 20)
    order = rng.permutation(np.repeat(np.arange(20), count))
    weighted, repeated = (
        wg.fit("weibull", wg.Sample(time, event, weight=count)),
        wg.fit("weibull", wg.Sample(time[order], event[order])),
    )
    assert_allclose(
        [weighted.bic, *values(weighted.params), *values(weighted.stderr)],
        [repeated.bic, *values(repeated.params), *values(repeated.stderr)],
        rtol=1e-7,
    )


def test_truncated_and_censored_fit_matches_a_direct_search():
    time, event = censored_weibull(60)
    entry = time * np.random.default_rng(1).uniform(0, 0.8, 60) * (np.arange(60) % 2)

    def loss(v):
        d = stats.weibull_min(v[0], scale=v[1])
        return -(np.where(event == 1, d.logpdf(time), d.logsf(time)) - d.logsf(entry)).sum()

    best = optimize.minimize(loss, [1, 2], method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-12})
    fit = wg.fit("weibull", wg.Sample(time, event, entry))
    assert_allclose([fit.loglik, *values(fit.params)], [-best.fun, *best.x], rtol=1e-6)


def test_a_long_sample_is_summed_in_pieces_to_the_same_answer():
    time, event = censored_weibull(60_000)
    shape = optimize.brentq(
        lambda k: 1 / k + np.log(time) @ event / event.sum() - np.average(np.log(time), weights=time**k),
        1,
        2,
        xtol=1e-14,
    )
    fit = wg.fit("weibull", wg.Sample(time, event))
    assert_allclose(values(fit.params), [shape, ((time**shape).sum() / event.sum()) ** (1 / shape)], rtol=1e-9)
    time[54_321] = -1
    with pytest.raises(ValueError, match="position 54321"):
        wg.fit("weibull", wg.Sample(time, event))


def test_information_and_criteria_in_closed_form():
    x = weibull_draws(40)
    fit = wg.fit("exponential", x)
    loglik = -40 * (1 + np.log(x.mean()))
    assert_allclose([fit.information[0, 0], 1 / fit.cov[0, 0]], 40 * x.mean() ** 2, rtol=1e-5)
    assert_allclose(
        [fit.aic, fit.aicc, fit.bic, fit.hqic],
        np.array([2, 2 + 4 / 38, np.log(40), 2 * np.log(np.log(40))]) - 2 * loglik,
    )


@pytest.mark.slow
def test_estimate_under_jit_and_vmap_gives_the_answers_of_fit_many():
    x = wge_draws((60, 30))
    x[5, 3] = np.nan
    pure, fits = jax.jit(jax.vmap(lambda row: wg.estimate(wg.wge, row)))(x), wg.fit_many("wge", x)
    assert [list(wg.Status)[code] for code in pure.status] == list(fits.status)
    assert {"converged", "boundary", "failed"} == set(fits.status)
    assert_allclose(pure.loglik, fits.loglik, atol=1e-6)
    good = fits.status == "converged"
    for name in wg.wge.param_names:
        assert_allclose(
            [pure.params[name][good], pure.stderr[name][good]],
            [fits.params[name][good], fits.stderr[name][good]],
            rtol=1e-6,
        )


@pytest.mark.slow
def test_estimate_differentiates_through_the_maximum():
    x = weibull_draws(30)

    def outputs(x):
        found = wg.estimate("exponential", wg.Sample(x, jnp.arange(30) < 20), {"rate": 1.0})
        return jnp.array([found.params["rate"], found.stderr["rate"], found.loglik])

    total = x.sum()
    assert_allclose(jax.jacrev(outputs)(x)[:, 7], [-20 / total**2, -np.sqrt(20) / total**2, -20 / total], rtol=1e-5)
