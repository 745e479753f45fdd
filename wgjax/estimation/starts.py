"""Starting values: each layer picks its own, and hands the guide's line down to the layer it wraps."""

from functools import cache

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..families.law import Law
from ..families.layers import Generator
from .chart import ANCHORED, Chart, reading

MAX_STARTS = 128


@cache
def _knobs(size: int) -> np.ndarray:
    """A row per start: the first near zero, then opposite pairs from a low-discrepancy sequence."""
    root = max(np.roots([1, *[0] * (size - 1), -1, -1]).real)
    points = 2 * ((0.5 + np.arange(1, MAX_STARTS)[:, None] * root ** -np.arange(1.0, size + 1)) % 1) - 1
    points = np.sign(points) * (0.7 + 4 * np.abs(points))
    points[0] = 2.5
    first = 0.1 * np.sin(np.arange(1.0, size + 1))  # not zero, where a family may collapse into a sub-model
    return np.vstack([first, np.stack([points, -points], 1).reshape(-1, size)])[:MAX_STARTS]


def start(chart: Chart, index: Array, init: Array) -> Array:
    """Start number `index`, as coordinates. Entries of `init` that are not NaN replace the automatic ones."""
    law, target = chart.law, chart.guide.target
    knobs = jnp.asarray(_knobs(sum(map(len, law.layer_params))))[index]
    given = dict(zip(law.names, init, strict=True))
    p, readings, used = {}, {}, 0
    for depth, (layer, params) in enumerate(zip(law.layers, law.layer_params, strict=True)):
        values = layer.start(target, knobs[used : used + len(params)])
        used += len(params)
        for param, value in zip(params, values, strict=True):
            if param in law.params:
                p[param.name] = jnp.where(jnp.isnan(given[param.name]), value, given[param.name])
                if param.role in ANCHORED:
                    readings[param.name] = reading(param.role, target.t)
        if isinstance(layer, Generator):
            target = target._replace(t=layer.rough_inverse(law.values(p, depth), target.t))
    automatic = jnp.isnan(init)
    u = chart.coordinates(p)
    u = jnp.where(automatic, jnp.stack([readings.get(name, u[i]) for i, name in enumerate(law.names)]), u)
    return _searched(chart, u, automatic) if _adrift(law).any() else u


def _adrift(law: Law) -> np.ndarray:
    """Which coordinates have no trustworthy start: those of a user's baseline, or of a partly fixed one."""
    own = law.layer_params[-1]
    unsure = not law.baseline.built_in or any(param not in law.params for param in own)
    return np.array([unsure and param in own and param.role not in ANCHORED for param in law.params])


def _searched(chart: Chart, u: Array, automatic: Array) -> Array:
    """Shift the adrift coordinates by the best of a grid of units and sizes."""
    law, target = chart.law, chart.guide.target
    adrift = _adrift(law)
    count = min(4 ** int(adrift.sum()) * 8, 1024)
    place = 4 ** np.minimum(np.cumsum(adrift) - adrift, 20)
    powers = np.array([0.0, -1.0, 1.0, -2.0])[np.arange(count)[:, None] // place % 4]
    rounds = np.arange(count) // 4 ** int(adrift.sum())
    sizes = _knobs(len(adrift))[rounds] * (rounds[:, None] > 0)
    log_unit = jnp.log(jnp.abs(target.x).max())
    shifts = jnp.where(adrift & automatic, powers * log_unit + sizes, 0.0)
    x = jnp.append(target.x, target.largest)

    def misfit(shift: Array) -> Array:
        p = chart.params(u + shift)
        t = law.tails(p, x).log_cumhaz
        miss = ((t[:2] - target.t) ** 2).sum() + jnp.maximum(t[2] - 2.5, 0.0) ** 2
        # Among equal fits prefer the one that leaves the least to anchor: it has the right units.
        return jnp.where(chart.holds(p) & jnp.isfinite(miss), miss + 1e-3 * _saturation(chart, p), jnp.inf)

    return u + shifts[jnp.argmin(jax.vmap(misfit)(shifts) + 1e-2 * rounds)]


def _saturation(chart: Chart, p: dict[str, Array]) -> Array:
    """How far the baseline's own log H inside the data is from zero, with its anchored parameters at 1."""
    law = chart.law
    bare = {param.name: jnp.float64(1) if param.role in ANCHORED else p[param.name] for param in law.params}
    return jnp.abs(law.tails(bare, chart.guide.target.x, len(law.generators)).log_cumhaz).sum()
