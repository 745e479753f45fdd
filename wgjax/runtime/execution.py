"""Run a per-sample function over many samples: on all cores or devices, in bounded memory."""

import threading
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeVar

import jax
import numpy as np

from ..errors import whole
from . import host, kernels
from .arrays import concatenate, slices, take
from .machine import cores

_BUFFER = 2**16  # values per column and device in one call
_WIDE = 4096  # samples per block on an accelerator
A = TypeVar("A")
B = TypeVar("B")
_thread = threading.local()  # in a worker, `abandoned` is set once nobody waits for its job any more


@lru_cache(maxsize=512)
def _jobs(purpose: Hashable) -> list[float]:
    """How many jobs of this kind the process has had, in a list so that it can be raised."""
    return [0]


@dataclass(frozen=True)
class Execution:
    """`workers` host threads, each feeding all JAX devices `block` samples at a time. None picks a default.

    All of a `batch` is compiled, even a small last part, so that no result depends on how many others there are.
    """

    workers: int | None = None
    block: int | None = None
    batch: bool = False

    def __post_init__(self) -> None:
        for name, limit in (("workers", 4096), ("block", 2**20)):
            if getattr(self, name) is not None:
                whole(name, getattr(self, name), 1, limit)

    def _width(self, length: int) -> int:
        if self.block is not None:
            return self.block
        return 1 if jax.default_backend() == "cpu" else max(1, min(_WIDE, 2**22 // length))

    def capacity(self, length: int) -> int:
        """How many samples of this padded length one call takes."""
        block = self._width(length)
        return max(1, _BUFFER // length // block) * block * jax.local_device_count()

    def vectorised(self, length: int) -> "Execution":
        """The execution for work with no solver loop, which is fastest a whole buffer at a time."""
        return Execution(self.workers, max(1, _BUFFER // length), self.batch)

    def is_occasional(self, purpose: Hashable, allowance: int) -> bool:
        """Count a job, and say whether it is among the first `allowance` of its kind, none of them a batch.

        Such a job is over before it could be compiled. A later one is part of a loop, or finds its kernel made.
        """
        jobs = _jobs((purpose, self.block))
        jobs[0] += np.inf if self.batch else 1
        return jobs[0] <= allowance

    def evaluate(self, fn: Callable[..., Any], static: Hashable, shared: Any, items: Any, length: int) -> Any:
        """`call`, but outside a batch on NumPy for as long as that is quicker than compiling."""
        found = None if self.batch else host.attempt(fn, static, shared, items)
        return self.call(fn, static, shared, items, length) if found is None else found

    def call(self, fn: Callable[..., Any], static: Hashable, shared: Any, items: Any, length: int) -> Any:
        """`fn(static, shared, item)` for each of the stacked `items`, compiled, on this thread, as NumPy arrays."""
        if hasattr(_thread, "abandoned") and _thread.abandoned.is_set():
            raise CancelledError
        count, capacity = len(jax.tree.leaves(items)[0]), self.capacity(length)
        if count > capacity:
            parts = (take(items, part) for part in slices(count, capacity))
            return concatenate([self.call(fn, static, shared, part, length) for part in parts])
        devices = tuple(jax.local_devices())
        share = -(-count // len(devices))
        counts = np.clip(count - share * np.arange(len(devices)), 0, share)
        index = np.arange(count)
        slots = slice(count) if len(devices) == 1 else index // share * (capacity // len(devices)) + index % share

        def spread(values: np.ndarray) -> np.ndarray:
            if count == capacity:
                return values
            buffer = np.zeros((capacity, *values.shape[1:]), values.dtype)
            buffer[slots] = values
            return buffer

        args = (counts, jax.tree.map(np.asarray, shared), jax.tree.map(spread, items))
        return take(kernels.run(fn, static, self._width(length), devices, args), slots)

    def map(self, fn: Callable[[A], B], jobs: Iterable[A]) -> Iterator[B]:
        """`fn` of each job, in order, computed by the worker threads a few jobs ahead.

        An interrupt or an error ends this at once, and each worker at its next `call`.
        """
        jobs, workers = list(jobs), self.workers or cores()
        # The main thread could not notice an interrupt in the middle of a batch's long call.
        listening = self.batch and threading.current_thread() is threading.main_thread()
        if min(workers, len(jobs)) <= 1 and not listening:
            yield from map(fn, jobs)
            return
        pending: deque[Future[B]] = deque()
        abandoned = threading.Event()
        pool = ThreadPoolExecutor(workers, initializer=lambda: setattr(_thread, "abandoned", abandoned))
        try:
            for job in jobs:
                pending.append(pool.submit(fn, job))
                if len(pending) > 3 * workers:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            abandoned.set()
            pool.shutdown(wait=False, cancel_futures=True)
