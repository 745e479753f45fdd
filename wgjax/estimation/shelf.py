"""Executables kept on disk between processes.

JAX's persistent cache spares a second process the compiling, but not the tracing that finds the cache's key.
This shelf is keyed by what a kernel is for, and so spares both. It is for built-in families only: nothing in
a key would show that a user's formula had changed.
"""

import hashlib
import os
import pickle
import platform
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import jax
import jaxlib
import numpy as np
from jax.experimental import serialize_executable


class Shelf:
    def __init__(self, folder: Path) -> None:
        stamp = hashlib.sha256()
        for source in sorted(Path(__file__).parents[1].rglob("*.py")):
            stamp.update(source.read_bytes())
        settings = sorted(item for item in os.environ.items() if item[0].startswith(("JAX_", "XLA_", "WGJAX_PLAIN")))
        # Machine code suits one processor, and a home folder may be shared by many.
        stamp.update(repr((jax.__version__, jaxlib.__version__, _processor(), settings)).encode())
        self.folder = folder / stamp.hexdigest()[:16]

    def fetch(self, purpose: Any, build: Callable[[], Any]) -> Any:
        """The stored executable for `purpose`, or else a new one. A shelf that cannot be used only costs time."""
        key = re.sub(r" at 0x\w+", "", repr(purpose))
        path = self.folder / hashlib.sha256(key.encode()).hexdigest()
        with suppress(Exception):
            stored = path.read_bytes()
            if hashlib.sha256(stored[32:]).digest() == stored[:32]:
                return _load(stored[32:])
        executable = build()
        partial = path.with_suffix(f".{os.getpid()}")
        with suppress(Exception):
            try:
                stored = pickle.dumps(serialize_executable.serialize(executable))
                # One that came out of JAX's own cache serialises without its code, and fails only when run.
                _try_out(_load(stored))
                partial.write_bytes(hashlib.sha256(stored).digest() + stored)
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)
        return executable


def _load(stored: bytes) -> Any:
    return serialize_executable.deserialize_and_load(*pickle.loads(stored))


def _try_out(executable: Any) -> None:
    """Run a kernel on no samples."""
    args = jax.tree.map(lambda info: np.zeros(info.shape, info.dtype), executable.args_info[0])
    jax.block_until_ready(executable(*args))


def _processor() -> str:
    with suppress(OSError, StopIteration), open("/proc/cpuinfo") as lines:
        return next(line for line in lines if line.startswith(("flags", "Features")))
    return platform.machine()
