"""Spikes, ridges and plateaus are told apart, and their messages are true."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import wgjax as wg
from tests.support import PRACTICE, censored_weibull, needs_practice, quiet_fit, values, weibull_draws

LAST_ONE_FAILS = wg.Sample([13467, 13760, 12011, 7798, 7928], [0, 1, 0, 0, 0])
SPIKE = "no regular maximum"


@pytest.mark.slow
def test_families_that_can_close_in_on_the_only_failure_lose_the_ranking():
    table = wg.compare(["wgfwe", "wge", "exponentiated(weibull)", "gompertz", "exponential"], LAST_ONE_FAILS)
    assert table.best.family == wg.exponential
    assert all(SPIKE in row["message"] and np.isnan(row["aic"]) for row in table.rows[1:])


@pytest.mark.sweep
@pytest.mark.parametrize("family", ["beta_g(weibull)", "kumaraswamy_g(weibull)"])
@needs_practice
def test_no_lower_peak_stands_in_for_a_spike_that_a_special_case_leads_to(family):
    x = wg.read(PRACTICE / "device_g.csv").time
    power_function = stats.powerlaw.logpdf(x, -1 / np.log(x / x.max()).mean(), scale=x.max()).sum()
    for unit in (1, 1e-3):
        fit = quiet_fit(family, x * unit)
        assert (fit.status, SPIKE in fit.message) == ("boundary", True), fit.message
        assert fit.loglik + len(x) * np.log(unit) > power_function
    assert SPIKE in wg.fit_many(family, [x]).message[0]


def follow(fit):
    """The fit that the message advises."""
    if 'method="mps"' in fit.message:
        return quiet_fit(fit.family, fit.data, "mps")
    return quiet_fit(
        re.search(r"as in (\S+)\.$|fit '(\S+)' instead", fit.message).group(1) or fit.message.split("'")[1], fit.data
    )


@pytest.mark.parametrize(
    ("family", "sample"),
    [
        ("weibull", wg.Sample([1000, 1000], [1, 0], weight=[2, 48])),
        ("lognormal", LAST_ONE_FAILS),
        ("wge", LAST_ONE_FAILS),
        ("pareto", wg.Sample(2 + weibull_draws(20))),
        ("pareto", wg.Sample(2 + weibull_draws(20), entry=1)),
    ],
)
def test_advice_works_when_followed(family, sample):
    fit = quiet_fit(family, sample)
    assert fit.status == "boundary"
    if fit.data.is_truncated:  # the product of spacings cannot take these, and the estimate is sound
        assert "mps" not in fit.message
    else:
        assert follow(fit).status == "converged", fit.message


def headings(fit):
    return dict(re.findall(r"(\w+) → (0|∞)", fit.message))


def test_directions_after_a_long_way_or_a_poor_pilot():
    assert "edge: shape → ∞." in quiet_fit("weibull", wg.Sample.interval([1, 1.7], [1.7, 2.4], 1, [1, 7])).message
    aarset = wg.datasets.load("aarset")
    assert "delta → 0, shape → ∞. The limit is a power function" in quiet_fit("gamma_g(weibull)", aarset).message
    assert "The limit is exponentiated(weibull)" in quiet_fit("exponentiated(burr_xii)", aarset).message


def test_a_parameter_that_stays_put_is_not_said_to_run_off():
    assert headings(quiet_fit("weibull", wg.Sample([1000, 1000], [1, 0], weight=[2, 48]))) == {"shape": "∞"}


@pytest.mark.slow
@needs_practice
@pytest.mark.parametrize("family", ["weibull_g(frechet)", "wge", "burr_xii", "gompertz", "modified_weibull", "lomax"])
def test_directions_match_the_point_and_a_named_limit_has_its_likelihood(family):
    named = 0
    for data in ("kevlar_90", "guinea_pigs", "wheaton_river", "bladder_cancer", "kevlar_70"):
        x = wg.read(PRACTICE / f"{data}.csv").time
        fit = quiet_fit(family, x / np.median(x))
        for name, way in headings(fit).items():
            assert fit.params[name] < 0.1 if way == "0" else fit.params[name] > 10, (data, fit.message)
        if "The limit is" in fit.message:
            named += 1
            assert_allclose(follow(fit).loglik, fit.loglik, atol=0.02, err_msg=data)
    assert named


@pytest.mark.slow
@needs_practice
def test_a_limit_beyond_float64_is_named_with_its_likelihood():
    fit = quiet_fit("exponentiated(weibull)", wg.read(PRACTICE.parent / "models" / "defective_sample.csv"))
    assert "fit 'frechet' instead. Its log-likelihood is -12125.77" in fit.message


@needs_practice
@pytest.mark.parametrize("data", ["shock_absorbers", "device_g"])
def test_a_plateau_that_cannot_be_told_from_its_limit_is_a_boundary(data):
    fit = quiet_fit("exponentiated(weibull)", wg.read(PRACTICE / f"{data}.csv"))
    assert (fit.status, headings(fit)) == ("boundary", {"power": "0", "shape": "∞"})
    assert np.isnan(values(fit.stderr)).all()


def test_two_equal_hazards_form_a_ridge():
    def formula(p, x):
        return (x / p["scale_1"]) ** p["shape_1"] + (x / p["scale_2"]) ** p["shape_2"]

    x = stats.lognorm.ppf((np.arange(40) + 0.5) / 40, 0.5)  # no sum of Weibull hazards bends this way
    fit = quiet_fit(wg.from_cumulative_hazard(formula, "shape_1 scale_1 shape_2 scale_2"), x)
    assert fit.status == "not_identified"
    assert_allclose(fit.loglik, -stats.weibull_min.nnlf(stats.weibull_min.fit(x, floc=0), x), atol=1e-5)


@pytest.mark.parametrize("weight", [1e-8, 1e-200, 1e8])
def test_a_common_weight_changes_only_the_scale_of_the_likelihood(weight):
    for family, (time, event) in (("weibull", censored_weibull(30)), ("wge", (wg.datasets.load("glass_fibres"), None))):
        plain, scaled = wg.fit(family, wg.Sample(time, event)), wg.fit(family, wg.Sample(time, event, weight=weight))
        assert_allclose(values(scaled.params), values(plain.params), rtol=1e-6)
        assert_allclose(
            [scaled.loglik / weight, *(scaled.cov * weight).ravel()], [plain.loglik, *plain.cov.ravel()], rtol=1e-5
        )
