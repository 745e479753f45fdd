"""Speed and memory, each as a ratio to a peer in the same run. Run `python -m benchmarks`."""

import os

# Idle BLAS threads spin, which would slow the one-process peers and inflate their CPU time.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ.setdefault("WGJAX_CACHE_MB", "0")  # so that a first run shows its compiling
