"""Profile likelihoods of two-parameter families by grid search in NumPy, sharing no code with wgjax."""

import numpy as np
from scipy import special, stats

DROP = stats.chi2.ppf(0.95, 1) / 2


def _log1mexp(x):
    return np.log(-np.expm1(x))


def _extreme_value_sf(z, gap):
    """log S(z + gap) − log S(z), without cancellation."""
    return -np.exp(z + gap + _log1mexp(-gap))


# Of z = (log x − m)/s: the log hazard, the log survival, and the z at which the cdf is q.
STANDARD = {
    "weibull": (lambda z: z, lambda z: -np.exp(z), lambda q: np.log(-np.log1p(-q))),
    "log_logistic": (special.log_expit, lambda z: special.log_expit(-z), special.logit),
    "lognormal": (
        lambda z: np.where(
            z > 0, -np.log(special.erfcx(z / 2**0.5) * (np.pi / 2) ** 0.5), stats.norm.logpdf(z) - special.log_ndtr(-z)
        ),
        lambda z: special.log_ndtr(-z),
        special.ndtri,
    ),
}
WIDEST = {"weibull": 14.0, "log_logistic": 14.0, "lognormal": 8.0}  # log s, beyond which these formulas are noise


def highest(fn, low, high):
    """The maximum of `fn`, which maps a column of points to their values, by ever finer grids."""
    best = -np.inf
    for points in (241, 21, 21, 21, 21, 21):
        grid = np.linspace(low, high, points)
        with np.errstate(all="ignore"):
            values = np.nan_to_num(fn(grid[:, None]), nan=-np.inf, posinf=-np.inf)
        i = values.argmax()
        best, low, high = max(best, values[i]), grid[max(i - 1, 0)], grid[min(i + 1, points - 1)]
    return best


class Likelihood:
    def __init__(self, family, sample):
        self.family, self.sample = family, sample
        self.widest = WIDEST.get(family, 14.0) if sample.entry.any() else 16.0
        self.centre = np.log(sample.time).mean()
        # A distribution can close in on an inspection time, and must then be placed exactly.
        self.anchors = np.log(np.unique(sample.time)) if sample.has_intervals else [self.centre]

    def _total(self, log_hazard, log_survival):
        """`log_survival(a, b)` is the log of the chance to reach b from a."""
        s = self.sample
        start = np.maximum(s.left, s.entry)
        last = np.where(s.left == s.right, log_hazard(s.time), _log1mexp(log_survival(start, s.time)))
        return (np.where(start > s.entry, log_survival(s.entry, start), 0) + np.where(s.event == 1, last, 0)) @ s.weight

    def through(self, y, z, log_s):
        """At the member of a location–scale family that has this z at log x = y."""
        (log_hazard, log_sf, _), s = STANDARD[self.family], np.exp(log_s)

        def at(x):
            return z + (np.log(x) - y) / s

        def log_survival(a, b):
            if self.family == "weibull":
                return np.where(a > 0, _extreme_value_sf(at(a), np.log(b / a) / s), log_sf(at(b)))
            return log_sf(at(b)) - log_sf(at(a))

        return self._total(lambda x: log_hazard(at(x)) - log_s - np.log(x), log_survival)

    def gamma(self, shape, scale):
        def log_sf(x):
            lower = special.gammainc(shape, x / scale)
            return np.where(lower < 0.5, np.log1p(-lower), np.log(special.gammaincc(shape, x / scale)))

        return self._total(
            lambda x: stats.gamma.logpdf(x, shape, scale=scale) - log_sf(x), lambda a, b: log_sf(b) - log_sf(a)
        )

    def profile(self, target, value):
        """`target` is a parameter's name, ("survival", t) or ("quantile", q)."""
        if self.family == "gamma":
            if target == "shape":  # the scale by asinh of the log of its ratio to what puts the mean at the centre
                return highest(lambda w: self.gamma(value, np.exp(self.centre + np.sinh(w)) / value), -7.2, 7.2)
            return highest(lambda w: self.gamma(np.exp(np.sinh(w)), value), -4, 4)
        if target in ("shape", "sigma"):
            log_s = np.log(value) * (1 if target == "sigma" else -1)
            return max(highest(lambda w, y=y: self.through(y, np.sinh(w), log_s), -18, 18) for y in self.anchors)
        if isinstance(target, str):
            y, z = value if target == "mu" else np.log(value), 0.0
        else:
            kind, at = target
            y, z = (
                np.log(at if kind == "survival" else value),
                STANDARD[self.family][2](1 - value if kind == "survival" else at),
            )
        return highest(lambda log_s: self.through(y, z, log_s), -12, self.widest)

    def supremum(self):
        name, reach = {"gamma": ("shape", 20), "lognormal": ("sigma", 8)}.get(self.family, ("shape", 13))
        grid, best = np.linspace(-reach, reach, 14), -np.inf
        for _ in range(7):
            values = [self.profile(name, np.exp(link)) for link in grid]
            i = int(np.argmax(values))
            best, grid = max(best, values[i]), np.linspace(grid[max(i - 1, 0)], grid[min(i + 1, len(grid) - 1)], 7)
        return best

    def _ladder(self, target, estimate, end):
        """Values from the estimate toward an edge, as far as these formulas hold."""
        steps = np.array([0.5, 1, 2, 4, 8, 16, 64, 256, 600]) * (1 if end > estimate or end == np.inf else -1)
        if target == "mu":
            return np.clip(estimate, -1e4, 1e4) + steps
        if target in ("shape", "sigma"):
            reach = self.widest - 2
            return np.exp(np.clip(np.log(estimate) + steps, -reach, reach))
        if target[0] == "survival":
            return special.expit(np.clip(special.logit(np.clip(estimate, 1e-12, 1 - 1e-12)) + steps, -25, 25))
        return np.exp(np.clip(np.log(max(estimate, 1e-300)) + steps, -600, 600))

    def fault(self, target, estimate, end, cutoff, tolerance=2e-3):
        """What is wrong with one end of an interval, if anything is."""
        is_share = target[0] == "survival"
        if np.isnan(end):
            return "NaN"
        if np.isinf(end) or (end < 1e-300 and target != "mu") or (is_share and not 1e-12 < end < 1 - 1e-12):
            lowest = min(self.profile(target, value) for value in self._ladder(target, estimate, end))
            return (
                None if lowest > cutoff - tolerance else f"{end}, though the profile falls {cutoff - lowest:.3g} below"
            )
        gap = self.profile(target, end) - cutoff
        return None if abs(gap) < tolerance else f"{end:.6g}, where the profile is {gap:.3g} from the cut-off"
