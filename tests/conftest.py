import os
import tempfile
from pathlib import Path

os.environ["MPLBACKEND"] = "Agg"

import jax
import pytest
from hypothesis import settings

import wgjax  # noqa: F401  (turns on float64)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    """One fresh compilation cache for the run, shared by its workers and the commands that they start."""
    if "WGJAX_TEST_CACHE" not in os.environ:
        scratch = tempfile.TemporaryDirectory(prefix="wgjax-tests-")
        config.add_cleanup(scratch.cleanup)
        os.environ["WGJAX_TEST_CACHE"] = scratch.name
    cache = Path(os.environ["WGJAX_TEST_CACHE"])
    os.environ["WGJAX_CACHE_DIR"] = str(cache / "wgjax")
    jax.config.update("jax_compilation_cache_dir", str(cache / "jax"))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.3)


@pytest.fixture
def compilations():
    """A list that gains an entry whenever JAX compiles, or loads from its cache."""
    seen = []

    def listen(event, seconds, **_):
        if event.endswith("backend_compile_duration"):
            seen.append(event)

    jax.monitoring.register_event_duration_secs_listener(listen)
    yield seen
    jax.monitoring.unregister_event_duration_listener(listen)
