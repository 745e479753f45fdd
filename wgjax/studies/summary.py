"""Reduce a study's stored replicates to its table. Only one column of one cell is in memory at a time."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from ..estimation.status import Status
from .replicates import Columns
from .store import Store, chunks_of

Reader = Callable[..., Iterator[list[np.ndarray]]]


def _share(name: str, hits: float, total: float) -> dict[str, float]:
    share = hits / total if total else math.nan
    return {name: float(share), f"{name}_mcse": math.sqrt(share * (1 - share) / total) if total else math.nan}


def _median(name: str, tiles: Iterable[np.ndarray], most: int) -> dict[str, float]:
    """The median of what is not NaN. Its error is half the gap between the order statistics ±√count/2 from it."""
    values, count = np.empty(most), 0
    for piece in tiles:
        known = piece[~np.isnan(piece)]
        values[count : count + len(known)], count = known, count + len(known)
    if not count:
        return {name: math.nan, f"{name}_mcse": math.nan}
    step = math.ceil(math.sqrt(count) / 2)
    ranks = np.clip([(count - 1) // 2 - step, (count - 1) // 2, count // 2, count // 2 + step], 0, count - 1)
    values[:count].partition(ranks)
    low, left, right, high = values[ranks]
    return {name: float((left + right) / 2), f"{name}_mcse": float((high - low) / 2)}


def _accuracy(read: Reader, method: str, target: str, truth: float, total: int) -> dict[str, float]:
    """Means are over the converged fits: where a boundary fit stops is arbitrary, and would swamp them."""
    name, sums = f"{method}.{target}.estimate", np.zeros(4)
    for estimate, status in read(name, f"{method}.status"):
        error = estimate[status == Status.CONVERGED.code] - truth
        sums += len(error), error.sum(), (error**2).sum(), (error**4).sum()
    count, (bias, square, fourth) = sums[0], sums[1:] / sums[0]
    median, median_error = _median("median", (estimate for (estimate,) in read(name)), total).values()
    return {
        "median": median,
        "median_bias": median - truth,
        "median_bias_mcse": median_error,
        "bias": float(bias),
        "bias_mcse": float(np.sqrt((square - bias**2) / (count - 1))),
        "rmse": float(np.sqrt(square)),
        "rmse_mcse": float(np.sqrt((fourth - square**2) / (count - 1) / (4 * square))),
    }


def _coverage(read: Reader, method: str, stem: str, truth: float, total: int) -> dict[str, float]:
    sums, misses = np.zeros(4), np.zeros(2)
    for low, high, status in read(f"{stem}.low", f"{stem}.high", f"{method}.status"):
        covered, converged = (low <= truth) & (truth <= high), status == Status.CONVERGED.code
        sums += covered.sum(), (covered & converged).sum(), converged.sum(), (np.isnan(low) | np.isnan(high)).sum()
        misses += (truth < low).sum(), (truth > high).sum()
    sums[:2] += 0 * truth  # with no true value there is no coverage
    misses += 0 * truth
    widths = (high - low for low, high in read(f"{stem}.low", f"{stem}.high"))
    return {
        **_share("coverage", sums[0], total),
        **_share("coverage_converged", sums[1], sums[2]),
        **_median("width", widths, total),
        **_share("no_interval", sums[3], total),
        **_share("miss_low", misses[0], total),
        **_share("miss_high", misses[1], total),
    }


def _cell_rows(read: Reader, manifest: dict[str, Any], cell: dict[str, Any]) -> Iterator[dict[str, Any]]:
    config = manifest["config"]
    total = config["replicates"]
    for method in config["methods"]:
        counts = np.sum([np.bincount(status, minlength=len(Status)) for (status,) in read(f"{method}.status")], 0)
        shares = {k: v for status in Status for k, v in _share(status.value, counts[status.code], total).items()}
        truths = {name: math.nan if truth is None else truth for name, truth in cell["truths"].items()}
        accuracy = {name: _accuracy(read, method, name, truth, total) for name, truth in truths.items()}
        start = {"setting": cell["setting"], "censoring": cell["censoring"], "n": cell["n"], "method": method}
        for interval in config["intervals"] or ["none"]:
            for name, truth in truths.items():
                row = {**start, "interval": interval, "target": name, "true": truth, "replicates": total}
                stem = f"{method}.{name}.{interval}"
                stored = f"{stem}.low" in manifest["columns"]
                coverage = _coverage(read, method, stem, truth, total) if stored else {"coverage": math.nan}
                yield {**row, **coverage, **accuracy[name], **shares}
        if method == "mle" and (test := config["lr_test"]):
            rejected = sum((p <= test["alpha"]).sum() for (p,) in read("lr_test.pvalue"))
            row = {**start, "interval": "none", "target": "lr_test", "replicates": total}
            yield {**row, **shares, **_share("rejection_rate", rejected, total)}


def summarise(store: Store, manifest: dict[str, Any]) -> list[dict[str, Any]]:
    """A row per cell, method, interval and target."""
    rows: list[dict[str, Any]] = []
    for number, cell in enumerate(manifest["cells"]):

        def read(*names: str, number: int = number) -> Iterator[list[np.ndarray]]:
            found: Iterator[Columns] = (store.read(chunk, names) for chunk in chunks_of(manifest, number))
            return (list(columns.values()) for columns in found)

        with np.errstate(all="ignore"):
            rows.extend(_cell_rows(read, manifest, cell))
    return rows
