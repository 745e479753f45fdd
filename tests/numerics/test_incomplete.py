"""The incomplete gamma and beta functions and their derivatives, against mpmath."""

from itertools import combinations_with_replacement

import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special

from wgjax.numerics.functions.incomplete import beta_tail, gamma_tail

pytestmark = pytest.mark.quick


def gamma(v):
    return gamma_tail(v[0], jnp.log(v[1]), v[1])


def beta(v):
    return beta_tail(v[0], v[1], jnp.log(v[2]), jnp.log1p(-v[2]))


def exact(lower, *v):
    if len(v) == 2:
        return mp.log(mp.gammainc(v[0], *((0, v[1]) if lower else (v[1], mp.inf)), regularized=True))
    return mp.log(mp.betainc(*((v[0], v[1], 0, v[2]) if lower else (v[1], v[0], 0, 1 - v[2])), regularized=True))


GAMMA = [(2, 1), (2, 3), (2, 2.9999999), (1, 7), (0.01, 0.5), (0.01, 1.02), (7.5, 1e-9), (3.3, 400), (900, 895)]
GAMMA += [(201, 142), (201, 141), (201, 285), (201, 286), (900, 900), (900, 900.5), (5000, 5200)]
BETA = [(2, 3, 0.3), (1, 1, 0.7), (0.02, 5, 0.1), (0.3, 0.2, 0.6), (2.5, 1e6, 3e-6), (2.5, 1e6, 4e-6), (90, 70, 0.55)]


@pytest.mark.parametrize(("tail", "points"), [(gamma, GAMMA), (beta, BETA)], ids=["gamma", "beta"])
@mp.workdps(40)
def test_values_and_two_derivatives(tail, points):
    def log_tail(v):
        return tail(v).log_tail

    ours = jax.jit(lambda v: (tail(v).lower, log_tail(v), jax.grad(log_tail)(v), jax.hessian(log_tail)(v)))
    for point in np.array(points, float):
        lower, *found = ours(point)
        for order, derivatives in enumerate(found):
            for key in combinations_with_replacement(range(len(point)), order):
                expected = mp.diff(
                    lambda *v, side=lower: exact(side, *v), point, [key.count(i) for i in range(len(point))]
                )
                size = point[list(key)].prod()  # derivatives by the logs, which a fit uses
                assert_allclose(size * derivatives[key], size * float(expected), rtol=1e-11, atol=1e-11, err_msg=point)


@given(st.floats(3, 15), st.floats(-4, 4))
def test_a_huge_gamma_shape(digits, z):
    shape = 10**digits
    x = shape + z * shape**0.5
    lower, log_tail, _ = COMPILED[2](np.array([shape, x]))
    expected = special.gammainc(shape, x) if lower else special.gammaincc(shape, x)
    assert_allclose(np.exp(log_tail), expected, rtol=1e-13 * shape**0.5)  # log x itself is rounded


@pytest.mark.slow
@mp.workdps(40)
def test_a_third_derivative():
    third = jax.jit(jax.jacfwd(jax.jacfwd(jax.jacfwd(lambda v: gamma(v).log_tail))))(np.array([2.0, 4.0]))
    assert_allclose(third[0, 0, 1], float(mp.diff(lambda *v: exact(False, *v), (2, 4), (2, 1))), rtol=1e-11)


@pytest.mark.parametrize("point", [(1e-30, 0.5), (1e-30, 4), (1e-30, 2, 0.1), (1e-30, 2, 0.9), (0.01, 1e-20, 0.8)])
@mp.workdps(90)
def test_a_vanishing_shape_keeps_six_digits_of_the_far_tail(point):
    lower, log_tail, _ = COMPILED[len(point)](np.array(point))
    assert_allclose(log_tail, float(exact(lower, *map(mp.mpf, point))), rtol=1e-6)


COMPILED = {2: jax.jit(gamma), 3: jax.jit(beta)}


@given(st.floats(-4, 9), st.floats(-4, 9), st.floats(0.001, 0.999))
def test_any_shapes_agree_with_scipy(log_a, log_b, q):
    a, b = np.exp([log_a, log_b])
    if (x := special.gammaincinv(a, q)) > 1e-300:
        lower, log_tail, _ = COMPILED[2](np.array([a, x]))
        assert_allclose(np.exp(log_tail), (special.gammainc if lower else special.gammaincc)(a, x), rtol=1e-10)
    if 1e-300 < (x := special.betaincinv(a, b, q)) < 1:
        lower, log_tail, _ = COMPILED[3](np.array([a, b, x]))
        assert_allclose(np.exp(log_tail), (special.betainc if lower else special.betaincc)(a, b, x), rtol=1e-10)
