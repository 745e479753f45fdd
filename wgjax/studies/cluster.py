"""Compute chunks on a Dask cluster. Results travel back to the client, so workers need no shared disk."""

import pickle
from collections.abc import Generator, Sequence
from contextlib import nullcontext
from functools import lru_cache
from itertools import islice
from typing import Any

from .plan import Plan
from .replicates import Chunk, Columns, compute


@lru_cache(maxsize=8)
def _opened(plan: bytes) -> Plan:
    """A worker unpickles a plan once, as that traces and checks any formula of the user's."""
    return pickle.loads(plan)


def _task(plan: bytes, chunk: tuple[int, int, int], block: int | None) -> Columns:
    return compute(_opened(plan), Chunk(*chunk), block)


def on_cluster(plan: Plan, chunks: Sequence[Chunk], block: int | None, client: Any) -> Generator[tuple[Chunk, Columns]]:
    """Each chunk with its columns, as they finish. `client` is a Dask client or a scheduler's address."""
    try:
        import cloudpickle
        from distributed import Client, as_completed
    except ImportError as error:
        raise ImportError('a cluster needs the dask extra: pip install ".[dask]" in the wgjax checkout') from error

    pickled = cloudpickle.dumps(plan)
    with Client(client) if isinstance(client, str) else nullcontext(client) as connected:
        waiting, finished = iter(chunks), as_completed(loop=connected.loop)
        running: dict[Any, Chunk] = {}

        def top_up() -> None:
            room = max(16, 4 * sum(connected.nthreads().values())) - len(running)
            for chunk in islice(waiting, max(room, 0)):
                future = connected.submit(_task, pickled, tuple(chunk), block, pure=False, retries=2)
                running[future] = chunk
                finished.add(future)

        try:
            top_up()
            for future in finished:
                columns = future.result()
                yield running.pop(future), columns
                top_up()
        finally:
            connected.cancel(list(running))
