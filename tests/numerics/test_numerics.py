import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from wgjax.numerics import fastlog, linalg, logspace
from wgjax.numerics.functions import special
from wgjax.numerics.functions.incomplete import gamma_tail
from wgjax.numerics.quadrature import integrate
from wgjax.numerics.roots import solve_increasing
from wgjax.numerics.taylor import keys, taylor

pytestmark = pytest.mark.quick
X = np.linspace(0.2, 3, 9)


def test_the_vectorised_log_matches_libm():
    x = np.concatenate(
        [np.exp(np.random.default_rng(0).uniform(-700, 700, 5000)), 1 + np.linspace(-0.3, 0.5, 5001), [1 + 1e-15]]
    )
    assert_allclose(fastlog.log(jnp.array(x)), np.log(x), rtol=7e-16)
    odd = jnp.array([0.0, -0.0, -1, np.inf, -np.inf, np.nan, 1, 1])
    assert_array_equal(fastlog.log(odd), [-np.inf, -np.inf, np.nan, np.inf, np.nan, np.nan, 0, 0])


@given(st.floats(-700, 6.5))
@mp.workdps(400)
def test_mirror_is_exact_and_its_own_inverse(t):
    mirrored = logspace.mirror(jnp.float64(t))
    assert_allclose(mirrored, float(mp.log(-mp.log(-mp.expm1(-mp.exp(t))))), rtol=1e-13, atol=1e-14)
    assert_allclose(logspace.mirror(mirrored), t, rtol=1e-13, atol=1e-14)


@pytest.mark.parametrize(("a", "b"), [(2.0, 2.0), (0.01, 7.5), (3.0, 1e12), (400.0, 400.0)])
@mp.workdps(60)
def test_log_beta_and_its_hessian(a, b):
    assert_allclose(special.log_beta(jnp.float64(a), jnp.float64(b)), float(mp.log(mp.beta(a, b))), rtol=1e-14)
    hessian = jax.jit(jax.hessian(lambda v: special.log_beta(*v)))(jnp.array([a, b]))
    both = mp.psi(1, mp.mpf(a) + b)
    expected = [[mp.psi(1, a) - both, -both], [-both, mp.psi(1, b) - both]]
    assert_allclose(hessian, np.array(expected, float), rtol=1e-9)


FORMULAS = {
    "arithmetic": lambda a, b, c: jnp.log(a * X + b) / jnp.exp(c * X) - jnp.log1p(a * b) * (b - X),
    "elementwise": lambda a, b, c: (X / a) ** b + jnp.sqrt(c + X) * jnp.tanh(a) + jnp.maximum(b * X, c) ** 3,
    "branches": lambda a, b, c: jnp.where(X > 1, jnp.log(a * (X - 1)), b * c * X),
    "tagged": lambda a, b, c: logspace.log_cdf(a * X - b) + gamma_tail(b, jnp.log(c * X), c * X).log_tail,
    "other": lambda a, b, c: (
        jnp.cumsum(jnp.logaddexp(a * X, b)) * jnp.array([a, b * c]).sum() + jnp.stack([a, c]) @ jnp.stack([b, a])
    ),
}


@pytest.mark.parametrize("name", FORMULAS)
def test_sparse_jets_agree_with_jax(name):
    formula, point = FORMULAS[name], jnp.array([0.7, 1.3, 2.1])
    found = jax.jit(lambda u: [taylor(lambda *u: [formula(*u)], 3)(u)[0].part(key) for key in keys(3)])(point)
    dense = jax.jit(
        lambda u: [formula(*u), jax.jacfwd(lambda u: formula(*u))(u), jax.jacfwd(jax.jacfwd(lambda u: formula(*u)))(u)]
    )(point)
    for key, part in zip(keys(3), found, strict=True):
        assert_allclose(part, dense[len(key)][:, *key], rtol=1e-11, atol=1e-13)


@given(st.integers(0, 10**6), st.floats(-1, 1))
def test_inverse_and_definiteness(seed, shift):
    root = np.random.default_rng(seed).normal(size=(4, 4))
    matrix = root @ root.T + shift * np.eye(4)
    found, definite = jax.jit(linalg.inverse)(matrix)
    assert definite == (np.linalg.eigvalsh(matrix).min() > 0)
    if definite:
        assert_allclose(found, np.linalg.inv(matrix), rtol=1e-7, atol=1e-10)


def test_dependent_rows_are_named():
    rows = jnp.array([X, np.exp(X), 1e8 * X**2, 3 * X - X**2])
    assert_array_equal(linalg.dependent(rows, 1e-10), [True, False, True, True])


def test_roots_and_their_derivatives():
    def cube_root(target):
        return solve_increasing(lambda y: jnp.arcsinh(y**3) - jnp.arcsinh(target), jnp.ones_like(target))

    assert_allclose(cube_root(jnp.array([-1e90, 8.0, 1e120])), [-1e30, 2, 1e40], rtol=1e-13)
    assert_allclose(jax.grad(cube_root)(8.0), 1 / 12, rtol=1e-12)


def test_quadrature_adapts_to_a_kink():
    assert_allclose(integrate(lambda x: jnp.sqrt(jnp.abs(x - 0.3)), 0.0, 1.0), (0.3**1.5 + 0.7**1.5) / 1.5, rtol=1e-11)
