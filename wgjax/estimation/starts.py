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
    count = min(4 ** int(adrift.sum()) * 6, 1024)
    place = 4 ** np.minimum(np.cumsum(adrift) - adrift, 20)
    powers = np.array([0.0, -1.0, 1.0, -2.0])[np.arange(count)[:, None] // place % 4]
    rounds = np.arange(count) // 4 ** int(adrift.sum())
    sizes = _knobs(len(adrift))[rounds] * (rounds[:, None] > 0)
    log_unit = jnp.log(jnp.abs(target.x).max())
    shifts = jnp.where(adrift & automatic, powers * log_unit + sizes, 0.0)
    x = jnp.concatenate([target.x, jnp.array([target.largest, target.smallest])])

    def misfit(shift: Array) -> Array:
        def along(direction: Array) -> tuple[Array, Array]:
            return jax.jvp(lambda u: law.tails(chart.params(u), x).log_cumhaz, (u + shift,), (direction,))

        t, influence = jax.vmap(along, out_axes=(None, 1))(np.eye(len(adrift))[adrift])
        miss = ((t[:2] - target.t) ** 2).sum() + jnp.maximum(t[2] - 2.5, 0.0) ** 2
        # A parameter in the wrong unit often has no effect at all, and a descent would never move it.
        idle = jnp.maximum(-3 - jnp.log(jnp.abs(influence).max(0) + 1e-12), 0.0).sum()
        return jnp.where(chart.holds(chart.params(u + shift)) & jnp.isfinite(miss + idle), miss + idle, jnp.inf)

    return u + shifts[jnp.argmin(jax.vmap(misfit)(shifts) + 1e-2 * rounds)]
