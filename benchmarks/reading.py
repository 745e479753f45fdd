"""Reading a clean file of a million rows: the time beside pandas, and the peak memory beside the file's size."""

import tempfile
import tracemalloc
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import wgjax as wg

from .singles import censored_rows
from .timing import require, row, timed


def reading() -> Iterator[dict[str, Any]]:
    time, event = censored_rows(10**6)
    hours, status = 1000 * time, np.where(event, "Failed", "Suspended")
    frames = {
        "time, event": {"time": hours.round(2), "event": event.astype(int)},
        "17 digits": {"time": hours, "event": event.astype(int)},
        "one column": {"time": hours.round(2)},
        "five columns": {
            "Serial": np.arange(len(time)),
            "Hours": hours.round(1),
            "Status": status,
            "Qty": 1,
            "Temp": 85,
        },
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data.csv"
        for name, columns in frames.items():
            pd.DataFrame(columns).to_csv(path, index=False)
            ours, theirs = (timed(partial(reader, path)) for reader in (wg.read, pd.read_csv))
            require(np.array_equal(ours.result.time, columns.get("time", columns.get("Hours"))), "the times differ")
            tracemalloc.start()
            wg.read(path)
            memory = tracemalloc.get_traced_memory()[1] / path.stat().st_size
            tracemalloc.stop()
            yield row(f"read, {name}", ours, "pandas.read_csv", theirs, "0.33×", f"peak memory {memory:.1f}× the file")
