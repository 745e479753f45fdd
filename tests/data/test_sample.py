import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import wgjax as wg


@pytest.mark.parametrize("make", [list, tuple, np.array, jnp.array, iter, "pandas", "polars"])
def test_any_array_like_is_a_sample(make):
    make = pytest.importorskip(make).Series if isinstance(make, str) else make
    sample = wg.Sample(make([3, 1, 2]), make([True, False, True]))
    assert_array_equal([sample.time, sample.event, sample.right], [[3, 1, 2], [1, 0, 1], [3, np.inf, 2]])


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_missing_value_in_a_series_is_located(library):
    with pytest.raises(ValueError, match="NaN at position 1"):
        wg.Sample(pytest.importorskip(library).Series([3, None, 2]))


def test_a_sample_keeps_its_own_copy_and_says_what_it_holds():
    left = np.array([0.0, 1, 2, 3])
    sample = wg.Sample.interval(left, [1, 1, 5, np.inf], entry=[0, 0, 1, 0], weight=[1, 2, 3, 4])
    left[:] = 9
    assert_array_equal([sample.left, sample.time, sample.entry], [[0, 1, 2, 3], [1, 1, 5, 3], [0, 0, 1, 0]])
    assert repr(sample) == "Sample(4 rows: 6 failures (4 in intervals), 4 censored, 3 left-truncated)"


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: wg.Sample([1, 2, 3], [1, 0]), "time has 3 values and event has 2"),
        (lambda: wg.Sample([1, 2], [1, 2]), "event is 2 at position 1"),
        (lambda: wg.Sample([1, 2], weight=[1, -1]), "weight is -1 at position 1"),
        (lambda: wg.Sample([1, 2], entry=[3, 0]), "entry is 3 at position 0"),
        (lambda: wg.Sample([1, 2], entry=[0, np.nan]), "entry is NaN at position 1"),
        (lambda: wg.Sample([1, "two"]), "'two' at position 1"),
        (lambda: wg.Sample(np.ma.array([1, 2], mask=[0, 1])), "NaN at position 1"),
        (lambda: wg.Sample(np.array([1, 2], "timedelta64[D]")), "divide a duration"),
        (lambda: wg.Sample("aarset"), "wg.read or wg.datasets.load"),
        (lambda: wg.Sample(3.0), "sequence of numbers"),
        (lambda: wg.Sample.interval([1, 5], [2, 4]), "right is 4 at position 1"),
        (lambda: wg.Sample.interval([1, 0], [2, 4], entry=[0, 4]), "entry is 4 at position 1"),
    ],
)
def test_bad_columns(make, words):
    with pytest.raises((ValueError, TypeError), match=words):
        make()


def test_bundled_sets_have_their_published_sizes_and_credits():
    sizes = {
        "aarset": 50,
        "air_conditioning": 213,
        "aluminium_coupons": 101,
        "carbon_fibres": 100,
        "glass_fibres": 63,
        "reactor_pumps": 23,
    }
    assert {name: len(wg.datasets.load(name)) for name in wg.datasets.names()} == sizes
    assert "Proschan (1963)" in wg.datasets.describe("air_conditioning")
    with pytest.raises(ValueError, match="Did you mean 'aarset'"):
        wg.datasets.load("arset")
