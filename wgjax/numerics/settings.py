"""The JAX settings under which wgjax traces and runs its own programs."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, TypeVar, cast

import jax

Function = TypeVar("Function", bound=Callable[..., Any])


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
        jax.check_tracer_leaks(False),
        jax.transfer_guard("allow"),
    ):
        yield


def whatever_the_settings(fn: Function) -> Function:
    """Run a public function under the standard settings, or name the one that makes that impossible."""

    @wraps(fn)
    def guarded(*args: Any, **kwargs: Any) -> Any:
        if not jax.enable_x64.value and any(
            isinstance(a, jax.core.Tracer) for a in jax.tree.leaves((args, list(kwargs.values())))
        ):
            raise ValueError(
                "under jit, vmap or grad, wgjax needs 64-bit floats, and jax_enable_x64 has been turned off: "
                'call jax.config.update("jax_enable_x64", True)'
            )
        with standard_settings():
            return fn(*args, **kwargs)

    return cast(Function, guarded)
