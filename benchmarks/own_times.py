"""Time batches with whichever wgjax is on the path, one run for each name on standard input.

It first prints the names. A caller takes turns between two versions, so that both meet the same noise.
"""

import json
import sys
import time

import numpy as np

import wgjax as wg

SHAPE, WGE = (20_000, 100), {"a": 0.5, "b": 1.5, "rate": 1.0}
rng = np.random.default_rng(0)
life, stop = (np.log1p((rng.exponential(size=SHAPE) / a) ** (1 / 1.5)) for a in (0.5, 0.5 * 3 / 7))
censored = wg.Sample(np.minimum(life, stop), life <= stop)
fit = wg.fit("wgfwe", wg.datasets.load("aarset"))
bathtub = np.asarray(wg.wgfwe.sample(fit.params, 0, (5000, 100)))
geometric = np.asarray(wg.weibull_geometric.sample({"p": 0.8, "shape": 2.0, "scale": 2.5}, 0, SHAPE))
config = {"family": "wge", "params": WGE, "n": 100, "replicates": 10_000}
BATCHES = {
    "fit_many, wge": lambda: wg.fit_many("wge", life),
    "fit_many, wge, 30% censored": lambda: wg.fit_many("wge", censored),
    "fit_many, wgfwe": lambda: wg.fit_many("wgfwe", bathtub),
    "fit_many, weibull_geometric": lambda: wg.fit_many("weibull_geometric", geometric),
    "fit_many, weibull": lambda: wg.fit_many("weibull", life),
    "bootstrap, wgfwe on aarset": lambda: wg.bootstrap(fit, 10_000, progress=False),
    "study, Wald intervals": lambda: wg.study({**config, "intervals": ["wald"]}, progress=False),
    "study, profile intervals": lambda: wg.study(config, progress=False),
    "Weibull, 1,000,000 censored rows": lambda: wg.fit(
        "weibull", wg.Sample(censored.time[:10_000].ravel(), censored.event[:10_000].ravel())
    ),
}

print(json.dumps(list(BATCHES)), flush=True)
for name in sys.stdin:
    start = time.perf_counter()
    BATCHES[name.strip()]()
    print(time.perf_counter() - start, flush=True)
