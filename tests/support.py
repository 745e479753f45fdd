"""Data and helpers that several test files share."""

import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import wgjax as wg

ROOT = Path(__file__).parents[1]
PRACTICE = ROOT.parent / "shared" / "data" / "practice"
WGE = {"a": 0.5, "b": 1.5, "rate": 1.0}
needs_practice = pytest.mark.skipif(not PRACTICE.is_dir(), reason="the practice data are not in this checkout")


def slow(*cases):
    return [pytest.param(case, marks=pytest.mark.slow) for case in cases]


def dataset(name):
    """A bundled data set, or one that may not be shipped, if it is at hand."""
    if name in wg.datasets.names():
        return wg.Sample(wg.datasets.load(name))
    if not (paths := list(PRACTICE.parent.glob(f"*/{name}.csv"))):
        pytest.skip(f"{name} is not in this checkout")
    return wg.read(paths[0])


def quiet_fit(*args, **options):
    with warnings.catch_warnings(action="ignore", category=wg.FitWarning):
        return wg.fit(*args, **options)


def wge_draws(shape, seed=0):
    return np.log1p((np.random.default_rng(seed).exponential(size=shape) / 0.5) ** (1 / 1.5))


def weibull_draws(shape, seed=0):
    return 2 * np.random.default_rng(seed).weibull(1.5, shape)


def censored_weibull(n, seed=0):
    life, stop = weibull_draws(n, seed), np.random.default_rng(seed + 1000).uniform(0, 5, n)
    return np.minimum(life, stop), 1.0 * (life <= stop)


def values(params):
    return np.array(list(params.values()))


def python(*arguments, **options):
    return subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, **options)
