"""Run a per-sample function over many samples: on all cores or devices, in bounded memory."""

import os
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

import jax
import numpy as np

from ..errors import whole
from . import kernels
from .pieces import PIECE

_BUFFER = 2**16  # values per column and device in one call
_WIDE = 4096  # samples per block on an accelerator
A = TypeVar("A")
B = TypeVar("B")


def bucket(n: int) -> int:
    """The padded length of a sample of n rows. Samples that share it share an executable."""
    step = 1 << max(6, (n - 1).bit_length())
    if step > 8 * PIECE:
        step //= 8
    return -(-max(n, 1) // step) * step


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Execution:
    """`workers` host threads, each feeding all JAX devices `block` samples at a time. None picks a default."""

    workers: int | None = None
    block: int | None = None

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
        return Execution(self.workers, max(1, _BUFFER // length))

    def call(self, fn: Callable[..., Any], static: Hashable, shared: Any, items: Any, length: int) -> Any:
        """`fn(static, shared, item)` for each of the stacked `items`, on this thread, as stacked NumPy arrays."""
        count, capacity = len(jax.tree.leaves(items)[0]), self.capacity(length)
        if count > capacity:
            parts = (jax.tree.map(lambda a, s=s: a[s], items) for s in slices(count, capacity))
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
        results = kernels.run(fn, static, self._width(length), devices, args)
        return jax.tree.map(lambda values: np.asarray(values)[slots], results)

    def map(self, fn: Callable[[A], B], jobs: Iterable[A]) -> Iterator[B]:
        """`fn` of each job, in order, computed by the worker threads a few jobs ahead."""
        jobs, workers = list(jobs), self.workers or cores()
        if min(workers, len(jobs)) <= 1:
            yield from map(fn, jobs)
            return
        pending: deque[Future[B]] = deque()
        pool = ThreadPoolExecutor(workers)
        try:
            for job in jobs:
                pending.append(pool.submit(fn, job))
                if len(pending) > 3 * workers:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)


def slices(count: int, size: int) -> list[slice]:
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def concatenate(parts: list[Any]) -> Any:
    """Join pytrees of arrays along their first axis."""
    return jax.tree.map(lambda *arrays: np.concatenate(arrays), *parts)
