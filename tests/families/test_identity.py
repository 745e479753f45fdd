"""A formula is known by what it computes: in memory, in saved fits, in pickles and in a study's folder."""

import json
import pickle
import shutil
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import wgjax as wg
from tests.release import formulas
from tests.release.test_release import STORED
from wgjax.runtime import host
from wgjax.runtime.traced import Traced

pytestmark = [pytest.mark.quick, pytest.mark.xdist_group("identity")]
X = wg.datasets.load("aarset")


def loglik(knot):
    """In closed form: each rate is its failures over its time at risk."""
    assert knot not in X
    pieces = [((knot > X).sum(), np.minimum(X, knot).sum()), ((knot < X).sum(), np.maximum(X - knot, 0).sum())]
    return sum(failures * (np.log(failures / time) - 1) for failures, time in pieces)


@pytest.fixture
def at(monkeypatch):
    def family(knot):
        monkeypatch.setattr(formulas, "KNOT", knot)
        return formulas.own_family()

    return family


def test_a_family_keeps_the_global_that_it_was_made_with(at):
    first, second = at(20.0), at(70.0)
    assert first == at(20.0) != second
    for family, knot in ((first, 20), (second, 70)):
        assert_allclose([wg.fit(family, X).loglik, *wg.fit_many(family, [X] * 33).loglik], loglik(knot))
    assert_allclose([loglik(20), loglik(70)], [-241.0447, -230.4764], atol=1e-4)


@dataclass
class Power:
    exponents: np.ndarray

    def __call__(self, p, x):
        return p["rate"] * (x[:, None] ** self.exponents).sum(1)


def test_a_callable_dataclass_whose_array_is_changed_in_place():
    formula = Power(np.array([1.0, 2.0]))
    before = wg.from_cumulative_hazard(formula, ["rate"])
    formula.exponents[1] = 3
    after = wg.from_cumulative_hazard(formula, ["rate"])
    rates = [wg.fit(family, X).params["rate"] for family in (before, after)]
    assert_allclose(rates, [1 / (X + X**2).mean(), 1 / (X + X**3).mean()])


def test_programs_differ_wherever_their_results_can():
    def with_rule(slope):
        fn = jax.custom_jvp(lambda x: x)
        fn.defjvps(lambda dx, *_: slope * dx)
        return fn

    def inside_a_loop(table):
        return lambda x: jax.lax.fori_loop(0, 2, lambda _, x: jax.jit(lambda x: (x * table).sum())(x), x)

    long = np.ones(5000)
    makers = [
        *(lambda c=c: lambda x: x * c for c in (0.1, np.nextafter(0.1, 1))),
        *(lambda n=n: lambda x: x**n for n in (2, 3)),
        *(lambda: lambda x: x - x * x, lambda: lambda x: x * x - x, lambda: with_rule(1), lambda: with_rule(2)),
        *(lambda: inside_a_loop(long), lambda: inside_a_loop(long + (np.arange(5000) == 2500))),
        *(lambda q=q: lambda x: wg.normal.quantile({"loc": x, "scale": 1.0}, q) for q in (0.1, 0.2)),
    ]
    programs = [Traced(make(), 1.0) for make in makers]
    assert len(set(programs)) == len(makers)
    assert programs == [Traced(make(), 1.0) for make in makers]


def test_a_callback_equals_only_itself():
    def fn(x):
        return jax.pure_callback(np.sin, jax.ShapeDtypeStruct((), float), x)

    assert Traced(fn, 1.0) != Traced(fn, 1.0)


def test_deriving_the_same_function_again_makes_no_new_program():
    fit = wg.fit("weibull", X)
    ends = fit.derive(lambda p: 2 * p["scale"]).confint()
    programs = host._function.cache_info().misses
    assert fit.derive(lambda q: 2 * q["scale"]).confint() == ends
    assert host._function.cache_info().misses == programs
    assert_allclose(fit.derive(lambda p: 3 * p["scale"]).confint(), 1.5 * np.array(ends), rtol=1e-6)


def test_load_takes_the_same_function_under_any_name_and_no_other(at, tmp_path):
    def rewritten(p, x):
        return jnp.where(x < 20, p["early"] * x, 20 * (p["early"] - p["late"]) + p["late"] * x)

    def beyond_the_data(p, x):
        return rewritten(p, x) + jnp.maximum(x - 500, 0)

    wg.fit(at(20.0), X).save(tmp_path / "fit.json")
    for path in (tmp_path / "fit.json", STORED / "own-fit.json"):
        assert_allclose(wg.load(path, wg.from_cumulative_hazard(rewritten, ["late", "early"])).loglik, loglik(20))
        with pytest.raises(ValueError, match=r"another formula.*log-likelihood"):
            wg.load(path, at(70.0))
    with pytest.raises(ValueError, match=r"another formula.* H\("):
        wg.load(tmp_path / "fit.json", wg.from_cumulative_hazard(beyond_the_data, ["early", "late"], name="two_piece"))


def test_a_formula_cannot_pose_as_a_built_in_family(tmp_path):
    wg.fit("exponential", X).save(tmp_path / "fit.json")
    with pytest.raises(ValueError, match="another formula"):
        wg.load(
            tmp_path / "fit.json", wg.from_cumulative_hazard(lambda p, x: p["rate"] * x**2, "rate", name="exponential")
        )


def test_a_pickle_whose_formula_has_changed_shows_its_numbers_and_computes_nothing(at):
    fit = wg.fit(at(20.0), X)
    stored = pickle.dumps(fit)
    at(70.0)
    with pytest.warns(UserWarning, match="no longer computes"):
        opened = pickle.loads(stored)
    assert repr(opened) == repr(fit)
    with pytest.raises(ValueError, match="no longer computes"):
        opened.confint()
    stored = pickle.dumps(opened)
    at(20.0)
    assert pickle.loads(stored).family == fit.family


@pytest.mark.parametrize("role", ["family", "fit", "censoring", "lr_test"])
def test_a_study_notices_a_change_far_out_in_any_of_its_formulas(role, tmp_path):
    def config(knot):
        own = wg.from_cumulative_hazard(lambda p, x: p["rate"] * (x + jnp.maximum(x - knot, 0)), ["rate"])
        entries = {
            "censoring": {"type": "random", "family": own, "params": {"rate": 0.1}},
            "lr_test": {"null": own, "edge": False},
        }
        plain = {
            "family": "exponential",
            "fit": "weibull",
            "params": {"rate": 1},
            "n": 10,
            "replicates": 5,
            "intervals": [],
        }
        return plain | {role: entries.get(role, own)}

    wg.study(config(90), tmp_path)
    before = (tmp_path / "manifest.json").read_bytes()
    with pytest.raises(ValueError, match="different formula"):
        wg.study(config(95), tmp_path)
    assert (tmp_path / "manifest.json").read_bytes() == before
    assert len(wg.study(config(90) | {"replicates": 7}, tmp_path).replicates()["replicate"]) == 7


def test_a_folder_with_no_probes_is_checked_against_its_replicates(at, tmp_path):
    shutil.copytree(STORED / "own-study", tmp_path, dirs_exist_ok=True)
    config = json.loads((tmp_path / "manifest.json").read_text())["config"]
    with pytest.raises(ValueError, match=r"different formula.*log-likelihood of replicate"):
        wg.study({**config, "family": at(70.0), "fit": None}, tmp_path)
