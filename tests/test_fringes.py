"""Values one step off the usual: signs, infinities, durations, tiny weights, and JAX's settings."""

import io
import json

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import wgjax as wg
from tests.support import python, quiet_fit, values, weibull_draws

INF = np.inf


def test_among_negative_values_a_left_end_of_zero_is_zero(tmp_path):
    fit = wg.fit("normal", wg.Sample.interval([-2, -1, 0, 1], [-1, 0, 1, 2], weight=[10, 40, 40, 10]))
    assert_allclose(values(fit.params), [0, 0.75148], atol=1e-5)
    cells = wg.read(io.StringIO("left,right,count\n,-1,10\n-1,0,40\n0,1,40\n1,,10\n"))
    for sample in (cells, wg.Sample.interval([-INF, -1, 0, 1], [-1, 0, 1, INF], weight=[10, 40, 40, 10])):
        wg.fit("normal", sample).save(tmp_path / "fit.json")
        loaded = wg.load(tmp_path / "fit.json")
        assert_array_equal(loaded.data.left, [-INF, -1, 0, 1])
        assert_allclose(values(wg.fit("normal", loaded.data).params), [0, 1 / stats.norm.ppf(0.9)], atol=1e-8)


def test_each_sample_of_a_batch_has_its_own_meaning_of_zero():
    both = wg.Sample.interval([[-1, 0, 1], [0, 1, 2]], [[0, 1, 2], [1, 2, INF]])
    assert_allclose(wg.fit_many("normal", both).params["loc"], [0.5, 1.5], atol=1e-8)


def test_among_negative_entries_zero_is_an_age():
    p, x = {"loc": 0.0, "scale": 1.0}, np.array([0.5, 1.0])
    assert_allclose(
        wg.loglik("normal", p, wg.Sample(x, entry=[-1, 0])), (stats.norm.logpdf(x) - stats.norm.logsf([-1, 0])).sum()
    )


def test_a_fit_saved_when_zero_was_always_open_keeps_its_data(tmp_path):
    wg.fit("normal", wg.Sample.interval([-2, -1, -INF, 1], [-1, 0, 1, 2])).save(path := tmp_path / "fit.json")
    record = json.loads(path.read_text())
    del record["data"]["signed"]
    record["data"]["left"][2] = 0
    path.write_text(json.dumps(record))
    assert_array_equal(wg.load(path).data.left, [-2, -1, -INF, 1])


@pytest.mark.parametrize(
    ("family", "p", "limit"),
    [
        ("exponential", (3.0,), 3),
        ("weibull", (np.array([0.9, 1, 1.1]), 2.0), [0, 0.5, INF]),
        ("gamma", (3.0, 4.0), 0.25),
        ("gumbel", (1.0, 2.0), 0.5),
        ("lognormal", (0.0, 1.0), 0),
        ("lomax", (2.0, 1.0), 0),
        ("exponential_geometric", (0.5, 3.0), 3),
        ("wge", (1.0, 1.0, 1.0), INF),
        ("wgfwe", (1.0, 1.0, 1.0, 1.0), INF),
        ("uniform", (2.0,), INF),
    ],
)
def test_the_hazard_at_infinity_is_its_limit(family, p, limit):
    family = wg.family(family)
    assert_allclose(family.hazard(dict(zip(family.param_names, p, strict=True)), INF), limit, rtol=1e-10)


def test_the_band_of_a_constant_hazard_is_the_same_at_both_ends():
    fit = wg.fit("exponential", weibull_draws(20))
    band = fit.hazard([0, 1, INF])
    assert_allclose([band.low, band.high], np.outer(fit.confint()["rate"], [1, 1, 1]), rtol=1e-6)


def test_no_number_comes_from_a_nan_or_a_duration():
    steps, days = wg.kaplan_meier([1, 2, 3]), np.array([1, 2], "timedelta64[D]")
    assert_allclose(steps([np.nan, 1, INF]), [np.nan, 2 / 3, 0])
    for call in (steps, lambda x: wg.exponential.sf({"rate": 1}, x), lambda x: wg.rayleigh.mean({"scale": x})):
        with pytest.raises(TypeError, match="divide a duration"):
            call(days)


@pytest.mark.parametrize("size", [1e9, 1e40, 1e250])
def test_an_incomplete_beta_function_with_a_huge_shape_is_a_gamma_one(size):
    x, p = np.array([0.01, 0.5, 1.7, 3.0, 40.0]), {"a": 0.62, "b": size, "rate": 1 / size}
    family = wg.beta_g(wg.exponential)
    assert_allclose(
        [family.cdf(p, x), family.sf(p, x)], [special.gammainc(0.62, x), special.gammaincc(0.62, x)], rtol=1e-7
    )


def test_the_survival_of_a_gamma_with_a_vanishing_shape():
    shape, x = np.array([[1e-6], [1e-12], [1e-200]]), np.array([1e-3, 0.5, 5.0])
    assert_allclose(wg.gamma.sf({"shape": shape, "scale": 1.0}, x), special.gammaincc(shape, x), rtol=1e-6)


def test_weights_that_add_up_to_one_rank_by_aic_or_not_at_all():
    sample = wg.Sample(weibull_draws(40), weight=1 / 40)
    fit = wg.fit("weibull", sample)
    assert np.isnan([fit.bic, fit.hqic]).all()
    for by in ("bic", "hqic"):
        with pytest.raises(ValueError, match="rank by aic"):
            wg.compare(["weibull", "exponential"], sample, by=by)
    for by in ("aic", "aicc"):
        assert list(wg.compare(["weibull", "exponential"], sample, by=by)["family"]) == ["exponential", "weibull"]


def test_nothing_is_rounded_onto_the_end_of_its_range():
    assert repr(wg.Table([{"p": 1 - 1.2e-8}, {"p": 1.0}, {"p": 0.123456789}])).split() == [
        "p",
        "0.99999999",
        "1",
        "0.123457",
    ]
    capped = wg.from_cumulative_hazard(lambda p, x: p["rate"] * x, {"rate": (0, 0.2)})
    assert "0.199999" in repr(quiet_fit(capped, [1, 2, 3]))


SETTINGS = {
    "jax_enable_x64": False,
    "jax_numpy_dtype_promotion": "strict",
    "jax_numpy_rank_promotion": "raise",
    "jax_debug_nans": True,
    "jax_disable_jit": True,
    "jax_check_tracer_leaks": True,
    "jax_default_prng_impl": "rbg",
}
UNDER_SETTINGS = f"""
import jax, jax.numpy as jnp, numpy as np, wgjax as wg
x, _ = wg.datasets.load("aarset"), wg.fit
def answers():
    own = wg.from_cumulative_hazard(lambda p, x: (x / p["scale"]) ** p["shape"], "shape scale")
    fit, p = wg.fit("weibull", x), {{"shape": 1.0, "scale": 2.0}}
    found = [fit.loglik, wg.fit(own, x).loglik, wg.fit_many("weibull", [x] * 40).loglik[0]]
    found += [wg.loglik("weibull", fit.params, x)]
    found += [fit.derive(lambda p: 2 * p["scale"]).confint()[1], wg.bootstrap(fit, 5).params["shape"][0], fit.gof().ks]
    found += [wg.weibull.kurtosis(p), wg.weibull.bowley_skewness(p), float(wg.weibull.sample(p, 0)) > 0]
    print(*map(float, found))
usual = {{name: jax.config.values[name] for name in {SETTINGS}}}
for settings in ({SETTINGS}, usual):
    for name, value in settings.items():
        jax.config.update(name, value)
    answers()
"""


@pytest.mark.slow
def test_answers_are_the_same_under_any_of_jaxs_settings_and_after_them(tmp_path, monkeypatch):
    monkeypatch.setenv("WGJAX_CACHE_DIR", str(tmp_path))
    run = python("-W", "error::UserWarning", "-c", UNDER_SETTINGS)
    assert run.returncode == 0, run.stderr
    under, after = np.loadtxt(io.StringIO(run.stdout))
    assert_allclose(under, after, rtol=1e-12)
    assert_allclose(under[[0, 1, 2, 3, 4, 7]], [-241.00182] * 4 + [2 * 61.006, 9], rtol=1e-5)


def test_traced_code_works_under_strict_promotion_and_names_a_lack_of_64_bits():
    x = weibull_draws(20)
    with jax.numpy_dtype_promotion("strict"), jax.numpy_rank_promotion("raise"):
        slope = jax.grad(
            lambda rate: wg.loglik("exponential", {"rate": rate}, x) + wg.exponential.logsf({"rate": rate}, 1.0)
        )(2.0)
    assert_allclose(slope, 10 - x.sum() - 1)
    with jax.enable_x64(False), pytest.raises(ValueError, match="jax_enable_x64"):
        jax.jit(lambda x: wg.estimate("exponential", x))(jnp.asarray(x))
