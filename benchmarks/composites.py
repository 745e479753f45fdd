"""One warm fit of a shift, a cure fraction, a mixture and competing risks, beside surpyval and reliability."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

import wgjax as wg

from .singles import Rows, agreement
from .timing import row, timed

_N = 200
_TRUTHS = {
    "shifted(weibull)": (30.0, 2.5, 100.0),
    "cure(weibull)": (0.4, 1.8, 100.0),
    "mixture(weibull, weibull)": (0.4, 1.5, 40.0, 5.0, 200.0),
    "competing(weibull, weibull)": (0.8, 300.0, 5.0, 200.0),
}


def _peers(x: np.ndarray, failed: np.ndarray) -> dict[str, dict[str, Callable[[], float]]]:
    """Each peer's way to the log-likelihood."""
    import surpyval
    from reliability import Fitters

    def reliability(fitter: Callable[..., object]) -> float:
        return fitter(x[failed], x[~failed], show_probability_plot=False, print_results=False).loglik

    def mixture() -> float:
        model = surpyval.MixtureModel(surpyval.Weibull, 2)
        model.fit(x, 1 - failed)
        return np.log(np.where(failed, model.df(x), model.sf(x))).sum()

    def weibull(**options: bool) -> float:
        return -surpyval.Weibull.fit(x, 1 - failed, **options).neg_ll()

    return {
        "shifted(weibull)": {
            "surpyval": partial(weibull, offset=True),
            "reliability": partial(reliability, Fitters.Fit_Weibull_3P),
        },
        "cure(weibull)": {
            "surpyval": partial(weibull, lfp=True),
            "reliability": partial(reliability, Fitters.Fit_Weibull_DS),
        },
        "mixture(weibull, weibull)": {
            "surpyval": mixture,
            "reliability": partial(reliability, Fitters.Fit_Weibull_Mixture),
        },
        "competing(weibull, weibull)": {"reliability": partial(reliability, Fitters.Fit_Weibull_CR)},
    }


def composites() -> Rows:
    for name, truth in _TRUTHS.items():
        family = wg.family(name)
        life = np.asarray(family.sample(dict(zip(family.param_names, truth, strict=True)), 0, _N))
        stop = np.random.default_rng(0).uniform(100, 500, _N)
        x, failed = np.minimum(life, stop), life <= stop
        ours = timed(lambda family=family, x=x, failed=failed: wg.fit(family, wg.Sample(x, failed)).loglik, runs=51)
        for peer, fit in _peers(x, failed)[name].items():
            with warnings.catch_warnings(action="ignore"):
                theirs = timed(fit)
            yield row(f"one warm fit, {name}", ours, peer, theirs, "20×", agreement(ours.result, theirs.result))
