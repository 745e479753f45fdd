"""JAX's persistent compilation cache, in the user's cache folder."""

import os
import warnings
from pathlib import Path

import jax
from platformdirs import user_cache_path


def enable() -> None:
    """Use the cache as far as it can be used: a folder that cannot be written only costs compile time."""
    if jax.config.jax_compilation_cache_dir:  # type: ignore[attr-defined]
        return
    folder = Path(os.environ.get("WGJAX_CACHE_DIR") or user_cache_path("wgjax")) / "jax"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return
    warnings.filterwarnings("ignore", "Error (writing|reading) persistent compilation cache")
    jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)
