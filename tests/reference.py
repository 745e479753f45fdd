"""The families' definitions in mpmath, sharing no code with wgjax. Each gives (G, S) at a point."""

import ast

import mpmath as mp

ON_THE_LINE = ("normal", "gumbel", "logistic", "smallest_extreme_value")


def _from_cumhaz(h):
    return -mp.expm1(-h), mp.exp(-h)


def _from_odds(odds):
    return odds / (1 + odds), 1 / (1 + odds)


def _log(p, rest):
    return mp.log(p) if p < 0.5 else mp.log1p(-rest)


def _gamma(a, x):
    lower = x < a + 1
    small = mp.gammainc(a, 0, x, regularized=True) if lower else mp.gammainc(a, x, mp.inf, regularized=True)
    return (small, 1 - small) if lower else (1 - small, small)


def _beta(g, s, a, b):
    if g < 0.5:
        small = mp.betainc(a, b, 0, g, regularized=True)
        return small, 1 - small
    return _beta(s, g, b, a)[::-1] if s < 0.5 else _beta(g - mp.eps, s, a, b)


def _power(g, s, power):
    return _from_cumhaz(-power * _log(g, s))[::-1]


def _hazards(g, s, theta):
    return _from_cumhaz(-theta * _log(s, g))


def _lindley(y, theta):
    with mp.extradps(400):
        return _from_cumhaz(theta * y - mp.log1p(theta * y / (1 + theta)))


def _prentice(x, mu, sigma, q):
    w = (mp.log(x) - mu) / sigma
    return _gamma(q**-2, mp.exp(q * w) / q**2)[:: 1 if q > 0 else -1] if q else (mp.ncdf(w), mp.ncdf(-w))


def _inverse_gaussian(x, mean, shape):
    root = mp.sqrt(shape / x)
    reflected = mp.exp(2 * shape / mean) * mp.ncdf(-root * (x / mean + 1))
    return mp.ncdf(root * (x / mean - 1)) + reflected, mp.ncdf(root * (1 - x / mean)) - reflected


def _poisson(g, s, lam):
    return (mp.expm1(-lam * g) / mp.expm1(-lam), mp.expm1(lam * s) / mp.expm1(lam)) if lam else (g, s)


BASELINES = {
    "exponential": lambda x, rate: _from_cumhaz(rate * x),
    "weibull": lambda x, shape, scale: _from_cumhaz((x / scale) ** shape),
    "rayleigh": lambda x, scale: _from_cumhaz(x**2 / (2 * scale**2)),
    "gompertz": lambda x, a, rate: _from_cumhaz(a * mp.expm1(rate * x)),
    "flexible_weibull": lambda x, alpha, beta: _from_cumhaz(mp.exp(alpha * x - beta / x)),
    "linear_failure_rate": lambda x, a, b: _from_cumhaz(a * x + b * x**2 / 2),
    "modified_weibull": lambda x, a, shape, rate: _from_cumhaz(a * x**shape * mp.exp(rate * x)),
    "reduced_additive_weibull": lambda x, a, b, c: _from_cumhaz((a * x) ** b + (a * x) ** (1 / b) + c * x),
    "burr_xii": lambda x, c, k, scale: _from_cumhaz(k * mp.log1p((x / scale) ** c)),
    "log_logistic": lambda x, shape, scale: _from_odds((x / scale) ** shape),
    "lomax": lambda x, shape, scale: _from_cumhaz(shape * mp.log1p(x / scale)),
    "frechet": lambda x, shape, scale: _from_cumhaz((x / scale) ** -shape)[::-1],
    "half_logistic": lambda x, scale: _from_odds(mp.expm1(x / scale) / 2),
    "uniform": lambda x, upper: (x / upper, 1 - x / upper),
    "power_function": lambda x, shape, upper: ((x / upper) ** shape, 1 - (x / upper) ** shape),
    "pareto": lambda x, shape, lower: _from_cumhaz(shape * mp.log(x / lower)),
    "kumaraswamy": lambda x, a, b: _from_cumhaz(-b * mp.log1p(-(x**a))),
    "gumbel": lambda x, loc, scale: _from_cumhaz(mp.exp((loc - x) / scale))[::-1],
    "normal": lambda x, loc, scale: (mp.ncdf((x - loc) / scale), mp.ncdf((loc - x) / scale)),
    "lognormal": lambda x, mu, sigma: BASELINES["normal"](mp.log(x), mu, sigma),
    "gamma": lambda x, shape, scale: _gamma(shape, x / scale),
    "smallest_extreme_value": lambda x, loc, scale: _from_cumhaz(mp.exp((x - loc) / scale)),
    "logistic": lambda x, loc, scale: _from_odds(mp.exp((x - loc) / scale)),
    "lindley": _lindley,
    "power_lindley": lambda x, shape, theta: _lindley(x**shape, theta),
    "generalized_gamma": _prentice,
    "birnbaum_saunders": lambda x, shape, scale: BASELINES["normal"](mp.sqrt(x / scale), mp.sqrt(scale / x), shape),
    "inverse_gaussian": _inverse_gaussian,
}
GENERATORS = {
    "weibull_g": (2, lambda g, s, a, b: _from_cumhaz(a * (g / s) ** b)),
    "geometric_g": (1, lambda g, s, p: (g / (1 - p * s), (1 - p) * s / (1 - p * s))),
    "marshall_olkin": (1, lambda g, s, tilt: (g / (g + tilt * s), tilt * s / (g + tilt * s))),
    "exponentiated": (1, _power),
    "beta_g": (2, _beta),
    "gamma_g": (1, lambda g, s, delta: _gamma(delta, -_log(s, g))),
    "proportional_hazards": (1, _hazards),
    "kumaraswamy_g": (2, lambda g, s, a, b: _hazards(*_power(g, s, a), b)),
    "gamma_g2": (1, lambda g, s, delta: _gamma(delta, -_log(g, s))[::-1]),
    "odd_log_logistic": (1, lambda g, s, c: _from_odds((g / s) ** c)),
    "odd_frechet": (1, lambda g, s, c: _from_cumhaz((s / g) ** c)[::-1]),
    "weibull_x": (2, lambda g, s, a, b: _from_cumhaz((-_log(s, g) / b) ** a)),
    "logistic_x": (1, lambda g, s, a: _from_odds((-_log(s, g)) ** a)),
    "transmuted": (1, lambda g, s, lam: (g * (g + (1 + lam) * s), s * (s + (1 - lam) * g))),
    "poisson_g": (1, _poisson),
}


def _parsed(expression):
    """A name and its parts, as nested tuples."""

    def parts(node):
        return (node.id, ()) if isinstance(node, ast.Name) else (node.func.id, tuple(map(parts, node.args)))

    return parts(ast.parse(expression, mode="eval").body)


def _tails(tree, values, x):
    name, parts = tree
    if not parts:
        formula = BASELINES[name]
        own = [next(values) for _ in range(formula.__code__.co_argcount - 1)]
        return formula(x, *own) if x > 0 or name in ON_THE_LINE else (mp.mpf(0), mp.mpf(1))
    if name == "shifted":
        return _tails(parts[0], values, x - next(values))
    count, generator = GENERATORS.get(name) or (len(parts) - 1 if name == "mixture" else 0, None)
    own = [next(values) for _ in range(count)]
    inner = [_tails(part, values, x) for part in parts]
    if name == "mixture":
        return tuple(mp.fdot([*own, 1 - sum(own)], side) for side in zip(*inner, strict=True))
    if name == "competing":
        return _from_cumhaz(-sum(_log(s, g) for g, s in inner))
    return generator(*inner[0], *own)


def tails(expression, values, x):
    """(cdf, sf) for an expression such as "weibull_g(exponential)", with the values outermost first."""
    return _tails(_parsed(expression), map(mp.mpf, values), mp.mpf(x))


def density(expression, values, x):
    """By a central difference in the smaller tail. Call it at 60 digits or more."""
    x = mp.mpf(x)
    side = int(tails(expression, values, x)[0] > 0.5)
    step = (abs(x) or 1) * mp.mpf(10) ** (-mp.mp.dps * 2 // 3)
    return abs(tails(expression, values, x + step)[side] - tails(expression, values, x - step)[side]) / (2 * step)


@mp.workdps(90)
def loglik(expression, values, time, event=None):
    events = [1] * len(time) if event is None else event
    rows = list(zip(map(float, time), events, strict=True))
    terms = {
        (x, e): mp.log(density(expression, values, x) if e else tails(expression, values, x)[1]) for x, e in set(rows)
    }
    return float(mp.fsum(terms[row] for row in rows))
