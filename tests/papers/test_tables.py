"""The tables that an author hands in."""

import pickle
import re
import shutil
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import wgjax as wg
from tests.support import ROOT, weibull_draws

X = weibull_draws(30)
CONFIG = {"family": "exponential", "params": [{"rate": 1}, {"rate": 2e-5}], "n": [10, 20], "replicates": 200}
CONFIG |= {"methods": ["mle", "mps"], "intervals": ["wald"]}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return wg.study(CONFIG, tmp_path_factory.mktemp("study"))


def test_the_application_table():
    table = pickle.loads(pickle.dumps(wg.compare(["kumaraswamy", "exponential"], X).paper({"rate": r"\theta"})))
    row, ks, rate = table[0], stats.kstest(X, "expon", (0, X.mean())), 1 / X.mean()
    found = [row[name] for name in ("estimate.rate", "stderr.rate", "ks", "ks_pvalue")]
    assert_allclose(found, [rate, rate / np.sqrt(30), ks.statistic, ks.pvalue], rtol=1e-6)
    text = table.to_latex(caption="Mine", label="tab:a")
    wanted = rf"$\theta = {{}}$${rate:.4f}$", f"{ks.pvalue:.3f}", r"\caption{Mine}\label{tab:a}"
    assert all(part in text for part in (*wanted, r"\toprule", "no estimate"))


@pytest.mark.parametrize("by", ["loglik", "ks", "ks_pvalue", "w_star", "a_star"])
def test_it_ranks_by_any_column(by):
    table = wg.compare(["exponential", "lognormal", "weibull"], X, by=by)
    assert np.all(np.diff(table.paper()[by]) * (-1 if by in ("loglik", "ks_pvalue") else 1) > 0)


def test_censored_data_have_no_w_star():
    data = wg.Sample(X, X < 2)
    with pytest.raises(ValueError, match="needs complete data"):
        wg.compare("exponential", data, by="w_star")
    assert "$W^*$" not in wg.compare("exponential", data).paper().to_latex()


@pytest.mark.xdist_group("tables")
def test_the_simulation_table(study):
    columns, (mle, mps, *_) = study.replicates(0), study.paper()
    errors = np.array([columns[f"{method}.rate.estimate"] - 1 for method in CONFIG["methods"]])
    found = [[row[name] for row in (mle, mps)] for name in ("mean", "mse", "rank.mse")]
    assert_allclose(found, [1 + errors.mean(1), (errors**2).mean(1), stats.rankdata((errors**2).mean(1))])
    text = (study.folder / "paper.tex").read_text()
    assert all(part in text for part in (f"${mle['mse']:.4f}$", r"$\lambda = 1$", r"{\times}10^{-5}", "Sum of ranks"))
    assert "use only the converged fits" in re.sub(r"(?<!\\)%.*", "", text)


@pytest.mark.xdist_group("tables")
def test_a_manuscript_of_that_name_is_left_alone(tmp_path):
    (tmp_path / "paper.tex").write_text("Dear editor")
    with pytest.warns(UserWarning, match="left alone"):
        wg.study(CONFIG | {"n": 10}, tmp_path)
    assert (tmp_path / "paper.tex").read_text() == "Dear editor"


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_they_compile_alone_and_in_a_document(study, tmp_path):
    odd = wg.from_cumulative_hazard(lambda p, x: p["a_b"] * x, ["a_b"], name="50% of $x^2 & {y}")
    comparison = wg.compare([odd, "weibull_geometric", "exponentiated(flexible_weibull)"], wg.datasets.load("aarset"))
    messages = "".join(path.read_text() for path in (ROOT / "wgjax").rglob("messages.py"))
    comparison.paper().to_latex(tmp_path / "a.tex")
    study.paper().to_latex(tmp_path / "b.tex")
    wg.Table([{"x": 1}], notes=[" ".join(sorted(c for c in set(messages) if not c.isascii()))]).to_latex(
        tmp_path / "c.tex"
    )
    whole = r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{a}\input{b}\input{c}\end{document}"
    (tmp_path / "all.tex").write_text(whole)
    for name in ("a", "b", "all"):
        done = subprocess.run(
            ["pdflatex", "-interaction=nonstopmode", name], cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == 0 and "Overfull" not in done.stdout, done.stdout
