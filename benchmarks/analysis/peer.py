"""The analysis of `ours.py`, with surpyval."""

import json
import sys

import numpy as np
import surpyval

time, event = np.loadtxt(sys.argv[1], delimiter=",", skiprows=1, unpack=True)
names = ("Weibull", "LogNormal", "Gamma", "LogLogistic", "Exponential", "ExpoWeibull")
ranking = sorted((getattr(surpyval, name).fit(time, 1 - event) for name in names), key=lambda fit: fit.aic())
fit = surpyval.Weibull.fit(time, 1 - event)
bounds = [fit.param_cb("beta", method="lr"), fit.param_cb("alpha", method="lr"), fit.quantile_cb(0.1, method="lr")]
bounds += [fit.cb(10_000, method="lr"), fit.mean_cb(method="lr")]
ends = [float(end) for pair in bounds for end in np.sort(np.ravel(pair))]
print(json.dumps({"loglik": sorted(-float(fit.neg_ll()) for fit in ranking), "ends": ends}))
