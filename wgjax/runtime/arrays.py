"""Pytrees of stacked arrays, and the padded lengths that keep the number of programs small."""

from typing import Any

import jax
import numpy as np

TILE = 512  # rows whose intermediate values all fit in a first-level cache
_SHORTEST = 64  # shorter samples would save next to no time, and each length costs a compilation


def bucket(n: int) -> int:
    """The padded length of a sample of n rows: a power of two, in finer steps once that is many tiles."""
    step = max(_SHORTEST, 1 << (n - 1).bit_length())
    if step > 8 * TILE:
        step //= 8
    return -(-max(n, 1) // step) * step


def take(tree: Any, index: Any) -> Any:
    return jax.tree.map(lambda values: values[index], tree)


def concatenate(parts: list[Any]) -> Any:
    """Join pytrees of arrays along their first axis."""
    return jax.tree.map(lambda *arrays: np.concatenate(arrays), *parts)


def slices(count: int, size: int) -> list[slice]:
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]
