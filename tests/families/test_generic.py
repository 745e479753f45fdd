"""One set of checks, run on every baseline and generator."""

from functools import cache

import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import wgjax as wg
from tests import reference
from wgjax.families.catalogue import PLAIN, WRAPPERS
from wgjax.families.composites import COMPOSITES

CASES = {
    "exponential": (1.7,),
    "weibull": (1.8, 2.5),
    "rayleigh": (0.7,),
    "gompertz": (0.3, 1.2),
    "flexible_weibull": (0.6, 1.4),
    "linear_failure_rate": (0.4, 1.3),
    "modified_weibull": (0.7, 1.2, 0.3),
    "reduced_additive_weibull": (0.5, 1.7, 0.4),
    "burr_xii": (2.2, 1.6, 1.3),
    "log_logistic": (2.6, 1.4),
    "lomax": (3.5, 2.0),
    "frechet": (2.4, 1.5),
    "half_logistic": (0.8,),
    "gumbel": (-0.4, 1.3),
    "normal": (0.3, 1.6),
    "lognormal": (0.2, 0.7),
    "gamma": (3.0, 0.6),
    "smallest_extreme_value": (0.4, 1.3),
    "logistic": (-0.3, 0.8),
    "lindley": (0.7,),
    "power_lindley": (1.4, 0.3),
    "generalized_gamma": (0.2, 0.6, -0.8),
    "birnbaum_saunders": (0.6, 1.7),
    "inverse_gaussian": (1.3, 2.1),
    "uniform": (2.5,),
    "power_function": (1.7, 2.5),
    "pareto": (2.8, 1.5),
    "kumaraswamy": (1.9, 2.7),
    "weibull_g(exponential)": (0.5, 1.5, 1.0),
    "weibull_g(flexible_weibull)": (0.204, 0.332, 0.024, 1.421),
    "geometric_g(weibull)": (0.8, 2.0, 2.5),
    "marshall_olkin(normal)": (3.5, 0.2, 1.1),
    "exponentiated(weibull)": (0.6, 2.7, 1.7),
    "beta_g(weibull)": (2.0, 2.0, 1.3, 0.9),
    "gamma_g(lomax)": (2.4, 3.1, 1.2),
    "proportional_hazards(frechet)": (2.3, 1.6, 0.8),
    "kumaraswamy_g(gompertz)": (1.6, 0.7, 0.4, 1.1),
    "gamma_g2(weibull)": (1.7, 1.4, 0.8),
    "odd_log_logistic(weibull)": (1.6, 1.3, 2.0),
    "odd_frechet(exponential)": (0.8, 1.2),
    "weibull_x(lomax)": (2.5, 1.4, 1.8, 0.7),
    "logistic_x(gompertz)": (2.2, 0.6, 1.1),
    "transmuted(weibull)": (-0.6, 1.5, 1.2),
    "poisson_g(exponential)": (2.3, 0.9),
    "shifted(weibull)": (0.001, 1.8, 2.5),
    "mixture(weibull, log_logistic)": (0.3, 3.0, 1.0, 5.0, 2.0),
    "competing(weibull, weibull)": (0.7, 3.0, 4.0, 2.0),
    "exponentiated(mixture(exponential, shifted(rayleigh)))": (1.5, 0.6, 1.2, 0.5, 0.8),
    "weibull_g(exponentiated(geometric_g(rayleigh)))": (0.8, 0.9, 1.4, 0.3, 1.2),
}
FUNCTIONS = ("logpdf", "logcdf", "logsf", "pdf", "cdf", "sf", "hazard", "cumulative_hazard", "reversed_hazard")
LEVELS = np.array([1e-300, 1e-200, 1e-100, 1e-30, 1e-17, 1e-9, 1e-4, 0.02, 0.2, 0.47])
FAR = np.array([1e-300, 1e-20, 1e-3, 50, 1e4, 1e20, 1e300, -1e5])
QUICK = ("weibull_g(exponential)", "beta_g(weibull)", "normal", "gamma")
COSTLY = ("gamma", "beta", "inverse_gaussian", "mixture", "geometric_g(rayleigh")  # to compile


def marks(name):
    costly = any(word in name for word in COSTLY)
    return [pytest.mark.xdist_group(name), *[pytest.mark.quick] * (name in QUICK), *[pytest.mark.slow] * costly]


every_case = pytest.mark.parametrize("name", [pytest.param(name, marks=marks(name)) for name in CASES])


def model(name):
    family = wg.family(name)
    return family, dict(zip(family.param_names, CASES[name], strict=True))


def unoptimised(fn):
    """`jit` with LLVM's optimiser off, which halves the time that these tests spend compiling."""
    return jax.jit(fn, compiler_options={"xla_backend_optimization_level": 0})


@cache
def points(name):
    """Points far into both tails, and which of them are clear of the support's ends."""
    family, p = model(name)
    x = np.asarray(unoptimised(lambda p: jnp.append(family.quantile(p, LEVELS), family.isf(p, LEVELS)))(p))
    low, high = map(float, family.support(p))
    inside = (x - low > 1e-5 * abs(np.nan_to_num(low, neginf=0))) & (x < high * (1 - 1e-5))
    return x, inside & (np.abs(x) > 1e-300) & (np.abs(x) < 1e300)


@cache
def evaluated(name):
    """Every function at `points`, and then at `FAR` and beyond each end."""
    family, p = model(name)
    low, high = map(float, family.support(p))
    x = np.concatenate([points(name)[0], FAR, [low - 1, -np.inf, high + 1, np.inf, np.nan]])
    return x, np.asarray(jax.jit(lambda p, x: jnp.stack([getattr(family, f)(p, x) for f in FUNCTIONS]))(p, x))


def test_the_cases_cover_the_catalogue():
    assert {*PLAIN, *WRAPPERS, *COMPOSITES} - {"cure"} == {name.split("(")[0] for name in CASES}


@every_case
@mp.workdps(90)
def test_values_and_quantiles_match_mpmath_in_both_tails(name):
    (x, clear), (_, found) = points(name), evaluated(name)
    assert clear.sum() >= 8
    for i in np.flatnonzero(clear):
        (g, s), f = reference.tails(name, CASES[name], x[i]), reference.density(name, CASES[name], x[i])
        log_g, log_s = (mp.log(g), mp.log1p(-g)) if g < 0.5 else (mp.log1p(-s), mp.log(s))
        expected = [mp.log(f), log_g, log_s, f, g, s, f / s, -log_s, f / g]
        assert_allclose(found[:, i], np.array(expected, float), rtol=1e-10, atol=1e-305, err_msg=f"x = {x[i]}")
        level = LEVELS[i % len(LEVELS)]
        miss = abs((g if i < len(LEVELS) else s) - level) / f
        assert miss <= 1e-10 * abs(x[i])


@every_case
def test_density_integrates_to_one_and_draws_follow_the_cdf(name):
    family, p = model(name)
    x = points(name)[0]
    edges = np.concatenate([x[4:10], x[:13:-1]])
    steps = np.arange(-120, 121) / 40  # a tanh-sinh rule on each piece
    share, weight = (
        (1 + np.tanh(np.pi / 2 * np.sinh(steps))) / 2,
        np.pi / 160 * np.cosh(steps) / np.cosh(np.pi / 2 * np.sinh(steps)) ** 2,
    )
    nodes = edges[:-1, None] + np.diff(edges)[:, None] * share
    density, draws = unoptimised(lambda p: (family.pdf(p, nodes), family.sample(p, 1, 400)))(p)
    assert_allclose(np.diff(edges) @ np.asarray(density) @ weight, 1, atol=1e-9)
    assert (
        stats.kstest([float(reference.tails(name, CASES[name], x)[0]) for x in np.asarray(draws)], "uniform").pvalue
        > 0.001
    )


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(
            n, marks=pytest.mark.quick if n in QUICK[:1] else pytest.mark.slow if n in QUICK else pytest.mark.sweep
        )
        for n in CASES
    ],
)
def test_gradient_and_hessian_match_differences_in_mpmath(name):
    family, p = model(name)
    x = points(name)[0]
    failed, running = x[8], x[18]

    def loglik(values):
        p = dict(zip(family.param_names, values, strict=True))
        return family.logpdf(p, failed) + family.logsf(p, running)

    gradient, hessian = unoptimised(lambda v: (jax.grad(loglik)(v), jax.hessian(loglik)(v)))(jnp.array(CASES[name]))
    size, step = len(p), mp.mpf(10) ** -8
    with mp.workdps(90):

        def at(*shifts):
            values = [mp.mpf(v) + step * sum(s for j, s in shifts if j == i) for i, v in enumerate(CASES[name])]
            return mp.log(reference.density(name, values, failed) * reference.tails(name, values, running)[1])

        first = [(at((i, 1)) - at((i, -1))) / (2 * step) for i in range(size)]
        corners = [(a, b) for a in (1, -1) for b in (1, -1)]
        second = [
            [sum(a * b * at((i, a), (j, b)) for a, b in corners) / (2 * step) ** 2 for j in range(size)]
            for i in range(size)
        ]
    assert_allclose(gradient, np.array(first, float), rtol=1e-9, atol=1e-11)
    assert_allclose(hessian, np.array(second, float), rtol=1e-8, atol=1e-10)


@every_case
def test_outside_the_support_values_are_exact(name):
    found, inf = evaluated(name)[1], np.inf
    np.testing.assert_array_equal(found[:, -5:-3].T, [[-inf, -inf, 0, 0, 0, 1, 0, 0, 0]] * 2)
    np.testing.assert_array_equal(found[:6, -3:-1].T, [[-inf, 0, -inf, 0, 1, 0]] * 2)
    assert np.isnan(found[:, -1]).all()
    assert not np.isnan(found[:, :-1]).any()


@pytest.mark.parametrize("name", [pytest.param(n, marks=[pytest.mark.sweep] * (n != QUICK[0])) for n in CASES])
def test_gradients_are_finite_wherever_the_value_is(name):
    (family, p), (x, found) = model(name), evaluated(name)
    slopes = unoptimised(jax.jacfwd(lambda p: jnp.stack([getattr(family, f)(p, x) for f in FUNCTIONS])))(p)
    for slope in slopes.values():
        assert np.isfinite(slope[np.abs(found) < 1e290]).all()
