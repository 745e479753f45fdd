"""Fits of shifts, cure fractions, mixtures and competing risks, and of the further generators and baselines."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import wgjax as wg
from tests import reference, searches
from tests.support import dataset, quiet_fit, values, weibull_draws

MIXTURE, COMPETING = "mixture(weibull, weibull)", "competing(weibull, weibull)"
# From independent multi-start searches in SciPy: the log-likelihood, and some of the estimates.
MAXIMA = [
    ("shifted(weibull)", "aluminium_coupons", -458.25867, {"shift": 60.686, "shape": 3.4717}),
    ("shifted(weibull)", "ball_bearings", -112.85024, {"shift": 14.878, "shape": 1.594}),
    ("shifted(weibull)", "glass_fibres", -14.28529, {"shift": -1.5934, "shape": 11.856}),
    ("shifted(weibull)", "light_bulbs", -2799.71592, {"shift": 140.89, "shape": 4.9634}),
    ("cure(weibull)", "defective_sample", -11977.66004, {"cured": 0.87518, "shape": 1.30109, "scale": 170.983}),
    ("cure(weibull)", "melanoma", -562.63310, {"cured": 0.638666, "shape": 1.60201, "scale": 1776.93}),
    (COMPETING, "aarset", -206.09628, {"shape_1": 0.7025, "scale_1": 61.663, "shape_2": 82.335, "scale_2": 84.908}),
    (COMPETING, "device_g", -140.94952, {"shape_1": 0.7426, "scale_1": 346.72, "shape_2": 6.7953, "scale_2": 338.69}),
    ("odd_log_logistic(weibull)", "bladder_cancer", -409.47436, {}),
    ("odd_log_logistic(weibull)", "guinea_pigs", -93.17447, {}),
    ("transmuted(weibull)", "guinea_pigs", -94.11202, {}),
    ("poisson_g(exponential)", "bladder_cancer", -413.75874, {}),
    ("poisson_g(exponential)", "guinea_pigs", -93.31666, {}),
    ("birnbaum_saunders", "bladder_cancer", -430.04179, {}),
    ("birnbaum_saunders", "guinea_pigs", -102.30114, {}),
    ("generalized_gamma", "bladder_cancer", -410.85410, {}),
    ("generalized_gamma", "guinea_pigs", -94.22679, {}),
]
UNITS = (1.0, 1e-5, 1e6)


def in_units(sample, unit):
    """The sample in another unit, and what that takes off its log-likelihood."""
    return wg.Sample(sample.time * unit, sample.event, weight=sample.rows.weight), sample.failures * np.log(unit)


@pytest.mark.parametrize(
    ("family", "data", "loglik", "estimates"),
    [
        pytest.param(*row, id=f"{row[0]}-{row[1]}", marks=[pytest.mark.sweep] * (i not in (0, 5, 6)))
        for i, row in enumerate(MAXIMA)
    ],
)
def test_the_reference_maxima_in_three_units(family, data, loglik, estimates):
    for unit in UNITS:
        sample, change = in_units(dataset(data), unit)
        fit = wg.fit(family, sample)
        assert_allclose(fit.loglik + change, loglik, atol=2e-5)
        for name, value in estimates.items():
            assert_allclose(fit.params[name], value * (unit if name.startswith(("shift", "scale")) else 1), rtol=5e-4)


@pytest.mark.parametrize(
    ("family", "data", "loglik"),
    [
        ("lindley", "bladder_cancer", -419.52990),
        ("lindley", "guinea_pigs", -106.92845),
        ("power_lindley", "bladder_cancer", -413.35382),
        ("power_lindley", "guinea_pigs", -96.05075),
    ],
)
def test_the_lindleys(family, data, loglik):
    assert_allclose(wg.fit(family, dataset(data)).loglik, loglik, atol=2e-5)


@pytest.mark.slow
@pytest.mark.parametrize(("data", "least"), [("aarset", -217.51543), ("field_mixture", -989.73565)])
def test_mixtures_reach_the_reference_and_order_their_parts(data, least):
    fits = [wg.fit(MIXTURE, in_units(dataset(data), unit)[0]) for unit in UNITS]
    heights = [fit.loglik + in_units(dataset(data), unit)[1] for fit, unit in zip(fits, UNITS, strict=True)]
    assert_allclose(heights, heights[0], atol=1e-6)
    assert heights[0] > least - 1e-5
    _, *parts = values(fits[0].params)
    assert stats.weibull_min.median(parts[0], scale=parts[1]) < stats.weibull_min.median(parts[2], scale=parts[3])
    if data == "aarset":
        assert_allclose(reference.loglik(MIXTURE, values(fits[0].params), dataset(data).time), heights[0], atol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "data", "loglik", "words"),
    [
        ("cure(weibull)", "shock_absorbers", -123.99536, "cured → 0. The data need no cure fraction: fit 'weibull'"),
        ("transmuted(weibull)", "bladder_cancer", -410.98205, "lam → -1"),
    ],
)
def test_edges(family, data, loglik, words):
    for unit in UNITS:
        sample, change = in_units(dataset(data), unit)
        fit = quiet_fit(family, sample)
        assert (fit.status, words in fit.message) == ("boundary", True)
        assert_allclose(fit.loglik + change, loglik, atol=1e-4)


def test_a_shift_that_runs_into_the_first_failure_is_a_spike_and_the_advice_works():
    pumps = wg.datasets.load("reactor_pumps")
    fit = quiet_fit("weibull_3p", pumps)
    assert fit.status == "boundary"
    assert all(words in fit.message for words in ("no regular maximum", "shift → the smallest", 'method="mps"'))
    assert 0 < wg.fit("weibull_3p", pumps, "mps").params["shift"] < pumps.min()


@pytest.mark.parametrize(
    ("family", "limit", "peer"),
    [
        ("weibull", "smallest_extreme_value", stats.gumbel_l),
        pytest.param("lognormal", "normal", stats.norm, marks=pytest.mark.slow),
        pytest.param("log_logistic", "logistic", stats.logistic, marks=pytest.mark.slow),
    ],
)
def test_a_shift_that_runs_off_names_its_limit(family, limit, peer):
    x = 20 - stats.gamma.ppf((np.arange(50) + 0.5) / 50, 1.5)
    fit = quiet_fit(f"shifted({family})", x)
    assert fit.status == "boundary"
    assert "shift → -∞" in fit.message
    assert f"fit {limit!r}" in fit.message
    assert_allclose(fit.loglik, -peer.nnlf(peer.fit(x), x), atol=5e-3)


def test_the_two_parameter_exponential_starts_at_the_first_failure():
    x = 5 + np.random.default_rng(0).exponential(2, 30)
    fit = quiet_fit("exponential_2p", x)
    assert_allclose(values(fit.params), [x.min(), 1 / (x - x.min()).mean()], rtol=1e-5)
    # The profile is −n log(mean(x) − shift), less a constant.
    low = x.mean() - (x.mean() - x.min()) * np.exp(stats.chi2.ppf(0.95, 1) / 2 / len(x))
    assert_allclose(fit.confint()["shift"], [low, x.min()], rtol=1e-6)


@pytest.mark.parametrize("family", [MIXTURE, pytest.param("mixture(exponential, exponential)", marks=pytest.mark.slow)])
def test_a_mixture_that_needs_one_part_says_so(family):
    """Intervals with just the expected counts leave nothing for a second part to explain."""
    edges = stats.expon.ppf(np.linspace(0, 1, 13))
    fit = quiet_fit(family, wg.Sample.interval(edges[:-1], edges[1:], weight=10))
    assert fit.status != "converged"
    assert "only one part: fit '" in fit.message
    assert_allclose(fit.loglik, -120 * np.log(12), atol=1e-4)


@pytest.mark.parametrize("extra", [[1.0, 1.0, 1.0], [1.0, 1.0001, 1.0002], [9.0], [9.0, 9.001]])
def test_no_part_collapses_onto_a_few_values(extra):
    fit = quiet_fit(MIXTURE, np.append(weibull_draws(61), extra))
    assert max(fit.params["shape_1"], fit.params["shape_2"]) < 100 or "only one part" in fit.message


def test_a_quantile_that_the_cured_share_may_put_out_of_reach():
    life = weibull_draws(60)
    fit = wg.fit("cure(exponential)", wg.Sample(np.append(life, [1e3] * 40), [1] * 60 + [0] * 40))
    # With survivors so old, the share is a binomial's, and its interval is from 0.307 to 0.498.
    band = fit.quantile([0.49, 0.51, 0.65, 0.7])
    assert np.isinf([band.low, band.value, band.high]).tolist() == [[0, 0, 0, 1], [0, 0, 1, 1], [0, 1, 1, 1]]
    assert fit.derive(lambda p: fit.family.quantile(p, 0.55)).confint()[1] == np.inf

    def fall(age):
        """With the rate that puts the 0.65 quantile at this age."""

        def loss(cured):
            rate = -np.log(1 - 0.65 / (1 - cured)) / age
            return rate * life.sum() - 60 * np.log(rate * (1 - cured)) - 40 * np.log(cured)

        return optimize.minimize_scalar(loss, bounds=(0.01, 0.3499), options={"xatol": 1e-9}).fun + fit.loglik

    assert_allclose(fall(band.low[2]), stats.chi2.ppf(0.95, 1) / 2, atol=1e-3)


def test_a_tight_cluster_of_many_values_is_a_part():
    rng = np.random.default_rng(0)
    fit = wg.fit(MIXTURE, np.append(rng.weibull(1.2, 40), 3 * rng.weibull(5000, 24)))
    assert_allclose([fit.params["share_1"], fit.params["scale_2"]], [40 / 64, 3], rtol=1e-3)


@pytest.mark.slow
def test_errors_and_a_profile_of_a_mixture_match_scipy():
    rng = np.random.default_rng(3)
    x = np.append(5 * rng.weibull(6, 40), rng.weibull(2, 24))
    fit = wg.fit(MIXTURE, x)

    def loss(p):
        parts = (stats.weibull_min.pdf(x, p[i], scale=p[i + 1]) for i in (1, 3))
        return -np.log(p[0] * next(parts) + (1 - p[0]) * next(parts)).sum()

    p, steps = values(fit.params), 1e-4 * np.eye(5)
    hessian = [[loss(p + a + b) - loss(p + a - b) - loss(p - a + b) + loss(p - a - b) for a in steps] for b in steps]
    assert_allclose(values(fit.stderr), np.sqrt(np.diag(np.linalg.inv(np.array(hessian) / 4e-8))), rtol=1e-4)
    assert fit.params["scale_1"] < fit.params["scale_2"]
    for end in fit.confint()["share_1"]:
        rise = optimize.minimize(lambda rest, end=end: loss([end, *rest]), p[1:]).fun - loss(p)
        assert_allclose(rise, stats.chi2.ppf(0.95, 1) / 2, atol=1e-5)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("mixture(weibull, weibull, weibull)", (0.2, 0.5, 4, 1, 6, 3, 8, 7)),
        ("mixture(weibull, weibull, lognormal).fix(share_2=0.5)", (0.2, 4, 1, 6, 3, 2, 0.2)),
        ("cure(shifted(weibull))", (0.3, 1, 2.5, 2)),
        ("shifted(mixture(weibull, exponential.fix(rate=1)))", (-2, 0.5, 6, 4)),
        ("mixture(shifted(weibull), exponential)", (0.6, 3, 3, 2, 1.5)),
        ("competing(cure(weibull), lognormal)", (0.7, 2, 0.5, 1.8, 0.2)),
        ("exponentiated(cure(exponential))", (2, 0.2, 0.8)),
        ("shifted(wge)", (2, 0.5, 2.5, 0.3)),
    ],
)
def test_nested_families_fit_at_least_as_well_as_the_truth(name, truth):
    family = wg.family(name)
    p = dict(zip(family.param_names, truth, strict=True))
    life = np.asarray(family.sample(p, 0, 250))
    sample = wg.Sample(np.minimum(life, 9), life < 9)
    fit = quiet_fit(family, sample)
    assert fit.status in ("converged", "boundary")
    assert 0 < 2 * (fit.loglik - wg.loglik(family, p, sample)) < stats.chi2.ppf(0.999, len(p))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["mps", "ls", "cvm", "ad"])
def test_every_estimator_finds_a_shift_and_a_mixture(method):
    levels = np.arange(1, 256) / 256
    for family, truth in ((wg.shifted(wg.weibull), [3, 2, 1]), (wg.family(MIXTURE), [0.3, 2, 1, 6, 5])):
        ideal = family.quantile(dict(zip(family.param_names, truth, strict=True)), levels)
        assert_allclose(values(wg.fit(family, ideal, method).params), truth, rtol=0.05)


@pytest.mark.slow
def test_a_cure_model_in_a_bootstrap_a_study_and_a_file(tmp_path):
    time, event = (column[0] for column in searches.simulated("cure(weibull)", 1))
    fit = wg.fit("cure(weibull)", wg.Sample(time, event))
    boot = wg.bootstrap(fit, 400)
    assert boot.counts["failed"] == 0
    assert_allclose(boot.stderr["cured"], fit.stderr["cured"], rtol=0.2)
    fit.save(tmp_path / "fit.json")
    for copy in (wg.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert (copy.family, copy.params) == (fit.family, fit.params)

    config = {"family": "cure(weibull)", "params": {"cured": 0.4, "shape": 2, "scale": 1}, "n": 120, "replicates": 600}
    with pytest.raises(ValueError, match=r"40% of the units never fail.*type1"):
        wg.study(config)
    coverage = wg.study({**config, "intervals": ["wald"], "censoring": {"type": "type1", "time": 3}}).summary[
        "coverage"
    ]
    assert_allclose(coverage, 0.95, atol=0.03)


@pytest.mark.sweep
@pytest.mark.parametrize("name", searches.MODELS)
def test_the_best_regular_maximum_of_200_samples(name):
    time, event = searches.simulated(name, 200, seed=1)
    best = searches.best_regular(name, time, event)
    assert np.isfinite(best).mean() > 0.8
    singles = [quiet_fit(name, wg.Sample(*sample)) for sample in zip(time, event, strict=True)]
    for fits, share in ((singles, 0.99), (list(wg.fit_many(name, wg.Sample(time, event))), 0.97)):
        found = np.array([-np.inf if "no regular" in fit.message else fit.loglik for fit in fits])
        assert np.mean(found >= best - 0.02) >= share
