"""A user's formula is fitted as surely as a built-in family, and has all its properties."""

from itertools import pairwise

import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pytest
from jax.scipy import special as jsp
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import wgjax as wg
from tests.support import PRACTICE, censored_weibull, needs_practice, quiet_fit, values
from wgjax.runtime.traced import Traced


def alpha_power(p, x, xp=jnp):
    return -xp.log(1 - (p["alpha"] ** (1 - xp.exp(-p["rate"] * x)) - 1) / (p["alpha"] - 1))


def transmuted(p, x, xp=jnp):
    sf = xp.exp(-((x / p["scale"]) ** p["shape"]))
    return -xp.log(sf * (1 - p["lam"] * (1 - sf)))


def power_lindley(p, x, xp=jnp):
    y = p["theta"] * x ** p["shape"]
    return y - xp.log(1 + y / (1 + p["theta"]))


def nadarajah_haghighi(p, x, xp=jnp):
    return (1 + p["rate"] * x) ** p["power"] - 1


def inverse_weibull(p, x, xp=jnp):
    return -xp.log(1 - xp.exp(-p["a"] * x ** -p["shape"]))


def odd_weibull(p, x, xp=jnp):
    return xp.log(1 + xp.expm1(p["a"] * x ** p["shape"]) ** p["c"])


def makeham(p, x, xp=jnp):
    return p["a"] * x + p["b"] / p["c"] * (xp.exp(p["c"] * x) - 1)


TRUTHS = {
    alpha_power: {"alpha": 3.0, "rate": 1.2},
    transmuted: {"lam": 0.4, "shape": 1.7, "scale": 2.0},
    power_lindley: {"shape": 2.0, "theta": 1.0},
    nadarajah_haghighi: {"rate": 0.8, "power": 1.6},
    inverse_weibull: {"a": 1.5, "shape": 4.0},
    odd_weibull: {"a": 0.7, "shape": 1.4, "c": 0.8},
    makeham: {"a": 0.2, "b": 0.1, "c": 0.9},
}


def own(formula):
    return wg.from_cumulative_hazard(
        formula, {name: (-1, 1) if name == "lam" else "positive" for name in TRUTHS[formula]}
    )


@pytest.mark.parametrize("formula", TRUTHS, ids=lambda formula: formula.__name__)
def test_the_entropy_and_mean_of_a_plainly_written_formula(formula):
    p = TRUTHS[formula]

    def surprise(x):
        with mp.workdps(120):
            cumhaz, hazard = mp.diffs(lambda x: formula(p, x, mp), mp.mpf(x), 1)
            return float(hazard * mp.exp(-cumhaz) * (cumhaz - mp.log(hazard)))

    def over_the_bulk(fn):
        edges = (
            [0.3, 1, 2, 4, 30, 1e3]
            if formula is inverse_weibull
            else [0, 0.1, 1, 2, 4, 8, 25 - 15 * (formula is makeham)]
        )
        return sum(integrate.quad(fn, *ends, epsabs=1e-9)[0] for ends in pairwise(edges)), edges[0]

    with np.errstate(all="ignore"):
        mean = sum(over_the_bulk(lambda x: np.exp(-formula(p, x, np))))
    assert_allclose([own(formula).entropy(p), own(formula).mean(p)], [over_the_bulk(surprise)[0], mean], atol=2e-6)


@needs_practice
@pytest.mark.parametrize(
    ("formula", "data", "loglik"),
    [
        (alpha_power, "device_g", -183.8167),
        (alpha_power, "bladder_cancer", -413.75874),
        pytest.param(transmuted, "guinea_pigs", -94.11202, marks=pytest.mark.slow),
    ],
)
def test_the_maximum_is_found_in_every_unit_alone_and_in_a_batch(formula, data, loglik):
    x, family, units = wg.read(PRACTICE / f"{data}.csv").time, own(formula), np.geomspace(1e-8, 1e8, 5)
    for fit, unit in zip([*wg.fit_many(family, units[:, None] * x), wg.fit(family, x)], [*units, 1], strict=True):
        assert fit.status == "converged"
        assert_allclose(fit.loglik + len(x) * np.log(unit), loglik, atol=1e-4, rtol=0)


@pytest.mark.slow
@pytest.mark.parametrize("formula", TRUTHS, ids=lambda formula: formula.__name__)
def test_a_batch_does_as_well_as_a_long_search(formula):
    family = own(formula)
    samples = [
        wg.datasets.load(name)[:64] * unit for name in wg.datasets.names() for unit in (1e-4, 1e-2, 1, 30, 1e3, 1e5)
    ]
    batch, long = wg.fit_many(family, samples), wg.fit_many(family, samples, starts=128)
    assert "failed" not in batch.status
    assert_allclose(np.fmax(batch.loglik, long.loglik), batch.loglik, atol=0.02, rtol=0)


@pytest.mark.parametrize(
    ("ours", "exact", "point"),
    [
        (jsp.gammainc, lambda a, x: mp.gammainc(a, 0, x, regularized=True), (2.0, 1.3)),
        (jsp.gammaincc, lambda a, x: mp.gammainc(a, x, regularized=True), (0.7, 6.0)),
        pytest.param(
            jsp.betainc,
            lambda a, b, x: mp.betainc(a, b, 0, x, regularized=True),
            (3.0, 1.5, 0.7),
            marks=pytest.mark.slow,
        ),
    ],
)
def test_incomplete_functions_have_every_derivative(ours, exact, point):

    traced, unit = (
        Traced(lambda *args: jax.lax.cond(args[0] > 0, ours, lambda *_: 0.0, *args), *point),
        np.eye(len(point), dtype=int),
    )
    hessian = jax.jit(jax.jacfwd(jax.jacfwd(lambda v: traced(*v))))(jnp.array(point))
    assert_allclose(hessian, [[float(mp.diff(exact, point, tuple(i + j))) for j in unit] for i in unit], rtol=1e-8)


@pytest.mark.slow
def test_a_formula_and_a_derived_function_may_use_incomplete_functions():
    time, event = censored_weibull(40)
    gamma = wg.from_cumulative_hazard(lambda p, x: -jnp.log(jsp.gammaincc(p["shape"], x / p["scale"])), "shape scale")
    fit = wg.fit(gamma, wg.Sample(time, event))
    assert_allclose(
        values(fit.params), stats.gamma.fit(stats.CensoredData.right_censored(time, event == 0), floc=0)[::2], rtol=1e-3
    )
    failed, band = fit.derive(lambda p: jsp.gammainc(p["shape"], 2 / p["scale"])), wg.fit("gamma", fit.data).survival(2)
    assert_allclose(failed.value, special.gammainc(fit.params["shape"], 2 / fit.params["scale"]))
    assert_allclose(failed.confint(), [1 - band.high, 1 - band.low], rtol=1e-5)

    x = stats.betaprime.rvs(3, 5, size=40, random_state=0)
    prime = wg.from_cumulative_hazard(lambda p, x: -jnp.log(jsp.betainc(p["b"], p["a"], 1 / (1 + x))), "a b")
    assert_allclose(values(quiet_fit(prime, x).params), stats.betaprime.fit(x, floc=0, fscale=1)[:2], rtol=1e-3)
