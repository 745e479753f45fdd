"""What is special to shifts, cure fractions, mixtures and competing risks. The generic checks cover the rest."""

import pickle

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import wgjax as wg

CURE, CURED = wg.cure(wg.weibull), {"cured": 0.3, "shape": 1.5, "scale": 2.0}
WEIBULL = stats.weibull_min(1.5, scale=2.0)


def test_names_and_text_forms():
    nested = wg.exponentiated(wg.mixture(wg.shifted(wg.weibull.fix(shape=2)), wg.cure(wg.wge), wg.exponential))
    assert nested.param_names[:6] == ("power", "share_1", "share_2", "shift_1", "scale_1", "cured_2")
    assert wg.family(nested.name) == nested == pickle.loads(pickle.dumps(nested))
    assert wg.shifted(wg.weibull.fix(shape=2)) == wg.family("shifted(weibull).fix(shape=2)")
    assert wg.competing(wg.weibull, wg.weibull).param_names == ("shape_1", "scale_1", "shape_2", "scale_2")
    assert wg.shifted(wg.shifted(wg.rayleigh)).param_names == ("shift", "base_shift", "scale")
    assert {wg.family(name) for name in ("weibull_3p", "Weibull3P", "weibull3")} == {wg.shifted(wg.weibull)}
    assert (wg.family("weibull_2p"), wg.family("loglogistic_3p")) == (wg.weibull, wg.shifted(wg.log_logistic))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("mixture(weibull)", "from 2 to 10 families"),
        ("cure(weibull, gamma)", "takes one family"),
        ("competing", r"as in competing\(weibull, weibull\)"),
        ("weibull_4p", "unknown family"),
        ("mixture(weibull, gamma, lomax).fix(share_1=0.6, share_2=0.6)", "add up to less than 1"),
    ],
)
def test_bad_expressions(text, words):
    with pytest.raises(ValueError, match=words):
        wg.family(text)


def test_a_cure_fraction_is_a_plateau():
    x = np.array([0, 1e-200, 0.5, 3, 50, 1e300, np.inf])
    with np.errstate(over="ignore"):
        assert_allclose(CURE.sf(CURED, x), 0.3 + 0.7 * WEIBULL.sf(x), rtol=1e-14)
        assert_allclose(CURE.cdf(CURED, x), 0.7 * WEIBULL.cdf(x), rtol=1e-12)
    assert_allclose(CURE.pdf(CURED, x), [*0.7 * WEIBULL.pdf(x[:-2]), 0, 0], rtol=1e-12)
    assert_array_equal(CURE.hazard(CURED, x[-2:]), 0)
    assert_allclose(CURE.quantile(CURED, [1e-30, 0.35, 0.71, 1]), [*WEIBULL.ppf([1e-30 / 0.7, 0.5]), np.inf, np.inf])
    assert_allclose(np.isinf(CURE.sample(CURED, 0, 4000)).mean(), 0.3, atol=0.03)
    assert_allclose(jax.grad(CURE.sf)(CURED, np.inf)["cured"], 1)


def test_moments_of_a_cure_model():
    assert (CURE.mean(CURED), CURE.var(CURED), CURE.moment(CURED, 0)) == (np.inf, np.inf, 1)
    assert_allclose(CURE.mean({**CURED, "cured": 0}), WEIBULL.mean())
    for age in (1.0, 6.0):
        assert_allclose(CURE.incomplete_moment(CURED, 1, age), 0.7 * WEIBULL.expect(ub=age), rtol=1e-7)
    assert np.isnan(CURE.entropy(CURED))


@pytest.mark.slow
def test_plateaus_pass_through_other_layers():
    never = {
        "exponentiated(cure(uniform))": ((2, 0.3, 1), 1 - 0.7**2),
        "mixture(cure(exponential), exponential)": ((0.4, 0.3, 1, 2), 0.12),
        "competing(cure(exponential), cure(exponential))": ((0.5, 1, 0.2, 2), 0.1),
        "competing(cure(exponential), exponential)": ((0.5, 1, 2), 0),
    }
    for name, (numbers, share) in never.items():
        family = wg.family(name)
        p = dict(zip(family.param_names, numbers, strict=True))
        assert_allclose(family.sf(p, [1e3, np.inf]), share, atol=1e-15)
        assert family.isf(p, 0.99 * share) == np.inf
        assert_allclose(family.sf(p, family.isf(p, share + 0.01)), share + 0.01)


@pytest.mark.slow
def test_a_mixture_with_a_gap_in_its_support():
    family, p = wg.mixture(wg.uniform, wg.pareto), {"share_1": 0.4, "upper_1": 1.0, "shape_2": 4.0, "lower_2": 3.0}
    assert_allclose(family.pdf(p, [0.5, 2, 6]), [0.4, 0, 0.6 * stats.pareto.pdf(6, 4, scale=3)])
    assert_allclose(family.quantile(p, [0.2, 0.7]), [0.5, stats.pareto.ppf(0.5, 4, scale=3)])
    assert_allclose(family.mean(p), 0.4 * 0.5 + 0.6 * 4, rtol=1e-7)


@pytest.mark.slow
def test_properties_of_a_mixture():
    family, p = (
        wg.mixture(wg.weibull, wg.normal),
        {"share_1": 0.3, "shape_1": 1.5, "scale_1": 2, "loc_2": 9, "scale_2": 0.5},
    )
    parts = WEIBULL, stats.norm(9, 0.5)
    assert_allclose(family.moment(p, 2), 0.3 * parts[0].moment(2) + 0.7 * parts[1].moment(2), rtol=1e-8)
    density = lambda x: 0.3 * parts[0].pdf(x) + 0.7 * parts[1].pdf(x)  # noqa: E731
    entropy = integrate.quad(lambda x: -density(x) * np.log(density(x)), 0, 40, points=[5, 9, 13])[0]
    assert_allclose([family.entropy(p), family.mode(p)], [entropy, 9], rtol=1e-4)


@given(st.floats(0.2, 20), st.floats(0.1, 10), st.floats(0.01, 0.99), st.floats(-5, 5), st.floats(0.01, 30))
def test_identities(shape, scale, share, shift, x):
    one, two = (
        {"shape": shape, "scale": scale},
        {"shape_1": shape, "scale_1": scale, "shape_2": shape, "scale_2": scale},
    )
    expected = stats.weibull_min.logsf(x, shape, scale=scale)
    assert_allclose(wg.mixture(wg.weibull, wg.weibull).logsf({"share_1": share, **two}, x), expected, rtol=1e-11)
    assert_allclose(wg.competing(wg.weibull, wg.weibull).logsf(two, x), 2 * expected, rtol=1e-11)
    assert_allclose(wg.shifted(wg.weibull).logsf({"shift": shift, **one}, x + shift), expected, rtol=1e-10)
