"""A first analysis with wgjax of the time,event file that it is given. It ends by printing its answers as JSON."""

import json
import sys

import wgjax as wg

data = wg.read(sys.argv[1])
ranking = wg.compare(["weibull", "lognormal", "gamma", "log_logistic", "exponential", "exponentiated(weibull)"], data)
fit = wg.fit("weibull", data)
parameters, b10, survival = fit.confint(), fit.quantile(0.1), fit.survival(10_000)
ends = [*parameters["shape"], *parameters["scale"], b10.low, b10.high, survival.low, survival.high]
ends += fit.derive(wg.weibull.mean).confint()
print(json.dumps({"loglik": sorted(ranking["loglik"]), "ends": ends}))
