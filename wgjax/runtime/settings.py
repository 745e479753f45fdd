"""The JAX settings under which wgjax traces and runs its own programs."""

from collections.abc import Iterator
from contextlib import contextmanager

import jax


@contextmanager
def standard_settings() -> Iterator[None]:
    """JAX's defaults with 64-bit floats, for this thread and this block, whatever the user has set.

    Programs are cached under keys that do not name these settings, so none may be made under others.
    """
    with (
        jax.enable_x64(True),
        jax.numpy_dtype_promotion("standard"),
        jax.numpy_rank_promotion("allow"),
        jax.disable_jit(False),
        jax.debug_nans(False),
        jax.debug_infs(False),
        jax.transfer_guard("allow"),
    ):
        yield
