"""Traced programs on NumPy, against the same programs under `jax.vmap`."""

import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from jax import lax
from jax.scipy import special
from numpy.testing import assert_allclose, assert_array_equal

from wgjax.runtime import host
from wgjax.runtime.execution import Execution
from wgjax.runtime.interpreter import translate
from wgjax.runtime.traced import trace

pytestmark = pytest.mark.quick
UNARY = "abs sign floor ceil exp exp2 expm1 log log2 log1p sqrt cbrt square sin cos tan sinh cosh tanh"
UNARY += " arcsin arccos arctan arcsinh arccosh arctanh negative isfinite"


def collatz(x, i):
    def turn(state):
        n, steps = state
        return lax.cond(n % 2 == 0, lambda: n // 2, lambda: 3 * n + 1), steps + x

    return lax.while_loop(lambda state: state[0] > 1, turn, (abs(i) + 1, 0 * x))


# Each takes a 3 × 4 matrix and an integer.
PROGRAMS = {
    "unary": lambda x, i: [getattr(jnp, name)(x) for name in UNARY.split()],
    "special": lambda x, i: [special.erf(x), special.erfc(x), special.expit(x), special.gammaln(x), lax.rsqrt(x)],
    "binary": lambda x, i: [x % 0.3, jnp.abs(x) ** x[0], x**-3, jnp.arctan2(x, x[1]), lax.clamp(-0.5, x, 0.5)],
    "integers": lambda x, i: [
        lax.div(i, 3),
        i // 3,
        i % 4,
        (3 * x).astype(int),
        (x > 0) ^ (i > 0),
        ~(x <= 0.2) | (i == 1),
    ],
    "neutral": lambda x, i: [x[0, 0] * np.ones(5), 0.0 + x, jnp.ones((2, 3, 4)) * x, jnp.zeros(3), jnp.arange(4) + i],
    "shapes": lambda x, i: [x.T.ravel(), x[::-1, 1::2], jnp.tile(x, (2, 1)), x[:, None] - x, *x, *jnp.split(x, [1], 1)],
    "joins": lambda x, i: [jnp.stack([x, np.ones((3, 4))], 1), jnp.concatenate([x, x[:, :1], jnp.zeros((3, 2))], 1)],
    "reductions": lambda x, i: [
        x.sum(0),
        x.prod(),
        x.max(1),
        x.min(),
        (x > 0).any(0),
        (x > -1).all(),
        jnp.cumsum(x, 1),
    ],
    "order": lambda x, i: [x.argmax(1), x.argmin(), *lax.top_k(x, 2), *lax.top_k(jnp.floor(x), 3)],
    "products": lambda x, i: [x @ x[0], x @ x.T, jnp.einsum("ij,ij->j", x, x), jnp.outer(x[0], x[:, 0])],
    "slices": lambda x, i: [x[i], x[:, i], lax.dynamic_slice(x, (i, 1 - i), (2, 2)), jnp.asarray(np.arange(9.0))[i]],
    "gathers": lambda x, i: [
        x[jnp.array([i, 0]), jnp.array([1, i])],
        x[:, jnp.array([[i], [2]])],
        jnp.take(x, jnp.array([i, 7]), 1),
        jnp.take_along_axis(x, x.argmax(1)[:, None], 1),
    ],
    "while": collatz,
    "vectorised while": lambda x, i: jax.vmap(collatz)(x, i + jnp.arange(3)),
    "switch": lambda x, i: [
        lax.switch(i, [jnp.sin, jnp.zeros_like, lambda x: x * i], x),
        lax.select_n(abs(i) % 3, x, -x, x + 1),
    ],
    "scan": lambda x, i: [
        lax.scan(lambda c, row: (c * i + row, (c.sum(), row)), x[0], x, reverse=r) for r in (False, True)
    ],
    "derivatives": lambda x, i: jax.jacfwd(jax.jacfwd(lambda v: jnp.logaddexp(v @ x, jnp.tanh(v[0]))))(x[:, 0]),
}


@pytest.mark.parametrize("name", PROGRAMS)
def test_every_lane_gets_what_jax_computes(name):
    code = pickle.loads(pickle.dumps(translate(trace(PROGRAMS[name], np.zeros((3, 4)), np.int64(0))[0])))
    peer = jax.jit(jax.vmap(PROGRAMS[name]))

    @given(st.integers(0, 10**6))
    def check(seed):
        rng = np.random.default_rng(seed)
        x, i = rng.normal(size=(5, 3, 4)), rng.integers(-6, 7, 5)
        with np.errstate(all="ignore"):
            together, alone = code(x, i), code(x[:1], i[:1])
        for ours, first, theirs in zip(together, alone, jax.tree.leaves(peer(x, i)), strict=True):
            assert ours.dtype == theirs.dtype
            assert_allclose(np.broadcast_to(ours, theirs.shape), theirs, rtol=1e-11, atol=1e-14)
            assert_array_equal(first[0], ours[0])

    check()


def sorted_row(_, shared, row):
    return jnp.sort(row) + shared


def test_what_numpy_cannot_run_is_compiled():
    rows = np.random.default_rng(0).normal(size=(3, 5))
    assert host.attempt(sorted_row, None, 1.0, rows) is None
    assert_array_equal(Execution().evaluate(sorted_row, None, 1.0, rows, 5), np.sort(rows) + 1)


def long_loop(_, __, x):
    return lax.fori_loop(0, 20_000, lambda _, x: x / 2 + 1, x)


def test_a_function_is_compiled_once_numpy_has_lost_as_much_time():
    found = [host.attempt(long_loop, None, None, np.zeros(1)) for _ in range(12)]
    assert (found[0], found[-1]) == (2, None)
