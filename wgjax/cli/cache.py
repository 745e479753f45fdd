"""Compiled code, kept between runs in the user's cache folder."""

import os
import warnings
from pathlib import Path

import jax
from platformdirs import user_cache_path

from ..estimation import kernels
from ..estimation.shelf import Shelf


def enable(few_fits: bool) -> None:
    """Use the cache as far as it can be used: a folder that cannot be written only costs compile time."""
    kernels.hurry = few_fits
    shelf = Shelf(Path(os.environ.get("WGJAX_CACHE_DIR") or user_cache_path("wgjax")))
    try:
        shelf.folder.mkdir(0o700, parents=True, exist_ok=True)
    except OSError:
        return
    kernels.shelf = shelf
    warnings.filterwarnings("ignore", "Error (writing|reading) persistent compilation cache")
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        jax.config.update("jax_compilation_cache_dir", str(shelf.folder / "jax"))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)
