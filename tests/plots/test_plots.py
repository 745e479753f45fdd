import io

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import stats

import wgjax as wg
from tests.support import censored_weibull, weibull_draws

pytestmark = pytest.mark.xdist_group("intervals")
X = np.sort(weibull_draws(30))


@pytest.fixture
def ax():
    """Axes that must come out labelled and drawable."""
    figure, ax = pyplot.subplots()
    yield ax
    assert ax.get_xlabel()
    assert ax.get_ylabel()
    figure.savefig(io.BytesIO())
    pyplot.close("all")


@pytest.fixture(scope="module")
def fit():
    return wg.fit("weibull", X)


def peer(fit):
    return stats.weibull_min(fit.params["shape"], scale=fit.params["scale"])


def test_curves_and_moments(ax):
    sets = [{"shape": k, "scale": 1.0} for k in (0.5, 2.0)]
    assert wg.plots.curves("weibull", sets, "hazard", ax=ax) is ax
    assert_allclose(ax.lines[1].get_ydata(), 2 * ax.lines[1].get_xdata())
    shapes = np.array([1.0, 2, 3, 4])
    assert_allclose(
        wg.plots.moments("weibull", {"scale": 1}, "shape", shapes).lines[0].get_ydata(),
        stats.weibull_min.stats(shapes, moments="s"),
    )


def test_histogram(ax, fit):
    wg.plots.histogram(fit, ax=ax)
    assert_allclose(sum(bar.get_height() * bar.get_width() for bar in ax.patches), 1)
    assert_allclose(ax.lines[0].get_ydata(), peer(fit).pdf(ax.lines[0].get_xdata()))


def test_probability_plots(ax, fit):
    positions = (np.arange(30) + 0.5) / 30
    assert_allclose(wg.plots.qq(fit, ax).lines[1].get_data(), [peer(fit).ppf(positions), X])
    assert_allclose(wg.plots.pp(fit).lines[1].get_data(), [peer(fit).cdf(X), positions])
    x, y = wg.plots.weibull_paper(fit).lines[1].get_data()
    assert_allclose(np.diff(y) / np.diff(np.log(x)), fit.params["shape"])
    assert_allclose(wg.plots.ttt([1, 2, 4]).lines[1].get_ydata(), [0, 3 / 7, 5 / 7, 1])


def test_profile_and_bootstrap(ax, fit):
    assert_allclose(wg.plots.profile(fit, "shape", ax=ax).lines[1].get_ydata(), fit.loglik - 1.920729)
    boot = wg.bootstrap(fit, 300)
    ends = [line.get_xdata()[0] for line in wg.plots.bootstrap(boot, "shape").lines[1:]]
    assert_allclose(ends, np.quantile(boot.params["shape"], [0.025, 0.975]))


def test_study_plots(ax):
    study = wg.study(
        {
            "family": "weibull",
            "params": {"shape": 2, "scale": 1},
            "n": [20, 10],
            "replicates": 200,
            "intervals": ["wald"],
        }
    )
    assert_allclose(
        wg.plots.coverage(study, "shape", ax=ax).lines[0].get_ydata().astype(float), study.summary["coverage"][[2, 0]]
    )
    assert [text.get_text() for text in wg.plots.bias(study).get_legend().texts] == ["shape", "scale"]


@pytest.mark.parametrize(
    "sample",
    [
        wg.Sample(*censored_weibull(30)),
        pytest.param(wg.Sample.interval(0.8 * X, 1.2 * X), marks=pytest.mark.slow),
        pytest.param(wg.Sample(X, entry=X / 2), marks=pytest.mark.slow),
    ],
)
def test_the_diagnostic_panel(sample):
    axes = wg.plots.diagnostics(wg.fit("weibull", sample))
    assert [bool(ax.lines and ax.get_ylabel()) for ax in axes] == [True] * 6
    pyplot.close("all")


def test_a_name_is_not_read_as_mathematics(ax):
    own = wg.from_cumulative_hazard(lambda p, x: p["rate"] * x, ["rate"], name=r"$\broken{$")
    assert "broken" in wg.plots.curves(own, {"rate": 1}, "sf", x=[1, 2], ax=ax).get_title()
