"""The package as users get it, outside the checkout."""

import os
import subprocess
import sys

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.slow


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_compares_regresses_reports_and_runs_a_study(source, tmp_path):
    if source == "wheel":
        run(sys.executable, "-m", "pip", "wheel", "--no-deps", "-w", tmp_path, ROOT)
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    tools = tmp_path / "venv" / "bin"
    run(tools / "pip", "install", next(tmp_path.glob("*.whl")) if source == "wheel" else f"git+{ROOT.as_uri()}")
    options = {"cwd": tmp_path, "env": {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}}
    assert "-218.634" in run(tools / "wgjax", "compare", "aarset", **options)
    run(tools / "wgjax", "study", ROOT / "configs" / "quick.toml", "--out", "run", **options)
    assert (tmp_path / "run" / "summary.csv").exists()
    data, aft = ROOT / "examples" / "motorettes.csv", ("--aft", "arrhenius(temp)")
    assert "0.837939" in run(tools / "wgjax", "fit", data, *aft, **options)
    run(tools / "wgjax", "report", "aarset", "--family", "weibull", **options)
    assert "break-inside" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert next((tmp_path / "venv").glob("lib/*/site-packages/wgjax/py.typed"))
