import math
import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import wgjax as wg
from tests.support import WGE, quiet_fit, values
from wgjax.families.catalogue import FAMILIES, WRAPPERS

pytestmark = pytest.mark.quick
positive = st.floats(0.2, 5)
composed = st.recursive(
    st.sampled_from(list(FAMILIES.values())),
    lambda inner: st.builds(lambda generator, base: generator(base), st.sampled_from(list(WRAPPERS.values())), inner),
)


def test_a_family_is_one_value_however_it_is_spelled():
    spellings = [wg.weibull_g(wg.exponential), wg.wge, wg.family("weibull_g(exponential)"), wg.family(" WGE ")]
    assert len(set(spellings)) == 1
    assert wg.wge != wg.wgfwe
    assert wg.wge.fix(a=1).fix(b=2) == wg.wge.fix(b=2.0, a=1.0) == wg.family("wge.fix(b=2, a=1e0)")
    with pytest.raises(AttributeError):
        wg.wge.name = "other"


@given(composed)
def test_any_family_reads_back_from_its_name_and_pickles(family):
    assert wg.family(family.name) == family == pickle.loads(pickle.dumps(family))
    assert len(set(family.param_names)) == len(family.param_names)


def test_colliding_names_get_a_prefix_for_each_layer():
    assert wg.weibull_g(wg.gompertz).param_names == ("a", "b", "base_a", "rate")
    assert wg.beta_g(wg.weibull_g(wg.gompertz)).param_names == ("a", "b", "base_a", "base_b", "base_base_a", "rate")
    assert wg.weibull_g(wg.gompertz.fix(a=2)) == wg.weibull_g(wg.gompertz).fix(base_a=2)
    assert wg.order_statistic(wg.wge, 2, 5).param_names == wg.wge.param_names


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("weibul", "Did you mean 'weibull'"),
        ("weibull_g", "give it a baseline"),
        ("weibull_g(exponential", r"expected '\)' at character 22"),
        ("weibull)", "expected the end at character 8"),
        ("", "expected a name"),
        ("WG", "two things"),
        ("__import__('os')", "unknown family"),
        ("wge.fix(c=1)", "unknown parameter"),
        ("wge.fix(b=-1)", r"b of .* must be a number in \(0, inf\)"),
        ("order_statistic(wge, 6, 5)", "i must be"),
        ("exponentiated(" * 40 + "weibull" + ")" * 40, "at most 32"),
        ("x" * 5000, "4,000 characters"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_expressions_name_the_cause(text, words):
    with pytest.raises(ValueError, match=words):
        wg.family(text)


def test_wrong_parameters():
    with pytest.raises(ValueError, match=r"'rat'\. Did you mean 'rate'"):
        wg.wge.pdf({"a": 1, "b": 1, "rat": 1}, 1.0)
    with pytest.raises(ValueError, match="needs a value for b, rate"):
        wg.wge.pdf({"a": 1}, 1.0)
    assert np.isnan(wg.wge.cdf({**WGE, "a": -1.0}, 1.0))
    assert_array_equal(wg.wge.quantile(WGE, [-0.1, 0, 1, 1.1]), [np.nan, 0, np.inf, np.nan])


def test_named_sub_models_have_their_textbook_forms():
    x = 0.7
    assert_allclose(wg.chen.sf({"a": 0.4, "shape": 1.3}, x), np.exp(-0.4 * np.expm1(x**1.3)))
    assert_allclose(wg.exponential_power.sf({"shape": 1.3, "scale": 2}, x), stats.exponpow.sf(x, 1.3, scale=2))
    assert_allclose(wg.phani.sf({"a": 2, "b": 1.3, "upper": 3}, x), np.exp(-2 * (x / (3 - x)) ** 1.3))
    assert_allclose(
        wg.generalized_power_weibull.sf({"c": 2, "k": 0.4, "scale": 3}, x), np.exp(1 - (1 + (x / 3) ** 2) ** 0.4)
    )


def test_the_density_at_an_end_of_the_support_is_its_limit():
    assert_allclose(wg.weibull.pdf({"shape": np.array([0.5, 1, 2]), "scale": 2.0}, 0.0), [np.inf, 0.5, 0], rtol=1e-12)
    assert_allclose(wg.uniform.pdf({"upper": 4.0}, [0.0, 4.0]), 0.25, rtol=1e-12)
    assert_allclose(wg.pareto.pdf({"shape": 3.0, "lower": 2.0}, 2.0), 1.5, rtol=1e-12)


def test_the_hazard_is_right_where_the_survival_underflows():
    assert wg.wge.sf(WGE, 40.0) == 0
    assert_allclose(wg.wge.hazard(WGE, 40.0), 0.75 * np.exp(60), rtol=1e-12)
    p = {"power": 3.0, "shape": 2.0, "scale": 1.0}
    assert_allclose(wg.exponentiated(wg.weibull).hazard(p, 1e100), 2e100, rtol=1e-12)
    assert_allclose(wg.gamma.hazard({"shape": 3.0, "scale": 1.0}, 1e9), 1e18 / (1e18 + 2e9 + 2), rtol=1e-12)
    assert_allclose(wg.normal.hazard({"loc": 0.0, "scale": 1.0}, 1e4), 1e4 + 1e-4, rtol=1e-12)


def test_methods_broadcast_and_reverse_mode_is_safe_outside_the_support():
    assert wg.wge.cdf({**WGE, "a": np.ones((3, 1))}, np.ones(4)).shape == (3, 4)
    assert wg.wge.sample({**WGE, "a": np.ones(3)}, 0, (5, 3)).shape == (5, 3)
    gradient = jax.grad(lambda p: wg.wge.cdf(p, jnp.array([-1.0, 0.0, 800.0, jnp.inf])).sum())(WGE)
    assert_array_equal(values(gradient), 0)


@given(positive, positive, positive, st.floats(1e-12, 1 - 1e-12))
def test_the_quantile_inverts_the_cdf(a, b, rate, q):
    p = {"a": a, "b": b, "rate": rate}
    assert_allclose(wg.wge.cdf(p, wg.wge.quantile(p, q)), q, rtol=1e-11)


@given(st.floats(-3, 7), st.floats(-3, 7), st.floats(1e-9, 1 - 1e-9))
def test_incomplete_beta_and_gamma_over_a_wide_range_of_shapes(log_a, log_b, q):
    a, b, beta = math.exp(log_a), math.exp(log_b), wg.beta_g(wg.uniform.fix(upper=1))
    if 1e-290 < (x := special.betaincinv(a, b, q)) < 1:
        assert_allclose(
            [beta.cdf({"a": a, "b": b}, x), beta.sf({"a": a, "b": b}, x)],
            [special.betainc(a, b, x), special.betaincc(a, b, x)],
            rtol=1e-10,
        )
        assert_allclose(beta.quantile({"a": a, "b": b}, q), x, rtol=1e-9)
    p, x = {"shape": a, "scale": 1.0}, special.gammaincinv(a, q)
    assert_allclose([wg.gamma.quantile(p, q), wg.gamma.sf(p, x)], [x, special.gammaincc(a, x)], rtol=1e-9)


def own_wge():
    return wg.from_cumulative_hazard(lambda p, x: p["a"] * jnp.expm1(p["rate"] * x) ** p["b"], ["a", "b", "rate"])


def test_a_family_from_its_cumulative_hazard_works_like_a_built_in_one():
    own = own_wge()
    assert_allclose([own.pdf(WGE, 0.5), own.mean(WGE)], [0.76696916, 0.814764955407], rtol=1e-8)
    assert_allclose(own.quantile(WGE, 0.3), np.log1p((-np.log(0.7) / 0.5) ** (1 / 1.5)), rtol=1e-12)
    assert_allclose(wg.exponentiated(own).cdf({"power": 2, **WGE}, 0.5), np.expm1(-0.5 * np.expm1(0.5) ** 1.5) ** 2)
    for unit in (1.0, 1e-6, 1e6):
        fit = quiet_fit(own, wg.datasets.load("glass_fibres") * unit)
        assert_allclose(fit.loglik + 63 * np.log(unit), -14.402074, atol=1e-5)
        assert_allclose(fit.stderr["b"], 2.01381, rtol=1e-3)


def test_a_custom_family_on_the_whole_line_given_as_log_h():
    ranges = {"loc": "real", "scale": "positive"}
    smallest = wg.from_cumulative_hazard(lambda p, x: (x - p["loc"]) / p["scale"], ranges, support="real", log=True)
    x = stats.gumbel_l.rvs(-300, 20, 50, random_state=0)
    assert_allclose(values(wg.fit(smallest, x).params), stats.gumbel_l.fit(x), rtol=1e-6)


def test_a_formula_may_use_any_of_jax_numpy():
    def formula(p, x):
        z = p["rate"] * x
        odd = jnp.sin(z) + jnp.arctan(z) + jnp.tanh(z) + jax.scipy.special.erf(z) + jax.nn.sigmoid(z) + jnp.sqrt(z)
        return z + 1e-30 * (odd + jnp.cosh(jnp.clip(z, 0, 1)) + jnp.floor(z))

    x = wg.datasets.load("aarset")
    assert_allclose(wg.fit(wg.from_cumulative_hazard(formula, ["rate"]), x).params["rate"], 1 / x.mean())


@pytest.mark.parametrize(
    ("formula", "error", "words"),
    [
        (lambda p, x: p["rat"] * x, ValueError, "'rat', which is not in params"),
        (lambda p, x: p["rate"] * math.exp(x), TypeError, "use jax.numpy"),
        (lambda p, x: jnp.exp(-p["rate"] * x), ValueError, "rise with x"),
    ],
)
def test_a_wrong_formula_is_refused_at_once(formula, error, words):
    with pytest.raises(error, match=words):
        wg.from_cumulative_hazard(formula, ["rate"])
