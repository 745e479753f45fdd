import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import wgjax as wg
from tests.support import WGE

GEOMETRIC = {"p": 0.8, "shape": 2.0, "scale": 2.5}
WGFWE = {"a": 0.204, "b": 0.332, "alpha": 0.024, "beta": 1.421}


@pytest.mark.quick
def test_weibull_geometric_reference_values():
    f, p = wg.weibull_geometric, GEOMETRIC
    found = [f.mean(p), f.median(p), f.mode(p), f.entropy(p), f.entropy(p, order=2)]
    assert_allclose(found, [1.294753393697, 1.067478210533, 0.678515084253, 1.127192543888, 0.916484879812], rtol=1e-10)


@pytest.mark.parametrize(
    ("i", "moments"),
    [
        (1, [0.26102985799, 0.087955558353, 0.035408150525, 0.016364393232]),
        (7, [0.96674063845, 0.98836061216, 1.0664910822, 1.2125328515]),
        (15, [3.3312689047, 11.978747756, 46.353747582, 192.32088359]),
    ],
)
def test_order_statistic_moments(i, moments):
    assert_allclose(
        wg.order_statistic(wg.weibull_geometric, i, 15).moment(GEOMETRIC, np.arange(1.0, 5)), moments, rtol=1e-9
    )


def test_wge_reference_values():
    f, p = wg.wge, WGE
    found = [f.mean(p), f.moment(p, 2), f.mgf(p, 0.5), f.incomplete_moment(p, 1, 1), f.mode(p), f.entropy(p)]
    assert_allclose(
        found,
        [0.814764955407, 0.810801877947, 1.53096065865, 0.408269749012, 0.814019975558, 0.434273278491],
        rtol=1e-10,
    )


def test_wgfwe_reference_values():
    f, p = wg.wgfwe, WGFWE
    found = [f.median(p), f.mean(p), f.moment(p, 2), f.bowley_skewness(p), f.moors_kurtosis(p)]
    assert_allclose(found, [55.67753223, 47.5487184317, 3213.94663564, -0.3725007345, 0.9689368353], rtol=1e-9)


@pytest.mark.parametrize(
    ("family", "p", "frozen"),
    [
        (wg.weibull, {"shape": 0.3, "scale": 1e-6}, stats.weibull_min(0.3, scale=1e-6)),
        (wg.weibull, {"shape": 12.0, "scale": 1e6}, stats.weibull_min(12, scale=1e6)),
        (wg.gumbel, {"loc": -3.0, "scale": 2.0}, stats.gumbel_r(-3, 2)),
        (wg.lognormal, {"mu": 1.0, "sigma": 2.0}, stats.lognorm(2, scale=np.e)),
        (wg.pareto, {"shape": 4.05, "lower": 2.0}, stats.pareto(4.05, scale=2)),
        (wg.power_function, {"shape": 0.4, "upper": 3.0}, stats.powerlaw(0.4, scale=3)),
    ],
)
def test_moments_and_entropy_match_scipy(family, p, frozen):
    found = [family.mean(p), family.var(p), family.skewness(p), family.kurtosis(p, excess=True), family.entropy(p)]
    assert_allclose(found, [*frozen.stats("mvsk"), frozen.entropy()], rtol=1e-8)


def test_a_moment_near_the_edge_of_existence_is_right_and_one_beyond_is_not_finite():
    p, r = {"shape": 2.0, "scale": 1.5}, np.array([1.0, 1.999, -0.999, 2.0, 2.001, 3.0, -1.0, -1.5])
    found = wg.lomax.moment(p, r)
    assert_allclose(found[:3], 1.5 ** r[:3] * special.gamma(r[:3] + 1) * special.gamma(2 - r[:3]), rtol=1e-8)
    assert np.all(found[3:] == np.inf)
    assert wg.lomax.var(p) == np.inf
    assert not np.isfinite(wg.lomax.skewness(p))


def test_the_mgf_exists_only_where_the_tail_allows():
    t = np.array([-3.0, 0.0, 1.9, 1.999, 2.0, 2.1])
    assert_allclose(wg.exponential.mgf({"rate": 2.0}, t), [0.4, 1, 20, 2000, np.inf, np.inf], rtol=1e-8)
    assert wg.weibull.mgf({"shape": 0.999, "scale": 1.0}, 0.01) == np.inf
    assert wg.lognormal.mgf({"mu": 0.0, "sigma": 0.1}, 1e-3) == np.inf
    assert_allclose(wg.normal.mgf({"loc": 1.0, "scale": 2.0}, -3.0), np.exp(-3 + 18), rtol=1e-8)


def test_entropy_with_poles_at_both_ends():
    a, b = 0.4, 0.3
    harmonic = special.digamma(b + 1) + np.euler_gamma
    assert_allclose(
        wg.kumaraswamy.entropy({"a": a, "b": b}), 1 - 1 / b + (1 - 1 / a) * harmonic - np.log(a * b), rtol=1e-8
    )
    assert wg.kumaraswamy.entropy({"a": a, "b": b}, 2) == -np.inf


def test_a_mean_with_a_sharp_bend_in_the_quantile_function():
    expected = mp.quad(lambda x: mp.exp(-mp.exp(x / 100 - 0.001 / x)), [0, 1e-4, 1e-3, 0.01, 0.1, 1, 10, 100, 300, 800])
    assert_allclose(wg.flexible_weibull.mean({"alpha": 0.01, "beta": 0.001}), float(expected), rtol=1e-9)


def test_modes_at_an_edge_and_inside():
    shape = np.array([0.5, 0.999, 1.0, 1.001, 3.0])
    expected = 2 * (np.maximum(shape - 1, 0) / shape) ** (1 / shape)
    assert_allclose(wg.weibull.mode({"shape": shape, "scale": 2.0}), expected, rtol=1e-8)
    assert wg.power_function.mode({"shape": 2.0, "upper": 3.0}) == 3
    assert wg.pareto.mode({"shape": 2.0, "lower": 3.0}) == 3


@pytest.mark.parametrize("beta", [1.421, 20.0])
def test_the_mode_is_the_highest_of_two_peaks(beta):
    def minus_log_density(x):
        t = 0.024 * x - beta / x
        odds = np.log(np.expm1(np.exp(t)))
        return 0.204 * np.exp(0.332 * odds) - np.log(0.024 + beta / x**2) - t - np.exp(t) + 0.668 * odds

    peaks = [
        optimize.minimize_scalar(minus_log_density, bounds=b, options={"xatol": 1e-10}) for b in ((0.05, 15), (50, 100))
    ]
    assert_allclose(wg.wgfwe.mode({**WGFWE, "beta": beta}), min(peaks, key=lambda r: r.fun).x, rtol=1e-6)


@pytest.mark.slow
def test_properties_work_under_jit_vmap_and_grad():
    shape = jnp.array([1.5, 3.0])

    def slopes(method):
        return jax.jit(jax.vmap(jax.grad(lambda k: method({"shape": k, "scale": 2.0}))))(shape)

    mean = 2 * special.gamma(1 + 1 / shape)
    assert_allclose(slopes(wg.weibull.mean), -mean * special.digamma(1 + 1 / shape) / shape**2, rtol=1e-8)
    assert_allclose(slopes(wg.weibull.entropy), np.euler_gamma / shape**2 - 1 / shape, rtol=1e-8)
    mode = 2 * (1 - 1 / shape) ** (1 / shape)
    assert_allclose(slopes(wg.weibull.mode), mode * (1 / (shape - 1) - np.log(1 - 1 / shape)) / shape**2, rtol=1e-8)


@pytest.mark.parametrize(
    ("method", "exact"),
    [
        (wg.weibull.mean, lambda k: 2 * mp.gamma(1 + 1 / k)),
        (wg.weibull.entropy, lambda k: mp.euler * (1 - 1 / k) + mp.log(2 / k) + 1),
    ],
)
def test_second_derivatives_survive_the_underflow_in_the_tails(method, exact):
    found = jax.jit(jax.hessian(lambda k: method({"shape": k, "scale": 2.0})))(1.1)
    assert_allclose(found, float(mp.diff(exact, 1.1, 2)), rtol=1e-8)


def test_incomplete_moment_and_its_derivative_in_the_limit():
    p, y = {"rate": 2.0}, np.array([-1.0, 0.0, 1e-6, 0.7, np.inf])
    assert_allclose(wg.exponential.incomplete_moment(p, 2, y), special.gammainc(3, 2 * np.maximum(y, 0)) / 2, rtol=1e-8)
    assert_allclose(
        jax.grad(lambda y: wg.exponential.incomplete_moment(p, 2, y))(0.7), 0.49 * 2 * np.exp(-1.4), rtol=1e-8
    )


@pytest.mark.parametrize(
    ("family", "values", "shape"),
    [
        (wg.weibull, (1.01, 2), "increasing"),
        (wg.weibull, (0.99, 2), "decreasing"),
        (wg.weibull, (1, 2), "constant"),
        (wg.wge, (0.5, 0.6, 1), "bathtub"),
        (wg.lognormal, (0, 0.1), "unimodal"),
        (wg.flexible_weibull, (0.1, 0.1), "other"),  # it rises, falls and rises when alpha·beta < 27/64
        (wg.flexible_weibull, (1, 0.43), "increasing"),
    ],
)
def test_hazard_shape(family, values, shape):
    assert family.hazard_shape(dict(zip(family.param_names, values, strict=True))) == shape


def test_mixture_weights_rebuild_the_densities():
    weights, powers = map(np.asarray, wg.wge.mixture_weights(WGE, 60))
    cdf = -np.expm1(-0.5)
    assert_allclose((weights * powers * (1 - cdf) * cdf ** (powers - 1)).sum(), 0.76696916, rtol=1e-8)
    weights, theta = map(np.asarray, wg.weibull_geometric.mixture_weights(GEOMETRIC, 200))
    mean = weights @ (2.5 / np.sqrt(theta)) * special.gamma(1.5)
    assert_allclose(mean, 1.294753393697, rtol=1e-10)
    with pytest.raises(ValueError, match="no mixture form"):
        wg.weibull.mixture_weights({"shape": 1, "scale": 1})
