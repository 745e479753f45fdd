"""Each family as a SciPy user would write it: parameters ↦ (log density, log survival), with a truth to draw from.

Every parameter is searched on the log scale, so the truths are positive. A generator wraps the exponential where
that leaves its parameters identified.
"""

from collections.abc import Callable

import numpy as np
from numpy import exp, expm1, log, log1p
from scipy import special

Curve = Callable[[np.ndarray], np.ndarray]
Pair = tuple[Curve, Curve]
_HALF_LOG_2PI = 0.5 * log(2 * np.pi)


def _hazards(hazard: Curve, cumhaz: Curve) -> Pair:
    return lambda x: log(hazard(x)) - cumhaz(x), lambda x: -cumhaz(x)


def _burr(c: float, k: float, scale: float) -> Pair:
    return (
        lambda x: log(c * k / scale) + (c - 1) * log(x / scale) - (k + 1) * log1p((x / scale) ** c),
        lambda x: -k * log1p((x / scale) ** c),
    )


def _gumbel(loc: float, scale: float) -> Pair:
    return (
        lambda x: (z := (loc - x) / scale) - exp(z) - log(scale),
        lambda x: log(-expm1(-exp((loc - x) / scale))),
    )


def _normal(loc: float, scale: float) -> Pair:
    return (
        lambda x: -(((x - loc) / scale) ** 2) / 2 - log(scale) - _HALF_LOG_2PI,
        lambda x: special.log_ndtr((loc - x) / scale),
    )


def _gamma(shape: float, scale: float) -> Pair:
    return (
        lambda x: (shape - 1) * log(x) - x / scale - shape * log(scale) - special.gammaln(shape),
        lambda x: log(special.gammaincc(shape, x / scale)),
    )


def _of_log(pair: Pair) -> Pair:
    return lambda x: pair[0](log(x)) - log(x), lambda x: pair[1](log(x))


def _weibull(shape: float, scale: float) -> Pair:
    return _hazards(lambda x: shape / scale * (x / scale) ** (shape - 1), lambda x: (x / scale) ** shape)


def _power(shape: float, upper: float) -> Pair:
    return (
        lambda x: np.where(x <= upper, log(shape / upper) + (shape - 1) * log(x / upper), -1e6),
        lambda x: log1p(-(np.minimum(x / upper, 1 - 1e-12) ** shape)),
    )


def _tilted(tilt: float, rate: float) -> Pair:
    return (
        lambda x: log(tilt * rate) - rate * x - 2 * log1p((tilt - 1) * exp(-rate * x)),
        lambda x: log(tilt) - rate * x - log1p((tilt - 1) * exp(-rate * x)),
    )


def _kumaraswamy_g(a: float, b: float, rate: float) -> Pair:
    return (
        lambda x: log(a * b * rate) - rate * x + (a - 1) * log(g := -expm1(-rate * x)) + (b - 1) * log1p(-(g**a)),
        lambda x: b * log1p(-((-expm1(-rate * x)) ** a)),
    )


def _beta_g(a: float, b: float, rate: float) -> Pair:
    return (
        lambda x: log(rate) + (a - 1) * log(-expm1(-rate * x)) - b * rate * x - special.betaln(a, b),
        lambda x: log(special.betainc(b, a, exp(-rate * x))),
    )


def _weibull_g(a: float, b: float, rate: float) -> Pair:
    return _hazards(
        lambda x: a * b * rate * exp(rate * x) * expm1(rate * x) ** (b - 1), lambda x: a * expm1(rate * x) ** b
    )


def _gamma_g(delta: float, shape: float, scale: float) -> Pair:
    log_pdf, log_sf = _gamma(delta, 1.0)
    return (
        lambda x: log_pdf((x / scale) ** shape) + log(shape / scale) + (shape - 1) * log(x / scale),
        lambda x: log_sf((x / scale) ** shape),
    )


def _generated(formula: Callable[..., tuple[np.ndarray, np.ndarray]], rate: float) -> Pair:
    """A generator over the exponential, from (G, S, H) ↦ (S_new, dF/dG)."""

    def at(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return formula(-expm1(-rate * x), exp(-rate * x), rate * x)

    return lambda x: log(rate * at(x)[1]) - rate * x, lambda x: log(at(x)[0])


def _lindley(shape: float, theta: float) -> Pair:
    return (
        lambda x: log(shape * theta**2 / (1 + theta)) + log1p(y := x**shape) + (shape - 1) * log(x) - theta * y,
        lambda x: log1p(theta * (y := x**shape) / (1 + theta)) - theta * y,
    )


def _generalized_gamma(mu: float, sigma: float, q: float) -> Pair:
    return _gamma_g(q**-2, q / sigma, exp(mu) * q ** (2 * sigma / q))


def _birnbaum_saunders(shape: float, scale: float) -> Pair:
    log_pdf, log_sf = _normal(0.0, shape)
    return (
        lambda x: log_pdf((root := np.sqrt(x / scale)) - 1 / root) + log((root + 1 / root) / (2 * x)),
        lambda x: log_sf((root := np.sqrt(x / scale)) - 1 / root),
    )


def _inverse_gaussian(mean: float, shape: float) -> Pair:
    def log_sf(x: np.ndarray) -> np.ndarray:
        root = np.sqrt(shape / x)
        return log(special.ndtr(root * (1 - x / mean)) - exp(2 * shape / mean) * special.ndtr(-root * (1 + x / mean)))

    return lambda x: log(shape / x**3) / 2 - shape * (x / mean - 1) ** 2 / (2 * x) - _HALF_LOG_2PI, log_sf


CASES: dict[str, tuple[tuple[float, ...], Callable[..., Pair]]] = {
    "exponential": ((2.0,), lambda rate: (lambda x: log(rate) - rate * x, lambda x: -rate * x)),
    "weibull": ((1.5, 2.0), _weibull),
    "rayleigh": ((2.0,), lambda scale: _hazards(lambda x: x / scale**2, lambda x: (x / scale) ** 2 / 2)),
    "gompertz": (
        (0.5, 1.0),
        lambda a, rate: _hazards(lambda x: a * rate * exp(rate * x), lambda x: a * expm1(rate * x)),
    ),
    "flexible_weibull": (
        (0.5, 1.0),
        lambda a, b: _hazards(lambda x: (a + b / x**2) * exp(a * x - b / x), lambda x: exp(a * x - b / x)),
    ),
    "linear_failure_rate": ((0.5, 1.0), lambda a, b: _hazards(lambda x: a + b * x, lambda x: (a + b * x / 2) * x)),
    "modified_weibull": (
        (0.5, 0.8, 0.5),
        lambda a, k, r: _hazards(
            lambda x: a * (k + r * x) * x ** (k - 1) * exp(r * x), lambda x: a * x**k * exp(r * x)
        ),
    ),
    "reduced_additive_weibull": (
        (0.5, 3.0, 0.3),
        lambda a, b, c: _hazards(
            lambda x: (b * (a * x) ** b + (a * x) ** (1 / b) / b) / x + c,
            lambda x: (a * x) ** b + (a * x) ** (1 / b) + c * x,
        ),
    ),
    "log_logistic": ((2.5, 2.0), lambda shape, scale: _burr(shape, 1.0, scale)),
    "burr_xii": ((2.0, 1.5, 2.0), _burr),
    "lomax": ((2.0, 2.0), lambda shape, scale: _burr(1.0, shape, scale)),
    "frechet": ((2.5, 2.0), lambda shape, scale: _of_log(_gumbel(log(scale), 1 / shape))),
    "half_logistic": ((2.0,), lambda scale: _tilted(2.0, 1 / scale)),
    "gumbel": ((5.0, 2.0), _gumbel),
    "normal": ((5.0, 2.0), _normal),
    "lognormal": ((1.0, 0.5), lambda mu, sigma: _of_log(_normal(mu, sigma))),
    "gamma": ((2.5, 2.0), _gamma),
    "generalized_gamma": ((1.0, 0.5, 0.7), _generalized_gamma),
    "birnbaum_saunders": ((0.6, 2.0), _birnbaum_saunders),
    "inverse_gaussian": ((2.0, 3.0), _inverse_gaussian),
    "lindley": ((0.7,), lambda theta: _lindley(1.0, theta)),
    "power_lindley": ((1.5, 0.7), _lindley),
    "smallest_extreme_value": (
        (5.0, 2.0),
        lambda loc, scale: _hazards(lambda x: exp((x - loc) / scale) / scale, lambda x: exp((x - loc) / scale)),
    ),
    "logistic": (
        (5.0, 2.0),
        lambda loc, scale: (
            lambda x: (z := (x - loc) / scale) - 2 * log1p(exp(z)) - log(scale),
            lambda x: -log1p(exp((x - loc) / scale)),
        ),
    ),
    "power_function": ((2.0, 3.0), _power),
    "uniform": ((3.0,), lambda upper: _power(1.0, upper)),
    "pareto": (
        (2.0, 1.5),
        lambda shape, lower: (
            lambda x: np.where(x >= lower, log(shape / lower) - (shape + 1) * log(x / lower), -1e6),
            lambda x: -shape * log(np.maximum(x / lower, 1.0)),
        ),
    ),
    "kumaraswamy": (
        (2.0, 3.0),
        lambda a, b: (lambda x: log(a * b) + (a - 1) * log(x) + (b - 1) * log1p(-(x**a)), lambda x: b * log1p(-(x**a))),
    ),
    "weibull_g(exponential)": ((0.5, 1.5, 1.0), _weibull_g),
    "geometric_g(exponential)": ((0.6, 1.0), lambda p, rate: _tilted(1 - p, rate)),
    "marshall_olkin(exponential)": ((3.0, 1.0), _tilted),
    "exponentiated(exponential)": ((2.5, 1.0), lambda power, rate: _kumaraswamy_g(power, 1.0, rate)),
    "proportional_hazards(half_logistic)": (
        (1.5, 2.0),
        lambda theta, scale: (
            lambda x: log(theta) + (pair := _tilted(2.0, 1 / scale))[0](x) + (theta - 1) * pair[1](x),
            lambda x: theta * _tilted(2.0, 1 / scale)[1](x),
        ),
    ),
    "kumaraswamy_g(exponential)": ((2.0, 1.5, 1.0), _kumaraswamy_g),
    "beta_g(exponential)": ((2.0, 1.5, 1.0), _beta_g),
    "gamma_g(weibull)": ((2.0, 1.5, 2.0), _gamma_g),
    "gamma_g2(exponential)": (
        (2.0, 1.0),
        lambda d, rate: _generated(
            lambda g, s, h: (special.gammainc(d, -log(g)), (-log(g)) ** (d - 1) / special.gamma(d)), rate
        ),
    ),
    "odd_log_logistic(exponential)": (
        (1.5, 1.0),
        lambda c, rate: _generated(lambda g, s, h: (r := 1 / (1 + (g / s) ** c), c * r * (1 - r) / (g * s)), rate),
    ),
    "odd_frechet(exponential)": (
        (1.5, 1.0),
        lambda c, rate: _generated(lambda g, s, h: (-expm1(-(z := (s / g) ** c)), c * z * exp(-z) / (g * s)), rate),
    ),
    "weibull_x(half_logistic)": (
        (1.5, 1.0, 2.0),
        lambda a, b, scale: _hazards(
            lambda x: a / b * ((log1p(exp(x / scale)) - log(2)) / b) ** (a - 1) * special.expit(x / scale) / scale,
            lambda x: ((log1p(exp(x / scale)) - log(2)) / b) ** a,
        ),
    ),
    "logistic_x(exponential)": ((2.5, 1.0), lambda a, rate: _burr(a, 1.0, 1 / rate)),
    "transmuted(exponential)": (
        (0.5, 1.0),
        lambda lam, rate: _generated(lambda g, s, h: (s * (1 - min(lam, 1) * g), 1 + min(lam, 1) * (s - g)), rate),
    ),
    "poisson_g(exponential)": (
        (2.0, 1.0),
        lambda lam, rate: _generated(
            lambda g, s, h: (expm1(lam * s) / expm1(lam), lam * exp(lam * s) / expm1(lam)), rate
        ),
    ),
    "order_statistic(exponential, 2, 5)": ((1.0,), lambda rate: _beta_g(2.0, 4.0, rate)),
}
