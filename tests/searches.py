"""The best regular maximum from 50 random starts of Levenberg and Marquardt's method, sharing no code with wgjax."""

import jax
import jax.numpy as jnp
import numpy as np

STARTS, STEPS, STEEPEST = 50, 80, 60.0


def _weibull(x, log_shape, log_scale):
    """The log hazard and the cumulative hazard."""
    z = jnp.exp(log_shape) * (jnp.log(x) - log_scale)
    return log_shape + z - jnp.log(x), jnp.exp(jnp.minimum(z, 50.0))


def _shifted(u, x, event):
    log_hazard, cumhaz = _weibull(x - x.min() + jnp.exp(u[2]), *u[:2])
    return event * log_hazard - cumhaz


def _cure(u, x, event):
    (log_hazard, cumhaz), failing = _weibull(x, *u[:2]), jax.nn.log_sigmoid(-u[2])
    return jnp.where(event, failing + log_hazard - cumhaz, jnp.logaddexp(jax.nn.log_sigmoid(u[2]), failing - cumhaz))


def _mixture(u, x, event):
    (a, big_a), (b, big_b) = _weibull(x, *u[:2]), _weibull(x, *u[2:4])
    return jnp.logaddexp(jax.nn.log_sigmoid(u[4]) + event * a - big_a, jax.nn.log_sigmoid(-u[4]) + event * b - big_b)


def _competing(u, x, event):
    (a, big_a), (b, big_b) = _weibull(x, *u[:2]), _weibull(x, *u[2:4])
    return event * jnp.logaddexp(a, b) - big_a - big_b


# Each model's terms, its number of Weibulls, and its number of other parameters.
MODELS = {
    "shifted(weibull)": (_shifted, 1, 1),
    "cure(weibull)": (_cure, 1, 1),
    "mixture(weibull, weibull)": (_mixture, 2, 1),
    "competing(weibull, weibull)": (_competing, 2, 0),
}


def simulated(name, count, seed=0):
    """Ages and events of samples of 120 units, each from parameters of its own."""
    rng, shape = np.random.default_rng(seed), (count, 120)

    def between(low, high):
        return np.exp(rng.uniform(np.log(low), np.log(high), (count, 1)))

    stop = np.inf
    if name.startswith("shifted"):
        life = 3 + rng.weibull(between(1.3, 5), shape)
    elif name.startswith("cure"):
        life = np.where(rng.random(shape) < between(0.1, 0.8), np.inf, rng.weibull(between(0.8, 4), shape))
        stop = rng.uniform(0.3, 1, shape) * between(2, 8)
    elif name.startswith("mixture"):
        early, late = rng.weibull(between(0.8, 5), shape), between(1.5, 8) * rng.weibull(between(2, 8), shape)
        life, stop = (
            np.where(rng.random(shape) < between(0.2, 0.7), early, late),
            between(6, 40) * (0.1 + rng.random(shape)),
        )
    else:
        life = np.minimum(between(1, 6) * rng.weibull(between(0.5, 1.5), shape), rng.weibull(between(3, 10), shape))
        stop = between(2, 20) * (0.1 + rng.random(shape))
    return np.minimum(life, stop), life <= stop


def best_regular(name, time, event):
    """For each sample the highest log-likelihood at a true local maximum with no very steep part, or −inf."""
    terms, weibulls, others = MODELS[name]
    rng, size = np.random.default_rng(1), 2 * weibulls + others
    starts = rng.normal(0, 1.5, (len(time), STARTS, size))
    for i in range(weibulls):
        starts[..., 2 * i] = rng.uniform(np.log(0.5), np.log(12), starts.shape[:2])
        ages = np.take_along_axis(time, rng.integers(time.shape[1], size=starts.shape[:2]), 1)
        starts[..., 2 * i + 1] = np.log(ages - (time.min(1, keepdims=True) - 0.3) * name.startswith("shifted"))

    def climb(u, x, failed):
        def loss(u):
            return -terms(u, x, failed).sum()

        def step(_, state):
            u, value, damping = state
            curvature, axes = jnp.linalg.eigh(jax.jacfwd(jax.jacfwd(loss))(u))
            trial = u - axes @ (axes.T @ jax.grad(loss)(u) / (jnp.abs(curvature) + damping))
            better = (new := loss(trial)) <= value
            return (
                jnp.where(better, trial, u),
                jnp.where(better, new, value),
                jnp.where(better, damping / 3, damping * 5),
            )

        u, value, _ = jax.lax.fori_loop(0, STEPS, step, (u, loss(u), 30.0))
        regular = (jnp.abs(jax.grad(loss)(u)).max() < 1e-3) & (jnp.linalg.eigvalsh(jax.hessian(loss)(u))[0] > 1e-6)
        return jnp.where(regular & (u[: 2 * weibulls : 2].max() < np.log(STEEPEST)), -value, -jnp.inf)

    search = jax.jit(lambda *args: jax.vmap(climb, (0, None, None))(*args).max())
    return np.array([search(*sample) for sample in zip(starts, time, event, strict=True)])
