"""Fits to real data, against values found independently with SciPy, mpmath and R."""

import csv

import numpy as np
import pytest
from numpy.testing import assert_allclose

import wgjax as wg
from tests import reference
from tests.support import PRACTICE, needs_practice, quiet_fit, slow, values

# data, family, log-likelihood, estimates, standard errors, KS
MAXIMA = [
    ("glass_fibres", "wge", -14.402074, (0.01474987, 2.879619, 1.017787), (0.0588104, 2.01381, 1.1741), 0.13642),
    ("glass_fibres", "exponential", -88.83032, (0.663647,), None, 0.41800),
    ("glass_fibres", "exponentiated(exponential)", -31.38347, (31.3489, 2.61157), None, 0.22904),
    ("glass_fibres", "exponentiated(weibull)", -14.67552, (0.671243, 7.284596, 1.718095), None, 0.14623),
    ("glass_fibres", "weibull", -15.20684, (5.780701, 1.628113), None, 0.15224),
    (
        "aarset",
        "wgfwe",
        -218.633551,
        (0.2035601, 0.3320641, 0.02392918, 1.420958),
        (0.078749, 0.207644, 0.00630821, 1.17949),
        0.13443,
    ),
    ("aarset", "flexible_weibull", -250.81231, (0.012262, 0.700247), None, 0.43862),
    ("aarset", "weibull", -241.00182, (0.949043, 44.9125), None, 0.19280),
    ("aarset", "linear_failure_rate", -238.06362, (0.013632, 0.000240), None, 0.17685),
    ("aarset", "exponentiated(linear_failure_rate)", -233.14474, (0.532728, 0.00382076, 0.00030743), None, 0.18325),
    ("aarset", "exponentiated(flexible_weibull)", -226.98969, (4.219725, 0.014746, 0.13318), None, 0.14362),
    (
        "reactor_pumps",
        "wgfwe",
        -29.665149,
        (0.7688893, 0.564629, 0.1750522, 0.4085109),
        (0.437119, 0.690068, 0.155694, 0.578143),
        0.10157,
    ),
    ("reactor_pumps", "flexible_weibull", -30.38291, (0.207104, 0.25876), None, 0.13848),
    ("reactor_pumps", "weibull", -32.51392, (0.807735, 1.391504), None, 0.11839),
    ("reactor_pumps", "modified_weibull", -32.50823, (0.752341, 0.79243, 0.009006), None, 0.11984),
    ("reactor_pumps", "reduced_additive_weibull", -33.11331, (0.070274, 1.729257, 0.452154), None, 0.16295),
    ("reactor_pumps", "marshall_olkin(weibull)", -31.90253, (0.20173, 1.082277, 3.605824), None, 0.10580),
    (
        "carbon_fibres",
        "weibull_geometric",
        -141.483012,
        (0.3073898, 3.009367, 3.176215),
        (0.786895, 0.701093, 0.728792),
        None,
    ),
    (
        "air_conditioning",
        "weibull_geometric",
        -1174.160963,
        (0.7785436, 1.21764, 205.1715),
        (0.122711, 0.109762, 59.4179),
        None,
    ),
    ("air_conditioning", "weibull", -1177.58481, None, None, None),
    ("air_conditioning", "exponential_geometric", -1175.92452, None, None, None),
]
EDGES = [
    ("glass_fibres", "beta_g(exponential)", -23.9515, "b → ∞, rate → 0. The limit is gamma"),
    ("glass_fibres", "beta_g(exponentiated(exponential))", -14.597, "b → ∞"),
    ("aluminium_coupons", "weibull_g(burr_xii)", -455.091, "a → ∞, k → 0"),
    ("aluminium_coupons", "beta_g(burr_xii)", -455.098, "edge"),
    ("aarset", "exponentiated(weibull)", -219.885, "power function"),
]


def cases(rows, quick=()):
    """Fits of one family go to one worker, which then compiles it once."""
    marks = (pytest.mark.xdist_group, pytest.mark.quick)
    return [pytest.param(*r, id=f"{r[0]}-{r[1]}", marks=[marks[0](r[1]), *[marks[1]] * (r[1] in quick)]) for r in rows]


@pytest.mark.parametrize(("data", "family", "loglik", "estimates", "stderr", "ks"), cases(MAXIMA, ("wge", "wgfwe")))
def test_interior_maxima(data, family, loglik, estimates, stderr, ks):
    fit = wg.fit(family, wg.datasets.load(data))
    assert fit.status == "converged"
    assert_allclose(fit.loglik, loglik, atol=1e-5, rtol=0)
    if estimates:
        assert_allclose(values(fit.params), estimates, rtol=1e-4, atol=5e-7)
    if stderr:
        assert_allclose(values(fit.stderr), stderr, rtol=1e-3)
    if ks:
        assert_allclose(fit.gof().ks, ks, atol=1e-5)


@pytest.mark.parametrize(("data", "family", "supremum", "words"), cases(EDGES))
def test_edges(data, family, supremum, words):
    x = wg.datasets.load(data)
    with pytest.warns(wg.FitWarning, match="boundary") as caught:
        fit = wg.fit(family, x)
    # JAX's cache and the garbage collector may warn at any time, in other categories.
    assert [w.category for w in caught if w.category in (wg.FitWarning, RuntimeWarning)] == [wg.FitWarning]
    assert fit.status == wg.Status.BOUNDARY
    assert fit.loglik > supremum - 1e-3
    assert words in fit.message
    assert np.isnan(values(fit.stderr)).all()
    assert_allclose(reference.loglik(family, values(fit.params), x), fit.loglik, atol=1e-4)


def test_weibull_g_of_log_logistic_is_a_plain_weibull_on_any_data():
    fit = quiet_fit("weibull_g(log_logistic)", wg.datasets.load("aluminium_coupons"))
    a, b, shape, scale = fit.params.values()
    assert (fit.status, "a, b, shape, scale" in fit.message) == ("not_identified", True)
    assert_allclose(
        [fit.loglik, b * shape, scale * a ** (-1 / (b * shape))], [-462.31455, 6.073403, 143.16699], rtol=1e-6
    )
    assert_allclose(fit.gof().ks, 0.09903, atol=1e-5)
    rng = np.random.default_rng(0)
    samples = [rng.lognormal(rng.normal(0, 5), 10 ** rng.uniform(-3, 0.5), 100) for _ in range(50)]
    assert set(wg.fit_many(fit.family, samples).status) == {"not_identified"}


@pytest.mark.parametrize("family", ["wge", *slow("wgfwe", "weibull_geometric", "exponentiated(weibull)")])
@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_the_unit_does_not_matter(family, factor):
    x = wg.datasets.load("reactor_pumps")
    plain, scaled = wg.fit(family, x), wg.fit(family, x * factor)
    assert_allclose(scaled.loglik + len(x) * np.log(factor), plain.loglik, atol=1e-9, rtol=0)
    powers = [{"rate": -1, "alpha": -1, "scale": 1, "beta": 1}.get(name, 0) for name in plain.params]
    assert_allclose(values(scaled.params), values(plain.params) * factor ** np.array(powers, float), rtol=1e-6)


def test_intervals_agree_with_survreg():
    fit = wg.fit("weibull", wg.Sample.interval([2, 20, 200], [20, 200, 2000]))
    assert_allclose([fit.loglik, *fit.params.values()], [-3.7152177, 0.653056, 146.7863], rtol=1e-6)


@needs_practice
@pytest.mark.parametrize(
    ("data", "expected"),
    [
        ("shock_absorbers", (-123.9953612, 3.160470, 27718.72, 0.730818, 3046.02)),
        ("bearing_cage", (-76.4368964, 2.035319, 11792.18, 0.665675, 9848.13)),
    ],
)
def test_right_censoring_agrees_with_survreg(data, expected):
    fit = wg.fit("weibull", wg.read(PRACTICE / f"{data}.csv"))
    assert_allclose([fit.loglik, *fit.params.values(), *fit.stderr.values()], expected, rtol=1e-5)


def practice_rows():
    table = PRACTICE / "best_loglik.csv"
    return list(csv.reader(table.read_text().splitlines()))[1:] if table.exists() else []


@pytest.mark.slow
@needs_practice
@pytest.mark.parametrize(("data", "family", "best", "status"), cases(practice_rows()))
def test_practice_sets(data, family, best, status):
    sample = wg.read(PRACTICE / f"{data}.csv")
    fit = quiet_fit(family, sample)
    assert fit.loglik > float(best) - 0.02
    assert status in (fit.status, "any")
    assert_allclose(
        reference.loglik(fit.family.name, values(fit.params), sample.time, sample.event), fit.loglik, atol=1e-4
    )
