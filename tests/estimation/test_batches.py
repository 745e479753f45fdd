import re
from functools import partial

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import wgjax as wg
from tests.support import WGE, censored_weibull, quiet_fit, values, weibull_draws, wge_draws
from wgjax.estimation import kernels, profile, walk
from wgjax.estimation.multistart import Effort
from wgjax.estimation.packing import padded, stacked, take
from wgjax.estimation.solve import solve
from wgjax.inference import resampling
from wgjax.inference.quantities import Curve, parameter_link
from wgjax.studies import censoring


@pytest.mark.quick
def test_batch_fits_reach_the_maximum_of_a_grid_search():
    x = wge_draws((40, 30))
    fits = wg.fit_many("wge", x)
    rate, b = np.geomspace(1e-6, 300, 150)[:, None, None], np.geomspace(1e-3, 8, 300)[:, None]
    for sample, loglik in zip(x, fits.loglik, strict=True):
        odds = rate * sample + np.log(-np.expm1(-rate * sample))
        log_a = np.log(30) - np.logaddexp.reduce(b * odds, axis=-1)
        grid = 30 * (log_a + np.log(b * rate)[..., 0] - 1) + ((b - 1) * odds + rate * sample).sum(-1)
        assert grid.max() - 1e-6 < loglik < grid.max() + 0.02


def test_ragged_and_bad_samples_do_not_touch_the_rest():
    good = [weibull_draws(10), wg.Sample(*censored_weibull(40)), list(weibull_draws(200))]
    bad = {
        "empty": [],
        "NaN at position 1": [1, np.nan],
        "support": [1, -1],
        "equal": [3, 3],
        "'x' at position 0": ["x", 1],
    }
    fits = wg.fit_many("weibull", [*bad.values(), *good, wg.Sample([1, 2], [0, 0])])
    assert fits.counts == {"converged": 3, "boundary": 0, "not_identified": 0, "failed": 6}
    for i, words in enumerate(bad):
        assert words in fits.message[i] == fits[i].message
    assert "no failure" in fits.message[-1]
    for i, sample in enumerate(good, len(bad)):
        alone = wg.fit("weibull", sample)
        assert_allclose(
            [fits.aicc[i], fits.params["shape"][i], *fits.cov[i].ravel()],
            [alone.aicc, alone.params["shape"], *alone.cov.ravel()],
        )
    assert np.isnan(fits.loglik[:5]).all()
    assert len(fits.to_frame()) == 9


def test_a_two_dimensional_sample_holds_censored_rows():
    time, event = (a.reshape(4, 25) for a in censored_weibull(100))
    time[2, 0] = np.nan
    fits = wg.fit_many("weibull", wg.Sample(time, event))
    assert list(fits.status) == ["converged", "converged", "failed", "converged"]
    assert_allclose(fits.loglik[3], wg.fit("weibull", wg.Sample(time[3], event[3])).loglik)


@pytest.mark.parametrize("samples", [[1.0, 2.0, 3.0], np.ones(5), wg.Sample([1, 2]), []])
def test_one_sample_or_none_is_refused(samples):
    with pytest.raises(ValueError, match="sample"):
        wg.fit_many("weibull", samples)


def test_workers_and_block_width_do_not_change_the_answers():
    x = weibull_draws((2500, 20))
    plain = wg.fit_many("weibull", x, workers=1)
    assert_array_equal(values(wg.fit_many("weibull", x, workers=3).params), values(plain.params))
    assert_allclose(values(wg.fit_many("weibull", x, block=48).params), values(plain.params), rtol=1e-9)


@pytest.mark.quick
def test_new_sizes_and_second_calls_compile_nothing(compilations):
    def work(n, count):
        fit = wg.fit("weibull", weibull_draws(n, count))
        return wg.fit_many("weibull", weibull_draws((count, n))).confint(), fit.confint(), wg.bootstrap(fit, count)

    kernels._executable.cache_clear()
    work(40, 3)
    assert compilations
    compilations.clear()
    for n, count in [(40, 3), (41, 1500), (9, 77), (64, 2)]:
        work(n, count)
    assert not compilations


def kernel_cases():
    law, rows, p = wg.wge._law, take(padded(stacked(wg.Sample(*censored_weibull(30)))), 0), values(WGE)
    words = resampling.seed_words(0)
    scheme = censoring.Scheme("progressive", fraction=0.3).design(wg.wge, WGE, 30)
    yield "fit", (solve, (law, "mle"), Effort(1, 3), (rows, p))
    yield (
        "profile",
        (profile.walks, (law, "mle", parameter_link), None, (rows, p, 1.0, walk.Request(*np.ones((5, 2))))),
    )
    yield "bootstrap", (resampling.parametric, law, (words, p, resampling._design(wg.Sample(*censored_weibull(30)))), 0)
    yield "resample", (resampling.nonparametric, None, (words, 30, rows), 0)
    yield "study", (censoring.draw, (law, None), (words, p, scheme), 0)


@pytest.mark.quick
@pytest.mark.parametrize("name", dict(kernel_cases()))
def test_kernels_lower_for_cuda_with_no_host_callback(name):
    fn, static, shared, item = dict(kernel_cases())[name]
    leaves, structure = jax.tree.flatten((np.array([8]), shared, jax.tree.map(lambda a: np.stack([a] * 8), item)))
    kernel = kernels.over_buffer(lambda shared, item: fn(static, shared, item), block=8)
    flat = jax.jit(lambda *leaves: jax.tree.leaves(kernel(*jax.tree.unflatten(structure, leaves))))
    exported = jax.export.export(flat, platforms=["cuda"])(*map(np.asarray, leaves))
    assert exported.platforms == ("cuda",)
    assert not re.search(r"custom_call @\w*callback", exported.mlir_module())


@pytest.mark.quick
@pytest.mark.skipif(jax.__version_info__ >= kernels._UNTESTED, reason="the hint is off on an untested JAX")
@pytest.mark.parametrize(
    "family", ["wge", "chen", "beta_g(lognormal)", "exponentiated(pareto)", "marshall_olkin(gamma)"]
)
def test_the_solvers_qualify_for_the_single_function_hint(family):
    law = wg.family(family)._law
    rows = take(padded(stacked(wg.Sample.interval([0, 1, 2], [1, 2, 2], entry=[0, 0.5, 0]))), 0)
    start, request = np.ones(len(law.names)), walk.Request(*np.ones((5, 2)))
    for fn, static, shared, item in [
        (solve, (law, "mle"), Effort(1, 3), (rows, start)),
        (profile.walks, (law, "mle", Curve(law, "hazard")), None, (rows, start, 1.0, request)),
    ]:
        kernel = jax.jit(kernels.over_buffer(partial(fn, static), block=1))
        traced = kernel.trace(np.array([1]), shared, jax.tree.map(lambda a: np.stack([a] * 2), item))
        assert set(kernels._primitives(traced.jaxpr.jaxpr)) - kernels._GENERATED == set()


def test_an_xla_without_the_hints_gives_the_same_fit(monkeypatch):
    monkeypatch.setitem(kernels._CPU_OPTIONS, "xla_no_such_option", 1)
    x = weibull_draws(30)
    assert_allclose(quiet_fit(wg.weibull.fix(shape=2), x).params["scale"], np.sqrt(np.mean(x**2)))
